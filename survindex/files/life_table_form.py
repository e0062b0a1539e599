"""A workbook in which people who work in Excel paste their life tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xlsxwriter

_GROUPS = ["0-1", "1-5", *(f"{age}-{age + 5}" for age in range(5, 85, 5)), "85+"]
_FIRST_ROW, _FIRST_COLUMN = 2, 2
_INSTRUCTIONS = (
    "1. Go to the sheet named Life tables. Each pair of columns is one published life table.",
    "2. Type the table's period in the top row, such as 2019-23, or a single year.",
    "3. Copy the table's nqx column for males, and paste it under Male. Do the same for females. Use Paste Special, "
    "Values. nqx is the chance of dying within the age group, from 0 to 1. The cell for 85+ may be left empty.",
    "4. In the last row, type the life expectancy at 85 (ex), if you have it. Without it, the oldest ages are "
    "extrapolated.",
    "5. Leave spare columns empty. A red cell holds a value that cannot be right. If your table has other age groups, "
    "change column B.",
    "6. Save the workbook, then run this with your own file name and years of diagnosis and follow-up:",
    "survindex popmort build life_tables.xlsx --years 2009-2024 --out popmort.csv",
)


def write_form(path: Path, periods: Sequence[str]) -> None:
    """`periods` head the pairs of columns; empty ones are left for the user."""
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as workbook:
        guide = workbook.add_worksheet("Instructions")
        guide.hide_gridlines(2)
        guide.set_column(0, 0, 90)
        guide.write(0, 0, "Life tables for a PopMort file", workbook.add_format({"bold": True, "font_size": 14}))
        wrapped = workbook.add_format({"text_wrap": True, "valign": "top"})
        for row, line in enumerate(_INSTRUCTIONS, 2):
            guide.set_row(row, 8 + 15 * (len(line) // 90 + 1))
            guide.write(row, 0, line, wrapped)
        _form(workbook, workbook.add_worksheet("Life tables"), periods)


def _form(workbook: Any, sheet: Any, periods: Sequence[str]) -> None:
    heading = workbook.add_format({"bold": True, "bg_color": "#dde6ee", "border": 1, "num_format": "@"})
    entry = {"bg_color": "#fffbe6", "border": 1, "border_color": "#bbbbbb"}
    period_cell, figure = workbook.add_format(entry | {"num_format": "@", "bold": True}), workbook.add_format(entry)
    last_row, last_column = _FIRST_ROW + len(_GROUPS), _FIRST_COLUMN + 2 * len(periods) - 1
    sheet.set_column(0, last_column, 11)
    sheet.freeze_panes(_FIRST_ROW, _FIRST_COLUMN)
    sheet.write_row(0, 0, ["", "Period"], heading)
    sheet.write_row(1, 0, ["Measure", "Age group", *["Male", "Female"] * len(periods)], heading)
    sheet.write_row(0, _FIRST_COLUMN, [period for period in periods for _ in range(2)], period_cell)
    for row, labels in enumerate([*(("nqx", group) for group in _GROUPS), ("ex", _GROUPS[-1])], _FIRST_ROW):
        sheet.write_row(row, 0, labels, heading)
        sheet.write_row(row, _FIRST_COLUMN, [""] * 2 * len(periods), figure)
    red = workbook.add_format({"bg_color": "#ffc7ce"})
    for top, bottom, highest, advice in (
        (_FIRST_ROW, last_row - 1, 1, "nqx is a chance, from 0 to 1."),
        (last_row, last_row, 30, "Life expectancy at 85 is in years, from 0 to 30."),
    ):
        cells, limits = (top, _FIRST_COLUMN, bottom, last_column), {"minimum": 0, "maximum": highest}
        sheet.data_validation(*cells, {"validate": "decimal", "criteria": "between", "error_message": advice, **limits})
        # Excel does not validate what is pasted, but it does colour it.
        sheet.conditional_format(*cells, {"type": "cell", "criteria": "not between", "format": red, **limits})
