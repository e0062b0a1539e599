"""Periods of diagnosis."""

import re
from itertools import pairwise

import numpy as np

from survindex.base.options import Many, comma_separated
from survindex.base.problems import InputError
from survindex.base.values import period_label
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort

_DEFAULT_YEARS = 5
_MOST_PERIODS = 100


def assign_periods(cohort: Cohort, periods: Many) -> Categories:
    """Each patient's period, in order of time; -1 outside them all."""
    if np.isnan(cohort.year).any():
        if periods is not None:
            raise InputError(f"--periods needs a date or year of diagnosis, and {cohort.table.name} has neither.")
        assigned = cohort.period
    else:
        year = cohort.year.astype(np.int64)
        ranges = period_ranges(periods, int(year.min()), int(year.max()))
        starts, ends = np.array(ranges).T
        position = np.searchsorted(starts, year, side="right") - 1
        labels = tuple(period_label(*span) for span in ranges)
        assigned = Categories(np.where(year <= ends[position], position, -1), labels)
    if len(assigned.labels) > _MOST_PERIODS:
        raise InputError(
            f"{cohort.table.name} gives {len(assigned.labels):,} periods, and the limit is {_MOST_PERIODS}. "
            "Check the column used for the period or year, or choose longer --periods."
        )
    return assigned


def period_ranges(periods: Many, first: int, last: int) -> list[tuple[int, int]]:
    """The first and last year of each period. A length counts back from the last year of diagnosis."""
    parts = comma_separated(_DEFAULT_YEARS if periods is None else periods)
    if len(parts) == 1 and re.fullmatch(r"[1-9]\d{0,2}", parts[0]):
        length = int(parts[0])
        return [(max(first, end - length + 1), end) for end in range(last, first - 1, -length)][::-1]
    found = [re.fullmatch(r"(\d{4})(?: ?[-–] ?(\d{4}))?", part) for part in parts]
    ranges = sorted((int(match[1]), int(match[2] or match[1])) for match in found if match)
    if not ranges or len(ranges) < len(parts) or any(start > end for start, end in ranges):
        raise InputError("--periods takes a length in years, such as 5, or a list such as 1980-1984,1985-1989.")
    if any(earlier[1] >= later[0] for earlier, later in pairwise(ranges)):
        raise InputError("--periods must not overlap: each patient belongs to one period.")
    return ranges
