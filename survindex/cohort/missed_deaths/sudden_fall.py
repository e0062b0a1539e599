"""A link to the death register that has lately broken. Those patients have had no time to outlive the life table."""

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats, Ints

_LATEST_YEARS = 5
_YEARS_BEFORE = 5
_FEWEST_YEARS_BEFORE = 2
_FALL = 0.65
_BEYOND_CHANCE = 4.5  # standard errors


def year_of_sudden_fall(year: Floats, died: Bools, expected: Floats, place: Ints, is_member: Bools) -> Floats:
    """For each population, the first of the latest years of diagnosis in which first-year deaths fall by over a third.

    `expected` is each patient's usual chance of such a death, and `is_member` marks the places in each population.
    A year is set against the median of those before it. It is NaN where there is no such fall.
    """
    first = int(year.max()) + 1 - _LATEST_YEARS - _YEARS_BEFORE
    rows = np.flatnonzero(year >= first)
    shape = (is_member.shape[1], _LATEST_YEARS + _YEARS_BEFORE)
    cell = np.ravel_multi_index((place[rows], year[rows].astype(np.int64) - first), shape)
    seen, usual = (
        is_member @ np.bincount(cell, values[rows], shape[0] * shape[1]).reshape(shape) for values in (died, expected)
    )
    level = pd.DataFrame(seen / np.where(usual > 0, usual, np.nan))
    fell_in = np.full(len(is_member), np.nan)
    for latest in reversed(range(_YEARS_BEFORE, shape[1])):
        before = level.iloc[:, latest - _YEARS_BEFORE : latest]
        due = before.median(axis=1).fillna(0).to_numpy() * usual[:, latest]
        distance = 2 * (np.sqrt(due) - np.sqrt(seen[:, latest]))
        has_fallen = (seen[:, latest] < _FALL * due) & (distance > _BEYOND_CHANCE)
        fell_in[has_fallen & (before.count(axis=1).to_numpy() >= _FEWEST_YEARS_BEFORE)] = first + latest
    return fell_in
