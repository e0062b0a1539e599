"""Find the cells of a column that a user means by a code, a label, a number or a date."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats
from survindex.base.options import comma_separated
from survindex.base.values import as_text, distinct, to_numbers
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.labels import label_key, label_keys
from survindex.cohort.times.date_parts import DateParts, full_year, take_apart

_Day = tuple[int, int, int]
"""Year, month and day. It need not exist: placeholders often do not."""

_DAY_ZERO = {"excel": "1899-12-30", "stata": "1960-01-01", "sas": "1960-01-01", "r": "1970-01-01"}
_MOST_READ_SINGLY = 20_000


class ColumnValues:
    """A column's distinct values. Each match is a mask over them."""

    def __init__(self, file: CaseFile, column: str) -> None:
        self.column = column
        self.positions, self.values = distinct(file.table.frame[column])
        self._file = file

    def cells(self, found: Bools) -> int:
        return int(found[self.positions].sum())

    def split(self, codes: str) -> tuple[str, ...]:
        """At commas, unless the whole is a label that holds one."""
        is_label = "," in codes and not codes.replace(",", "").isdecimal() and self._as_written(codes).any()
        return (codes,) if is_label or not codes else comma_separated(codes)

    def matching(self, code: str) -> Bools:
        found = self._as_written(code)
        (number,) = to_numbers(pd.Series([code]))
        if np.isfinite(number):
            found |= self._numbers == number
            if not found.any():
                found[self.positions[self._file.table.numbers(self.column) == number]] = True
        return found | self._on_the_day(code)

    def _as_written(self, code: str) -> Bools:
        key = label_key(code)
        found = np.zeros(len(self.values), dtype=bool)
        for position in self._worth_reading(key):
            found[position] = key in label_keys(self._file.table, self.column, self.values[position])
        return found

    def _worth_reading(self, key: str) -> list[int]:
        """Among very many values, such as identifiers, those that have the key's own letters and figures."""
        if len(self.values) <= _MOST_READ_SINGLY or self.column in self._file.table.labels:
            return list(range(len(self.values)))
        bare = self._texts.str.lower().str.replace(r"[^a-z1-9]", "", regex=True)
        wanted = "".join(letter for letter in key if letter.isascii() and letter.isalnum() and letter != "0")
        return np.flatnonzero((bare == wanted).fillna(not wanted)).tolist()

    @cached_property
    def _texts(self) -> "pd.Series[str]":
        return pd.Series(self.values, dtype=object).astype("string[pyarrow]")

    @cached_property
    def _numbers(self) -> Floats:
        return to_numbers(self._texts)

    def _on_the_day(self, code: str) -> Bools:
        is_dated = any(field.endswith("_date") and name == self.column for field, name in self._file.mapping.items())
        is_dated |= pd.api.types.is_datetime64_any_dtype(self._file.table.frame[self.column])
        wanted = take_apart(code.lower(), False) if is_dated else None
        if wanted is None or wanted.day_count is not None:
            return np.zeros(len(self.values), dtype=bool)
        days = self._days(wanted)
        return np.array([parts is not None and not days.isdisjoint(self._days(parts)) for parts in self._dates])

    @cached_property
    def _dates(self) -> list[DateParts | None]:
        counts_days = self._file.options.date_origin is not None
        return [take_apart(as_text(value).lower(), counts_days) for value in self.values]

    @cached_property
    def _orders(self) -> set[str]:
        """The order of day and month that the options or this column show; both if they show none."""
        if order := self._file.options.date_order:
            return {order}
        unsettled = [parts for parts in self._dates if parts is not None and parts.either_order]
        shown = {"dmy" for parts in unsettled if parts.month <= 12 < parts.day <= 31}
        shown |= {"mdy" for parts in unsettled if parts.day <= 12 < parts.month <= 31}
        return shown or {"dmy", "mdy"}

    def _days(self, parts: DateParts) -> set[_Day]:
        options = self._file.options
        if parts.day_count is not None:
            return _counted_days(parts.day_count, options.date_origin)
        if parts.short_year and options.century_start is not None:
            parts = replace(parts, year=int(full_year(parts.year, options.century_start)))
        readings = {"dmy": (parts.year, parts.month, parts.day), "mdy": (parts.year, parts.day, parts.month)}
        return {readings[order] for order in self._orders} if parts.either_order else {readings["dmy"]}


def _counted_days(count: float, origin: str | None) -> set[_Day]:
    try:
        day = date.fromisoformat(_DAY_ZERO.get(str(origin).lower(), str(origin))) + timedelta(days=count // 1)
    except (ValueError, OverflowError):
        return set()
    return {(day.year, day.month, day.day)}
