"""Write one table in the format that its file name asks for."""

import errno
import io
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Final

import pandas as pd

from survindex.base.options import Destination
from survindex.base.problems import InputError, Place, error
from survindex.files.writing import row_blocks, save_together, write_csv

_UNKNOWN_FORMAT = error(
    "output-format-unknown", "{place}: end the name with .csv, .xlsx (Excel), .dta (Stata), .sav (SPSS) or .xpt (SAS)."
)
_TOO_LONG = error("output-too-long", "{place}: {rows:,} rows do not fit in an Excel sheet. Use .csv.")
_UNSUITED = error("output-format-unsuited", "{place} cannot hold this table ({reason}). Use .csv.")

FORMATS = (".csv", ".xlsx", ".dta", ".sav", ".xpt")
PLAIN_TEXT = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
_EXCEL_ROWS = 1_048_575
"""Below the header."""
_SHEET_BLOCK_ROWS = 20_000
_COLUMN_WIDTH = 16
_LINE_LETTERS = 90
_LINE_POINTS = 15
_GAP_POINTS = 8
_LONGEST_NAME = 32
_LONGEST_XPORT_5_NAME = 8
_XPORT_RECORD_BYTES = 80
_PROBE_BYTES = 1 << 16
_STATA_14: Final = 118
"""The first version of the format that holds Unicode."""


def check_format(path: Destination) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(_UNKNOWN_FORMAT(Place(str(path))))


def save_table(frame: pd.DataFrame, path: Destination) -> None:
    """Write the file whole, or leave it as it was."""
    save_together([(path, partial(write_table, frame))])


def write_table(frame: pd.DataFrame, path: Path) -> None:
    check_format(path.name)
    suffix = path.suffix.lower()
    if suffix == ".csv":
        write_csv(frame, path)
    elif suffix == ".xlsx":
        _write_workbook(frame, path)
    else:
        _write_statistical(frame, path, suffix)


@contextmanager
def new_workbook(path: Path, options: Mapping[str, object] = PLAIN_TEXT) -> Iterator[Any]:
    """A workbook to fill. A failed write is an OSError, and leaves no sheet among the temporary files."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    zipped = io.BytesIO()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        workbook = xlsxwriter.Workbook(zipped, {**options, "tmpdir": scratch})
        try:
            yield workbook
            workbook.close()
        except FileCreateError as fault:
            raise OSError(fault.args[0].errno, fault.args[0].strerror, str(path)) from None
        finally:
            _close_sheets(workbook)
    path.write_bytes(zipped.getvalue())


def _close_sheets(workbook: Any) -> None:
    """XlsxWriter leaves its sheets' temporary files open when it is interrupted."""
    for sheet in workbook.worksheets():
        for file in filter(None, (sheet.row_data_fh, sheet.fh)):
            with suppress(OSError):
                file.close()


def check_rows_fit(rows: int, path: Path) -> None:
    """Stop unless a sheet has room for so many rows besides a header."""
    if rows > _EXCEL_ROWS:
        raise InputError(_TOO_LONG(Place(path.name), rows=rows))


def write_instructions(workbook: Any, title: str, instructions: Sequence[str]) -> None:
    sheet = workbook.add_worksheet("Instructions")
    sheet.hide_gridlines(2)
    sheet.set_landscape()  # LibreOffice cuts off a lone column that is too wide, and does not shrink it.
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, _LINE_LETTERS)
    sheet.write(0, 0, title, workbook.add_format({"bold": True, "font_size": 14}))
    wrapped = workbook.add_format({"text_wrap": True, "valign": "top"})
    for row, instruction in enumerate(instructions, 2):
        lines = len(instruction) // _LINE_LETTERS + 1
        sheet.set_row(row, _GAP_POINTS + _LINE_POINTS * lines)
        sheet.write(row, 0, instruction, wrapped)


def _write_workbook(frame: pd.DataFrame, path: Path) -> None:
    check_rows_fit(len(frame), path)
    with new_workbook(path) as workbook:
        write_sheet(workbook, "Table", frame)


def write_sheet(workbook: Any, title: str, frame: pd.DataFrame) -> None:
    sheet = workbook.add_worksheet(title)
    sheet.freeze_panes(1, 0)
    last_column = frame.shape[1] - 1
    sheet.autofilter(0, 0, len(frame), last_column)
    sheet.set_column(0, last_column, _COLUMN_WIDTH)
    sheet.write_row(0, 0, frame.columns, workbook.add_format({"bold": True}))
    # The plain `write` would make a formula of {=1+1}.
    writers = {str: sheet.write_string, float: sheet.write_number, int: sheet.write_number}
    for number, row in enumerate(_sheet_rows(frame), 1):
        for column, cell in enumerate(row):
            if cell != "":
                writers.get(type(cell), sheet.write)(number, column, cell)


def _sheet_rows(frame: pd.DataFrame) -> Iterator[list[Any]]:
    """Each row as Python's own types, with empty text where a value is missing."""
    for block in row_blocks(frame, _SHEET_BLOCK_ROWS):
        yield from block.astype(object).where(block.notna(), "").to_numpy().tolist()


def _write_statistical(frame: pd.DataFrame, path: Path, suffix: str) -> None:
    import pyreadstat

    names = [re.sub(r"\W", "_", name, flags=re.ASCII)[:_LONGEST_NAME] for name in frame.columns]
    if suffix == ".sav":
        names = [name.lstrip("_") for name in names]
    text_columns = [column for column in frame.columns if not pd.api.types.is_numeric_dtype(frame[column])]
    frame = frame.astype(dict.fromkeys(text_columns, object)).set_axis(names, axis=1)
    try:
        if suffix == ".dta":
            frame.to_stata(path, write_index=False, version=_STATA_14)
        elif suffix == ".sav":
            pyreadstat.write_sav(frame, path)
        else:  # version 5 is the one that every SAS reads
            version = 5 if max(map(len, names)) <= _LONGEST_XPORT_5_NAME else 8
            pyreadstat.write_xport(frame, path, table_name="TABLE", file_format_version=version)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as fault:
        _raise_any_disk_fault(path)
        raise InputError(_UNSUITED(Place(path.name), reason=str(fault))) from None
    if suffix != ".dta" and not _is_whole(path, suffix, len(frame)):
        _raise_any_disk_fault(path)
        raise OSError(errno.EIO, "The file was cut short", str(path))


def _is_whole(path: Path, suffix: str, rows: int) -> bool:
    """ReadStat can let a failed write pass, so the file is read back."""
    import pyreadstat

    if suffix == ".xpt" and path.stat().st_size % _XPORT_RECORD_BYTES:
        return False
    read = pyreadstat.read_xport if suffix == ".xpt" else pyreadstat.read_sav
    try:
        with path.open("rb") as file:
            frame, _ = read(file)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError):
        return False
    return len(frame) == rows


def _raise_any_disk_fault(path: Path) -> None:
    """ReadStat does not say why a write failed. Adding to the spoilt file brings out the system's own reason."""
    with path.open("ab") as file:
        file.write(bytes(_PROBE_BYTES))
