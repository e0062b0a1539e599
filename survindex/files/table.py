"""A table as read, with what is needed to point a user at a cell."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from survindex.base.conventions import Bools, Floats
from survindex.base.problems import InputError, Place
from survindex.base.values import as_text, convert, counted, listed, name_key, sex_code, to_numbers, value_key

_IN_YEARS = re.compile(r"(\d+(?:\.\d+)?)\+? ?(?:years?|yrs?|months?|days?)?", re.IGNORECASE)
ROWS_PER_PART = 10**9
"""Where tables are stacked, the index is this times the part's position, plus the row's own number."""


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

    def label(self, column: str, value: Any) -> str:
        """A value's label if it has one, else the value as text."""
        return self.labels.get(column, {}).get(value_key(value)) or as_text(value)

    def spellings(self, column: str, value: Any) -> set[str]:
        """What a user may call this value: its code or its label."""
        return {value_key(value), value_key(self.label(column, value))}

    def column_named(self, name: str, option: str) -> str:
        """The column that a user means, whatever its case, spaces and punctuation."""
        if name in self.frame.columns:
            return name
        matches = [column for column in self.frame.columns if name_key(column) == name_key(name)]
        if len(matches) != 1:
            raise InputError(f"{option}: {self.name} has no single column named {name}. {self.column_list()}")
        return matches[0]

    def column_list(self) -> str:
        if self.names_are_safe:
            return f"Its columns are {listed(self.frame.columns, 40)}."
        return "Its first row does not look like column names: add a header row."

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
        if column in self.labels or any(_IN_YEARS.fullmatch(as_text(v)) for v in values.head(20) if " " in as_text(v)):

            def meant(value: object) -> str:
                label = self.label(column, value)
                found = _IN_YEARS.fullmatch(label)
                return found[1] if found else "" if re.search("(?i)unknown|missing|blank", label) else as_text(value)

            values = pd.Series(convert(values, meant))
        return to_numbers(values)

    def with_sex_labels(self) -> pd.DataFrame:
        """The frame, with any codes that are labelled male and female put as 1 and 2."""
        sexes = [column for column, labels in self.labels.items() if {1, 2} <= set(map(sex_code, labels.values()))]
        coded = {c: convert(self.frame[c], lambda v, c=c: str(sex_code(self.label(c, v)) or v)) for c in sexes}  # type: ignore[misc]
        return self.frame.assign(**coded)

    def keep(self, rows: Bools) -> "Table":
        return self if rows.all() else replace(self, frame=self.frame[rows])


def stack_tables(tables: Sequence[Table]) -> Table:
    """Several files as one. Columns are matched by name, whatever its case, spaces and punctuation."""
    if len(tables) == 1:
        return tables[0]
    spelling = {name_key(column): column for table in reversed(tables) for column in table.frame.columns}
    frames, labels = [], dict[str, dict[str, str]]()
    for position, table in enumerate(tables):
        names = {column: spelling[name_key(column)] for column in table.frame.columns}
        if len(set(names.values())) < len(names):
            raise InputError(f"{table.name} has two columns of one name. Rename one.")
        frame = table.frame.rename(columns=names).astype("string[pyarrow]")
        frames.append(frame.set_axis(frame.index + position * ROWS_PER_PART))
        for column in set(table.labels) & set(names):
            known, theirs = labels.setdefault(names[column], {}), table.labels[column]
            if any(value_key(known.setdefault(code, label)) != value_key(label) for code, label in theirs.items()):
                # One code with two meanings: let the labels themselves be the values
                frames[-1][names[column]] = convert(table.frame[column], lambda v, t=table, c=column: t.label(c, v))  # type: ignore[misc]
    parts = tuple(table.name for table in tables)
    return Table(
        name=f"{parts[0]} and {counted(len(parts) - 1, 'more file')}",
        frame=pd.concat(frames),
        labels=labels,
        hashes={name: digest for table in tables for name, digest in table.hashes.items()},
        parts=parts,
        lacking={
            c: name for name, frame in zip(parts, frames, strict=True) for c in spelling.values() if c not in frame
        },
        names_are_safe=all(table.names_are_safe for table in tables),
    )
