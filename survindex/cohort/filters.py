"""`--where`: conditions on a column's codes or labels, parsed and never evaluated."""

import operator
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools
from survindex.base.options import comma_separated, several
from survindex.base.problems import InputError, Messages, Place, error
from survindex.base.values import convert, name_key, sex_code, value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.options import CaseOptions
from survindex.files.table import Table

_NOT_A_CONDITION = error("where-syntax", '<where> takes a column, a sign and a value, such as stage=1 or "age>=75".')
_NO_SUCH_VALUE = error(
    "where-value-absent", "<where>: no row of {place.file} has that value in column {place.column}. Check its spelling."
)
_NOT_NUMBERS = error(
    "where-needs-numbers", "<where>: {sign} compares numbers, in column {place.column} and after the sign. Use = or !=."
)

_CONDITION = re.compile(r"\s*([^<>=!]+?)\s*(<=|>=|!=|==|=|<|>)\s*([^<>=!\s].*?)\s*", re.DOTALL)
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def rows_where(table: Table, condition: str, mapping: Mapping[str, str], derived: Mapping[str, Any]) -> Bools:
    """The rows that meet one condition. `derived` holds fields, such as age, that come from dates."""
    parsed = _CONDITION.fullmatch(condition)
    if parsed is None:
        raise InputError(_NOT_A_CONDITION())
    name, sign, wanted = parsed.groups()
    table, column = _column_meant(table, name, mapping, derived)
    if sign in _ORDERINGS:
        return _compare(table, column, sign, wanted)
    equal = _equal(table, column, wanted, is_sex=column == mapping.get("sex"))
    if sign == "!=":
        return ~equal
    if not equal.any():
        raise InputError(_NO_SUCH_VALUE(Place(table.name, column)))
    return equal


def _column_meant(table: Table, name: str, mapping: Mapping[str, str], derived: Mapping[str, Any]) -> tuple[Table, str]:
    """A column of the file, a field's column, or a derived field; with a table that holds it."""
    field = name.lower()
    if field == "cancer" and field not in mapping:  # the groups that the codes were put in
        return Table(table.name, table.frame.assign(cancer=derived[field])), field
    if not any(name_key(column) == name_key(name) for column in table.frame.columns):
        if field in mapping:
            return table, mapping[field]
        if field in derived:
            return Table(table.name, table.frame.assign(**{field: derived[field]})), field
    return table, table.column_named(name, "where")


def _equal(table: Table, column: str, wanted: str, *, is_sex: bool) -> Bools:
    """`wanted` is one code or label, or several with commas between. A sex may be in any of its usual spellings."""
    keys = {value_key(part.strip("'\"")) for part in (wanted, *comma_separated(wanted))}
    sexes = {sex_code(key) for key in keys} - {0} if is_sex else set()

    def matches(value: object) -> bool:
        if sexes and sex_code(table.label(column, value)) in sexes:
            return True
        return bool(table.spellings(column, value) & keys)

    return convert(table.frame[column], matches)


def _compare(table: Table, column: str, sign: str, wanted: str) -> Bools:
    numbers = table.numbers(column)
    try:
        limit = float(wanted)
    except ValueError:
        limit = np.nan
    if np.isnan(limit) or np.isnan(numbers).all():
        raise InputError(_NOT_NUMBERS(Place(table.name, column), sign=sign))
    return np.asarray(_ORDERINGS[sign](numbers, limit))


def selected(cohort: Cohort, options: CaseOptions, messages: Messages) -> Bools:
    kept = np.ones(len(cohort), dtype=bool)
    for condition in several(options.where):
        cancer = pd.Categorical.from_codes(cohort.cancer.codes, pd.Index(cohort.cancer.labels))
        derived = {"age": np.floor(cohort.age), "year": np.floor(cohort.year), "cancer": cancer}
        kept &= rows_where(cohort.table, condition, cohort.mapping, derived)
    return kept
