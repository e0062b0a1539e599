"""One driver, `Estimator`, and one short unit for each measure that `base/measures.py` declares.

A unit chooses the events and the weights, has the driver tabulate them, and makes a curve of the steps.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from survindex.base.conventions import Floats
from survindex.base.intervals import Interval
from survindex.base.measures import MEASURE_OF_ROW
from survindex.estimators import crude
from survindex.estimators.case_mix import case_mix_variance
from survindex.estimators.curves import (
    BEYOND_FOLLOW_UP,
    Curve,
    capped,
    marked_if_far_above_one,
    marked_if_far_below_zero,
    marked_if_thin,
    survival_curve,
    within_follow_up,
)
from survindex.estimators.effective_size import effective_size
from survindex.estimators.exact import step_ends, tabulate_exact
from survindex.estimators.life_table import tabulate_intervals
from survindex.estimators.steps import TIE, Sample, Steps, Weighting, running_product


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
    """The longest follow-up in the analysis. No estimate depends on it."""
    crude_by_cause: bool = False
    cap: bool = False
    no_rise: bool = False

    def curve(self, measure: str, sample: Sample, times: Floats) -> Curve:
        """A measure at times after the landmark. In a life table they must be breaks."""
        if not len(sample):
            return Curve.not_estimable(len(times), "no patients")
        if MEASURE_OF_ROW[measure].needs_cause:
            sample = sample.other_deaths_censored()
        unit = UNITS[measure](self, sample, self._ends(sample, times))
        curve, steps = unit.curve, unit.steps
        positions = steps.positions(times)
        if unit.of_population:
            return curve.remark("not-estimable", BEYOND_FOLLOW_UP, steps.after_a_gap).at(positions)
        alive = running_product(steps.survival) if MEASURE_OF_ROW[measure].divides_deaths else curve.estimate
        if MEASURE_OF_ROW[measure].relative:
            curve = capped(marked_if_far_above_one(curve), cap=self.cap, no_rise=self.no_rise)
        if MEASURE_OF_ROW[measure].divides_deaths:
            curve = marked_if_far_below_zero(marked_if_far_above_one(curve))
        curve = within_follow_up(curve, steps, sample, self.landmark)
        size = effective_size(sample, steps, times, alive[positions], unit.weighting)
        return marked_if_thin(curve.at(positions), size)

    def up_to(self, horizon: float) -> "Estimator":
        """Without the breaks that come after it."""
        return self if self.breaks is None else replace(self, breaks=self.breaks[self.breaks <= horizon + TIE])

    def _ends(self, sample: Sample, times: Floats) -> Floats:
        """Where the steps end: at the life table's breaks, or wherever the risk set changes."""
        return step_ends(sample, np.append(times, self.landmark)) if self.breaks is None else self.breaks

    def steps(self, sample: Sample, ends: Floats, weighting: Weighting = Weighting.NONE) -> Steps:
        """The follow-up after the landmark."""
        if self.breaks is None:
            steps = tabulate_exact(sample, ends, weighting)
        else:
            steps = tabulate_intervals(sample, ends, weighting, by_hazard=self.by_hazard, late_entry=self.late_entry)
        return steps[steps.end > self.landmark + TIE]


class Stepwise(NamedTuple):
    """What a unit gives: its estimate at the end of every step."""

    curve: Curve
    steps: Steps
    of_population: bool = False
    """Whether the curve is the population's, which does not reach zero when the patients' does."""
    weighting: Weighting = Weighting.NONE


def _observed(estimator: Estimator, sample: Sample, ends: Floats) -> Stepwise:
    """Kaplan and Meier's estimate, or the life table's. It is Ederer II in a population where nobody dies."""
    return _ederer2(estimator, sample.without_rates(), ends)


def _expected(estimator: Estimator, sample: Sample, ends: Floats) -> Stepwise:
    """Ederer II's denominator. The population's rates are taken as known, so it has no error."""
    steps = estimator.steps(sample, ends)
    expected = running_product(steps.expected)
    return Stepwise(Curve(expected, np.zeros(len(expected)), expected, expected), steps, of_population=True)


def _ederer2(estimator: Estimator, sample: Sample, ends: Floats) -> Stepwise:
    """Observed survival over that expected of the patients still at risk (Ederer and Heise 1959)."""
    steps = estimator.steps(sample, ends)
    return Stepwise(survival_curve(steps, running_product(steps.expected), estimator.interval, as_ratio=True), steps)


def _ederer1(estimator: Estimator, sample: Sample, ends: Floats) -> Stepwise:
    """Each patient's match in the population is followed for good (Ederer, Axtell and Cutler 1961)."""
    return _against_matches(estimator, sample, ends, np.full(len(sample), np.inf))


def _hakulinen(estimator: Estimator, sample: Sample, ends: Floats) -> Stepwise:
    """Each match is followed for as long as the patient could have been (Hakulinen 1982)."""
    return _against_matches(estimator, sample, ends, np.where(sample.dead, sample.potential, sample.exit))


def _against_matches(estimator: Estimator, sample: Sample, ends: Floats, followed_to: Floats) -> Stepwise:
    """Observed survival over that of matches in the population, who are followed from diagnosis."""
    steps = estimator.steps(sample.without_rates(), ends)
    matches = replace(sample, exit=followed_to)
    their_ends = step_ends(matches, ends) if estimator.breaks is None else ends
    their_steps = estimator.steps(matches, their_ends, Weighting.EXPECTED)
    expected = running_product(their_steps.expected)[their_steps.positions(steps.end)]
    return Stepwise(survival_curve(steps, expected, estimator.interval, as_ratio=True), steps)


def _pohar_perme(estimator: Estimator, sample: Sample, ends: Floats) -> Stepwise:
    """Each patient is weighted by the inverse of their expected survival (Pohar Perme, Stare and Estève 2012)."""
    steps = estimator.steps(sample, ends, Weighting.INVERSE)
    curve = survival_curve(steps, running_product(steps.expected), estimator.interval, as_ratio=False)
    return Stepwise(curve, steps, weighting=Weighting.INVERSE)


def _crude_cancer(estimator: Estimator, sample: Sample, ends: Floats) -> Stepwise:
    steps, other_deaths = _divided_deaths(estimator, sample, ends)
    return Stepwise(crude.from_cancer(steps, other_deaths, estimator.interval), steps)


def _crude_other(estimator: Estimator, sample: Sample, ends: Floats) -> Stepwise:
    steps, other_deaths = _divided_deaths(estimator, sample, ends)
    divided = sample.without_rates() if other_deaths.recorded else sample
    variance = case_mix_variance(divided, estimator.landmark, steps.end, np.cumsum(other_deaths.probability))
    return Stepwise(crude.from_other_causes(steps, other_deaths, estimator.interval, variance), steps)


def _divided_deaths(estimator: Estimator, sample: Sample, ends: Floats) -> tuple[Steps, crude.OtherDeaths]:
    if estimator.crude_by_cause:
        steps = estimator.steps(sample.without_rates(), ends)
        return steps, crude.by_recorded_cause(steps)
    steps = estimator.steps(sample, ends)
    return steps, crude.expected_in_exact_time(steps) if estimator.breaks is None else crude.expected_by_interval(steps)


UNITS: dict[str, Callable[[Estimator, Sample, Floats], Stepwise]] = {
    "observed": _observed,
    "cause-specific": _observed,
    "expected": _expected,
    "ederer1": _ederer1,
    "ederer2": _ederer2,
    "hakulinen": _hakulinen,
    "pohar-perme": _pohar_perme,
    "crude-cancer": _crude_cancer,
    "crude-other": _crude_other,
}
"""The unit for each value of the `measure` column, but for those that are modelled."""
