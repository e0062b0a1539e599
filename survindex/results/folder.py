"""The results folder: its tables, its format version, and how to write and read it."""

import hashlib
import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.csv as arrow_csv

from survindex.base.problems import InputError
from survindex.base.tables import Tables, TableSchema, schemas
from survindex.base.values import unguard
from survindex.files.writing import write_csv

FORMAT_VERSION = 1


def write_folder(result: Tables, run: dict[str, Any], folder: Path) -> None:
    """Each table as a CSV file, and run.json with their checksums, by which damage shows."""
    tables = {
        n: getattr(result, n) for n, schema in schemas(result).items() if schema.always_saved or len(getattr(result, n))
    }
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    record = {**run, "tables": {name: _checksum((folder / f"{name}.csv").read_bytes()) for name in tables}}
    text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False, default=str)
    (folder / "run.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def read_results(folder: Path, declared: Mapping[str, TableSchema]) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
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
            for table in (table for table, schema in declared.items() if schema.always_saved or table in checksums):
                name = f"{table}.csv"
                tables[table] = _read_csv((folder / name).read_bytes(), checksums[table], declared[table])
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


def _read_csv(content: bytes, checksum: str, schema: TableSchema) -> pd.DataFrame:
    texts = [column.name for column in schema.columns if column.type == "string"]
    counts = [column.name for column in schema.columns if column.type == "integer"]
    if _checksum(content) != checksum:
        raise ValueError("it was changed")
    table: pd.DataFrame = arrow_csv.read_csv(
        io.BytesIO(content),
        parse_options=arrow_csv.ParseOptions(newlines_in_values=True),
        convert_options=arrow_csv.ConvertOptions(column_types=dict.fromkeys(texts, "string")),
    ).to_pandas()
    figures = [column for column in table.columns if column not in counts and table[column].dtype.kind == "i"]
    figures += [column for column in table.columns if column not in texts and table[column].isna().all()]
    text = {column: table[column].replace(_unguarded(table[column])) for column in texts if column in table}
    return table.astype(dict.fromkeys(figures, float)).assign(**text)


def _unguarded(column: "pd.Series[str]") -> dict[str, str]:
    return {text: unguard(text) for text in column.unique() if unguard(text) != text}


def earlier_results(folder: str | os.PathLike[str]) -> Path | None:
    """The folder, if an index has been saved in it."""
    return (
        Path(folder) if all(Path(folder, name).is_file() for name in ("index.csv", "weights.csv", "run.json")) else None
    )
