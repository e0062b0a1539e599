"""Find the table in a sheet of cells: its header, and the rows that are records."""

import re

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools
from survindex.base.problems import InputError, Messages, Place, error, note, warning
from survindex.base.values import as_text, name_key
from survindex.files.headings import Body, Row, full_names, is_figure, names_row
from survindex.files.table import Table

EMPTY_FILE = error("file-empty", "{place} is empty.")
_TITLES = note(
    "titles-passed-over", "{place.file}: the header is on row {place.row}; the rows above it were passed over."
)
_FOOTER = warning(
    "footer-passed-over",
    "{place.file}: passed over {place.count:# row} of totals or notes at the end, from row {place.row}.",
)
_MORE_HEADINGS = note(
    "headings-passed-over",
    "{place.file}: the column names are on row {place.row}. Passed over as units or further headings: row {rows:list}.",
)
_HEADER_REPEATED = note(
    "header-repeated", "{place.file}: passed over {place.count:# row} of repeated headings, from row {place.row}."
)
_HEADER_CHANGES = error(
    "header-changes",
    "{place} is a second header, with the columns in another order. Save each list as its own file, and give them all.",
)

_TOTAL = re.compile(r"(grand )?(totals?|sum)\b", re.IGNORECASE)
_RECORD_LIKE = re.compile(r"[\d.,/: -]+")
_ROWS_SEARCHED = 50
_MOST_HEADING_ROWS = 3


def cut_table(cells: pd.DataFrame, name: str, messages: Messages) -> Table:
    """The records under their column names."""
    filled = filled_rows(cells)
    if not filled.all():
        cells = cells[filled]
    if cells.empty:
        raise InputError(EMPTY_FILE(Place(name)))
    top = [list(map(as_text, row)) for row in cells.head(_ROWS_SEARCHED).to_numpy()]
    position = _header_position(top)
    if _body_under(top, position, position + 1).has_as_record(top[position]):
        records = _without_footer(cells.iloc[position:], name, messages)
        return Table(name, records.set_axis(_unique([""] * cells.shape[1]), axis=1), names_are_safe=False)
    end = _end_of_headings(top, position)
    body = _body_under(top, position, end)
    main = position + names_row(top[position:end])
    if position > 0:
        messages.add(_TITLES(Place(name, row=int(cells.index[position]))))
    if others := [int(cells.index[row]) for row in range(position, end) if row != main]:
        messages.add(_MORE_HEADINGS(Place(name, row=int(cells.index[main])), rows=others))
    header = top[main]
    above = top[main - 1] if main > position or (main > 0 and _is_groups(top[main - 1])) else None
    below = top[main + 1] if main + 1 < end else None
    names = _unique(full_names(header, above, below))
    records = _without_footer(cells.iloc[end:], name, messages)
    records = _without_repeats(records, top[position:end], body, name, messages)
    return Table(
        name,
        records.set_axis(names, axis=1),
        names_are_safe=_is_words(header) and not body.may_have_as_record(header),
        headings={column: text for column, text in zip(names, header, strict=True) if text and text != column},
    )


def _body_under(top: list[list[str]], start: int, end: int) -> Body:
    """The rows under some headings, but for repeats of those, in any order."""
    headings = [set(map(name_key, row)) for row in top[start:end]]
    return Body([row for row in top[end:] if set(map(name_key, row)) not in headings])


def _end_of_headings(top: list[list[str]], position: int) -> int:
    """The position of the first record, below the header and any rows of units or further names."""
    end = position + 1
    for row in range(position + 1, min(position + _MOST_HEADING_ROWS, len(top) - 1)):
        if not _body_under(top, position, row + 1).has_as_heading(top[row]):
            break
        end = row + 1
    return end


def _is_groups(row: Row) -> bool:
    """Whether a row above the header may head groups of columns, and is not just a title."""
    return any(row[1:]) and _is_words(row)


def _without_repeats(
    records: pd.DataFrame, headings: list[list[str]], body: Body, name: str, messages: Messages
) -> pd.DataFrame:
    """Lists that were pasted one under another bring their headers along. For speed, one column is searched."""
    searched = max(body.figure_columns or [0], key=lambda column: sum(bool(row[column]) for row in headings))
    words = {text for row in headings for text in row if text and not is_figure(text)}
    spellings = {
        spelling for text in words for spelling in (text, f" {text}", text.upper(), text.lower(), text.title())
    }
    suspects = records[records.iloc[:, searched].isin(spellings)]
    known = [list(map(name_key, row)) for row in headings]
    repeats = []
    for number, cells in zip(suspects.index, suspects.to_numpy(), strict=True):
        keys = [name_key(as_text(cell)) for cell in cells]
        for heading in known:
            shared = [(key, other) for key, other in zip(keys, heading, strict=True) if key and key in heading]
            if len(shared) > sum(map(bool, heading)) / 2:
                if any(key != other for key, other in shared):
                    raise InputError(_HEADER_CHANGES(Place(name, row=int(number))))
                repeats.append(number)
                break
    if not repeats:
        return records
    messages.add(_HEADER_REPEATED(Place(name, count=len(repeats), row=int(repeats[0]))))
    return records.drop(index=repeats)


def filled_rows(cells: pd.DataFrame) -> Bools:
    """The rows that hold anything. For speed, later columns are looked at only in rows that are blank so far."""
    filled = np.zeros(len(cells), dtype=bool)
    for _, column in cells.items():
        rows = np.flatnonzero(~filled)
        if not len(rows):
            break
        rest = column if len(rows) == len(column) else column.iloc[rows]
        filled[rows] = rest.astype("string[pyarrow]").str.strip().ne("").fillna(False).to_numpy(dtype=bool)
    return filled


def _header_position(top: list[list[str]]) -> int:
    """The first row that is over half as full as the fullest, and is no title."""
    rows = [list(filter(None, row)) for row in top]
    fullest = max(map(len, rows))
    position = next((i for i, row in enumerate(rows) if len(row) > fullest / 2), 0)
    while position + 1 < len(rows) and _is_title(rows[position], below=rows[position + 1]):
        position += 1
    return position


def _is_title(row: list[str], below: list[str]) -> bool:
    """A row is a title if a fuller row of words follows it."""
    return len(below) > len(row) and _is_words(below)


def _is_words(row: Row) -> bool:
    """Whether it has no number or date, as a record would."""
    return not any(_RECORD_LIKE.fullmatch(text) or is_figure(text) for text in row)


def _unique(names: list[str]) -> list[str]:
    """Repeats differ by trailing punctuation alone, so that both are still candidates for a field."""
    names = [text or f"column {number}" for number, text in enumerate(names, 1)]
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
