"""A workbook in which people who work in Excel paste their life tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xlsxwriter.utility import xl_range

from survindex.files.formats import new_workbook, write_instructions

_GROUPS = ["0-1", "1-5", *(f"{age}-{age + 5}" for age in range(5, 85, 5)), "85+"]
_FIRST_ROW = 2
_FIRST_COLUMN = 2
_EX_ROW = _FIRST_ROW + len(_GROUPS)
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
    with new_workbook(path, {"strings_to_formulas": False}) as workbook:
        write_instructions(workbook, "Life tables for a PopMort file", _INSTRUCTIONS)
        _write_grid(workbook, periods)


def _write_grid(workbook: Any, periods: Sequence[str]) -> None:
    sheet = workbook.add_worksheet("Life tables")
    heading = workbook.add_format({"bold": True, "bg_color": "#dde6ee", "border": 1, "num_format": "@"})
    entry = {"bg_color": "#fffbe6", "border": 1, "border_color": "#bbbbbb"}
    period_cell = workbook.add_format(entry | {"num_format": "@", "bold": True})
    figure_cell = workbook.add_format(entry)
    sexes = ["Male", "Female"] * len(periods)
    last_column = _FIRST_COLUMN + len(sexes) - 1
    sheet.set_column(0, last_column, 11)
    sheet.freeze_panes(_FIRST_ROW, _FIRST_COLUMN)
    sheet.write_row(0, 0, ["", "Period"], heading)
    sheet.write_row(1, 0, ["Measure", "Age group", *sexes], heading)
    for pair, period in enumerate(periods):
        sheet.write_row(0, _FIRST_COLUMN + 2 * pair, [period, period], period_cell)
    row_headings = [["nqx", group] for group in _GROUPS]
    row_headings.append(["ex", _GROUPS[-1]])
    for row, headings in enumerate(row_headings, _FIRST_ROW):
        sheet.write_row(row, 0, headings, heading)
        sheet.write_row(row, _FIRST_COLUMN, [""] * len(sexes), figure_cell)
    red = workbook.add_format({"bg_color": "#ffc7ce"})
    nqx_cells = xl_range(_FIRST_ROW, _FIRST_COLUMN, _EX_ROW - 1, last_column)
    ex_cells = xl_range(_EX_ROW, _FIRST_COLUMN, _EX_ROW, last_column)
    _restrict(sheet, nqx_cells, red, highest=1, advice="nqx is a chance, from 0 to 1.")
    _restrict(sheet, ex_cells, red, highest=30, advice="Life expectancy at 85 is in years, from 0 to 30.")


def _restrict(sheet: Any, cells: str, red: Any, *, highest: int, advice: str) -> None:
    """Excel does not validate what is pasted, but it does colour it."""
    limits = {"minimum": 0, "maximum": highest}
    sheet.data_validation(cells, {"validate": "decimal", "criteria": "between", "error_message": advice, **limits})
    sheet.conditional_format(cells, {"type": "cell", "criteria": "not between", "format": red, **limits})
