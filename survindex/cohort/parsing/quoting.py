"""What a message may quote from a case file. A value that few records share may be a name, or point to a patient."""

from collections.abc import Iterable

import numpy as np

from survindex.base.conventions import Bools
from survindex.base.problems import Phrase
from survindex.base.values import distinct
from survindex.files.table import Table

FEWEST_TO_QUOTE = 5


def quoted(text: str, rows: Bools, table: Table) -> str | Phrase:
    """The text that these rows share, or else where to find it."""
    if rows.sum() >= FEWEST_TO_QUOTE:
        return text or Phrase("(empty)")
    return Phrase("the value in {place.example}", place=table.place(table.frame.index[int(rows.argmax())]))


def quoted_values(table: Table, column: str, rows: Bools | None = None, most: int = 12) -> list[str | Phrase]:
    """The commonest values in these rows of a column, by their labels. Each is counted in the whole column."""
    positions, values = distinct(table.frame[column])
    counts = np.bincount(positions if rows is None else positions[rows], minlength=len(values))
    commonest: Iterable[int] = np.argsort(-counts, kind="stable")[: min(most, np.count_nonzero(counts))]
    return [quoted(table.label(column, values[value]), positions == value, table) for value in commonest]
