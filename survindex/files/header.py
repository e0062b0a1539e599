"""Find the table in a sheet of cells: its header, and the rows that are records."""

import re

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools
from survindex.base.problems import InputError, Messages, Place, error, note, warning
from survindex.base.values import as_text
from survindex.files.table import Table

EMPTY_FILE = error("file-empty", "{place} is empty.")
_TITLES = note(
    "titles-passed-over", "{place.file}: the header is on row {place.row}; the rows above it were passed over."
)
_FOOTER = warning(
    "footer-passed-over",
    "{place.file}: passed over {place.count:# row} of totals or notes at the end, from row {place.row}.",
)

_TOTAL = re.compile(r"(grand )?(totals?|sum)\b", re.IGNORECASE)
_RECORD_LIKE = re.compile(r"[\d.,/: -]+")
_ROWS_SEARCHED = 50


def cut_table(cells: pd.DataFrame, name: str, messages: Messages) -> Table:
    """The records under their column names."""
    filled = filled_rows(cells)
    if not filled.all():
        cells = cells[filled]
    if cells.empty:
        raise InputError(EMPTY_FILE(Place(name)))
    top = [list(map(as_text, row)) for row in cells.head(_ROWS_SEARCHED).to_numpy()]
    position = _header_position(top)
    if position > 0:
        messages.add(_TITLES(Place(name, row=int(cells.index[position]))))
    header = top[position]
    names = _unique([text or f"column {number}" for number, text in enumerate(header, 1)])
    records = _without_footer(cells.iloc[position + 1 :], name, messages)
    return Table(name, records.set_axis(names, axis=1), names_are_safe=_is_words(header))


def filled_rows(cells: pd.DataFrame) -> Bools:
    """The rows that hold anything. For speed, later columns are looked at only in rows that are blank so far."""
    filled = np.zeros(len(cells), dtype=bool)
    for _, column in cells.items():
        rows = np.flatnonzero(~filled)
        rest = column if len(rows) == len(column) else column.iloc[rows]
        filled[rows] = rest.astype("string[pyarrow]").str.strip().ne("").fillna(False).to_numpy(dtype=bool)
    return filled


def _header_position(top: list[list[str]]) -> int:
    """The first row that is over half as full as the fullest, and is no title."""
    rows = [list(filter(None, row)) for row in top]
    fullest = max(map(len, rows))
    position = next(i for i, row in enumerate(rows) if len(row) > fullest / 2)
    while position + 1 < len(rows) and _is_title(rows[position], below=rows[position + 1]):
        position += 1
    return position


def _is_title(row: list[str], below: list[str]) -> bool:
    """A row is a title if a fuller row of words follows it."""
    return len(below) > len(row) and _is_words(below)


def _is_words(row: list[str]) -> bool:
    """Whether it has no number or date, as a record would."""
    return not any(_RECORD_LIKE.fullmatch(text) for text in row)


def _unique(names: list[str]) -> list[str]:
    """Repeats differ by trailing punctuation alone, so that both are still candidates for a field."""
    return [name + "'" * names[:position].count(name) for position, name in enumerate(names)]


def _without_footer(records: pd.DataFrame, name: str, messages: Messages) -> pd.DataFrame:
    end = len(records)
    while end and _is_footer(records, end - 1):
        end -= 1
    if end < len(records):
        messages.add(_FOOTER(Place(name, count=len(records) - end, row=int(records.index[end]))))
    return records.iloc[:end]


def _is_footer(records: pd.DataFrame, position: int) -> bool:
    """A row of totals, which has gaps unless it is the last, or a note in a single cell."""
    texts = list(filter(None, map(as_text, records.iloc[position])))
    if not texts:
        return False
    width = records.shape[1]
    is_last = position == len(records) - 1
    is_total = bool(_TOTAL.match(texts[0])) and (len(texts) < width or is_last)
    is_note = len(texts) == 1 and width > 2 and " " in texts[0]
    return is_total or is_note
