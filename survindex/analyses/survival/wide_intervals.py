"""A warning where a life table's wide intervals bias its estimates.

By strs's conventions a patient keeps their age through an interval, and one who leaves it was at risk for half of it.
The bias is measured: the same estimate is made again with the wide intervals split.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from survindex.analyses.survival.analysis import Analysis
from survindex.base.conventions import Floats
from survindex.base.measures import MEASURE_OF_ROW
from survindex.base.problems import warning
from survindex.estimators.schedule import split_breaks
from survindex.estimators.steps import TIE

_BIASED = warning(
    "intervals-too-wide",
    "Wide intervals bias the life table: with none over {width}, {measure} at year {time:g} is {points:.1f} "
    "points {side}. Give narrower <breaks>, such as <breaks=monthly>, or <method=exact>.",
)


class _Trial(NamedTuple):
    """A width to split the intervals to, and the change in an estimate that is then worth a warning."""

    years: float
    in_words: str
    least_change: float
    least_standard_errors: float


class _Change(NamedTuple):
    size: float
    measure: str
    time: float
    side: str


_YEARLY = _Trial(1.0, "a year", least_change=0.005, least_standard_errors=0.0)
_QUARTERLY = _Trial(0.25, "three months", least_change=0.01, least_standard_errors=1.0)
"""For the hazard method, which even a year biases where most patients die early in it."""


def check_interval_widths(analysis: Analysis, measures: Collection[str], times: Floats) -> None:
    """Warn of the largest bias, if any is notable, in the groups' life-table estimates at these breaks."""
    times_are_fine = analysis.cohort.rounding.unit < _QUARTERLY.years
    for trial in (_YEARLY, _QUARTERLY) if analysis.estimator.by_hazard and times_are_fine else (_YEARLY,):
        if largest := max(_notable_changes(analysis, measures, times, trial), default=None):
            size, measure, time, side = largest
            problem = _BIASED(width=trial.in_words, measure=measure, time=time, points=100 * size, side=side)
            analysis.messages.add(problem)
            return


def _notable_changes(analysis: Analysis, measures: Collection[str], times: Floats, trial: _Trial) -> Iterator[_Change]:
    horizon = float(times[-1])
    breaks = analysis.schedule.breaks[analysis.schedule.breaks <= horizon + TIE]
    split = split_breaks(breaks, trial.years)
    if len(split) == len(breaks):
        return
    estimators = [replace(analysis.estimator, breaks=own) for own in (breaks, split)]
    with_rates = any(analysis.needs_rates(MEASURE_OF_ROW[measure]) for measure in measures)
    run = analysis.runs[0]
    sample = run.sample(horizon, as_recorded=True, with_rates=with_rates)
    for group, measure in product(run.shown_groups, measures):
        wide, narrow = (run.standardised(measure, group, sample, times, estimator) for estimator in estimators)
        change = narrow.estimate - wide.estimate
        notable = np.abs(change) > np.maximum(trial.least_change, trial.least_standard_errors * wide.se)
        for time, own in zip(times[notable], change[notable], strict=True):
            yield _Change(abs(own), measure, time, "higher" if own > 0 else "lower")
