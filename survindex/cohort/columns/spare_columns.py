"""Columns that give a field a second time, such as a date of birth beside an age. They fill gaps and check it."""

import re
from dataclasses import replace

import numpy as np

from survindex.base.options import several
from survindex.base.problems import InputError, Messages
from survindex.base.values import name_key
from survindex.cohort.columns.field_names import SPARE_NAMES, USUAL_NAMES, plain_key
from survindex.cohort.columns.fields import columns_for
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.times.date_swaps import unswapped
from survindex.cohort.times.dates import Dates, read_dates


def unused_columns(file: CaseFile) -> list[str]:
    ignored = set(map(name_key, several(file.options.ignore)))
    unused = [column for column in file.table.frame.columns if column not in file.mapping.values()]
    return [column for column in unused if name_key(column) not in ignored]


def is_named_like(column: str, field: str) -> bool:
    return field in SPARE_NAMES and bool(re.fullmatch(SPARE_NAMES[field], plain_key(column)))


def spare_columns(file: CaseFile, field: str) -> list[str]:
    """A name is too little to go by for a date of death, which can change the status."""
    unused = unused_columns(file)
    chosen = name_key(file.options.chosen_columns().get(field, ""))
    if given := [column for column in unused if chosen and name_key(column) == chosen]:
        return given
    named = [column for column in columns_for(file.table, field) if column in unused] if field in USUAL_NAMES else []
    if named or field == "death_date":
        return named
    return [column for column in unused if is_named_like(column, field)]


def aside(file: CaseFile, field: str, column: str) -> CaseFile:
    """The file with this column as the field. Nothing that is found in reading it reaches the user."""
    return CaseFile(file.table, {**file.mapping, field: column}, file.options, Messages(silent=True))


def sampled(file: CaseFile, rows: slice) -> CaseFile:
    chosen = np.zeros(len(file), dtype=bool)
    chosen[rows] = True  # a slice with a step would make Arrow copy every column whole
    return replace(file, table=replace(file.table, frame=file.table.frame[chosen]))


def spare_dates(file: CaseFile, field: str) -> tuple[str, Dates] | None:
    """The one spare column of this field, with its dates. None if it cannot be read without asking."""
    columns = spare_columns(file, field)
    if len(columns) != 1:
        return None
    dates = dates_aside(file, field, columns[0])
    return None if dates is None else (columns[0], dates)


def dates_aside(file: CaseFile, field: str, column: str) -> Dates | None:
    """This column's dates, as the field would have them. None if they cannot be read without asking."""
    quiet = aside(file, field, column)
    with_diagnosis = [column, file.mapping.get("diagnosis_date", column)]  # which may settle the order
    for together in ([column], with_diagnosis):
        try:
            dates = read_dates(file.table, together, file.options, quiet.messages)[column]
        except InputError:
            continue
        return unswapped(quiet, {field: dates}, {field: column})[field]
    return None
