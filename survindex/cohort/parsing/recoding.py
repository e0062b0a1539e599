"""The user's corrections to the values of a case file: `unknown`, and then `rename`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools
from survindex.base.options import several
from survindex.base.problems import InputError, Place, error, note, warning
from survindex.base.values import as_text, name_key, value_key
from survindex.cohort.options import CaseOptions
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.labels import label_key
from survindex.cohort.parsing.matching import ColumnValues
from survindex.cohort.parsing.near_matches import near_matches
from survindex.files.table import Table

_UNKNOWN_SYNTAX = error("unknown-option-syntax", "<unknown> takes FIELD=CODES, such as <unknown=age=99>.")
_UNKNOWN_ABSENT = warning("unknown-code-absent", "<unknown>: no row of {place}, is {codes:list}. Check the spelling.")
_BLANKED = note("unknown-codes-applied", "Column {place.column}: {codes:list} means unknown, in {cells:# record}.")
_RENAME_SYNTAX = error("rename-option-syntax", "<rename> takes COLUMN:OLD=NEW, such as <rename=district:Poona=Pune>.")
_RENAME_ABSENT = warning("rename-value-absent", "<rename>: no row of {place}, is {old}. Check the spelling.")
_RENAMED_TWICE = error("rename-given-twice", "<rename> gives {old}, in {place}, two new names. Keep one.")
_RENAMED = note("values-renamed", "Column {place.column}: {old} is read as {new}, in {cells:# record}.")

_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def recoded(file: CaseFile) -> CaseFile:
    """The file with those options applied, to a copy. Cancers that may still need `rename` are pointed out."""
    for name, codes in unknown_codes(file.options).items():
        file = replace(file, table=_blanked(file, _field_or_column(file, name), codes))
    changes: dict[str, list[str]] = {}
    for given in several(file.options.rename):
        column, change = _column_and_change(file, given)
        changes.setdefault(column, []).append(change)
    for column, of_column in changes.items():
        file = replace(file, table=_renamed(file, column, of_column))
    if "cancer" in file.mapping:
        near_matches(file.table, file.mapping["cancer"], file.messages)
    return file


def unknown_codes(options: CaseOptions) -> dict[str, tuple[str, ...]]:
    """`unknown`, by the name of each field or column."""
    if isinstance(options.unknown, Mapping):
        return {str(name): several(codes) for name, codes in options.unknown.items()}
    found: dict[str, tuple[str, ...]] = {}
    for given in several(options.unknown):
        name, _, codes = (part.strip() for part in given.partition("="))
        if not name or not codes:
            raise InputError(_UNKNOWN_SYNTAX())
        found[name] = (*found.get(name, ()), codes)
    return found


def _column_of_field(file: CaseFile, name: str) -> str | None:
    return next((column for field, column in file.mapping.items() if name_key(field) == name_key(name)), None)


def _field_or_column(file: CaseFile, name: str) -> str:
    return _column_of_field(file, name) or file.table.column_named(name, "unknown")


def _blanked(file: CaseFile, column: str, given: tuple[str, ...]) -> Table:
    table = file.table
    place = Place(table.name, column)
    values = ColumnValues(file, column)
    matches = {code: values.matching(code) for codes in given for code in values.split(codes)}
    if absent := [code for code, found in matches.items() if not found.any()]:
        file.messages.add(_UNKNOWN_ABSENT(place, codes=absent))
    if len(absent) == len(matches):
        return table
    rows = np.any(list(matches.values()), axis=0)[values.positions]
    file.messages.add(_BLANKED(place, codes=[code for code in matches if code not in absent], cells=int(rows.sum())))
    cells = table.frame[column]
    if pd.api.types.is_integer_dtype(cells):
        cells = cells.convert_dtypes()  # a float would lose the last figures of a long identifier
    elif pd.api.types.is_bool_dtype(cells):
        cells = cells.astype("Int64")
    return _with_column(table, column, cells.mask(rows))


def _with_column(table: Table, column: str, cells: Any) -> Table:
    frame = table.frame.copy(deep=False)
    frame[column] = cells
    return replace(table, frame=frame)


def _cuts(text: str, sign: str) -> Iterator[tuple[str, str]]:
    """Each way to cut the text in two at this sign, from the left."""
    for found in re.finditer(sign, text):
        yield text[: found.start()].strip(), text[found.end() :].strip()


def _column_and_change(file: CaseFile, given: str) -> tuple[str, str]:
    """The column's name may hold a colon, and so may the values."""
    cuts = [(name, change) for name, change in _cuts(given, ":") if name and "=" in change.rstrip("=")]
    if not cuts:
        raise InputError(_RENAME_SYNTAX())
    columns = set(map(name_key, file.table.frame.columns))
    for name, change in sorted(cuts, key=lambda cut: cut[0] not in file.table.frame.columns):
        if name_key(name) in columns:
            return file.table.column_named(name, "rename"), change
        if column := _column_of_field(file, name):
            return column, change
    name, change = cuts[0]
    return file.table.column_named(name, "rename"), change


def _old_and_new(values: ColumnValues, change: str) -> tuple[str, str]:
    """Either may hold an equals sign, so the longest old name that the column has is the one meant."""
    cuts = [(old, new) for old, new in _cuts(change, "=") if new]
    present = [(old, new) for old, new in cuts if any(values.matching(code).any() for code in values.split(old))]
    return present[-1] if present else cuts[0]


def _renamed(file: CaseFile, column: str, changes: list[str]) -> Table:
    """The changes are made together, so that two values can be swapped."""
    place = Place(file.table.name, column)
    values = ColumnValues(file, column)
    names: dict[int, str] = {}
    for change in changes:
        olds, new = _old_and_new(values, change)
        for old in values.split(olds):
            found = values.matching(old)
            if any(names.setdefault(position, new) != new for position in _positions(found)):
                raise InputError(_RENAMED_TWICE(place, old=old))
            kind = _RENAMED if found.any() else _RENAME_ABSENT
            file.messages.add(kind(place, old=old or "an empty cell", new=new, cells=values.cells(found)))
    return _with_names(file.table, values, names) if names else file.table


def _positions(found: Bools) -> list[int]:
    return np.flatnonzero(found).tolist()


def _with_names(table: Table, values: ColumnValues, names: Mapping[int, str]) -> Table:
    """A labelled value takes the code of a label that it joins. Otherwise it keeps its code, and so its order."""
    column = values.column
    labels = dict(table.labels.get(column, {}))
    renamed = {value_key(values.values[position]) for position in names}
    code_of = {label_key(label): code for code, label in labels.items() if code not in renamed}
    cells = [as_text(value) if isinstance(value, bool) else value for value in values.values]
    for position, new in names.items():
        code = value_key(values.values[position])
        is_code = _NUMBER.fullmatch(new) or value_key(new) in labels or not _NUMBER.fullmatch(code)
        if label_key(new) in code_of:
            cells[position] = code_of[label_key(new)]
        elif code in labels and not is_code:
            labels[code] = new
        else:
            cells[position] = new
    texts = pd.Series(cells, dtype=object).astype("string[pyarrow]").array
    table = _with_column(table, column, texts.take(values.positions))
    return replace(table, labels={**table.labels, column: labels}) if labels else table
