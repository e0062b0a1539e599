"""The columns by which files are joined, and their identifiers in a form that can be matched."""

from typing import Any

import numpy as np
import pandas as pd

from survindex.base.options import several
from survindex.base.problems import InputError, Place, error
from survindex.base.values import MISSING, name_key
from survindex.cohort.columns.fields import columns_for
from survindex.cohort.options import CaseOptions
from survindex.files.table import Table

_NO_ID = error(
    "join-id-missing",
    "<join>: {place} has no single column that is plainly the patient's identifier. "
    "Name it with <column=id={example}>, and give it that name in both files. {columns}",
)

_LONGEST_MISSING_CODE = 4
_FIELDS = (
    *("status", "exit_date", "death_date", "time", "cause", "death_source"),
    *("sex", "birth_date", "age", "diagnosis_date", "year"),
    *("cancer", "icd10", "topography", "morphology", "behaviour", "basis", "stage"),
)


def fields_of(table: Table, options: CaseOptions) -> dict[str, str]:
    """The column of each field that the table plainly has. It need not have all that an analysis needs."""
    candidates = {field: field_columns(table, field, options) for field in _FIELDS}
    return {field: columns[0] for field, columns in candidates.items() if len(columns) == 1}


def field_columns(table: Table, field: str, options: CaseOptions) -> list[str]:
    """The column that the user chose for a field, if this table has it; or else those whose names mean the field."""
    chosen = options.chosen_columns()
    named = [column for column in table.frame.columns if field in chosen and _is_called(table, column, chosen[field])]
    taken = [*several(options.ignore), *chosen.values()]
    return named or [
        column for column in columns_for(table, field) if not any(_is_called(table, column, name) for name in taken)
    ]


def _is_called(table: Table, column: str, name: str) -> bool:
    return name_key(name) in (name_key(column), name_key(table.headings.get(column, column)))


def id_columns(tumours: Table, other: Table, options: CaseOptions) -> tuple[str, str]:
    """The identifier's column in each. Of several candidates, it is the one that both files have."""
    ours = field_columns(tumours, "id", options)
    theirs = field_columns(other, "id", options)
    pairs = [(first, second) for first in ours for second in theirs]
    same_name = [(first, second) for first, second in pairs if name_key(first) == name_key(second)]
    if len(same_name or pairs) == 1:
        return (same_name or pairs)[0]
    unclear = other if len(ours) == 1 else tumours
    raise InputError(_NO_ID(Place(unclear.name), example=likeliest_id(tumours, other), columns=unclear.column_list()))


def likeliest_id(first: Table, second: Table) -> str:
    """Of the columns that two files share, the one with most values."""
    keys = set(map(name_key, second.frame.columns))
    shared = [column for column in first.frame.columns if name_key(column) in keys]
    if not (shared and first.names_are_safe):
        return "NAME"
    return max(shared, key=lambda column: first.frame[column].nunique())


def id_keys(ids: "pd.Series[Any]") -> "pd.Series[str]":
    """Identifiers without case, spaces, leading zeros or `.0`; missing where there is none."""
    if pd.api.types.is_float_dtype(ids):
        numbers = ids.to_numpy(dtype=np.float64, na_value=np.nan)
        if np.all(np.isnan(numbers) | ((numbers == np.floor(numbers)) & (np.abs(numbers) < np.iinfo(np.int64).max))):
            ids = ids.astype("Int64")
    text = ids.astype("string[pyarrow]").str.strip().str.upper().str.removeprefix("'")
    short = (text.str.len() <= _LONGEST_MISSING_CODE).fillna(False)
    blanks = [value for value in text[short].unique() if MISSING.fullmatch(value)]
    text = text.mask(text.isin(blanks)).str.removesuffix(".0").str.lstrip("0")
    return text.replace("", "0")
