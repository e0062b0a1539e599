"""Tables for other tools: tidy CSV files with a Frictionless data package, and a workbook."""

import datetime
import json
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from survindex.base.conventions import ALL
from survindex.display.wording import MEANINGS
from survindex.files.formats import PLAIN_TEXT, write_sheet
from survindex.files.writing import write_csv
from survindex.publish.methods import methods_paragraphs
from survindex.publish.publication import Publication

CONTENTS = {
    "index": "The index and its sub-indexes. `all` marks a total",
    "cells": "Net survival for each sex, age group and cancer",
    "changes": "The change between periods, and each cancer's part in it",
    "without": "The index with each cancer in turn left out",
    "funnel": "Each area's index with its funnel limits",
    "avoidable": "Deaths within five years that the whole population's net survival would avoid",
    "stages": "Survival by stage, in the latest period",
    "prognosis": "Crude probabilities of death, for those alive at `conditional_on` years",
    "scenarios": "Observed survival under each assumption about the lost",
    "exclusions": "Records left out, by reason",
}
_MOST_SHEET_ROWS = 30_000


def _tables(publication: Publication) -> dict[str, pd.DataFrame]:
    return {name: table for name in CONTENTS if len(table := getattr(publication.results, name))}


def write_data_package(publication: Publication, folder: Path) -> None:
    resources = []
    for name, table in _tables(publication).items():
        write_csv(table, folder / f"{name}.csv")
        fields = [{"name": column, "type": _type(table[column])} for column in table.columns]
        described = {
            "name": name,
            "path": f"{name}.csv",
            "description": CONTENTS[name],
            "format": "csv",
            "encoding": "utf-8",
        }
        dialect = {"delimiter": ",", "doubleQuote": True, "header": True}
        resources.append({**described, "dialect": dialect, "schema": {"fields": fields, "missingValues": [""]}})
    words = publication.words
    package = {
        "name": "cancer-survival",
        "title": words["title"],
        "description": words["suppressed"],
        "resources": resources,
    }
    (folder / "datapackage.json").write_text(json.dumps(package, indent=2) + "\n", encoding="utf-8", newline="\n")


def _type(column: "pd.Series[Any]") -> str:
    kinds = pd.api.types
    return "integer" if kinds.is_integer_dtype(column) else "number" if kinds.is_float_dtype(column) else "string"


def write_workbook(publication: Publication, path: Path) -> None:
    """With many areas, the sheets keep each area's totals, and the CSV files have the rest."""
    tables, words = _tables(publication), publication.words
    with xlsxwriter.Workbook(path, PLAIN_TEXT) as workbook:
        workbook.set_properties({"title": words["title"], "created": datetime.datetime(2000, 1, 1)})
        contents, notes = workbook.add_worksheet("Contents"), workbook.add_worksheet("Notes")
        bold, wrapped = (
            workbook.add_format({"bold": True, "font_size": 13}),
            workbook.add_format({"text_wrap": True, "valign": "top"}),
        )
        contents.set_column(0, 0, 14)
        contents.set_column(1, 1, 110)
        contents.write_string(0, 0, words["title"], bold)
        contents.write_string(1, 0, words["subtitle"])
        for row, (name, whole) in enumerate(tables.items(), 3):
            table, about = whole, CONTENTS[name].replace("`", "")
            if len(whole) > _MOST_SHEET_ROWS and "area" in whole:
                totals = (whole.filter(["sex", "age_group", "cancer"]) == ALL).all(axis=1)
                table, about = whole[(whole["area"] == ALL) | totals], f"{about}. Areas' other rows are in {name}.csv"
            contents.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            contents.write_string(row, 1, about)
            write_sheet(workbook, name, table)
        notes.set_column(0, 0, 120)
        statuses = [f"A figure marked {status} is {meaning}." for status, meaning in MEANINGS.items()]
        scale = "Survival is a proportion from 0 to 1, and time is in years since diagnosis."
        for row, text in enumerate(
            [words["meaning"], scale, words["suppressed"], *statuses, *methods_paragraphs(publication.results)]
        ):
            notes.set_row(row, 8 + 15 * (len(text) // 115 + 1))
            notes.write_string(row, 0, text, wrapped)
