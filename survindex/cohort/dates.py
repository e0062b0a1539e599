"""Dates as registries write them. Every date becomes a count of days since 1970.

A missing day stands for the 15th, and a missing month for 1 July.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from survindex.base.conventions import Floats, Ints
from survindex.base.problems import InputError, Messages, Place, Setting, error, warning
from survindex.base.values import as_text, distinct
from survindex.cohort.date_parts import UNKNOWN_PART, YEARS, DateParts, put_together, take_apart
from survindex.cohort.options import CaseOptions
from survindex.files.table import Table

_OPTION_NOT_A_DATE = error("option-not-a-date", "{option} takes a date as year-month-day, such as 1995-12-31.")
_PARTIAL = warning(
    "dates-partial", "{place}: partial dates. A missing day is taken as the 15th, and a missing month as 1 July."
)
_NOT_DATES = error("dates-unreadable", "{place}: not dates. Write them as year-month-day, like 2020-11-04.")
_DAY_COUNTS = error(
    "dates-are-numbers",
    "{place}: plain numbers, not dates. If they count days, say from when, with "
    "<date_origin=excel>, stata, sas, r or a date.",
)
TWO_DIGIT_YEARS = error(
    "two-digit-years",
    "{place}: two-digit years. Give the first year that they can mean, for example <century_start=1930>.",
)
_ORDER_MIXED = error(
    "date-order-mixed",
    "{place} has the day first, but {month_first} has the month first. Excel may have swapped some: export the file "
    "again with year-month-day dates. If they are only slips: Say which with <date_order=dmy> or <date_order=mdy>.",
)
_ORDER_UNCLEAR = error(
    "date-order-unclear",
    "{place}: no date shows whether day or month comes first. Say which with <date_order=dmy> or <date_order=mdy>.",
)

_EPOCH = date(1970, 1, 1)
_GREGORIAN_YEAR = 365.2425
_ORIGINS = {"excel": "1899-12-30", "stata": "1960-01-01", "sas": "1960-01-01", "r": "1970-01-01"}
_MOST_STRAY_NUMBERS = 0.01
"""The share of a column's rows that may be plain numbers, and be taken for slips."""


@dataclass(frozen=True)
class Dates:
    days: Floats
    """NaN where the date is missing or invalid."""
    latest: Floats
    """The last day that a partial date could mean."""


def read_dates(table: Table, columns: Sequence[str], options: CaseOptions, messages: Messages) -> dict[str, Dates]:
    """Read several columns together, since one value in any of them can settle the order of day and month."""
    found = {column: _Column(table, column, options) for column in columns}
    order = options.date_order or _settle_order(list(found.values()))
    return {column: found[column].dates(order, messages) for column in columns}


def parse_option_date(value: object, option: str) -> float:
    """The days since 1970 of the date given to the option with this keyword."""
    try:
        return _days_since_epoch(date.fromisoformat(str(value)[:10]))
    except ValueError:
        raise InputError(_OPTION_NOT_A_DATE(option=Setting(option))) from None


def _days_since_epoch(day: date) -> float:
    return float((day - _EPOCH).days)


def decimal_years(days: Floats) -> Floats:
    """Calendar time, such as 2000.5. Its whole part is always the date's own year."""
    known = np.isfinite(days)
    if not known.any():
        return np.full(len(days), np.nan)
    first = int(days[known].min() // _GREGORIAN_YEAR)
    last = int(days[known].max() // _GREGORIAN_YEAR)
    years = np.arange(first - 1, last + 3) + _EPOCH.year
    return np.asarray(np.interp(days, _new_years(years), years))


def days_from_years(years: Floats) -> Floats:
    """The inverse of `decimal_years`, to the nearest day."""
    whole = np.arange(int(years.min()), int(years.max()) + 2)
    return np.asarray(np.round(np.interp(years, whole, _new_years(whole))))


def _new_years(years: Ints) -> Floats:
    return (years - _EPOCH.year).astype("datetime64[Y]").astype("datetime64[D]").astype(np.float64)


class _Column:
    """One column's distinct values, each known by its position. ISO dates are read in bulk, and the rest singly."""

    def __init__(self, table: Table, name: str, options: CaseOptions) -> None:
        self._table = table
        self._name = name
        self._options = options
        self._positions, values = distinct(table.frame[name])
        self._iso = _iso_days(list(map(str, values)))
        self._parts: dict[int, DateParts] = {}
        self._other: list[int] = []
        """The values that are neither ISO dates nor codes for a missing date."""
        counts_days = options.date_origin is not None
        for position in np.flatnonzero(np.isnan(self._iso)).tolist():
            text = as_text(values[position]).lower()
            filled = text if counts_days else text.strip("09/.- ")  # 0, 90 and 9999 are good day counts
            if not filled:
                continue
            self._other.append(position)
            if parts := take_apart(text, counts_days):
                self._parts[position] = parts

    def those_that(self, test: Callable[[DateParts], bool]) -> list[int]:
        return [position for position, parts in self._parts.items() if test(parts)]

    def where(self, values: Sequence[int] | Ints) -> Place:
        return self._table.where(self._name, np.isin(self._positions, values))

    def dates(self, order: str, messages: Messages) -> Dates:
        self._ask_what_is_needed()
        days = self._iso.copy()
        latest = self._iso.copy()
        for position, parts in self._parts.items():
            days[position], latest[position] = self._meant_and_latest(parts, order)
        partial = np.flatnonzero(latest > days)
        if len(partial):
            messages.add(_PARTIAL(self.where(partial)))
        unread = [position for position in self._other if np.isnan(days[position])]
        if np.isin(self._positions, unread).sum() > np.isfinite(days)[self._positions].sum():
            raise InputError(_NOT_DATES(self.where(unread)))
        return Dates(days[self._positions], latest[self._positions])

    def _ask_what_is_needed(self) -> None:
        counts = self.those_that(lambda parts: parts.day_count is not None)
        if self._options.date_origin is None and np.isin(self._positions, counts).mean() > _MOST_STRAY_NUMBERS:
            raise InputError(_DAY_COUNTS(self.where(counts)))
        short = self.those_that(lambda parts: parts.short_year)
        if short and self._options.century_start is None:
            raise InputError(TWO_DIGIT_YEARS(self.where(short)))

    def _meant_and_latest(self, parts: DateParts, order: str) -> tuple[float, float]:
        """In days since 1970; NaN if there is no such date."""
        origin = self._options.date_origin
        if parts.day_count is None:
            if found := put_together(parts, order, self._options.century_start):
                meant, latest = found
                return _days_since_epoch(meant), _days_since_epoch(latest)
        elif origin is not None:
            day = parse_option_date(_ORIGINS.get(origin.lower(), origin), "date_origin") + parts.day_count // 1
            return day, day
        return np.nan, np.nan


def _iso_days(values: list[str]) -> Floats:
    """NaN for whatever is not written like 2020-11-04."""
    text = pd.Series(values, dtype=object)
    dates = pd.to_datetime(text.where(text.str.len() == len("2020-11-04")), format="%Y-%m-%d", errors="coerce")
    dates = dates.where(dates.dt.year.between(YEARS[0], YEARS[-1]))
    return np.asarray((dates - pd.Timestamp(_EPOCH.isoformat())) / pd.Timedelta(days=1), dtype=np.float64)


def _settle_order(columns: list[_Column]) -> str:
    """`dmy` or `mdy`, as shown by a number too large to be a month, or else by an unknown day."""
    day_first = _first_place(columns, lambda parts: 12 < parts.day <= 31 and parts.month <= 12)
    month_first = _first_place(columns, lambda parts: 12 < parts.month <= 31 and parts.day <= 12)
    if day_first and month_first:
        raise InputError(_ORDER_MIXED(day_first, month_first=month_first))
    if day_first:
        return "dmy"
    if month_first:
        return "mdy"
    unclear = _first_place(
        columns, lambda parts: 0 < parts.day <= 12 and 0 < parts.month <= 12 and parts.day != parts.month
    )
    if unclear:
        raise InputError(_ORDER_UNCLEAR(unclear))
    unknown_second = _first_place(columns, lambda parts: parts.month in UNKNOWN_PART and parts.day not in UNKNOWN_PART)
    return "mdy" if unknown_second else "dmy"


def _first_place(columns: list[_Column], test: Callable[[DateParts], bool]) -> Place | None:
    """Among dates that could be in either order, those that pass the test, in the first column that has any."""
    for column in columns:
        if values := column.those_that(lambda parts: parts.either_order and test(parts)):
            return column.where(values)
    return None
