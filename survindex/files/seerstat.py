"""A SEER*Stat export: a .txt file of values, with a .dic file that names its columns and codes."""

import re

import pandas as pd

from survindex.base.problems import InputError
from survindex.base.values import value_key
from survindex.files.header import filled_rows
from survindex.files.table import Table


def with_dictionary(cells: pd.DataFrame, dictionary: str, name: str) -> Table:
    sections: dict[str, dict[str, str]] = {}
    entries: dict[str, str] = {}
    for line in map(str.strip, dictionary.splitlines()):
        if line.startswith("[") and line.endswith("]"):
            entries = sections.setdefault(line[1:-1], {})
        elif "=" in line:
            key, _, value = line.partition("=")
            entries[key] = value.strip('"')
    listed = next((entries for title, entries in sections.items() if title.endswith("Variables")), {})
    names = [value for key, value in listed.items() if re.fullmatch(r"Var\d+Name", key)]
    if len(set(names)) != cells.shape[1]:
        raise InputError(
            f"{name} has {cells.shape[1]} columns, but its .dic file names {len(names)}. Export both again."
        )
    has_header = sections.get("Export Options", {}).get("Variable names included") == "true"
    frame = cells[filled_rows(cells)].iloc[int(has_header) :].set_axis(names, axis=1)
    formats = {column: sections[f"Format={column}"] for column in names if f"Format={column}" in sections}
    return Table(name, frame, {c: {value_key(code): label for code, label in f.items()} for c, f in formats.items()})
