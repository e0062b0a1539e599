"""A table as read, with what is needed to point a user at a cell."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import Any

import pandas as pd

from survindex.base.conventions import Bools, Floats
from survindex.base.problems import InputError, Phrase, Place, Setting, error
from survindex.base.values import as_text, convert, counted, name_key, sex_code, to_numbers, value_key

_NO_SUCH_COLUMN = error("column-not-found", "{option}: {place} has no single column named {name}. {columns}")
COLUMN_NAME_REPEATED = error("column-name-repeated", "{place} has two columns of one name. Rename one.")

ROWS_PER_PART = 10**9
"""Where tables are stacked, the index is this times the part's position, plus the row's own number."""
_NUMBER_WITH_UNIT = re.compile(r"(\d+(?:\.\d+)?)\+? ?(?:years?|yrs?|months?|days?)?", re.IGNORECASE)
_NO_NUMBER = re.compile("unknown|missing|blank", re.IGNORECASE)
_SAMPLE_ROWS = 20
_FEWEST_FOR_A_CASE_FILE = 5


@dataclass(frozen=True)
class Table:
    name: str
    frame: pd.DataFrame
    """Its index is each row's number as the user's software shows it."""
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Value labels by column, then by the code's `value_key`."""
    hashes: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read."""
    parts: tuple[str, ...] = ()
    """The names of the files or sheets, if there are several."""
    lacking: Mapping[str, str] = field(default_factory=dict)
    """For a column that some part lacks, that part's name."""
    names_are_safe: bool = True
    """False where the header may really be a record, and so must not be quoted."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """For a column whose name was completed with its unit or its group, the heading that the user sees."""
    paths: tuple[str, ...] = ()
    """The file of each part, or of the whole, as the user named it."""

    def label(self, column: str, value: Any) -> str:
        """A value's label if it has one, else the value as text."""
        return self.labels.get(column, {}).get(value_key(value)) or as_text(value)

    def spellings(self, column: str, value: Any) -> set[str]:
        """What a user may call this value: its code or its label."""
        return {value_key(value), value_key(self.label(column, value))}

    def column_named(self, name: str, option: str | Setting | Phrase) -> str:
        """The column that a user means, whatever its case, spaces and punctuation.

        `option` is where they gave the name: its keyword, a Setting, or a Phrase such as `<by> or <factors>`.
        """
        if name in self.frame.columns:
            return name
        matches = [column for column in self.frame.columns if name_key(column) == name_key(name)]
        matches = matches or [column for column, text in self.headings.items() if name_key(text) == name_key(name)]
        if len(matches) != 1:
            given_in = Setting(option) if isinstance(option, str) else option
            raise InputError(_NO_SUCH_COLUMN(Place(self.name), option=given_in, name=name, columns=self.column_list()))
        return matches[0]

    def column_list(self) -> Phrase:
        """A sentence that names the columns, unless that could show a patient's record."""
        if self.names_are_safe:
            return Phrase("Its columns are {columns:list 40}.", columns=tuple(self.frame.columns))
        return Phrase("Its first row does not look like column names: add a header row.")

    def where(self, column: str, rows: Bools) -> Place:
        """The place of some rows of a column, with the first as the example."""
        return self.place(self.frame.index[int(rows.argmax())], column, int(rows.sum()))

    def place(self, index: int, column: str | None = None, count: int | None = None) -> Place:
        """The place of the row that has this value in the frame's index."""
        part, row = divmod(int(index), ROWS_PER_PART)
        return Place(self.name, column, count, row, self.parts[part] if self.parts else None)

    def numbers(self, column: str) -> Floats:
        """A column of numbers. A label that is a number, such as `65 years`, wins over its code; `Unknown` is none."""
        values = self.frame[column]
        sample = map(as_text, values.head(_SAMPLE_ROWS))
        if column in self.labels or any(" " in text and _NUMBER_WITH_UNIT.fullmatch(text) for text in sample):
            values = pd.Series(convert(values, partial(self._number_meant, column)))
        return to_numbers(values)

    def _number_meant(self, column: str, value: object) -> str:
        label = self.label(column, value)
        if found := _NUMBER_WITH_UNIT.fullmatch(label):
            return found[1]
        return "" if _NO_NUMBER.search(label) else as_text(value)

    def with_sex_labels(self) -> pd.DataFrame:
        """The frame, with any codes that are labelled male and female put as 1 and 2."""
        sexes = [column for column, labels in self.labels.items() if {1, 2} <= set(map(sex_code, labels.values()))]
        coded = {column: convert(self.frame[column], partial(self._sex_meant, column)) for column in sexes}
        return self.frame.assign(**coded)

    def _sex_meant(self, column: str, value: object) -> str:
        return str(sex_code(self.label(column, value)) or value)

    def keep(self, rows: Bools) -> "Table":
        return self if rows.all() else replace(self, frame=self.frame[rows])


def mostly_share_columns(first: Iterable[str], second: Iterable[str]) -> bool:
    """Whether two tables could be lists of the same kind, though one has some columns more."""
    fewer, more = sorted(({name_key(column) for column in columns} for columns in (first, second)), key=len)
    shared = len(fewer & more)
    return shared > len(more) / 2 or shared >= max(_FEWEST_FOR_A_CASE_FILE, len(fewer) * 3 / 4)


def text_and_dates(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """The column as text, unless it has a workbook's date cells, which must stay distinct from dates typed as text."""
    has_dates = column.dtype == object and any(issubclass(kind, date) for kind in set(map(type, column.to_numpy())))
    return column if has_dates else column.astype("string[pyarrow]")


def stack_tables(tables: Sequence[Table]) -> Table:
    """Several files as one. Columns are matched by name, whatever its case, spaces and punctuation."""
    if len(tables) == 1:
        return tables[0]
    first_spelling = {name_key(column): column for table in reversed(tables) for column in table.frame.columns}
    frames = []
    labels: dict[str, dict[str, str]] = {}
    lacking: dict[str, str] = {}
    for position, table in enumerate(tables):
        names = {column: first_spelling[name_key(column)] for column in table.frame.columns}
        if len(set(names.values())) < len(names):
            raise InputError(COLUMN_NAME_REPEATED(Place(table.name)))
        frame = pd.DataFrame({name: text_and_dates(table.frame[column]) for column, name in names.items()})
        frame = frame.set_axis(frame.index + position * ROWS_PER_PART)
        for column in set(table.labels) & set(names):
            if not _merge_labels(labels.setdefault(names[column], {}), table.labels[column]):
                # One code with two meanings: let the labels themselves be the values
                frame[names[column]] = convert(table.frame[column], partial(table.label, column))
        frames.append(frame)
        lacking |= {column: table.name for column in first_spelling.values() if column not in frame}
    return Table(
        name=f"{tables[0].name} and {counted(len(tables) - 1, 'more file')}",
        frame=pd.concat(frames),
        labels=labels,
        hashes={name: digest for table in tables for name, digest in table.hashes.items()},
        parts=tuple(table.name for table in tables),
        lacking=lacking,
        names_are_safe=all(table.names_are_safe for table in tables),
        headings={column: text for table in tables for column, text in table.headings.items()},
        paths=tuple(next(iter(table.paths), table.name) for table in tables),
    )


def _merge_labels(known: dict[str, str], new: Mapping[str, str]) -> bool:
    """Add the new labels to those known. Stop, with False, at a code that is known by another label."""
    for code, label in new.items():
        known.setdefault(code, label)
        if value_key(known[code]) != value_key(label):
            return False
    return True
