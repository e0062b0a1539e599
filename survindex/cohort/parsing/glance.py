"""A rough look at who died and when, in a sample of the records, to test what a column's codes seem to mean."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats
from survindex.base.problems import InputError, Messages
from survindex.base.values import to_numbers
from survindex.cohort.outcomes.status import Vital, read_status
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.column_values import ColumnValues, Value

_BLOCKS = 20
_ROWS_PER_BLOCK = 500
_FEWEST_RECORDS = 5
_NEARLY_ALL = 0.95
_NEXT_TO_NO_TIME = 0.02
"""As a share of the longest follow-up."""
_CHANCE = 1e-5
"""For each code. A wide file has some hundreds of them."""


class Glance:
    def __init__(self, file: CaseFile) -> None:
        frame = file.table.frame
        if len(frame) > _BLOCKS * _ROWS_PER_BLOCK:
            starts = np.linspace(0, len(frame) - _ROWS_PER_BLOCK, _BLOCKS).astype(int)
            frame = pd.concat([frame.iloc[start : start + _ROWS_PER_BLOCK] for start in starts])
        self.table = replace(file.table, frame=frame)
        self._file = replace(file, table=self.table, messages=Messages(silent=True), doubts=[])

    def column(self, name: str) -> ColumnValues:
        return ColumnValues.of(self.table, name)

    @cached_property
    def dead(self) -> Bools:
        """Nobody, if the vital status is itself in question."""
        mapping = self._file.mapping
        if "status" not in mapping:
            return _text(self._file, "death_date").ne("").to_numpy(dtype=bool)
        try:
            return np.asarray(read_status(self._file) == Vital.DEAD)
        except InputError:
            return np.zeros(len(self._file), dtype=bool)

    @cached_property
    def unfollowed(self) -> Bools:
        return left_at_once(self._file)

    @cached_property
    def exit_order(self) -> Floats:
        """Numbers that are higher for a later exit. NaN where a date does not begin with its year."""
        if "time" in self._file.mapping:
            return self.table.numbers(self._file.mapping["time"])
        digits = _text(self._file, "exit_date").str.replace("-", "").str.slice(0, 8)
        year_first = digits.str.fullmatch(r"(19|20)\d\d(0\d|1[0-2])\d\d")
        return to_numbers(digits.where(year_first))

    def died_at_once(self, column: ColumnValues) -> list[Value]:
        """The values whose patients nearly all died on the day of diagnosis, and not by chance."""
        at_once = np.bincount(column.positions[self.unfollowed], minlength=len(column.values))
        found = []
        for value, count in zip(column.values, at_once, strict=True):
            if not value.code or count < max(_FEWEST_RECORDS, _NEARLY_ALL * value.count):
                continue
            is_no_chance = self.unfollowed.mean() ** count < _CHANCE
            if is_no_chance and self.dead[column.rows([value])].mean() >= _NEARLY_ALL:
                found.append(value)
        return found


def left_at_once(file: CaseFile) -> Bools:
    """The records that exit on their date of diagnosis, or whose time is the file's stand-in for none, such as 0.5."""
    if "time" in file.mapping:
        time = file.table.numbers(file.mapping["time"])
        least = np.min(time, where=time >= 0, initial=1.0)
        longest = np.max(time, where=time >= 0, initial=0.0)
        return np.asarray((time == least) & (least <= _NEXT_TO_NO_TIME * longest))
    diagnosis = _text(file, "diagnosis_date")
    death = _text(file, "death_date")
    leaving = death.where(death != "", _text(file, "exit_date"))
    return ((leaving == diagnosis) & (diagnosis != "")).to_numpy(dtype=bool)


def _text(file: CaseFile, field: str) -> "pd.Series[str]":
    frame = file.table.frame
    if field not in file.mapping:
        return pd.Series("", index=frame.index, dtype="string[pyarrow]")
    return frame[file.mapping[field]].astype("string[pyarrow]").fillna("").str.removesuffix(".0")
