"""Exits that are known only to lie in an interval, and are recorded at its middle.

Those withdrawn in an interval were at risk of its deaths for their share of it, which is half if their own time was
rounded. Its hazard is taken to be constant through it.
"""

from dataclasses import replace

import numpy as np

from survindex.base.conventions import Floats
from survindex.estimators.steps import TIE, Steps, TimeGrid, ratio

_A_TRACE = 1e-6  # of a death


def spread_deaths(steps: Steps, grid: TimeGrid) -> Steps:
    """Share the deaths at each interval's middle among all its steps. No step may cross the end of an interval.

    Deaths that leave nobody alive stay where they are, since no constant hazard gives them.
    """
    start, end = grid.around(steps.end)
    moves = grid.at_middle(steps.end) & (steps.deaths > 0) & (steps.survival > 0)
    _, interval = np.unique(end, return_inverse=True)
    share = np.diff(steps.end, prepend=0.0) / (end - start)

    def shared(values: Floats) -> Floats:
        return np.asarray(np.bincount(interval, values * moves)[interval] * share)

    def spread(values: Floats) -> Floats:
        return values * ~moves + shared(values)

    log_survival = np.log(np.where(moves, steps.survival, 1.0))
    return replace(
        steps,
        deaths=spread(steps.deaths),
        squares=spread(steps.squares),
        cancer_deaths=spread(steps.cancer_deaths),
        survival=np.where(moves, 1.0, steps.survival) * np.exp(shared(log_survival)),
        variance=spread(steps.variance),
    )


def between_breaks(table: Steps, by_rounding: Steps) -> Steps:
    """A life table whose breaks cut the intervals of rounding, with its chances from a table of those intervals.

    A row keeps its count of deaths, or a trace of one if it has only a share of another row's. Their division by
    cause, and the precision of that, are those of its share.
    """
    breaks = np.append(0.0, table.end)[:, None]
    start = np.append(0.0, by_rounding.end[:-1])
    width = by_rounding.end - start
    followed = by_rounding.entered > 0
    elapsed = np.where(by_rounding.survival > 0, (breaks - start) / width, breaks > start + width / 2 + TIE)
    share = np.diff(elapsed.clip(0, 1), axis=0) * followed
    shared_deaths = share @ by_rounding.deaths
    deaths = np.maximum(table.deaths, _A_TRACE * (shared_deaths > 0))
    scale = ratio(deaths, shared_deaths)
    return replace(
        table,
        deaths=deaths,
        squares=share @ by_rounding.squares * scale**2,
        cancer_deaths=share @ by_rounding.cancer_deaths * scale,
        survival=(by_rounding.survival**share).prod(axis=1),
        variance=share @ by_rounding.variance,
        expected=(by_rounding.expected**share).prod(axis=1),
    )
