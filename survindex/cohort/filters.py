"""`--where`: conditions on a column's codes or labels, parsed and never evaluated."""

import operator
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from survindex.base.conventions import Bools
from survindex.base.options import comma_separated
from survindex.base.problems import InputError
from survindex.base.values import convert, name_key, sex_code, value_key
from survindex.files.table import Table

_CONDITION = re.compile(r"\s*([^<>=!]+?)\s*(<=|>=|!=|==|=|<|>)\s*([^<>=!\s].*?)\s*", re.DOTALL)
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def rows_where(table: Table, condition: str, mapping: Mapping[str, str], derived: Mapping[str, Any]) -> Bools:
    """The rows that meet one condition. `derived` holds fields, such as age, that come from dates."""
    parsed = _CONDITION.fullmatch(condition)
    if parsed is None:
        raise InputError('--where takes a column, a sign and a value, such as stage=1 or "age>=75".')
    name, sign, wanted = parsed.groups()
    if name.lower() == "cancer" and "cancer" not in mapping:  # the groups that the codes were put in
        table, name = Table(table.name, table.frame.assign(cancer=derived["cancer"])), "cancer"
    elif not any(name_key(column) == name_key(name) for column in table.frame.columns):
        if name.lower() in derived and name.lower() not in mapping:
            table = Table(table.name, table.frame.assign(**{name: derived[name.lower()]}))
        name = mapping.get(name.lower(), name)
    column = table.column_named(name, "--where")
    if sign in _ORDERINGS:
        return _compare(table, column, sign, wanted)
    keys = {value_key(part.strip("'\"")) for part in (wanted, *comma_separated(wanted))}
    if column == mapping.get("sex"):
        sexes = {sex_code(key) for key in keys} - {0}
        equal = convert(table.frame[column], lambda value: sex_code(table.label(column, value)) in sexes)
    else:
        equal = np.zeros(len(table.frame), dtype=bool)
    equal = equal | convert(table.frame[column], lambda value: bool(table.spellings(column, value) & keys))
    if not equal.any() and sign != "!=":
        raise InputError(f"--where: no row of {table.name} has that value in column {column}. Check its spelling.")
    return np.asarray(~equal if sign == "!=" else equal)


def _compare(table: Table, column: str, sign: str, wanted: str) -> Bools:
    numbers = table.numbers(column)
    try:
        limit = float(wanted)
    except ValueError:
        limit = np.nan
    if np.isnan(limit) or np.isnan(numbers).all():
        raise InputError(f"--where: {sign} compares numbers, in column {column} and after the sign. Use = or !=.")
    return np.asarray(_ORDERINGS[sign](numbers, limit))
