"""The list of the patients drawn, as a table."""

from collections.abc import Sequence
from datetime import datetime, time
from functools import partial

import numpy as np
import pandas as pd

from survindex.base.values import convert, name_key, unguard, value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.tracing import layout
from survindex.files.table import ROWS_PER_PART, Table


def patient_list(drawn: Cohort, columns: Sequence[str], strata: pd.DataFrame) -> pd.DataFrame:
    """`columns` are the case file's to show, and `strata` has each patient's row of the table of strata."""
    cases = drawn.table
    part, row = np.divmod(cases.frame.index.to_numpy(), ROWS_PER_PART)
    listed = pd.DataFrame({layout.ROW: row})
    if cases.parts:
        listed[layout.FILE] = np.array(layout.file_names(cases))[part]
    id_column = drawn.mapping.get("id")
    listed[layout.ID] = "" if id_column is None else convert(cases.frame[id_column], _as_written)
    for column in dict.fromkeys(columns):
        if column != id_column:
            listed[_heading(column)] = convert(cases.frame[column], partial(_as_shown, cases, column))
    listed[layout.OUTCOME] = ""
    listed[layout.OUTCOME_DATE] = ""
    for column in (layout.STRATUM, layout.WEIGHT, layout.DRAWN):
        listed[column] = strata[column].to_numpy()
    listed[layout.CHECK] = layout.check_codes(drawn).to_numpy()
    return listed


def _heading(column: str) -> str:
    """The case file may have an `outcome` or a `weight` of its own."""
    is_taken = name_key(column) in map(name_key, layout.OWN_COLUMNS)
    return f"registry's {column}" if is_taken else column


def _as_shown(cases: Table, column: str, value: object) -> str:
    return cases.labels.get(column, {}).get(value_key(value)) or _as_written(value)


def _as_written(value: object) -> str:
    """Text stays as it is, even `NA` or `007`."""
    if isinstance(value, str):
        return unguard(value)
    if pd.isna(np.array([value], dtype=object))[0]:
        return ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return str(value)
