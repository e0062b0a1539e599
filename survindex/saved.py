"""The results folder: its tables, its format version, and how to write and read it."""

import hashlib
import io
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.csv as arrow_csv

from popmort.errors import InputError
from popmort.values import unguard
from survindex.conventions import ALL
from survindex.files.writing import write_csv

FORMAT_VERSION = 1
_ESTIMATE = "area period sex age_group cancer time estimate se lower upper"
COLUMNS = {
    "index": f"{_ESTIMATE} se_independent patients borrowed_weight status note "
    "lost_share excluded_share lost_alive lost_dead",
    "cells": f"{_ESTIMATE} weight patients deaths status note lost_share excluded_share",
    "models": "area sex cancer link loglik edf aic converged chosen patients deaths model note",
    "weights": "cancer sex age_group weight",
    "exclusions": "reason records",
    "excluded_rows": "row reason file",
    "changes": "area cancer time from_period to_period change se lower upper status",
    "funnel": "area period time estimate se target lower_95 upper_95 lower_998 upper_998 outlier overdispersion status",
    "avoidable": "area period cancer patients avoidable se lower upper",
    "diagnostics": "sex cancer period time at_risk model pohar_perme se poor_fit",
    "without": "cancer period time estimate se lower upper patients status",
    "stages": "cancer stage measure patients time estimate se lower upper status",
    "prognosis": "cancer age_group conditional_on time patients cancer_death other_death alive se status",
    "scenarios": "cancer scenario time estimate",
    "proposed_groups": "cancer group",
    "proposed_weights": "cancer sex age_group weight",
}
ALWAYS_WRITTEN = ("index", "cells", "models", "weights", "exclusions", "excluded_rows", "changes")
"""The other tables are written only when they have rows."""
_PUBLICATION = ("report.pdf", "brief.pdf", "dashboard.html", "tables.xlsx", "datapackage.json")
PUBLISHED = tuple(f"publish/{name}" for name in (*_PUBLICATION, *(f"{table}.csv" for table in COLUMNS)))
FILES = (*(f"{name}.csv" for name in COLUMNS), "run.json", "diagnostics.png", "funnel.png", *PUBLISHED)
"""Every file that a run may write. Those that it does not write are removed as out of date."""
_TEXT = (
    *("area", "period", "sex", "age_group", "cancer", "status", "note", "link", "reason", "file"),
    *("from_period", "to_period", "outlier", "group", "stage", "scenario", "measure"),
)
_COUNTS = ("patients", "deaths", "records", "row", "at_risk")


def _no_rows(table: str) -> pd.DataFrame:
    return pd.DataFrame(columns=COLUMNS[table].split())


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SavedResults:
    """All that publication may draw on. Each table is the CSV file of the same name."""

    index: pd.DataFrame = field(default_factory=partial(_no_rows, "index"))
    cells: pd.DataFrame = field(default_factory=partial(_no_rows, "cells"))
    models: pd.DataFrame = field(default_factory=partial(_no_rows, "models"))
    weights: pd.DataFrame = field(default_factory=partial(_no_rows, "weights"))
    exclusions: pd.DataFrame = field(default_factory=partial(_no_rows, "exclusions"))
    excluded_rows: pd.DataFrame = field(default_factory=partial(_no_rows, "excluded_rows"))
    changes: pd.DataFrame = field(default_factory=partial(_no_rows, "changes"))
    funnel: pd.DataFrame = field(default_factory=partial(_no_rows, "funnel"))
    avoidable: pd.DataFrame = field(default_factory=partial(_no_rows, "avoidable"))
    diagnostics: pd.DataFrame = field(default_factory=partial(_no_rows, "diagnostics"))
    without: pd.DataFrame = field(default_factory=partial(_no_rows, "without"))
    stages: pd.DataFrame = field(default_factory=partial(_no_rows, "stages"))
    prognosis: pd.DataFrame = field(default_factory=partial(_no_rows, "prognosis"))
    scenarios: pd.DataFrame = field(default_factory=partial(_no_rows, "scenarios"))
    proposed_groups: pd.DataFrame = field(default_factory=partial(_no_rows, "proposed_groups"))
    proposed_weights: pd.DataFrame = field(default_factory=partial(_no_rows, "proposed_weights"))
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
    """Each table as a CSV file, and run.json with their checksums, by which damage shows."""
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    record = {**run, "tables": {name: _checksum((folder / f"{name}.csv").read_bytes()) for name in tables}}
    text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False, default=str)
    (folder / "run.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def read_results(folder: Path) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables that run.json lists, and the rest of run.json."""
    name = "run.json"
    try:
        run, tables = json.loads((folder / name).read_text(encoding="utf-8")), {}
        if (version := run["format_version"]) <= FORMAT_VERSION:
            if run["command"] != "index":
                raise InputError(
                    f"{folder} holds the output of another command. Give a folder written by index or run."
                )
            checksums = run.pop("tables")
            if not run.keys() >= {"settings", "versions", "inputs", "columns", "death_times", "counts"}:
                raise ValueError("parts are lost")
            for table in dict.fromkeys([*ALWAYS_WRITTEN, *(table for table in COLUMNS if table in checksums)]):
                name = f"{table}.csv"
                tables[table] = _read_csv((folder / name).read_bytes(), checksums[table])
            return tables, run
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder / name} is missing or damaged, or was saved from Excel. Restore it, or run the analysis again."
        ) from None
    raise InputError(f"{folder} has format version {version}, from a newer survindex. Upgrade survindex to open it.")


def _checksum(content: bytes) -> str:
    """Line endings do not count, because copying a folder can change them."""
    return hashlib.sha256(content.replace(b"\r", b"")).hexdigest()


def _read_csv(content: bytes, checksum: str) -> pd.DataFrame:
    if _checksum(content) != checksum:
        raise ValueError("it was changed")
    table: pd.DataFrame = arrow_csv.read_csv(
        io.BytesIO(content),
        parse_options=arrow_csv.ParseOptions(newlines_in_values=True),
        convert_options=arrow_csv.ConvertOptions(column_types=dict.fromkeys(_TEXT, "string")),
    ).to_pandas()
    figures = [column for column in table.columns if column not in _COUNTS and table[column].dtype.kind == "i"]
    figures += [column for column in table.columns if column not in _TEXT and table[column].isna().all()]
    text = {column: table[column].replace(_unguarded(table[column])) for column in _TEXT if column in table}
    return table.astype(dict.fromkeys(figures, float)).assign(**text)


def _unguarded(column: "pd.Series[str]") -> dict[str, str]:
    return {text: unguard(text) for text in column.unique() if unguard(text) != text}


def earlier_results(folder: str | os.PathLike[str]) -> Path | None:
    """The folder, if an index has been saved in it."""
    return (
        Path(folder) if all(Path(folder, name).is_file() for name in ("index.csv", "weights.csv", "run.json")) else None
    )
