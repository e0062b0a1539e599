"""A column of a few codes or words, as its distinct values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.values import as_text, distinct, value_key
from survindex.cohort.columns.field_names import plain
from survindex.files.table import Table

YES = ("1", "y", "yes", "true", "t", "x", "s", "si", "sim", "o", "oui")
NO = ("0", "n", "no", "false", "f", "non", "nao")
NEGATION = r"\b(no|non|not|without|sin|sans|pas|sem|nao)\b"


@dataclass(frozen=True)
class Value:
    text: str
    """As a user would type it."""
    code: str
    """Its `value_key`."""
    label: str
    """Its label, or else itself."""
    count: int

    @property
    def words(self) -> str:
        return plain(self.label)

    def says(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.words))

    def affirms(self, pattern: str) -> bool:
        """Whether it has these words, with no `not` before them."""
        found = re.search(pattern, self.words)
        return found is not None and not re.search(NEGATION, self.words[: found.start()])


@dataclass(frozen=True)
class ColumnValues:
    name: str
    values: tuple[Value, ...]
    positions: Ints
    """Each row's position in `values`."""

    @classmethod
    def of(cls, table: Table, column: str) -> "ColumnValues":
        positions, cells = distinct(table.frame[column])
        counts = np.bincount(positions, minlength=len(cells))
        values = (
            Value(as_text(cell), value_key(cell), table.label(column, cell), int(count))
            for cell, count in zip(cells, counts, strict=True)
        )
        return cls(column, tuple(values), positions)

    @property
    def filled(self) -> list[Value]:
        """The values that are not missing, commonest first."""
        return sorted((value for value in self.values if value.code), key=lambda value: -value.count)

    def rows(self, marked: Sequence[Value]) -> Bools:
        codes = {value.code for value in marked}
        return np.array([value.code in codes for value in self.values], dtype=bool)[self.positions]
