"""Columns that are both in the case file and in a file joined to it."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools
from survindex.base.problems import InputError, Messages
from survindex.base.values import convert, sex_code, value_key
from survindex.cohort.options import CaseOptions
from survindex.cohort.times.dates import read_dates
from survindex.files.table import Table, text_and_dates


@dataclass(frozen=True)
class SharedColumn:
    ours: "pd.Series[Any]"
    theirs: "pd.Series[Any]"
    """Each file's version, with its gaps filled from the other where they are coded alike."""
    differs: Bools
    is_relabelled: bool
    """Whether labels have taken the place of codes, since the files' labels differ."""
    has_gaps_left: bool = False
    """Whether `theirs` lacks values that `ours` has, because one code may have two meanings."""


def compare(
    tumours: Table, ours: str, joined: Table, theirs: str, field: str | None, options: CaseOptions
) -> SharedColumn:
    """The two tables have the same rows."""
    first = _meanings(tumours, ours, field, options)
    second = _meanings(joined, theirs, field, options)
    has_first = first != ""
    has_second = second != ""
    differs = has_first & has_second & (first != second)
    is_relabelled = tumours.labels.get(ours) != joined.labels.get(theirs)
    our_cells = _cells(tumours, ours, is_relabelled)
    their_cells = _cells(joined, theirs, is_relabelled)
    if field in ("status", "sex") and differs.any() and not _coded_alike(first[has_first], second[has_second]):
        return SharedColumn(our_cells, their_cells, differs, is_relabelled, bool((has_first & ~has_second).any()))
    return SharedColumn(
        _filled(our_cells, their_cells, ~has_first & has_second),
        _filled(their_cells, our_cells, ~has_second & has_first),
        differs,
        is_relabelled,
    )


def _meanings(table: Table, column: str, field: str | None, options: CaseOptions) -> Any:
    """Each cell as text that is the same however the file spells it."""
    keys = convert(table.frame[column], partial(_meaning, table, column, field))
    if field is None or not field.endswith("_date"):
        return keys
    try:
        with Messages(silent=True) as messages:
            days = read_dates(table, [column], options, messages)[column].days
    except InputError:  # the parse of the joined table will say what is wrong
        return keys
    return np.where(np.isnan(days), keys, convert(pd.Series(days), str))


def _meaning(table: Table, column: str, field: str | None, value: object) -> str:
    label = table.label(column, value)
    if field == "sex" and sex_code(label):
        return str(sex_code(label))
    return value_key(label.removesuffix(" 00:00:00"))


def _coded_alike(first: Any, second: Any) -> bool:
    """0 and 1 in one file, and 1 and 2 in the other, must never be mixed in one column. Words speak for themselves."""
    ours, theirs = (set(pd.Series(codes).value_counts().index[:2]) for codes in (first, second))
    is_shifted = len(ours & theirs) == 1 and len(ours) == len(theirs) == 2
    return not (is_shifted and all(re.fullmatch(r"\d+|.", code) for code in ours | theirs))


def _cells(table: Table, column: str, as_labels: bool) -> "pd.Series[Any]":
    cells = table.frame[column]
    if as_labels and column in table.labels:
        return pd.Series(convert(cells, partial(table.label, column)), index=cells.index)
    return cells


def _filled(cells: "pd.Series[Any]", others: "pd.Series[Any]", gaps: Bools) -> "pd.Series[Any]":
    if not gaps.any():
        return cells
    return text_and_dates(text_and_dates(cells).astype(object).mask(gaps, text_and_dates(others).astype(object)))
