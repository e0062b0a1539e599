"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from dataclasses import replace
from datetime import date, time
from typing import Any

import numpy as np
import pandas as pd

from survindex.base.problems import InputError, Messages, Place, error, note, warning
from survindex.files import limits
from survindex.files.choosing import Part
from survindex.files.header import EMPTY_FILE, cut_table, filled_rows
from survindex.files.sheet_xml import SheetXml, column_number
from survindex.files.table import Table

_DAMAGED = error("workbook-damaged", "{place} is damaged, has a password, or is not a workbook. Save it again.")
_CUT_OFF = error(
    "sheet-full", "{place} has a sheet filled to Excel's last row, so records were probably cut off. Export CSV."
)
_HIDDEN_ROWS = warning(
    "rows-hidden",
    "{place}: rows that are hidden or filtered out were read like the rest. To leave them out, delete them.",
)
_EARLY_DATES = note("dates-before-excel", "{place}: dates too early for Excel to show were read from their day counts.")
_TIMES_AMONG_DATES = warning(
    "date-cells-unreadable",
    "{place}: date cells that hold no day, or one too early for Excel, were read as empty. "
    "Type any such date as text, like 1898-11-04.",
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
    return _read_workbook(data, name)[0]


def _read_workbook(data: bytes, name: str) -> tuple[dict[str, pd.DataFrame], set[str]]:
    """The sheets, and the titles of those that are hidden."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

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
    return sheets, {sheet.name for sheet in workbook.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}


def read_parts(data: bytes, name: str) -> list[Part]:
    """The table on each sheet."""
    sheets, hidden = _read_workbook(data, name)
    xml = SheetXml(data)
    parts = [
        _as_part(cells, title, name if len(sheets) == 1 else f"{name}, sheet {title}", xml, hidden=title in hidden)
        for title, cells in sheets.items()
        if filled_rows(cells).any()
    ]
    if not parts:
        raise InputError(EMPTY_FILE(Place(name)))
    return parts


def _as_part(cells: pd.DataFrame, title: str, name: str, xml: SheetXml, *, hidden: bool) -> Part:
    """A fault in a sheet matters only if that sheet is read."""
    found = Messages(silent=True)
    try:
        table = _with_early_dates(cut_table(cells, name, found), xml, title, found)
    except InputError as fault:
        return Part(title, Table(name, cells.rename(columns=str)), fault.problems, hidden)
    unseen = table.frame.index.intersection(xml.hidden_rows(title))
    if len(unseen):
        found.add(_HIDDEN_ROWS(Place(name, count=len(unseen), row=int(unseen[0]))))
    return Part(title, table, found.problems, hidden)


def _with_early_dates(table: Table, xml: SheetXml, title: str, messages: Messages) -> Table:
    """A date before the workbook's first day is a negative number, which the reader gives as a bare time of day."""
    early = None
    mended = {}
    for number, (column, cells) in enumerate(table.frame.items(), 1):
        kinds = set(map(type, cells.to_numpy()))
        if time not in kinds:
            continue
        if early is None:
            early = xml.early_dates(title)
        is_time = np.array([isinstance(cell, time) for cell in cells])
        days = pd.Series([early.get((row, number), "") for row in cells.index], index=cells.index, dtype=object)
        recovered = is_time & days.ne("").to_numpy()
        if recovered.any():
            messages.add(_EARLY_DATES(table.where(str(column), recovered)))
        elif not any(issubclass(kind, date) for kind in kinds):
            continue
        if (is_time & ~recovered).any():
            messages.add(_TIMES_AMONG_DATES(table.where(str(column), is_time & ~recovered)))
        mended[str(column)] = cells.mask(is_time, days)
    return replace(table, frame=table.frame.assign(**mended)) if mended else table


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
                limits.check_columns(column_number(last_column[1]), name)
