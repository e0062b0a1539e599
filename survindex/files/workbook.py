"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from typing import Any

import pandas as pd

from survindex.base.problems import InputError, Messages, Place, error, question, warning
from survindex.base.values import name_key
from survindex.files import limits
from survindex.files.header import EMPTY_FILE, cut_table
from survindex.files.table import Table

_DAMAGED = error("workbook-damaged", "{place} is damaged, has a password, or is not a workbook. Save it again.")
_CUT_OFF = error(
    "sheet-full", "{place} has a sheet filled to Excel's last row, so records were probably cut off. Export CSV."
)
_NO_SUCH_SHEET = error("sheet-not-found", "<sheet>: {place} has no sheet {sheet}. It has {sheets:list}.")
_SHEETS_ALIKE = question(
    "sheets-alike",
    "{place}: sheets {sheets:list} have the same columns. Give <sheet=NAME>, or <sheet=all>. "
    "Without either, only the longest, {longest}, can be read.",
)
_LONGEST_READ = warning(
    "sheets-passed-over", "{place} has {sheets} sheets. Only the longest, {longest}, was read (<sheet> changes this)."
)

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_FULL_SHEETS = (65_536, 1_048_576)
"""The most rows of an .xls and an .xlsx sheet."""
_ZIP_SIGNATURE = b"PK"
_SHEET_ENTRY = re.compile(r"xl/worksheets/[^/]+\.xml")
_LAST_COLUMN = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)')
_SHEET_HEAD_BYTES = 4000


def read_cells(data: bytes, name: str) -> dict[str, pd.DataFrame]:
    """Each sheet that holds anything, with its cells where Excel shows them."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_size(data, name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids: dict[str, list[list[Any]]] = {
            title: workbook.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in workbook.sheet_names
        }
    except BaseException as fault:  # on some damage the reader panics, with an error that cannot be imported
        if not isinstance(fault, CalamineError | zipfile.BadZipFile) and type(fault).__name__ != "PanicException":
            raise
        raise InputError(_DAMAGED(Place(name))) from None
    if any(len(rows) in _FULL_SHEETS for rows in grids.values()):
        raise InputError(_CUT_OFF(Place(name)))
    sheets = {
        title: pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)
        for title, rows in grids.items()
        if rows
    }
    if not sheets:
        raise InputError(EMPTY_FILE(Place(name)))
    return sheets


def read_tables(data: bytes, name: str, sheet: str | None, messages: Messages) -> list[Table]:
    """The sheet asked for, every one for `all`, and otherwise the longest."""
    sheets = read_cells(data, name)
    if sheet is None and len(sheets) > 1:
        titles = [_longest_sheet(sheets, name, messages)]
    elif sheet is None or sheet == "all":
        titles = list(sheets)
    else:
        titles = [title for title in sheets if name_key(title) == name_key(sheet)]
    if not titles:
        raise InputError(_NO_SUCH_SHEET(Place(name), sheet=sheet, sheets=list(sheets)))
    tables = []
    for title in titles:
        table_name = name if len(sheets) == 1 else f"{name}, sheet {title}"
        tables.append(cut_table(sheets[title], table_name, messages))
    return tables


def _longest_sheet(sheets: dict[str, pd.DataFrame], name: str, messages: Messages) -> str:
    """Its title. Another sheet with the same columns may hold more of the records, so that is a question."""
    longest = max(sheets, key=lambda title: len(sheets[title]))
    columns = {title: _column_keys(cells, name) for title, cells in sheets.items()}
    alike = [title for title in sheets if columns[title] == columns[longest]]
    if len(alike) > 1:
        messages.add(_SHEETS_ALIKE(Place(name), sheets=alike, longest=longest))
    else:
        messages.add(_LONGEST_READ(Place(name), sheets=len(sheets), longest=longest))
    return longest


def _column_keys(cells: pd.DataFrame, name: str) -> set[str]:
    table = cut_table(cells, name, Messages(silent=True))
    return set(map(name_key, table.frame.columns))


def _check_size(data: bytes, name: str) -> None:
    """A zipped workbook states its size and each sheet's width, so they are checked before it is unpacked."""
    if not data.startswith(_ZIP_SIGNATURE):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.check_size(unpacked, name, limits.most_unpacked(len(data)))
        for entry in filter(_SHEET_ENTRY.fullmatch, archive.namelist()):
            with archive.open(entry) as stream:
                last_column = _LAST_COLUMN.search(stream.read(_SHEET_HEAD_BYTES))
            if last_column:
                limits.check_columns(_column_number(last_column[1]), name)


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
