"""Periods of diagnosis."""

import re
from itertools import pairwise

import numpy as np

from survindex.base.options import Many, comma_separated
from survindex.base.problems import InputError, Place, Setting, error
from survindex.base.values import period_label
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.times.timeline import NEEDS_YEAR

_TOO_MANY = error(
    "periods-too-many",
    "{place} gives {periods:,} periods, and the limit is {limit}. "
    "Check the column used for the period or year, or choose longer <periods>.",
)
_NOT_PERIODS = error(
    "periods-invalid", "<periods> takes a length in years, such as 5, or a list such as 1980-1984,1985-1989."
)
_OVERLAP = error("periods-overlap", "<periods> must not overlap: each patient belongs to one period.")

_DEFAULT_YEARS = 5
_MOST_PERIODS = 100


def assign_periods(cohort: Cohort, periods: Many) -> Categories:
    """Each patient's period, in order of time; -1 outside them all."""
    if np.isnan(cohort.year).any():
        if periods is not None:
            raise InputError(NEEDS_YEAR(Place(cohort.table.name), option=Setting("periods")))
        assigned = cohort.period
    else:
        year = cohort.year.astype(np.int64)
        ranges = period_ranges(periods, int(year.min()), int(year.max()))
        starts, ends = np.array(ranges).T
        position = np.searchsorted(starts, year, side="right") - 1
        labels = tuple(period_label(*span) for span in ranges)
        assigned = Categories(np.where(year <= ends[position], position, -1), labels)
    if len(assigned.labels) > _MOST_PERIODS:
        raise InputError(_TOO_MANY(Place(cohort.table.name), periods=len(assigned.labels), limit=_MOST_PERIODS))
    return assigned


def period_length(periods: Many) -> int | None:
    """None if the periods are listed."""
    parts = comma_separated(_DEFAULT_YEARS if periods is None else periods)
    return int(parts[0]) if len(parts) == 1 and re.fullmatch(r"[1-9]\d{0,2}", parts[0]) else None


def period_ranges(periods: Many, first: int, last: int) -> list[tuple[int, int]]:
    """The first and last year of each period. A length counts back from the last year of diagnosis."""
    if length := period_length(periods):
        ends = reversed(range(last, first - 1, -length))
        return [(max(first, end - length + 1), end) for end in ends]
    ranges = sorted(map(_period, comma_separated(periods)))
    if not ranges:
        raise InputError(_NOT_PERIODS())
    if any(end >= next_start for (_, end), (next_start, _) in pairwise(ranges)):
        raise InputError(_OVERLAP())
    return ranges


def _period(text: str) -> tuple[int, int]:
    """The first and last year of `1980-1984` or `1980`."""
    found = re.fullmatch(r"(\d{4})(?: ?[-–] ?(\d{4}))?", text)
    if found is None:
        raise InputError(_NOT_PERIODS())
    first = int(found[1])
    last = int(found[2] or first)
    if first > last:
        raise InputError(_NOT_PERIODS())
    return first, last
