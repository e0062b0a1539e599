"""Ranges of numbers and of dates in `--where`, such as 2005-2009. Both ends are included."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from survindex.base.conventions import Bools, Floats
from survindex.base.problems import InputError, Messages, Place, error
from survindex.cohort.cohort import Cohort
from survindex.cohort.options import CaseOptions
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.times.date_parts import DateParts, put_together, take_apart
from survindex.cohort.times.date_swaps import unswapped
from survindex.cohort.times.dates import Dates, days_from_years, parse_option_date, read_dates
from survindex.files.table import Table

_BACKWARDS = error(
    "where-range-backwards",
    "<where>: the range {range} for column {place.column} ends before it starts. "
    "Write both ends in full, the earlier first.",
)
_ORDER_UNKNOWN = error(
    "where-date-ambiguous",
    "<where>: in {date}, either the day or the month could come first, and column {place.column} does not say. "
    "Write it as year-month-day, such as 2005-12-31.",
)

_DATE_FIELDS = ("diagnosis_date", "exit_date", "death_date", "birth_date")
_BETWEEN = re.compile(r"\.\.|[-–—:/]|\bto\b", re.IGNORECASE)
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_ORDERS = ("dmy", "mdy")
_ROWS_TO_TRY = 200
_ANY_CENTURY = 1950


class Span(NamedTuple):
    first: float
    last: float

    def holds(self, values: Floats) -> Bools:
        return (values >= self.first) & (values <= self.last)

    def compared(self, values: Floats, sign: str) -> Bools:
        """Whether each is before or after the whole span, or no later or earlier than it."""
        by_sign = {"<": values < self.first, "<=": values <= self.last, ">": values > self.last}
        return by_sign.get(sign, values >= self.first)


def number_range(text: str, place: Place) -> Span | None:
    return _range(text, lambda end: Span(float(end), float(end)) if _NUMBER.fullmatch(end) else None, place)


def names_a_band(label: str) -> bool:
    """Whether it is like 15-44, 75+ or <15, so that the column's codes are not the numbers that a range would mean."""
    return bool(re.search(r"\d ?([-–—]|to) ?\d|\d ?\+|[<>≤≥]=? ?\d", label))


def _range(text: str, read: Callable[[str], Span | None], place: Place) -> Span | None:
    """None unless there is just one way to cut it into two ends."""
    cuts = [(read(text[: cut.start()].strip()), read(text[cut.end() :].strip())) for cut in _BETWEEN.finditer(text)]
    ranges = [Span(start.first, end.last) for start, end in cuts if start and end]
    if len(ranges) != 1:
        return None
    if ranges[0].first > ranges[0].last:
        raise InputError(_BACKWARDS(place, range=text))
    return ranges[0]


class DateColumn:
    """A column that may hold dates, and the dates that a user writes for it: as in the file, or year-month-day."""

    def __init__(self, cohort: Cohort, table: Table, column: str, options: CaseOptions) -> None:
        self._cohort = cohort
        self._table = table
        self._column = column
        self._options = options
        self._place = Place(table.name, column)
        self._fields = {field: cohort.mapping[field] for field in _DATE_FIELDS if field in cohort.mapping}

    def span(self, text: str) -> Span | None:
        """The days of a date, a month, a year or a range of them. None if it, or the column, is no such thing."""
        if not self._could_be_meant(text):
            return None
        span = self._date(text) or _range(text, self._date, self._place)
        return span if span and np.isfinite(self.days).any() else None

    @property
    def days(self) -> Floats:
        """As the analysis reads them."""
        year = self._cohort.year
        if self._column == self._fields.get("diagnosis_date") and np.isfinite(year).any():
            return np.where(np.isnan(year), np.nan, days_from_years(np.nan_to_num(year, nan=np.nanmin(year))))
        return self._dates.days

    def _could_be_meant(self, text: str) -> bool:
        """A column that holds no field must have mostly full dates, or else day counts to compare with one."""
        if self._column in self._fields.values():
            return True
        if self._table is not self._cohort.table or not re.search(r"\d\d", text):
            return False
        cells = map(str, self._table.frame[self._column].dropna().head(_ROWS_TO_TRY))
        parts = [take_apart(cell.lower(), counts_days=False) for cell in cells if cell.strip("09/.- ")]
        may_count_days = self._options.date_origin is not None and bool(_ISO_DATE.search(text))
        return may_count_days or 2 * sum(map(_is_full_date, parts)) > len(parts)

    @cached_property
    def _dates(self) -> Dates:
        """Read with the fields' dates, any of which can settle the order of day and month."""
        columns = self._fields if self._column in self._fields.values() else {**self._fields, "other": self._column}
        quiet = Messages(self._options.accepted, silent=True)
        by_column = read_dates(self._table, list(columns.values()), self._options, quiet)
        if self._column not in self._fields.values():
            quiet.settle()
        file = CaseFile(self._table, self._cohort.mapping, self._options, quiet)
        dates = unswapped(file, {field: by_column[column] for field, column in columns.items()}, columns)
        return next(dates[field] for field, column in columns.items() if column == self._column)

    def _date(self, text: str) -> Span | None:
        parts = take_apart(text.lower(), counts_days=False)
        if parts is None or parts.day_count is not None or (parts.short_year and not self._options.century_start):
            return None
        readings = {order: span for order in _ORDERS if (span := self._read_as(parts, order))}
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), None)
        order = self._options.date_order or self._order_in_file()
        if order is None:
            raise InputError(_ORDER_UNKNOWN(self._place, date=text))
        return readings[order]

    def _read_as(self, parts: DateParts, order: str) -> Span | None:
        found = put_together(parts, order, self._options.century_start)
        if found is None:
            return None
        meant, last = found
        first = meant if meant == last else meant.replace(month=meant.month if meant.month == last.month else 1, day=1)
        return Span(parse_option_date(first, "where"), parse_option_date(last, "where"))

    def _order_in_file(self) -> str | None:
        """The one order that gives the column's cells the dates that they were read as."""
        rows = np.flatnonzero(self._dates.either_order & np.isfinite(self._dates.exact))
        orders = set(_ORDERS)
        for row in rows[:: max(len(rows) // _ROWS_TO_TRY, 1)]:
            parts = take_apart(str(self._table.frame[self._column].iloc[row]).strip().lower(), counts_days=False)
            day = self._dates.days[row]
            orders = {order for order in orders if parts is None or self._read_as(parts, order) == (day, day)}
        return orders.pop() if len(orders) == 1 else None


def _is_full_date(parts: DateParts | None) -> bool:
    return parts is not None and parts.day > 0 and any(put_together(parts, order, _ANY_CENTURY) for order in _ORDERS)
