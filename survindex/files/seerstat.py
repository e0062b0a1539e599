"""A SEER*Stat export: a .txt file of values, with a .dic file that names its columns and codes."""

import re

import pandas as pd

from survindex.base.problems import InputError, Place, error
from survindex.base.values import value_key
from survindex.files.header import filled_rows
from survindex.files.table import Table

_MISMATCH = error(
    "dictionary-mismatch", "{place} has {columns} columns, but its .dic file names {named}. Export both again."
)


def with_dictionary(cells: pd.DataFrame, dictionary: str, name: str) -> Table:
    """The cells as a table, with the column names and value labels that the dictionary's text gives."""
    sections = _sections(dictionary)
    variables = next((entries for title, entries in sections.items() if title.endswith("Variables")), {})
    columns = [value for key, value in variables.items() if re.fullmatch(r"Var\d+Name", key)]
    if len(set(columns)) != cells.shape[1]:
        raise InputError(_MISMATCH(Place(name), columns=cells.shape[1], named=len(columns)))
    records = cells[filled_rows(cells)]
    if sections.get("Export Options", {}).get("Variable names included") == "true":
        records = records.iloc[1:]
    labels = {}
    for column in columns:
        codes = sections.get(f"Format={column}")
        if codes is not None:
            labels[column] = {value_key(code): label for code, label in codes.items()}
    return Table(name, records.set_axis(columns, axis=1), labels)


def _sections(dictionary: str) -> dict[str, dict[str, str]]:
    """The `key=value` lines under each `[title]`."""
    sections: dict[str, dict[str, str]] = {}
    entries: dict[str, str] = {}
    for line in map(str.strip, dictionary.splitlines()):
        if line.startswith("[") and line.endswith("]"):
            entries = sections.setdefault(line[1:-1], {})
        elif "=" in line:
            key, _, value = line.partition("=")
            entries[key] = value.strip('"')
    return sections
