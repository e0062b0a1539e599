"""Dates as registries write them. Every date becomes a count of days since 1970.

A missing day stands for the 15th, and a missing month for 1 July.
"""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.problems import InputError, Messages, Place, Setting, error, warning
from survindex.base.values import as_text, distinct
from survindex.cohort.options import CaseOptions
from survindex.cohort.times.date_orders import Run, rows_of_parts, settle_orders
from survindex.cohort.times.date_parts import YEARS, DateParts, put_together, take_apart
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
    either_order: Bools
    """The rows that are written like 04/11/2020, where a date cell or 2020-11-04 has its order fixed."""

    @property
    def exact(self) -> Floats:
        """The days, without the partial dates."""
        return np.where(self.latest == self.days, self.days, np.nan)

    def take(self, rows: Bools | slice) -> "Dates":
        return Dates(self.days[rows], self.latest[rows], self.either_order[rows])

    def where(self, rows: Bools, other: "Dates") -> "Dates":
        """These dates in the rows given, and the other's in the rest."""
        days = np.where(rows, self.days, other.days)
        latest = np.where(rows, self.latest, other.latest)
        return Dates(days, latest, np.where(rows, self.either_order, other.either_order))

    def without(self, rows: Bools) -> "Dates":
        return Dates(np.where(rows, np.nan, self.days), np.where(rows, np.nan, self.latest), self.either_order & ~rows)


def read_dates(table: Table, columns: Sequence[str], options: CaseOptions, messages: Messages) -> dict[str, Dates]:
    """Read several columns together, since one value in any of them can settle the order of day and month."""
    with ThreadPoolExecutor() as pool:  # Arrow finds a column's distinct values without the interpreter's lock
        values = pool.map(distinct, [table.frame[column] for column in columns])
        found = {column: _Column(table, column, options, *own) for column, own in zip(columns, values, strict=True)}
    orders = settle_orders([run for column in found.values() for run in column.runs], options.date_order, messages)
    return {column: found[column].dates(orders, messages) for column in columns}


def day_of_month(days: Floats) -> Ints:
    """From 1 to 31, and 1 where there is no date."""
    dates = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]")
    return np.asarray(dates - dates.astype("datetime64[M]")).astype(np.int64) + 1


def days_between(diagnosis: Dates, leaving: Dates) -> Floats:
    """Partial dates that could be in order are never out of order: the gap is then nothing."""
    days = leaving.days - diagnosis.days
    early = np.flatnonzero(days < 0)
    leeway = (leaving.latest[early] - leaving.days[early]) + (diagnosis.latest[early] - diagnosis.days[early])
    days[early[-days[early] <= leeway]] = 0.0
    return days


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

    def __init__(self, table: Table, name: str, options: CaseOptions, positions: Ints, values: list[object]) -> None:
        self._table = table
        self._name = name
        self._options = options
        self._positions = positions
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
        self._either_order = np.zeros(len(values), dtype=bool)
        self._either_order[self.those_that(lambda parts: parts.either_order)] = True
        self.runs = [self._run(rows) for rows in rows_of_parts(table)] if self._either_order.any() else []

    def _run(self, rows: Bools) -> Run:
        present = np.bincount(self._positions[rows], minlength=len(self._iso)) > 0
        values = {position: self._parts[position] for position in np.flatnonzero(present & self._either_order).tolist()}
        return Run(self._table, self._name, rows, self._positions, values)

    def those_that(self, test: Callable[[DateParts], bool]) -> list[int]:
        return [position for position, parts in self._parts.items() if test(parts)]

    def where(self, values: Sequence[int] | Ints) -> Place:
        return self._table.where(self._name, np.isin(self._positions, values))

    def dates(self, orders: Mapping[Run, str], messages: Messages) -> Dates:
        self._ask_what_is_needed()
        first, *others = sorted({orders[run] for run in self.runs}) or ["dmy"]
        dates = self._in_order(first)
        for order in others:
            rows = np.any([run.rows for run in self.runs if orders[run] == order], axis=0)
            dates = self._in_order(order).where(np.asarray(rows), dates)
        partial = dates.latest > dates.days
        if partial.any():
            messages.add(_PARTIAL(self._table.where(self._name, partial)))
        unread = np.isin(self._positions, self._other) & np.isnan(dates.days)
        if unread.sum() > np.isfinite(dates.days).sum():
            raise InputError(_NOT_DATES(self._table.where(self._name, unread)))
        return dates

    def _in_order(self, order: str) -> Dates:
        days = self._iso.copy()
        latest = self._iso.copy()
        for position, parts in self._parts.items():
            days[position], latest[position] = self._meant_and_latest(parts, order)
        return Dates(days[self._positions], latest[self._positions], self._either_order[self._positions])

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
