"""A table as read, with what is needed to point a user at a cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from popmort.errors import InputError
from popmort.values import as_text, convert, counted, listed, name_key, sex_code, value_key
from survindex.conventions import Bools


@dataclass(frozen=True)
class Table:
    name: str
    frame: pd.DataFrame
    """Its index is each row's number as the user's software shows it."""
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Value labels by column, then by the code's `value_key`."""
    sha256: str | None = None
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

    def where(self, column: str, rows: Bools) -> str:
        """The start of a message about some rows of a column."""
        count, example = counted(int(rows.sum()), "row"), self.frame.index[int(rows.argmax())]
        return f"{self.name}, column {column} ({count}, for example row {example})"

    def with_sex_labels(self) -> pd.DataFrame:
        """The frame, with any codes that are labelled male and female put as 1 and 2."""
        sexes = [column for column, labels in self.labels.items() if {1, 2} <= set(map(sex_code, labels.values()))]
        coded = {c: convert(self.frame[c], lambda v, c=c: str(sex_code(self.label(c, v)) or v)) for c in sexes}  # type: ignore[misc]
        return self.frame.assign(**coded)

    def keep(self, rows: Bools) -> "Table":
        return self if rows.all() else replace(self, frame=self.frame[rows])
