"""Columns that give a field a second time, such as a date of birth beside an age. They fill gaps and check it."""

from dataclasses import replace

from survindex.base.options import several
from survindex.base.problems import InputError, Messages
from survindex.base.values import name_key
from survindex.cohort.columns.fields import columns_for
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.times.date_swaps import unswapped
from survindex.cohort.times.dates import Dates, read_dates


def spare_columns(file: CaseFile, field: str) -> list[str]:
    ignored = set(map(name_key, several(file.options.ignore)))
    unused = [column for column in columns_for(file.table, field) if column not in file.mapping.values()]
    return [column for column in unused if name_key(column) not in ignored]


def aside(file: CaseFile, field: str, column: str) -> CaseFile:
    """The file with this column as the field. Nothing that is found in reading it reaches the user."""
    return CaseFile(file.table, {**file.mapping, field: column}, file.options, Messages(silent=True))


def sampled(file: CaseFile, rows: slice) -> CaseFile:
    return replace(file, table=replace(file.table, frame=file.table.frame.iloc[rows]))


def spare_dates(file: CaseFile, field: str) -> tuple[str, Dates] | None:
    """The one spare column of this field, with its dates. None if it cannot be read without asking."""
    columns = spare_columns(file, field)
    if len(columns) != 1:
        return None
    (column,) = columns
    quiet = aside(file, field, column)
    with_diagnosis = [column, file.mapping.get("diagnosis_date", column)]  # which may settle the order
    for together in ([column], with_diagnosis):
        try:
            dates = read_dates(file.table, together, file.options, quiet.messages)[column]
        except InputError:
            continue
        return column, unswapped(quiet, {field: dates}, {field: column})[field]
    return None
