"""The results folder: its tables, its format version, and how to write and read it."""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.csv as arrow_csv

from survindex.base.options import Destination
from survindex.base.problems import InputError, Place, error
from survindex.base.progress import Step
from survindex.base.tables import Tables, TableSchema, schemas
from survindex.base.values import unguard
from survindex.files.writing import write_csv
from survindex.results.run_json import as_json_data, as_record, earlier_problems
from survindex.results.vouching import FORMAT_VERSION, RUN_RECORD, checksum, file_checksum, write_record

_PARTS_IN_EVERY_RELEASE = {"settings", "versions", "inputs", "columns", "death_times", "counts", "tables"}
_TABLES_IN_EVERY_RELEASE = {"index", "cells", "changes", "models", "weights", "exclusions", "excluded_rows"}
"""A folder without one of these is damaged. One without any other table is merely older, or had no rows for it."""

_ARROW_TYPES = {"string": "string", "integer": "int64", "number": "float64", "boolean": "bool"}
_NULLABLE_TYPES = {"integer": "Int64", "boolean": "boolean"}

_DAMAGED = error(
    "results-damaged",
    "{place} is missing or damaged, or was saved from Excel. Restore it, or delete it and run the analysis again.",
)
_TOO_NEW = error(
    "results-too-new", "{place} has format version {version}, from a newer survindex. Upgrade survindex to open it."
)
_NOT_AN_INDEX = error(
    "results-not-an-index", "{place} holds the output of another command. Give a folder written by index or run."
)

_WRITE_TABLES = Step("write-tables", "Writing the tables")
_OPEN_TABLES = Step("open-tables", "Opening the saved tables")


def write_folder(result: Tables, run: dict[str, Any], folder: Path) -> None:
    """Each table as a CSV file, and run.json with their checksums, by which damage shows."""
    declared = schemas(result)
    saved = [name for name, schema in declared.items() if schema.always_saved or len(getattr(result, name))]
    checksums = {}
    for name in _WRITE_TABLES.each(saved):
        path = folder / f"{name}.csv"
        write_csv(declared[name].arranged(getattr(result, name)), path)
        checksums[name] = file_checksum(path)
    write_record(as_json_data({**run, "tables": checksums}), folder / RUN_RECORD)


def table_files(tables: type[Tables]) -> list[str]:
    """The files that these tables are always saved as."""
    return [f"{name}.csv" for name, schema in schemas(tables).items() if schema.always_saved]


def read_results(folder: Path, declared: Mapping[str, TableSchema]) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Every declared table, and run.json without its checksums. A table or column that was not saved is empty."""
    run = _read_run(folder)
    checksums = run.pop("tables")
    run.pop("files", None)
    tables = {name: schema.frame() for name, schema in declared.items()}
    saved = [name for name in declared if name in checksums]
    for name in _OPEN_TABLES.each(saved):
        tables[name] = _read_table(folder / f"{name}.csv", checksums[name], declared[name])
    return tables, run


def earlier_results(folder: Destination) -> Path | None:
    """The folder, if an index has been saved in it."""
    holds_index = all(Path(folder, name).is_file() for name in ("index.csv", "weights.csv", "run.json"))
    return Path(folder) if holds_index else None


@contextmanager
def _faults_as_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(_DAMAGED(Place(str(path)))) from None


def _read_run(folder: Path) -> dict[str, Any]:
    path = folder / RUN_RECORD
    with _faults_as_damage(path):
        run: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        if run["format_version"] > FORMAT_VERSION:
            raise InputError(_TOO_NEW(Place(str(folder)), version=run["format_version"]))
        if run["command"] != "index":
            raise InputError(_NOT_AN_INDEX(Place(str(folder))))
        if not (run.keys() >= _PARTS_IN_EVERY_RELEASE and run["tables"].keys() >= _TABLES_IN_EVERY_RELEASE):
            raise InputError(_DAMAGED(Place(str(path))))
        if "problems" not in run:
            run["problems"] = [as_record(problem) for problem in earlier_problems(run)]
    return run


def _read_table(path: Path, expected: str, schema: TableSchema) -> pd.DataFrame:
    """Declared columns get their declared types. The type of one that a user added is guessed."""
    types = {column.name: _ARROW_TYPES[column.type] for column in schema.saved_columns}
    with _faults_as_damage(path):
        content = path.read_bytes()
        if checksum(content) != expected:
            raise InputError(_DAMAGED(Place(str(path))))
        parsed = arrow_csv.read_csv(
            io.BytesIO(content),
            parse_options=arrow_csv.ParseOptions(newlines_in_values=True),
            convert_options=arrow_csv.ConvertOptions(column_types=types),
        )
    table: pd.DataFrame = parsed.to_pandas()
    for field in parsed.schema:
        if field.type == "string":
            table[field.name] = _unguarded(table[field.name])
    for column in schema.saved_columns:
        if column.type in _NULLABLE_TYPES and column.name in table and table[column.name].hasnans:
            table = table.astype({column.name: _NULLABLE_TYPES[column.type]})
    return schema.arranged(table)


def _unguarded(texts: "pd.Series[str]") -> "pd.Series[str]":
    """Without the apostrophe that kept a spreadsheet from running the text as a formula."""
    return texts.replace({text: unguard(text) for text in texts.unique() if unguard(text) != text})
