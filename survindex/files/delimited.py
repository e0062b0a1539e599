"""Delimited text in any common encoding, with any common separator and line ending."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from survindex.base.problems import InputError, Messages
from survindex.base.values import counted
from survindex.files import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = ("\t", ";", ",", "|")
_SAMPLE_LINES = 200
_LARGE = 20_000_000

Wanted = Callable[[str], bool] | None


def read_delimited(
    data: bytes, name: str, encoding: str | None, messages: Messages, *, even_rows: bool = True, wanted: Wanted = None
) -> pd.DataFrame:
    """Every row as text, header and titles included, indexed by its line in the file.

    With `even_rows`, a record with too few or too many fields is an error.
    """
    text = decode(data, name, encoding, messages)
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    text = text.rstrip("\x1a")
    if text[:100].lstrip().startswith("<"):
        raise InputError(f"{name} looks like XML or HTML. End a NAACCR file's name with .xml, or export CSV.")
    sample = text[:1_000_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    separator, width = _separator(sample)
    limits.check_columns(width, name)
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text)
    try:
        cells = None if separator == " " else _read_regular(text, separator, width, name, wanted)
        if cells is None:
            rows = _rows(io.StringIO(text), separator)
            used = [max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0) for row in rows]
            limits.check_columns(max([1, *used]), name)
            if even_rows:
                _refuse_uneven(rows, used, separator, width, name)
            cells = _frame(rows, max([1, *used]))
    except csv.Error as error:
        raise InputError(f"{name} has a quote that is never closed, or a field past the limit on length.") from error
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    return cells


def decode(data: bytes, name: str, encoding: str | None, messages: Messages) -> str:
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if marked is None and data[:400].count(0) > len(data[:400]) // 3:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is not a known encoding. Try cp1252 or utf-8.") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        if marked or encoding:
            raise InputError(f"{name}, row {row}: the text is not {marked or encoding}. Save it again.") from None
        text, taken = data.decode("utf-8", errors="replace"), "UTF-8 with some damaged letters"
        if len(re.findall(r"[^\0-\x7f\ufffd]", text)) <= text.count("\ufffd"):
            text, taken = data.decode("cp1252", errors="replace"), "Windows-1252"
        if "\0" not in text:
            messages.warn(
                f"{name} is not valid UTF-8 (see row {row}), and was read as {taken}. "
                "If accented letters look wrong, name its code page with --encoding."
            )
    if "\0" in text:
        raise InputError(f"{name} is not text, or is damaged. Export it again, for example as CSV.")
    return text.replace("\ufeff", "")


def _rows(lines: io.StringIO | list[str], separator: str) -> list[list[str]]:
    return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))


def _separator(sample: list[str]) -> tuple[str, int]:
    """The separator that gives most lines one number of fields, and that number."""
    lines = [line for line in sample if line.strip()]

    def agreement(separator: str, lines: list[str]) -> tuple[int, int]:
        try:
            widths = Counter(len(row) for row in _rows(lines, separator) if len(row) > 1)
        except csv.Error:
            return 0, 1
        return max(((count, width) for width, count in widths.items()), default=(0, 1))

    found = {separator: agreement(separator, lines) for separator in _SEPARATORS}
    best = max(found, key=lambda separator: found[separator][0])
    spaced = agreement(" ", [line.strip() for line in lines])
    if found[best][0] < len(lines) / 2 and spaced[0] > found[best][0]:
        return " ", spaced[1]
    return best, found[best][1]


def _read_regular(text: str, separator: str, width: int, name: str, wanted: Wanted) -> pd.DataFrame | None:
    """The fast path. None if the rows differ in width below the titles, or quotes follow spaces."""
    head = text[:100_000].split("\n", 30)[:30]
    titles = next((i for i, line in enumerate(head) if len(_rows([line], separator)[0]) == width), None)
    if titles is None or f'{separator} "' in text or any('"' in line for line in head[:titles]):
        return None
    names = [str(position) for position in range(width)]
    kept = names
    if wanted and len(text) > _LARGE and not titles:
        header = _rows(head[:1], separator)[0]
        kept = [position for position, column in zip(names, header, strict=True) if wanted(column)]
        kept = kept if len(kept) >= 4 else names  # then the first row is no header, or a message must list its names
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(text.encode()),
            arrow_csv.ReadOptions(column_names=names, skip_rows=titles),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values='"' in text, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), include_columns=kept),
        )
    except pa.ArrowInvalid:
        return None
    limits.check_field(max(pc.max(pc.binary_length(column)).as_py() or 0 for column in table.columns), name)
    above = _rows(head[:titles], separator)
    if any(sum(map(bool, row)) > width // 2 for row in above) or _swallowed_lines(text, table.num_rows + titles):
        return None
    cells: pd.DataFrame = table.to_pandas(types_mapper={pa.large_string(): pd.StringDtype("pyarrow")}.get)
    cells.columns = pd.RangeIndex(len(kept))
    return pd.concat([_frame(above, width), cells]) if titles else cells


def _swallowed_lines(text: str, rows: int) -> bool:
    """Whether quotes joined lines into one row, which the careful reader must then vouch for."""
    return text.count("\n") + (not text.endswith("\n")) != rows


def _refuse_uneven(rows: list[list[str]], used: list[int], separator: str, width: int, name: str) -> None:
    """Allow titles, blank lines and spare separators. `used` is each row's width without empty ends."""
    start = next((i for i, count in enumerate(used) if count > max(1, width // 2)), 0)
    header = len(rows[start]) if rows else 0
    expected = used[start] if used else 0
    bad = [
        i
        for i in range(start, len(rows))
        if (used[i] > max(header, width) or 0 < used[i] <= len(rows[i]) < min(expected, width))
        and not _is_footnote(rows[i], used[i + 1 :] if used[i] == 1 else [2])
    ]
    bad += [i for i, row in enumerate(rows) if any(_holds_rows(cell, separator, width) for cell in row)]
    if bad:
        raise InputError(
            f"{name}: {counted(len(bad), 'row')} without the {width} fields of the others, for example row "
            f"{bad[0] + 1}. The file may be cut short, or a field may hold a stray separator or quote. "
            "Export it again."
        )


def _is_footnote(row: list[str], used_after: list[int]) -> bool:
    return len(row[0].split()) > 1 and max(used_after, default=0) <= 1


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """A stray quote makes one field of the lines that follow it."""
    return "\n" in cell and separator != " " and cell.count(separator) >= width - 1 > 0


def _frame(rows: list[list[str]], width: int) -> pd.DataFrame:
    padded = [(row + [""] * width)[:width] for row in rows]
    return pd.DataFrame(padded, columns=pd.RangeIndex(width), dtype="string[pyarrow]")
