"""Find the table in a sheet of cells: its header, and the rows that are records."""

import re

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools
from survindex.base.problems import InputError, Messages
from survindex.base.values import as_text, counted
from survindex.files.table import Table

_TOTAL = re.compile(r"(grand )?(totals?|sum)\b", re.IGNORECASE)
_RECORD_LIKE = re.compile(r"[\d.,/: -]+")


def cut_table(cells: pd.DataFrame, name: str, messages: Messages) -> Table:
    """The records under their column names."""
    if not (filled := filled_rows(cells)).all():
        cells = cells[filled]
    if cells.empty:
        raise InputError(f"{name} is empty.")
    top = [[as_text(cell) for cell in row] for row in cells.head(50).to_numpy()]
    counts = [sum(map(bool, row)) for row in top]
    first = next(i for i, count in enumerate(counts) if count > max(counts) / 2)
    while _is_title(top, first):
        first += 1
    names = _unique([text or f"column {i + 1}" for i, text in enumerate(top[first])])
    if first:
        messages.note(f"{name}: the header is on row {cells.index[first]}; the rows above it were passed over.")
    frame = _without_footer(cells.iloc[first + 1 :], name, messages).set_axis(names, axis=1)
    return Table(name, frame, names_are_safe=not any(_RECORD_LIKE.fullmatch(text) for text in top[first]))


def filled_rows(cells: pd.DataFrame) -> Bools:
    """Later columns are looked at only in rows that are blank so far."""
    filled = np.zeros(len(cells), dtype=bool)
    for _, column in cells.items():
        rows = np.flatnonzero(~filled)
        rest = column if len(rows) == len(column) else column.iloc[rows]
        filled[rows] = rest.astype("string[pyarrow]").str.strip().ne("").fillna(False).to_numpy(dtype=bool)
    return filled


def _is_title(top: list[list[str]], row: int) -> bool:
    """A row of words is a title if a fuller row of words follows it."""
    if row + 1 >= len(top):
        return False
    here, below = ([text for text in top[i] if text] for i in (row, row + 1))
    return len(below) > len(here) and not any(_RECORD_LIKE.fullmatch(text) for text in below)


def _unique(names: list[str]) -> list[str]:
    """Repeats differ by trailing punctuation alone, so that both are still candidates for a field."""
    return [name + "'" * names[:position].count(name) for position, name in enumerate(names)]


def _without_footer(records: pd.DataFrame, name: str, messages: Messages) -> pd.DataFrame:
    end = len(records)
    while end:
        texts = [text for cell in records.iloc[end - 1] if (text := as_text(cell))]
        sparse = len(texts) < records.shape[1] or end == len(records)
        is_total = bool(texts) and sparse and bool(_TOTAL.match(texts[0]))
        is_note = len(texts) == 1 and records.shape[1] > 2 and " " in texts[0]
        if not (is_total or is_note):
            break
        end -= 1
    if end < len(records):
        messages.warn(
            f"{name}: passed over {counted(len(records) - end, 'row')} of totals or notes at the end, "
            f"from row {records.index[end]}."
        )
    return records.iloc[:end]
