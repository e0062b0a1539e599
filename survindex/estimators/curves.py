"""From steps to estimates at chosen times, with their intervals and the reasons to take care."""

from dataclasses import dataclass, field, replace

import numpy as np

from survindex.base.conventions import Bools, Floats, first_status
from survindex.base.intervals import Interval
from survindex.estimators.extinction import DIED_OUT, dies_out, last_step, zero_stands, zero_upper
from survindex.estimators.steps import TIE, Sample, Steps, running_product

BEYOND_FOLLOW_UP = "beyond the follow-up"
_CUT_SHORT = "nobody was followed to the end of this interval"
_NEARLY_FOLLOWED_YEARS = 0.01  # follow-up that stops this close to an interval's end counts as reaching it


@dataclass(frozen=True)
class Remark:
    status: str
    reason: str
    on_limits: bool = False
    """Whether it only says how the limits were worked out."""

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

    def remark(self, status: str, reason: str, where: Bools, *, on_limits: bool = False) -> "Curve":
        """Add a remark. `not-estimable` and `suppressed` also empty the figures."""
        if not where.any():
            return self
        remark = Remark(status, reason, on_limits)
        remarks = {**self.remarks, remark: where | self.remarks.get(remark, False)}
        if not remark.empties:
            return replace(self, remarks=remarks)
        estimate, se, lower, upper = (np.where(where, np.nan, values) for values in self.figures)
        return Curve(estimate, se, lower, upper, remarks)

    def statuses(self) -> np.typing.NDArray[np.str_]:
        applies: dict[str, Bools] = {}
        for remark, where in self.remarks.items():
            applies[remark.status] = where | applies.get(remark.status, False)
        return first_status(applies, self.estimate.shape)

    def at(self, positions: np.typing.NDArray[np.intp]) -> "Curve":
        estimate, se, lower, upper = (values[positions] for values in self.figures)
        remarks = {remark: where[positions] for remark, where in self.remarks.items()}
        return Curve(estimate, se, lower, upper, remarks)


def survival_curve(steps: Steps, expected: Floats | float, interval: Interval, *, as_ratio: bool) -> Curve:
    """Cumulative survival over cumulative `expected` survival, at the end of every step.

    With `as_ratio`, the limits are the observed limits over the expected survival, as in strs. Where
    nobody has died, or everybody, the variance is zero and the limits are the exact binomial ones.
    """
    observed = np.where(steps.after_a_gap, 0.0, running_product(steps.survival))
    observed_se = observed * np.sqrt(np.cumsum(steps.variance))
    expected = np.broadcast_to(expected, observed.shape)
    estimate = observed / expected
    se = observed_se / expected
    if as_ratio:
        lower, upper = (limit / expected for limit in interval.around(observed, observed_se, bounded=True))
    else:
        lower, upper = interval.around(estimate, se)

    no_deaths = (np.cumsum(steps.deaths) == 0) & (observed > 0)
    all_died = observed == 0
    last = last_step(steps)
    lower = np.where(no_deaths, (1 - interval.margin_of_none(steps.fewest_at_risk)) / expected, lower)
    upper = np.where(all_died, zero_upper(last.size, expected[last.position], interval), upper)

    curve = Curve(estimate, se, lower, upper)
    curve = curve.remark("ok", "no deaths yet: exact binomial limits", no_deaths, on_limits=True)
    curve = curve.remark("ok", "everyone at risk has died: exact binomial limits", all_died, on_limits=True)
    if interval.scale == "log-log" and not as_ratio:
        above_one = (estimate >= 1) & ~no_deaths
        curve = curve.remark("ok", "at or above 1: limits on the log scale", above_one, on_limits=True)
    return curve


def capped(curve: Curve, *, cap: bool, no_rise: bool) -> Curve:
    """SEER*Stat's adjustments. The standard error is left as it is."""
    if cap:
        curve = _lowered_to(np.minimum(curve.estimate, 1.0), curve, "capped at 100%")
        curve = replace(curve, upper=np.minimum(curve.upper, 1.0))
    if no_rise:
        curve = _lowered_to(np.minimum.accumulate(curve.estimate), curve, "held at an earlier, lower value")
    return curve


def _lowered_to(estimate: Floats, curve: Curve, reason: str) -> Curve:
    """The limits move down with the estimate."""
    shift = curve.estimate - estimate
    lowered = replace(curve, estimate=estimate, lower=np.maximum(curve.lower - shift, 0), upper=curve.upper - shift)
    return lowered.remark("ok", reason, shift > 0)


def within_follow_up(curve: Curve, steps: Steps, sample: Sample, start: float) -> Curve:
    """Empty the estimates from the first step with nobody at risk, unless a 0 stands. The steps begin at `start`."""
    last = last_step(steps)
    from_last = np.arange(len(steps.end)) >= last.position
    resumes = sample.entry.max() > 0 and sample.entry.max() >= steps.end[last.position] - TIE
    reason = "nobody is at risk for a time before this" if resumes else BEYOND_FOLLOW_UP
    cut_short = ~steps.after_a_gap & (steps.end > sample.exit.max() + _NEARLY_FOLLOWED_YEARS)
    if not dies_out(steps, sample, last.position, start):
        curve = curve.remark("not-estimable", reason, steps.after_a_gap)
        return curve.remark("unreliable", _CUT_SHORT, cut_short)

    all_died = np.asarray(sample.dead[sample.exit >= start - TIE].all())
    if resumes or not zero_stands(last.size, all_died):
        return curve.remark("not-estimable", reason if resumes else f"{reason}: {DIED_OUT}", from_last)
    if all_died:
        return curve.remark("unreliable", _CUT_SHORT, cut_short & (steps.survival > 0))
    out_of_reach = from_last & (steps.end > sample.potential.max() + _NEARLY_FOLLOWED_YEARS)
    curve = curve.remark("not-estimable", BEYOND_FOLLOW_UP, out_of_reach)
    return curve.remark("unreliable", DIED_OUT, from_last & ~out_of_reach)


def weighted_mean(curves: dict[str, Curve], weights: Floats, interval: Interval) -> Curve:
    """Direct standardisation over independent groups: Σ w S, with the variance Σ w² se².

    A group's remarks come along under its name, but for those on its limits, since the mean has its own.
    """
    estimates, errors, lowers, uppers = np.array([curve.figures for curve in curves.values()]).transpose(1, 0, 2)
    mean = weights @ estimates
    se = np.sqrt(weights**2 @ errors**2)
    lower, upper = np.where(se > 0, interval.around(mean, se), (weights @ lowers, weights @ uppers))
    remarks = {}
    for name, curve in curves.items():
        for remark, where in curve.remarks.items():
            if not remark.on_limits:
                remarks[Remark(remark.status, f"{name}: {remark.reason}")] = where
    return Curve(mean, se, lower, upper, remarks)
