"""From steps to estimates at chosen times, with their intervals and the reasons to take care."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from survindex.base.conventions import Bools, Floats, first_status
from survindex.base.intervals import Interval, blend, normal_quantile, ramp
from survindex.estimators.effective_size import FEW_EVENTS, NEARLY_FOLLOWED_YEARS, effective_deaths
from survindex.estimators.extinction import DIED_OUT, dies_out, last_step, zero_stands, zero_upper
from survindex.estimators.steps import TIE, Sample, Steps, running_product

BEYOND_FOLLOW_UP = "beyond the follow-up"
FAR_ABOVE_ONE = "far above 100%"
FAR_BELOW_ZERO = "far below 0%"
_CUT_SHORT = "nobody was followed to the end of this interval"
_LEAST_EFFECTIVE_SIZE = 10
FEW_PATIENTS = f"rests on the equivalent of fewer than {_LEAST_EFFECTIVE_SIZE} patients"
_FAR_ABOVE_ONE = 1.2
_PLAINLY_ABOVE_ONE = 1.05  # with a lower limit above 1 too
_FAR_BELOW_ZERO = -0.2
_PLAINLY_BELOW_ZERO = -0.05  # and by two standard errors too
_IMPRECISE = (0.02, 0.04)  # the standard errors over which skew comes to count, whatever the number of deaths
NO_VARIANCE = 1e-9
_SMALL_PART = (15.0, 30.0)
"""In effective patients. An age group's own limits count in full up to the first, and not at all from the second."""

Limits = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From estimates and standard errors to lower and upper limits."""


@dataclass(frozen=True)
class Remark:
    status: str
    reason: str
    own: bool = False
    """Whether it does not pass to a mean of curves, which has its own limits and its own size."""

    @property
    def empties(self) -> bool:
        return self.status in ("not-estimable", "suppressed")


@dataclass(frozen=True)
class Curve:
    """Estimates at some times. NaN where there is none."""

    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats
    remarks: dict[Remark, Bools] = field(default_factory=dict)
    """Where each remark applies."""
    size: Floats | float = np.inf
    """The effective number of patients."""
    around: Limits | None = None
    """How a mean of such curves gets its limits, if not as net survival does."""
    ceiling: float = np.inf
    """What no limit may pass."""
    widening: Floats | float = 0.0
    """The variance beyond `se` that a mean's limits allow for, with a row for each limit."""
    taken: Floats | float = 0.0
    """What `capped` took off the estimate."""

    @classmethod
    def not_estimable(cls, size: int, reason: str) -> "Curve":
        nothing = np.full(size, np.nan)
        return cls(nothing, nothing, nothing, nothing).remark("not-estimable", reason, np.ones(size, dtype=bool))

    @property
    def figures(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.estimate, self.se, self.lower, self.upper

    @property
    def columns(self) -> dict[str, Floats]:
        """The figures as tables name them."""
        return {"estimate": self.estimate, "se": self.se, "lower": self.lower, "upper": self.upper}

    def remark(self, status: str, reason: str, where: Bools, *, own: bool = False) -> "Curve":
        """Add a remark. `not-estimable` and `suppressed` also empty the figures."""
        if not where.any():
            return self
        remark = Remark(status, reason, own)
        remarks = {**self.remarks, remark: where | self.remarks.get(remark, False)}
        if not remark.empties:
            return replace(self, remarks=remarks)
        estimate, se, lower, upper = (np.where(where, np.nan, values) for values in self.figures)
        return replace(self, estimate=estimate, se=se, lower=lower, upper=upper, remarks=remarks)

    def statuses(self) -> np.typing.NDArray[np.str_]:
        applies: dict[str, Bools] = {}
        for remark, where in self.remarks.items():
            applies[remark.status] = where | applies.get(remark.status, False)
        return first_status(applies, self.estimate.shape)

    def at(self, positions: np.typing.NDArray[np.intp]) -> "Curve":
        estimate, se, lower, upper = (values[positions] for values in self.figures)
        remarks = {remark: where[positions] for remark, where in self.remarks.items()}
        size, taken = (np.broadcast_to(values, self.estimate.shape)[positions] for values in (self.size, self.taken))
        figures = replace(self, estimate=estimate, se=se, lower=lower, upper=upper)
        return replace(figures, remarks=remarks, size=size, taken=taken)


def survival_curve(steps: Steps, expected: Floats | float, interval: Interval, *, as_ratio: bool) -> Curve:
    """Cumulative survival over cumulative `expected` survival, at the end of every step.

    With `as_ratio`, the limits are the observed limits over the expected survival, as in strs. Without it they are
    the estimate's own; but near 1, where log-log gives way to log, a thin curve's lower limit keeps that ratio's skew.
    Where nobody has died, or everybody, the variance is zero and the limits are the exact binomial ones.
    """
    observed = np.where(steps.after_a_gap, 0.0, running_product(steps.survival))
    observed_se = observed * np.sqrt(np.cumsum(steps.variance))
    expected = np.broadcast_to(expected, observed.shape)
    estimate = observed / expected
    se = observed_se / expected
    lower, upper = (limit / expected for limit in interval.around(observed, observed_se, bounded=True))
    if not as_ratio:
        own_lower, upper = interval.around(estimate, se)
        skewed = np.maximum(1 - ramp(effective_deaths(steps), FEW_EVENTS), ramp(se, _IMPRECISE))
        lower = blend(own_lower, np.minimum(own_lower, lower), skewed * (interval.scale == "log-log"))

    no_deaths = (np.cumsum(steps.deaths) == 0) & (observed > 0)
    all_died = observed == 0
    last = last_step(steps)
    lower = np.where(no_deaths, (1 - interval.margin_of_none(steps.fewest_at_risk)) / expected, lower)
    upper = np.where(all_died, zero_upper(last.size, expected[last.position], interval), upper)

    curve = Curve(estimate, se, lower, upper)
    if (expected == 1).all():
        curve = replace(curve, around=partial(interval.around, bounded=True), ceiling=1.0)
    curve = curve.remark("ok", "no deaths yet: exact binomial limits", no_deaths, own=True)
    curve = curve.remark("ok", "everyone at risk has died: exact binomial limits", all_died)
    if interval.scale == "log-log" and not as_ratio:
        above_one = (estimate >= 1) & ~no_deaths
        curve = curve.remark("ok", "at or above 1: limits on the log scale", above_one, own=True)
    return curve


def capped(curve: Curve, *, cap: bool, no_rise: bool) -> Curve:
    """SEER*Stat's adjustments. The standard error is left as it is, and the upper limit is capped last of all."""
    if cap:
        curve = _lowered_to(np.minimum(curve.estimate, 1.0), curve, "capped at 100%")
    if no_rise:
        curve = _lowered_to(np.minimum.accumulate(curve.estimate), curve, "held at an earlier, lower value")
    return replace(curve, upper=np.minimum(curve.upper, 1.0), ceiling=1.0) if cap else curve


def _lowered_to(estimate: Floats, curve: Curve, reason: str) -> Curve:
    """The lower limit moves down with the estimate. The upper stays, since the lowest of many estimates is too low."""
    shift = curve.estimate - estimate
    lowered = replace(curve, estimate=estimate, lower=np.maximum(curve.lower - shift, 0), taken=curve.taken + shift)
    return lowered.remark("ok", reason, shift > 0)


def within_follow_up(curve: Curve, steps: Steps, sample: Sample, start: float) -> Curve:
    """Empty the estimates from the first step with nobody at risk, unless a 0 stands. The steps begin at `start`."""
    last = last_step(steps)
    from_last = np.arange(len(steps.end)) >= last.position
    resumes = sample.entry.max() > 0 and sample.entry.max() >= steps.end[last.position] - TIE
    reason = "nobody is at risk for a time before this" if resumes else BEYOND_FOLLOW_UP
    cut_short = ~steps.after_a_gap & (steps.end > sample.exit.max() + NEARLY_FOLLOWED_YEARS)
    if not dies_out(steps, sample, last.position, start):
        curve = curve.remark("not-estimable", reason, steps.after_a_gap)
        return curve.remark("unreliable", _CUT_SHORT, cut_short)

    all_died = np.asarray(sample.dead[sample.exit >= start - TIE].all())
    if resumes or not zero_stands(last.size, all_died):
        return curve.remark("not-estimable", reason if resumes else f"{reason}: {DIED_OUT}", from_last)
    if all_died:
        return curve.remark("unreliable", _CUT_SHORT, cut_short & (steps.survival > 0))
    out_of_reach = from_last & (steps.end > sample.potential.max() + NEARLY_FOLLOWED_YEARS)
    curve = curve.remark("not-estimable", BEYOND_FOLLOW_UP, out_of_reach)
    return curve.remark("unreliable", DIED_OUT, from_last & ~out_of_reach, own=True)


def marked_if_thin(curve: Curve, size: Floats) -> Curve:
    """Give the curve its effective size, and mark the estimates that rest on few patients."""
    few = np.isfinite(curve.estimate) & (size < _LEAST_EFFECTIVE_SIZE - TIE)
    return replace(curve, size=size).remark("unreliable", FEW_PATIENTS, few, own=True)


def marked_if_far_above_one(curve: Curve) -> Curve:
    plainly = (curve.estimate > _PLAINLY_ABOVE_ONE) & (curve.lower > 1)
    return curve.remark("unreliable", FAR_ABOVE_ONE, plainly | (curve.estimate > _FAR_ABOVE_ONE), own=True)


def marked_if_far_below_zero(curve: Curve) -> Curve:
    """A crude probability of death from cancer is negative where fewer died than the population's rates foretell."""
    plainly = (curve.estimate < _PLAINLY_BELOW_ZERO) & (curve.estimate < -2 * curve.se)
    return curve.remark("unreliable", FAR_BELOW_ZERO, plainly | (curve.estimate < _FAR_BELOW_ZERO), own=True)


def weighted_mean(curves: dict[str, Curve], weights: Floats, interval: Interval) -> Curve:
    """Direct standardisation over independent groups: Σ w S, with the variance Σ w² se² and the size 1 / Σ (w² / size).

    A group's remarks come along under its name.
    """
    parts = list(curves.values())
    estimates, errors, lowers, uppers = np.array([part.figures for part in parts]).transpose(1, 0, 2)
    mean = weights @ estimates
    se = np.sqrt(weights**2 @ errors**2)
    sizes = np.array([np.broadcast_to(part.size, mean.shape) for part in parts])
    taken = np.array([np.broadcast_to(part.taken, mean.shape) for part in parts])
    doubted = np.where(errors < NO_VARIANCE, 1.0, 1 - ramp(sizes, _SMALL_PART))
    z = normal_quantile(interval.level)
    # A group that is small, or has no variance, adds what its own margins have over z se (Zou and Donner 2008).
    own_margins = np.array([estimates - lowers, np.maximum(uppers - estimates - taken, 0.0)])
    widening = weights**2 @ (doubted * np.maximum((own_margins / z) ** 2 - errors**2, 0.0))
    below, above = z * np.sqrt(widening)

    lower, upper = (parts[0].around or interval.around)(mean, se)
    lower = np.maximum(mean - np.hypot(mean - lower, below), np.minimum(lower, 0.0))
    upper = np.minimum(mean + weights @ taken + np.hypot(upper - mean, above), parts[0].ceiling)
    remarks = {}
    for name, curve in curves.items():
        for remark, where in curve.remarks.items():
            if not remark.own:
                remarks[Remark(remark.status, f"{name}: {remark.reason}")] = where
    with np.errstate(divide="ignore"):
        size = 1 / (weights**2 @ (1 / sizes))
    curve = marked_if_thin(Curve(mean, se, lower, upper, remarks, widening=widening), size)
    return marked_if_far_below_zero(marked_if_far_above_one(curve))


def mean_of_imputations(curves: Sequence[Curve], spread: float, interval: Interval) -> Curve:
    """Rubin's rules, for one curve from each completed cohort. `spread` is the factor on each one's gap to their mean.

    There is no estimate unless they all have one. A reason to take care in any of them holds for the mean.
    """
    first = curves[0]
    if len(curves) == 1:
        return first
    estimates, errors, lowers, uppers = np.array([curve.figures for curve in curves]).transpose(1, 0, 2)
    mean = estimates.mean(axis=0)
    within = np.sqrt((errors**2).mean(axis=0))
    se = np.hypot(within, spread * np.linalg.norm(estimates - mean, axis=0))

    # What the curves' own margins have over the usual ones, for thin data, is kept.
    around = first.around or interval.around
    own_squares = (np.array([estimates - lowers, uppers - estimates]) ** 2).mean(axis=1)
    further = np.maximum(own_squares - (np.array(around(mean, within)) - mean) ** 2, 0.0)
    limits = np.array(around(mean, se))
    below, above = np.sqrt((limits - mean) ** 2 + further)
    lower = np.maximum(mean - below, np.minimum(limits[0], 0.0))
    upper = np.minimum(mean + above, first.ceiling)
    widening = np.mean([np.broadcast_to(curve.widening, limits.shape) for curve in curves], axis=0)

    pooled = Curve(mean, se, lower, upper, widening=widening)
    for remark in dict.fromkeys(remark for curve in curves for remark in curve.remarks):
        count = np.sum([curve.remarks[remark] for curve in curves if remark in curve.remarks], axis=0)
        pooled = pooled.remark(remark.status, remark.reason, count > (len(curves) / 2 if remark.status == "ok" else 0))
    return pooled
