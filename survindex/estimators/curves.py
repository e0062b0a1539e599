"""From steps to estimates at chosen times, with their intervals and the reasons to take care."""

from dataclasses import dataclass, field, replace

import numpy as np

from survindex.base.conventions import Bools, Floats, first_status
from survindex.base.intervals import Interval
from survindex.estimators.steps import TIE, Sample, Steps, ratio, running_product


@dataclass(frozen=True)
class Curve:
    """Estimates at some times. NaN where there is none."""

    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats
    remarks: dict[tuple[str, str], Bools] = field(default_factory=dict)
    """Where each (status, reason) applies."""

    @property
    def figures(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.estimate, self.se, self.lower, self.upper

    def remark(self, status: str, reason: str, where: Bools) -> "Curve":
        """Add a remark. `not-estimable` and `suppressed` also empty the figures."""
        if not where.any():
            return self
        remarks = {**self.remarks, (status, reason): where | self.remarks.get((status, reason), False)}
        hidden = where & (status in ("not-estimable", "suppressed"))
        estimate, se, lower, upper = (np.where(hidden, np.nan, values) for values in self.figures)
        return Curve(estimate, se, lower, upper, remarks)

    def statuses(self) -> np.typing.NDArray[np.str_]:
        applies = {s: np.any([w for (own, _), w in self.remarks.items() if own == s], axis=0) for s, _ in self.remarks}
        return first_status(applies, self.estimate.shape)

    def at(self, positions: np.typing.NDArray[np.intp]) -> "Curve":
        estimate, se, lower, upper = (values[positions] for values in self.figures)
        return Curve(estimate, se, lower, upper, {key: where[positions] for key, where in self.remarks.items()})


def survival_curve(steps: Steps, expected: Floats | float, interval: Interval, *, as_ratio: bool) -> Curve:
    """Cumulative survival over cumulative `expected` survival, at the end of every step.

    With `as_ratio`, the limits are the observed limits over the expected survival, as in strs. Where
    nobody has died, or everybody, the variance is zero and the limits are the exact binomial ones.
    """
    observed = running_product(steps.survival)
    se = observed * np.sqrt(np.cumsum(steps.variance))
    scale = 1 / expected
    lower, upper = interval.around(observed, se) if as_ratio else interval.around(observed * scale, se * scale)
    lower, upper = (lower * scale, upper * scale) if as_ratio else (lower, upper)
    tail = (1 - interval.level) / 2
    none, everyone = np.cumsum(steps.deaths) == 0, observed == 0
    fewest = np.maximum(np.minimum.accumulate(steps.entered), 1)
    lower = np.where(none, tail ** (1 / fewest) * scale, lower)
    upper = np.where(everyone, (1 - tail ** (1 / max(steps.entered.max(), 1))) * scale, upper)
    curve = Curve(observed * scale, se * scale, lower, upper)
    curve = curve.remark("ok", "no deaths yet: exact binomial limits", none)
    curve = curve.remark("ok", "everyone at risk has died: exact binomial limits", everyone)
    above_one = (curve.estimate >= 1) & ~none & (interval.scale == "log-log") & (not as_ratio)
    return curve.remark("ok", "at or above 1: limits on the log scale", above_one)


def crude_curves(steps: Steps, source: str, interval: Interval) -> tuple[Curve, Curve]:
    """The probabilities of death from the cancer and from other causes. With survival they sum to one.

    Other causes add to each step, with C the survival at its start:
        `cause`:       C (1 - p) × their share of the deaths (Aalen and Johansen)
        `intervals`:   C (1 - p*)(1 + p / p*) / 2 (Cronin and Feuer 2000)
        `exact`:       C × the expected hazard
    Variances are by the delta method in each step's log p, and in the share.
    """
    alive = running_product(steps.survival)
    before = np.append(1.0, alive[:-1])
    own, split = np.zeros(len(alive)), np.zeros(len(alive))
    if source == "cause":
        share = ratio(steps.deaths - steps.cancer_deaths, steps.deaths)
        added, own = (before - alive) * share, -alive * share
        split = (before - alive) ** 2 * share * (1 - share) * ratio(steps.squares, steps.deaths**2)
    elif source == "intervals":
        own = alive * (1 / steps.expected - 1) / 2
        added = before * (1 - steps.expected) / 2 + own
    else:
        added = -before * np.log(steps.expected)
    other = np.cumsum(added)

    def curve(estimate: Floats, slope: Floats) -> Curve:
        """`slope` + `own` - `other` is the derivative in an earlier step's log p, up to sign."""
        offset, v = own - other, steps.variance
        variance = slope**2 * v.cumsum() + 2 * slope * (offset * v).cumsum() + (offset**2 * v + split).cumsum()
        se = np.sqrt(np.maximum(variance, 0))
        estimate = np.where(np.abs(estimate) < 1e-12, 0.0, estimate)
        lower, upper = interval.around(estimate, se)
        margin = 1 - ((1 - interval.level) / 2) ** (1 / np.maximum(np.minimum.accumulate(steps.entered), 1))
        flat = se < 1e-9
        lower = np.where(flat, np.minimum(estimate, np.maximum(estimate - margin, 0)), lower)
        upper = np.where(flat, np.minimum(estimate + margin, np.maximum(estimate, 1)), upper)
        return Curve(estimate, se, lower, upper).remark("ok", "no variance: exact binomial margin", flat)

    return curve(1 - alive - other, other + alive), curve(other, other)


def capped(curve: Curve, *, cap: bool, no_rise: bool) -> Curve:
    """SEER*Stat's adjustments. The standard error is left as it is."""
    for wanted, reason, limit in (
        (cap, "capped at 100%", lambda values: np.minimum(values, 1.0)),
        (no_rise, "held at an earlier, lower value", np.minimum.accumulate),
    ):
        if wanted:
            estimate = limit(curve.estimate)
            shift = curve.estimate - estimate
            moved = replace(
                curve, estimate=estimate, lower=np.maximum(curve.lower - shift, 0), upper=curve.upper - shift
            )
            curve = replace(moved, upper=np.minimum(moved.upper, 1.0) if cap else moved.upper).remark(
                "ok", reason, shift > 0
            )
    return curve


def within_follow_up(curve: Curve, steps: Steps, sample: Sample, longest: float) -> Curve:
    """Empty the estimates from the first step with nobody at risk.

    A curve that has reached zero stays there: for good if nobody was censored, and otherwise as far as the
    `longest` follow-up in the whole analysis.
    """
    empty = np.logical_or.accumulate(steps.entered == 0)
    starts = np.append(0.0, steps.end[:-1])
    resumes = sample.entry.max() >= starts[empty.argmax()] - TIE and sample.entry.max() > 0
    finished = bool((steps.survival[~empty] == 0).any() or sample.dead.all()) and not empty[0] and not resumes
    kept = finished & (sample.dead.all() | (steps.end <= longest + TIE))
    reason = "nobody is at risk for a time before this" if resumes else "beyond the follow-up"
    curve = curve.remark("not-estimable", reason, empty & ~kept)
    unfinished = ~empty & (steps.end > sample.exit.max() + 0.01) & (not finished)
    return curve.remark("unreliable", "nobody was followed to the end of this interval", unfinished)


def weighted_mean(curves: dict[str, Curve], weights: Floats, interval: Interval) -> Curve:
    """Direct standardisation over independent groups. A group's remarks come along under its name."""
    estimate, se, lower, upper = np.array([curve.figures for curve in curves.values()]).transpose(1, 0, 2)
    mean, error = weights @ estimate, np.sqrt(weights**2 @ se**2)
    limits = np.where(error > 0, interval.around(mean, error), (weights @ lower, weights @ upper))
    remarks = {
        (status, f"{name}: {reason}"): where
        for name, curve in curves.items()
        for (status, reason), where in curve.remarks.items()
        if "binomial" not in reason and "log scale" not in reason
    }
    return Curve(mean, error, limits[0], limits[1], remarks)
