"""A warning where a life table's wide intervals bias its estimates.

By strs's conventions a patient keeps their age through an interval, and one who leaves it was at risk for half of it.
The bias is measured: the same estimate is made again with the wide intervals split.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from survindex.analyses.survival.analysis import Analysis
from survindex.base.conventions import Floats
from survindex.base.problems import warning
from survindex.estimators.steps import TIE

_BIASED = warning(
    "intervals-too-wide",
    "Intervals wider than a year bias the life table: with yearly ones, {measure} at year {time:g} is {points:.1f} "
    "points {side}. Give narrower <breaks>, such as <breaks=monthly>, or <method=exact>.",
)

_WIDEST_YEARS = 1.0
_NOTABLE_BIAS = 0.005


def check_interval_widths(analysis: Analysis, measures: Iterable[str], times: Floats) -> None:
    """Warn of the largest bias, if it is notable, in any group's life-table estimate at these breaks."""
    horizon = float(times[-1])
    breaks = analysis.schedule.breaks[analysis.schedule.breaks <= horizon + TIE]
    split = _split(breaks)
    if len(split) == len(breaks):
        return
    estimators = [replace(analysis.estimator, breaks=own) for own in (breaks, split)]
    sample = analysis.sample(horizon, as_recorded=True, with_rates=True)
    shifts = []
    for group, measure in product(analysis.shown_groups, measures):
        wide, narrow = (analysis.standardised(measure, group, sample, times, estimator) for estimator in estimators)
        shift = np.nan_to_num(narrow.estimate - wide.estimate)
        worst = np.abs(shift).argmax()
        shifts.append((abs(shift[worst]), measure, times[worst], "higher" if shift[worst] > 0 else "lower"))
    if shifts and max(shifts)[0] > _NOTABLE_BIAS:
        size, measure, time, side = max(shifts)
        analysis.messages.add(_BIASED(measure=measure, time=time, points=100 * size, side=side))


def _split(breaks: Floats) -> Floats:
    """With a further break at each whole year within a wide interval."""
    wide = [(start, end) for start, end in pairwise(breaks) if end - start > _WIDEST_YEARS + TIE]
    years = [np.arange(np.floor(start) + 1, end - TIE) for start, end in wide]
    return np.unique(np.concatenate([breaks, *years]))
