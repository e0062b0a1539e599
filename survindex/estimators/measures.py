"""Each measure, as a choice of weights and events for one of the two routines."""

from dataclasses import dataclass, replace

import numpy as np

from survindex.base.conventions import Floats
from survindex.base.intervals import Interval
from survindex.estimators.curves import Curve, capped, crude_curves, survival_curve, within_follow_up
from survindex.estimators.exact import step_ends, tabulate_exact
from survindex.estimators.life_table import tabulate_intervals
from survindex.estimators.steps import TIE, Sample, Steps, running_product

RELATIVE = ("ederer1", "ederer2", "hakulinen", "pohar-perme")


@dataclass(frozen=True)
class Estimator:
    """The settings that every group of one analysis shares."""

    interval: Interval
    breaks: Floats | None = None
    """None for exact time."""
    by_hazard: bool = False
    late_entry: bool = False
    landmark: float = 0.0
    longest: float = np.inf
    crude_by_cause: bool = False
    cap: bool = False
    no_rise: bool = False

    def curve(self, measure: str, sample: Sample, times: Floats) -> Curve:
        """A measure at times after the landmark. In a life table they must be breaks."""
        if not len(sample):
            nothing = np.full(len(times), np.nan)
            return Curve(nothing, nothing, nothing, nothing).remark("not-estimable", "no patients", np.isnan(nothing))
        steps, expected = self.tabulate(measure, sample, times)
        if measure.startswith("crude"):
            source = "cause" if self.crude_by_cause else "exact" if self.breaks is None else "intervals"
            curve = crude_curves(steps, source, self.interval)[measure == "crude-other"]
        elif measure == "expected":
            curve = Curve(expected, np.zeros(len(expected)), expected, expected)
            return curve.remark("not-estimable", "beyond the follow-up", np.cumsum(steps.entered == 0) > 0).at(
                _at(steps, times)
            )
        else:
            curve = survival_curve(steps, expected, self.interval, as_ratio=measure != "pohar-perme")
            if measure in RELATIVE:
                curve = capped(curve, cap=self.cap, no_rise=self.no_rise)
        return within_follow_up(curve, steps, sample, self.longest).at(_at(steps, times))

    def tabulate(self, measure: str, sample: Sample, times: Floats) -> tuple[Steps, Floats]:
        """The steps after the landmark, and the cumulative expected survival that the measure divides by."""
        ends = self.breaks if self.breaks is not None else step_ends(sample, np.append(times, self.landmark))
        own_rates = measure in ("ederer2", "expected", "pohar-perme") or (
            measure.startswith("crude") and not self.crude_by_cause
        )
        events = replace(sample, dead=sample.of_cancer) if measure == "cause-specific" else sample
        steps = self.steps(events if own_rates else replace(events, paths=None), ends, int(measure == "pohar-perme"))
        if measure not in ("ederer1", "hakulinen"):
            return steps, running_product(steps.expected)
        # The matched population is followed for good, or for as long as each patient could have been.
        exit_time = np.where(sample.dead, sample.potential, sample.exit)
        matched = replace(sample, exit=exit_time if measure == "hakulinen" else np.full(len(sample), np.inf))
        if self.breaks is None:
            theirs = self.steps(matched, step_ends(matched, ends), -1)
            return steps, running_product(theirs.expected)[_at(theirs, steps.end)]
        return steps, running_product(self.steps(matched, ends, -1).expected)

    def steps(self, sample: Sample, ends: Floats, power: int) -> Steps:
        if self.breaks is None:
            steps = tabulate_exact(sample, ends, power)
        else:
            steps = tabulate_intervals(sample, ends, power, by_hazard=self.by_hazard, late_entry=self.late_entry)
        return steps[steps.end > self.landmark + TIE]


def _at(steps: Steps, times: Floats) -> np.typing.NDArray[np.intp]:
    return np.searchsorted(steps.end, times - TIE)
