"""Delimited text with any common separator and line ending."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from survindex.base.problems import InputError, Messages, Place, error
from survindex.files import limits
from survindex.files.decoding import decode

_MARKUP = error("file-is-markup", "{place} looks like XML or HTML. End a NAACCR file's name with .xml, or export CSV.")
_OPEN_QUOTE = error("quote-unclosed", "{place} has a quote that is never closed, or a field past the limit on length.")
_UNEVEN_ROWS = error(
    "rows-uneven",
    "{place.file}: {place.count:# row} without the {width} fields of the others, for example row {place.row}. "
    "The file may be cut short, or a field may hold a stray separator or quote. Export it again.",
)

_SEPARATORS = ("\t", ";", ",", "|")
_DOS_END_OF_FILE = "\x1a"
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 1_000_000
_TITLE_LINES = 30
_TITLE_CHARACTERS = 100_000
_LARGE = 20_000_000
"""From a text with more characters than this, only the wanted columns are read."""
_FEWEST_WANTED_COLUMNS = 4
"""With fewer, the first row is no header, or a message will have to list all its names."""

Wanted = Callable[[str], bool] | None


class _Agreement(NamedTuple):
    """The commonest number of fields that a separator gives, and how many lines have it."""

    lines: int
    width: int


def read_delimited(
    data: bytes, name: str, encoding: str | None, messages: Messages, *, even_rows: bool = True, wanted: Wanted = None
) -> pd.DataFrame:
    """Every row as text, header and titles included, indexed by its line in the file.

    With `even_rows`, a record with too few or too many fields is an error.
    """
    text = decode(data, name, encoding, messages)
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    text = text.rstrip(_DOS_END_OF_FILE)
    if text[:100].lstrip().startswith("<"):
        raise InputError(_MARKUP(Place(name)))
    separator, width = _separator(_first_lines(text[:_SAMPLE_CHARACTERS], _SAMPLE_LINES))
    limits.check_columns(width, name)
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text)
    try:
        cells = None if separator == " " else _read_regular(text, separator, width, name, wanted)
        if cells is None:
            cells = _read_irregular(text, separator, width, name, even_rows=even_rows)
    except csv.Error as fault:
        raise InputError(_OPEN_QUOTE(Place(name))) from fault
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    return cells


def _first_lines(text: str, count: int) -> list[str]:
    return text.split("\n", count)[:count]


def _rows(lines: Iterable[str], separator: str) -> list[list[str]]:
    return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))


def _fields(line: str, separator: str) -> list[str]:
    return _rows([line], separator)[0]


def _separator(sample: list[str]) -> tuple[str, int]:
    """The separator that gives most lines one number of fields, and that number. Spaces are the last resort."""
    lines = [line for line in sample if line.strip()]
    agreements = {separator: _agreement(lines, separator) for separator in _SEPARATORS}
    separator = max(agreements, key=lambda candidate: agreements[candidate].lines)
    best = agreements[separator]
    spaced = _agreement([line.strip() for line in lines], " ")
    if best.lines < len(lines) / 2 and spaced.lines > best.lines:
        return " ", spaced.width
    return separator, best.width


def _agreement(lines: list[str], separator: str) -> _Agreement:
    one_column = _Agreement(lines=0, width=1)
    try:
        widths = Counter(len(row) for row in _rows(lines, separator) if len(row) > 1)
    except csv.Error:
        return one_column
    return max((_Agreement(count, width) for width, count in widths.items()), default=one_column)


def _read_regular(text: str, separator: str, width: int, name: str, wanted: Wanted) -> pd.DataFrame | None:
    """The fast path. None if the rows differ in width below the titles, or quotes follow spaces."""
    head = _first_lines(text[:_TITLE_CHARACTERS], _TITLE_LINES)
    title_lines = next((i for i, line in enumerate(head) if len(_fields(line, separator)) == width), None)
    has_quotes = '"' in text
    if title_lines is None or any('"' in line for line in head[:title_lines]):
        return None
    if has_quotes and f'{separator} "' in text:
        return None
    names = [str(position) for position in range(width)]
    kept = names
    if wanted and len(text) > _LARGE and not title_lines:
        chosen = [str(position) for position, column in enumerate(_fields(head[0], separator)) if wanted(column)]
        if len(chosen) >= _FEWEST_WANTED_COLUMNS:
            kept = chosen
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(text.encode()),
            arrow_csv.ReadOptions(column_names=names, skip_rows=title_lines),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=has_quotes, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), include_columns=kept),
        )
    except pa.ArrowInvalid:
        return None
    if has_quotes or _may_have_long_line(text):
        longest_fields = [pc.max(pc.binary_length(column)).as_py() or 0 for column in table.columns]
        limits.check_field(max(longest_fields), name)
    titles = _rows(head[:title_lines], separator)
    titles_may_be_records = any(sum(map(bool, row)) > width // 2 for row in titles)
    quotes_joined_lines = has_quotes and _line_count(text) != table.num_rows + title_lines
    if titles_may_be_records or quotes_joined_lines:
        return None
    cells: pd.DataFrame = table.to_pandas(types_mapper={pa.large_string(): pd.StringDtype("pyarrow")}.get)
    cells.columns = pd.RangeIndex(len(kept))
    return pd.concat([_frame(titles, width), cells]) if titles else cells


def _may_have_long_line(text: str) -> bool:
    """Whether a line could hold a field over the limit, at four bytes a character. It reads little of the text."""
    stretch = limits.FIELD_CHARACTERS // 8
    return any(text.find("\n", start, start + stretch) < 0 for start in range(0, len(text) - stretch + 1, stretch))


def _line_count(text: str) -> int:
    line_ends = text.count("\n")
    return line_ends if text.endswith("\n") else line_ends + 1


def _read_irregular(text: str, separator: str, width: int, name: str, *, even_rows: bool) -> pd.DataFrame:
    """The careful path, row by row."""
    rows = _rows(io.StringIO(text), separator)
    filled_widths = [_filled_width(row) for row in rows]
    widest = max([1, *filled_widths])
    limits.check_columns(widest, name)
    if even_rows:
        faulty = _uneven_rows(rows, filled_widths, width) + _rows_with_stray_quotes(rows, separator, width)
        if faulty:
            raise InputError(_UNEVEN_ROWS(Place(name, count=len(faulty), row=faulty[0] + 1), width=width))
    return _frame(rows, widest)


def _filled_width(row: list[str]) -> int:
    """The number of fields, but for empty ones at the end."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def _uneven_rows(rows: list[list[str]], filled_widths: list[int], width: int) -> list[int]:
    """The positions of records with too many or too few fields.

    Titles, blank lines, spare separators and footnotes are allowed.
    """
    if not rows:
        return []
    header = next((i for i, filled in enumerate(filled_widths) if filled > max(1, width // 2)), 0)
    most = max(len(rows[header]), width)
    fewest = min(filled_widths[header], width)
    last_record = max((i for i, filled in enumerate(filled_widths) if filled > 1), default=-1)
    uneven = []
    for position in range(header, len(rows)):
        row = rows[position]
        filled = filled_widths[position]
        if filled > most or (filled > 0 and len(row) < fewest):
            is_footnote = position > last_record and len(row[0].split()) > 1
            if not is_footnote:
                uneven.append(position)
    return uneven


def _rows_with_stray_quotes(rows: list[list[str]], separator: str, width: int) -> list[int]:
    """A stray quote makes one field of the lines that follow it, so that field holds a whole row's separators."""
    if separator == " " or width == 1:
        return []
    return [
        position
        for position, row in enumerate(rows)
        if any("\n" in cell and cell.count(separator) >= width - 1 for cell in row)
    ]


def _frame(rows: list[list[str]], width: int) -> pd.DataFrame:
    padded = [(row + [""] * width)[:width] for row in rows]
    return pd.DataFrame(padded, columns=pd.RangeIndex(width), dtype="string[pyarrow]")
