"""Write one table in the format that its file name asks for."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from survindex.base.options import Destination
from survindex.base.problems import InputError
from survindex.files.writing import save_together, write_csv

FORMATS = (".csv", ".xlsx", ".dta", ".sav", ".xpt")
PLAIN_TEXT = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
_EXCEL_ROWS = 1_048_575


def check_format(path: Destination) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: end the name with .csv, .xlsx (Excel), .dta (Stata), .sav (SPSS) or .xpt (SAS).")


def save_table(frame: pd.DataFrame, path: Destination) -> None:
    """Write the file whole, or leave it as it was."""
    save_together([(path, partial(write_table, frame))])


def write_table(frame: pd.DataFrame, path: Path) -> None:
    check_format(path.name)
    suffix = path.suffix.lower()
    if suffix == ".csv":
        write_csv(frame, path)
    elif suffix != ".xlsx":
        _write_statistical(frame, path, suffix)
    elif len(frame) <= _EXCEL_ROWS:
        _write_workbook(frame, path)
    else:
        raise InputError(f"{path.name}: {len(frame):,} rows do not fit in an Excel sheet. Use .csv.")


def _write_workbook(frame: pd.DataFrame, path: Path) -> None:
    import xlsxwriter

    with xlsxwriter.Workbook(path, PLAIN_TEXT) as workbook:
        write_sheet(workbook, "Table", frame)


def write_sheet(workbook: Any, title: str, frame: pd.DataFrame) -> None:
    sheet = workbook.add_worksheet(title)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)
    sheet.set_column(0, frame.shape[1] - 1, 16)
    sheet.write_row(0, 0, frame.columns, workbook.add_format({"bold": True}))
    # The plain `write` would make a formula of {=1+1}.
    writers = {str: sheet.write_string, float: sheet.write_number, int: sheet.write_number}
    for number, row in enumerate(frame.astype(object).where(frame.notna(), "").to_numpy().tolist(), 1):
        for column, cell in enumerate(row):
            if cell != "":
                writers.get(type(cell), sheet.write)(number, column, cell)


def _write_statistical(frame: pd.DataFrame, path: Path, suffix: str) -> None:
    import pyreadstat

    names = [re.sub(r"\W", "_", name, flags=re.ASCII)[:32] for name in frame.columns]
    text = {column: object for column in frame.columns if not pd.api.types.is_numeric_dtype(frame[column])}
    frame = frame.astype(text).set_axis([name.lstrip("_") for name in names] if suffix == ".sav" else names, axis=1)
    try:
        if suffix == ".dta":
            frame.to_stata(path, write_index=False, version=118)
        elif suffix == ".sav":
            pyreadstat.write_sav(frame, path)
        else:  # version 5 is the one that every SAS reads, but its names have eight letters at most
            version = 5 if max(map(len, names)) <= 8 else 8
            pyreadstat.write_xport(frame, path, table_name="TABLE", file_format_version=version)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise InputError(f"{path.name} cannot hold this table ({error}). Use .csv.") from None
