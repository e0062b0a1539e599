"""The results folder: its tables, its format version, and how to write and read it."""

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.csv as arrow_csv

from popmort.errors import InputError
from popmort.values import unguard
from survindex.conventions import ALL
from survindex.files.writing import write_csv

FORMAT_VERSION = 1
TABLES = ("index", "cells", "models", "weights", "exclusions", "excluded_rows")
REPORT = "publish/report.pdf"
PUBLISHED = (REPORT,)
FILES = (*(f"{name}.csv" for name in TABLES), "run.json", REPORT)
_TEXT = ("area", "period", "sex", "age_group", "cancer", "status", "note", "link", "model", "reason", "file")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SavedResults:
    """All that publication may draw on. Each table is the CSV file of the same name."""

    index: pd.DataFrame
    cells: pd.DataFrame
    models: pd.DataFrame
    weights: pd.DataFrame
    exclusions: pd.DataFrame
    excluded_rows: pd.DataFrame
    run: dict[str, Any]

    @property
    def headline(self) -> pd.DataFrame:
        """The rows of `index` for all patients together."""
        return rows_split_by(self.index)


def rows_split_by(index: pd.DataFrame, *factors: str) -> pd.DataFrame:
    """The rows of an index table that are split by these factors and by no others."""
    wanted = [(index[f] != ALL) == (f in factors) for f in ("area", "sex", "age_group", "cancer")]
    return index[pd.concat(wanted, axis=1).all(axis=1)].reset_index(drop=True)


def write_folder(tables: Mapping[str, pd.DataFrame], run: dict[str, Any], folder: Path) -> None:
    """Each table as a CSV file, and run.json with the tables' lengths, by which damage shows."""
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    record = {**run, "rows": {name: len(table) for name, table in tables.items()}}
    text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False, default=str)
    (folder / "run.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def read_results(folder: Path) -> dict[str, Any]:
    """The fields of SavedResults."""
    name = "run.json"
    try:
        fields = {"run": json.loads((folder / name).read_text(encoding="utf-8"))}
        if (version := fields["run"]["format_version"]) <= FORMAT_VERSION:
            rows = fields["run"].pop("rows")
            for table in TABLES:
                name = f"{table}.csv"
                fields[table] = _read_csv(folder / name, rows[table])
            return fields
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder / name} is missing or damaged. Run the analysis again.") from None
    raise InputError(f"{folder} has format version {version}, from a newer survindex. Upgrade survindex to open it.")


def _read_csv(path: Path, rows: int) -> pd.DataFrame:
    options = arrow_csv.ConvertOptions(column_types=dict.fromkeys(_TEXT, "string"))
    table: pd.DataFrame = arrow_csv.read_csv(io.BytesIO(path.read_bytes()), convert_options=options).to_pandas()
    if len(table) != rows:
        raise ValueError("rows were added or lost")
    empty = [column for column in table.columns if column not in _TEXT and table[column].isna().all()]
    text = {column: table[column].map(unguard).astype(str) for column in _TEXT if column in table}
    return table.astype(dict.fromkeys(empty, float)).assign(**text)
