"""The one reader of cases, life tables and weights."""

import gzip
import hashlib
import io
import os
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from popmort.errors import InputError
from popmort.messages import Messages
from popmort.published.sheet import Sheet
from popmort.values import convert
from survindex.files.delimited import read_delimited
from survindex.files.header import cut_table
from survindex.files.statistical import READERS, read_statistical
from survindex.files.table import Table

Source = pd.DataFrame | str | os.PathLike[str]

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def read_table(source: Source, role: str, messages: Messages, encoding: str | None = None) -> Table:
    """Read a file, or take a DataFrame as it is. `role` is what messages call a DataFrame."""
    if isinstance(source, pd.DataFrame):
        if not source.columns.is_unique:
            raise InputError(f"The {role} table has two columns of one name. Rename one.")
        frame = source.rename(columns=str).set_axis(pd.RangeIndex(1, len(source) + 1))
        return Table(f"The {role} table", frame)
    path = Path(source)
    data, suffix, digest = _contents(path)
    if suffix in READERS:
        frame, labels = read_statistical(data, suffix, path.name)
        return Table(path.name, frame, labels, digest)
    if suffix in _WORKBOOKS:
        sheets = _read_workbook(data, path.name)
        title, cells = next(iter(sheets.items()))
        if len(sheets) > 1:
            messages.warn(f"{path.name} has {len(sheets)} sheets with data. Only the first, {title}, was read.")
    else:
        cells = read_delimited(data, path.name, encoding, messages)
    frame, names_are_safe = cut_table(cells, path.name, messages)
    return Table(path.name, frame, sha256=digest, names_are_safe=names_are_safe)


def read_sheets(source: Source, messages: Messages, encoding: str | None = None) -> list[Sheet]:
    """Every sheet of a file as bare cells, for layouts with several headers or blocks."""
    if isinstance(source, pd.DataFrame):
        return [Sheet.from_frame(source, "The life table")]
    path = Path(source)
    data, suffix, _ = _contents(path)
    if suffix in READERS:
        table = Table(path.name, *read_statistical(data, suffix, path.name))
        labelled = {c: convert(table.frame[c], partial(table.label, c)) for c in table.labels}
        cells = Sheet.from_frame(table.frame.assign(**labelled), path.name).cells
        return [Sheet(path.name, "", cells.set_axis(cells.index - 1))]
    if suffix in _WORKBOOKS:
        return [Sheet(path.name, title, cells) for title, cells in _read_workbook(data, path.name).items()]
    return [Sheet(path.name, "", read_delimited(data, path.name, encoding, messages, even_rows=False))]


def _contents(path: Path) -> tuple[bytes, str, str]:
    """A file's bytes, unpacked; the extension that gives their format; and the file's SHA-256."""
    try:
        data = path.read_bytes()
    except OSError as error:
        reason = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"Cannot read {path}: {reason}. Check the path, and close the file elsewhere.") from None
    digest = hashlib.sha256(data).hexdigest()
    if not data.startswith(b"\x1f\x8b"):
        return data, path.suffix.lower(), digest
    try:
        return gzip.decompress(data), Path(path.stem).suffix.lower(), digest
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path.name} is damaged or cut short. Copy or export it again.") from None


def _read_workbook(data: bytes, name: str) -> dict[str, pd.DataFrame]:
    """Each sheet that holds anything, with its cells where Excel shows them."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids: dict[str, list[list[Any]]] = {
            title: workbook.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in workbook.sheet_names
        }
    except CalamineError:
        raise InputError(f"{name} is damaged, has a password, or is not a workbook. Save it again.") from None
    sheets = {
        title: pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)
        for title, rows in grids.items()
        if rows
    }
    if not sheets:
        raise InputError(f"{name} is empty.")
    return sheets
