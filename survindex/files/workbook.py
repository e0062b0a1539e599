"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from typing import Any

import pandas as pd

from survindex.base.problems import InputError, Messages
from survindex.base.values import listed, name_key
from survindex.files import limits
from survindex.files.header import cut_table
from survindex.files.table import Table

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_FULL_SHEETS = (65_536, 1_048_576)


def read_cells(data: bytes, name: str) -> dict[str, pd.DataFrame]:
    """Each sheet that holds anything, with its cells where Excel shows them."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_size(data, name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids: dict[str, list[list[Any]]] = {
            title: workbook.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in workbook.sheet_names
        }
    except BaseException as error:  # on some damage the reader panics, with an error that cannot be imported
        if not isinstance(error, CalamineError | zipfile.BadZipFile) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{name} is damaged, has a password, or is not a workbook. Save it again.") from None
    if any(len(rows) in _FULL_SHEETS for rows in grids.values()):
        raise InputError(
            f"{name} has a sheet filled to Excel's last row, so records were probably cut off. Export CSV."
        )
    sheets = {
        t: pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object) for t, rows in grids.items() if rows
    }
    if not sheets:
        raise InputError(f"{name} is empty.")
    return sheets


def read_tables(data: bytes, name: str, sheet: str | None, messages: Messages) -> list[Table]:
    """The sheet asked for, or every one for `all`. Otherwise the longest, unless another has the same columns."""
    sheets = read_cells(data, name)
    if sheet is None and len(sheets) > 1:
        longest = max(sheets, key=lambda title: len(sheets[title]))
        headers = {
            title: set(map(name_key, cut_table(cells, name, Messages()).frame.columns))
            for title, cells in sheets.items()
        }
        if len(alike := [title for title in sheets if headers[title] == headers[longest]]) > 1:
            raise InputError(
                f"{name}: sheets {listed(alike)} have the same columns. Give --sheet NAME, or --sheet all."
            )
        messages.warn(f"{name} has {len(sheets)} sheets. Only the longest, {longest}, was read (--sheet changes this).")
        sheet = longest
    titles = [title for title in sheets if sheet in (None, "all") or name_key(title) == name_key(sheet)]
    if not titles:
        raise InputError(f"--sheet: {name} has no sheet {sheet}. It has {listed(sheets)}.")
    return [cut_table(sheets[t], name if len(sheets) == 1 else f"{name}, sheet {t}", messages) for t in titles]


def _check_size(data: bytes, name: str) -> None:
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.most_unpacked(len(data)):
            raise limits.refuse_size(name)
        for entry in (entry for entry in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", entry)):
            with archive.open(entry) as stream:
                found = re.search(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)', stream.read(4000))
            letters = reversed(found[1] if found else b"")
            limits.check_columns(sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters)), name)
