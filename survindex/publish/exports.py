"""Tables for other tools: tidy CSV files with a Frictionless data package, and a workbook."""

import datetime
import json
from pathlib import Path
from typing import Any

import pandas as pd

from survindex.base.conventions import ALL
from survindex.base.progress import Step
from survindex.base.tables import TableSchema, schemas
from survindex.display.wording import MEANINGS
from survindex.files.formats import new_workbook, write_sheet
from survindex.files.writing import write_csv
from survindex.publish.methods import methods_paragraphs
from survindex.publish.publication import Publication

_MOST_SHEET_ROWS = 30_000
_FIRST_CONTENTS_ROW = 3
_LETTERS_IN_A_LINE = 115
_LINE_HEIGHT = 15
_SPACE_AFTER_NOTE = 8
_FIXED_DATE = datetime.datetime(2000, 1, 1)
"""In place of the clock's, so that the same results give the same file."""

_WRITE_PACKAGE = Step("write-data-package", "Writing the published tables")
_WRITE_WORKBOOK = Step("write-workbook", "Writing the workbook")


def _tables(publication: Publication) -> list[tuple[TableSchema, pd.DataFrame]]:
    """The disclosed tables that have rows, in their declared order."""
    results = publication.results
    tables = [(schema, getattr(results, name)) for name, schema in schemas(results).items()]
    return [(schema, table) for schema, table in tables if len(table)]


def write_data_package(publication: Publication, folder: Path) -> None:
    resources = []
    for schema, table in _WRITE_PACKAGE.each(_tables(publication)):
        write_csv(table, folder / f"{schema.name}.csv")
        resources.append(_resource(schema))
    package = {
        "name": "cancer-survival",
        "title": publication.words["title"],
        "description": f"{publication.doubt} {publication.words['suppressed']}".strip(),
        "resources": resources,
    }
    (folder / "datapackage.json").write_text(json.dumps(package, indent=2) + "\n", encoding="utf-8", newline="\n")


def _resource(schema: TableSchema) -> dict[str, Any]:
    fields = [
        {"name": column.name, "type": column.type, "description": column.meaning} for column in schema.published_columns
    ]
    return {
        "name": schema.name,
        "path": f"{schema.name}.csv",
        "description": schema.description,
        "format": "csv",
        "encoding": "utf-8",
        "dialect": {"delimiter": ",", "doubleQuote": True, "header": True},
        "schema": {"fields": fields, "missingValues": [""]},
    }


def write_workbook(publication: Publication, path: Path) -> None:
    """With many areas, the sheets keep each area's totals, and the CSV files have the rest."""
    words = publication.words
    with new_workbook(path) as workbook:
        workbook.set_properties({"title": words["title"], "created": _FIXED_DATE})
        contents = workbook.add_worksheet("Contents")
        notes = workbook.add_worksheet("Notes")
        bold = workbook.add_format({"bold": True, "font_size": 13})
        wrapped = workbook.add_format({"text_wrap": True, "valign": "top"})
        contents.set_column(0, 0, width=14)
        contents.set_column(1, 1, width=110)
        contents.write_string(0, 0, words["title"], bold)
        contents.write_string(1, 0, words["subtitle"])
        if publication.doubt:
            contents.write_string(2, 0, publication.doubt, workbook.add_format({"bold": True}))
        for row, (schema, whole) in enumerate(_WRITE_WORKBOOK.each(_tables(publication)), _FIRST_CONTENTS_ROW):
            table = whole
            description = schema.description.replace("`", "")
            if len(whole) > _MOST_SHEET_ROWS and "area" in whole:
                table = _with_areas_in_total(whole)
                description += f". Areas' other rows are in {schema.name}.csv"
            contents.write_url(row, 0, f"internal:'{schema.name}'!A1", string=schema.name)
            contents.write_string(row, 1, description)
            write_sheet(workbook, schema.name, table)
        notes.set_column(0, 0, width=120)
        for row, text in enumerate(_notes(publication)):
            lines = len(text) // _LETTERS_IN_A_LINE + 1
            notes.set_row(row, height=_SPACE_AFTER_NOTE + _LINE_HEIGHT * lines)
            notes.write_string(row, 0, text, wrapped)


def _with_areas_in_total(table: pd.DataFrame) -> pd.DataFrame:
    """All the whole population's rows, and each area's rows for all its patients together."""
    is_total = (table.filter(["sex", "age_group", "cancer"]) == ALL).all(axis=1)
    return table[(table["area"] == ALL) | is_total]


def _notes(publication: Publication) -> list[str]:
    return [
        *filter(None, [publication.doubt]),
        publication.words["meaning"],
        "Survival is a proportion from 0 to 1, and time is in years since diagnosis.",
        publication.words["suppressed"],
        *(f"A figure marked {status} is {meaning}." for status, meaning in MEANINGS.items()),
        *methods_paragraphs(publication.results),
    ]
