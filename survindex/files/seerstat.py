"""A SEER*Stat export: a .txt file of values, with a .dic file that names its columns and codes."""

import re
from dataclasses import replace

import pandas as pd

from survindex.base.problems import InputError, Messages, Place, error, warning
from survindex.base.values import as_text, name_key, value_key
from survindex.files.header import cut_table, filled_rows
from survindex.files.headings import Body
from survindex.files.table import Table

_MISMATCH = error(
    "dictionary-mismatch", "{place} has {columns} columns, but its .dic file names {named}. Export both again."
)
_STALE = warning(
    "dictionary-stale",
    "{place} has other columns than its .dic file names, so that is probably from another export. The file's own "
    "header was used, with the .dic file's labels where the names match. Export both again, or remove the .dic.",
)
_ROWS_COMPARED = 50


def with_dictionary(cells: pd.DataFrame, dictionary: str, name: str, messages: Messages) -> Table:
    """The cells as a table, with the column names and value labels that the dictionary's text gives."""
    sections = _sections(dictionary)
    variables = next((entries for title, entries in sections.items() if title.endswith("Variables")), {})
    columns = [value for key, value in variables.items() if re.fullmatch(r"Var\d+Name", key)]
    records = cells[filled_rows(cells)]
    first_row = [name_key(as_text(cell)) for cell in records.head(1).to_numpy().ravel()]
    keys = list(map(name_key, columns))
    fits = len(set(columns)) == cells.shape[1]
    if fits and first_row == keys:
        table = Table(name, records.iloc[1:].set_axis(columns, axis=1))
    elif _has_header(records, first_row, keys):
        messages.add(_STALE(Place(name)))
        table = cut_table(cells, name, messages)
    elif fits:
        table = Table(name, records.set_axis(columns, axis=1))
    else:
        raise InputError(_MISMATCH(Place(name), columns=cells.shape[1], named=len(columns)))
    formats = {name_key(title): codes for title, codes in sections.items() if title.startswith("Format=")}
    labels = {}
    for column in table.frame.columns:
        if codes := formats.get(name_key(f"Format={column}")):
            labels[column] = {value_key(code): label for code, label in codes.items()}
    return replace(table, labels=labels)


def _has_header(records: pd.DataFrame, first_row: list[str], keys: list[str]) -> bool:
    """The dictionary's own word is not enough, since it may be another export's."""
    if len(set(first_row) & set(keys)) > 1:
        return True
    top = [list(map(as_text, row)) for row in records.head(_ROWS_COMPARED).to_numpy()]
    return len(top) > 1 and Body(top[1:]).has_as_heading(top[0])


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
