"""The tracing list as a workbook for field workers, to fill in on screen or on paper."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from survindex.cohort.tracing import layout
from survindex.files.formats import check_rows_fit, new_workbook, write_instructions

_CONFIDENTIAL = "CONFIDENTIAL: this list identifies patients. Do not publish it or pass it on."
_REMINDER = "Fill in the yellow cells, and delete no rows. Closing date: {closing}. See the sheet Instructions."
_INSTRUCTIONS = (
    _CONFIDENTIAL,
    "1. Try equally hard to find every patient on the sheet Patients. Never put another patient in the place of one.",
    "2. Under outcome, choose alive, dead or not found. Choose alive only if you have word of the patient: "
    "hearing of no death is not enough. Leave it empty until you have tried.",
    "3. For dead, put the date of death under outcome_date, as year-month-day, like 2020-11-04. If you know only the "
    "month, use the 15th. If you know only the year, use 1 July. If you know neither, leave it empty.",
    "4. For alive, put the last date on which the patient was known to be alive. "
    "You may leave it empty if that is on or after {closing}.",
    "5. You may sort and filter with the arrows in the headings, and add columns for notes. "
    "Do not delete rows, or change the headings or the other cells.",
    "6. Save the workbook, and return it to the registry by a secure means.",
)

_HEADING_ROW = 2
_FIRST_ROW = _HEADING_ROW + 1
_WIDEST = 36
_BUTTON_WIDTH = 4
_ENTRY_WIDTH = 17
_LINE_POINTS = 15
_ROW_POINTS = 22
"""Room for handwriting."""
_A4 = 9
_FOR_THE_ANALYST = (layout.STRATUM, layout.WEIGHT, layout.DRAWN, layout.CHECK)
_CELL = {"border": 1, "border_color": "#bbbbbb", "valign": "vcenter"}
_ENTRY = {**_CELL, "bg_color": "#fffbe6"}
_STYLES: dict[str, dict[str, object]] = {
    layout.ROW: {**_CELL, "align": "left"},
    layout.OUTCOME: _ENTRY,
    layout.OUTCOME_DATE: {**_ENTRY, "num_format": "yyyy-mm-dd", "align": "left"},
    **{column: {**_CELL, "font_color": "#666666"} for column in _FOR_THE_ANALYST},
}
_TEXT = {**_CELL, "num_format": "@", "text_wrap": True}


def write_workbook(listed: pd.DataFrame, closing: str, path: Path) -> None:
    check_rows_fit(len(listed) + _HEADING_ROW, path)
    with new_workbook(path) as workbook:
        workbook.set_properties({"title": "Patients to trace", "status": "Confidential"})
        sheet = workbook.add_worksheet("Patients")
        sheet.write_string(0, 0, _CONFIDENTIAL, workbook.add_format({"bold": True, "font_color": "#b00020"}))
        sheet.write_string(1, 0, _REMINDER.format(closing=closing))
        _write_patients(workbook, sheet, listed)
        _restrict_entries(sheet, listed)
        _set_up_pages(sheet, listed)
        write_instructions(workbook, "Patients to trace", [line.format(closing=closing) for line in _INSTRUCTIONS])


def _write_patients(workbook: Any, sheet: Any, listed: pd.DataFrame) -> None:
    heading = workbook.add_format({**_CELL, "bold": True, "bg_color": "#dde6ee"})
    styles = [workbook.add_format(_STYLES.get(name, _TEXT)) for name in listed.columns]
    widths = [_width(listed, name) for name in listed.columns]
    for column, name in enumerate(listed.columns):
        sheet.set_column(column, column, widths[column])
        sheet.write_string(_HEADING_ROW, column, name, heading)
    sheet.freeze_panes(_FIRST_ROW, list(listed).index(layout.ID) + 1)
    sheet.autofilter(_HEADING_ROW, 0, _HEADING_ROW + len(listed), len(widths) - 1)
    for row, cells in enumerate(listed.itertuples(index=False), _FIRST_ROW):
        sheet.set_row(row, _height(cells, widths))
        for column, cell in enumerate(cells):
            # The plain `write` would make a formula of {=1+1}.
            write = sheet.write_string if cell and isinstance(cell, str) else sheet.write
            write(row, column, cell, styles[column])


def _width(listed: pd.DataFrame, name: str) -> int:
    if name in (layout.OUTCOME, layout.OUTCOME_DATE):
        return _ENTRY_WIDTH
    longest = 0 if name == layout.WEIGHT else int(listed[name].astype(str).str.len().max())
    return min(max(longest + 2, len(name) + _BUTTON_WIDTH), _WIDEST)


def _height(cells: Sequence[object], widths: Sequence[int]) -> int:
    """Enough for the text that wraps, such as a long address."""
    texts = [(cell, width) for cell, width in zip(cells, widths, strict=True) if isinstance(cell, str)]
    lines = max(len(textwrap.wrap(text, width - 2)) + text.count("\n") for text, width in texts)
    return max(_ROW_POINTS, lines * _LINE_POINTS)


def _restrict_entries(sheet: Any, listed: pd.DataFrame) -> None:
    rules = {
        layout.OUTCOME: {
            "validate": "list",
            "source": [layout.ALIVE, layout.DEAD, layout.NOT_FOUND],
            "error_message": "Choose alive, dead or not found.",
        },
        layout.OUTCOME_DATE: {
            "validate": "date",
            "criteria": "between",
            "minimum": "=DATE(1930,1,1)",  # a year typed alone is a day in 1905
            "maximum": "=TODAY()",
            "input_message": "Year-month-day, like 2020-11-04",
            "error_message": "Type a past date as year-month-day, like 2020-11-04.",
        },
    }
    for name, rule in rules.items():
        column = list(listed).index(name)
        sheet.data_validation(_FIRST_ROW, column, _HEADING_ROW + len(listed), column, rule)


def _set_up_pages(sheet: Any, listed: pd.DataFrame) -> None:
    sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(_HEADING_ROW)
    sheet.print_area(_HEADING_ROW, 0, _HEADING_ROW + len(listed), list(listed).index(layout.OUTCOME_DATE))
    sheet.set_header(f"&C&B{_CONFIDENTIAL}")
    sheet.set_footer("&LOutcome: alive, dead or not found. Date: year-month-day.&RPage &P of &N")
