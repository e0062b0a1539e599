"""Risk sets for a test among rounded times: one for each interval of rounding, whose deaths are tied."""

from dataclasses import replace

import numpy as np

from survindex.base.conventions import Floats
from survindex.estimators.exact import step_ends, tabulate_exact
from survindex.estimators.life_table import tabulate_intervals
from survindex.estimators.steps import TIE, Sample, Steps, TimeGrid, Weighting


def tabulate_tied(sample: Sample, grid: TimeGrid, landmark: float, horizon: float, weighting: Weighting) -> Steps:
    """The intervals that start from the landmark and before the horizon, or else the one that holds both.

    The withdrawn are at risk for half of theirs.
    """
    breaks = np.append(0.0, grid.ends(horizon))
    table = tabulate_intervals(sample, breaks, weighting, by_hazard=False, late_entry=False)
    if sample.paths is not None:
        table = replace(table, expected=_expected_between(sample, breaks, weighting))
    return table[breaks[:-1] > min(landmark, breaks[-2]) - TIE]


def withdrawn_after_deaths(sample: Sample, grid: TimeGrid) -> Sample:
    """The usual convention for ties: someone withdrawn in an interval was at risk of all its deaths."""
    _, end = grid.around(sample.exit)
    return replace(sample, exit=np.where(sample.dead, sample.exit, end))


def _expected_between(sample: Sample, breaks: Floats, weighting: Weighting) -> Floats:
    """In exact time, since a life table keeps each patient's age through an interval."""
    unrounded = replace(sample, grid=None)
    steps = tabulate_exact(unrounded, step_ends(unrounded, breaks), weighting)
    log_expected = np.cumsum(np.log(steps.expected))[steps.positions(breaks[1:])]
    return np.asarray(np.exp(np.diff(log_expected, prepend=0.0)))
