"""`--where`: conditions on a column's codes or labels, parsed and never evaluated."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Ints
from survindex.base.options import comma_separated, several
from survindex.base.problems import InputError, Messages, Phrase, Place, error, question, warning
from survindex.base.values import SEX_NAMES, distinct, name_key, sex_code, value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import BLANK_LEVEL, MISSING_LEVEL, means_sex
from survindex.cohort.options import CaseOptions
from survindex.cohort.parsing.labels import STANDS_FOR_MISSING, label_key, label_keys, label_of
from survindex.cohort.parsing.near_matches import could_be_meant_for
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.cohort.parsing.ranges import DateColumn, Span, names_a_band, number_range
from survindex.files.table import Table

_NOT_A_CONDITION = error("where-syntax", '<where> takes a column, a sign and a value, such as stage=1 or "age>=75".')
_NO_ROW = "<where>: no row of {place.file} has {values:list} in column {place.column}."
_NO_SUCH_VALUE = error("where-value-absent", _NO_ROW + " {advice}")
_MISSPELT = question("where-value-misspelt", _NO_ROW + " {advice}")
_WITHOUT_EFFECT = warning(
    "where-value-unused", _NO_ROW + " That part of the condition does nothing. Check its spelling."
)
_NOT_NUMBERS = error(
    "where-needs-numbers",
    "<where>: {sign} compares numbers or dates, in column {place.column} and after the sign. "
    "Write a date like 2005-12-31, and for a label use = or !=.",
)

_CONDITION = re.compile(r"\s*([^<>=!]+?)\s*(<=|>=|!=|==|=|<|>)\s*([^<>=!\s].*?)\s*", re.DOTALL)
_ORDERINGS = ("<", "<=", ">", ">=")
_COMPLETED_YEARS = ("age", "year")
"""In a range of these, 44 takes in 44.6."""
_SELECTING_FIELDS = (("sex",), ("cancer", "icd10", "topography", "morphology"))


class Selection:
    """The records that meet every condition."""

    def __init__(self, cohort: Cohort, options: CaseOptions, messages: Messages) -> None:
        self._everyone = np.ones(len(cohort), dtype=bool)
        self._conditions: list[tuple[set[str], Bools]] = []
        for condition in several(options.where):
            parsed = _CONDITION.fullmatch(condition)
            if parsed is None:
                raise InputError(_NOT_A_CONDITION())
            name, sign, wanted = parsed.groups()
            rows = _rows_where(cohort, name, sign, wanted, options, messages)
            self._conditions.append((_sex_or_cancer_columns(cohort, name) if sign in ("=", "==") else set(), rows))
        self.rows = self.if_misread(None)

    def if_misread(self, column: str | None) -> Bools:
        """Those that could be selected, if this column's sexes or cancers are not what they seem."""
        kept = self._everyone.copy()
        for columns, rows in self._conditions:
            if column not in columns:
                kept &= rows
        return kept


def name_in(condition: str) -> str:
    """The column or field that a condition is about."""
    parsed = _CONDITION.fullmatch(condition)
    return parsed[1] if parsed else ""


def _sex_or_cancer_columns(cohort: Cohort, name: str) -> set[str]:
    """The columns from which the sex or the cancer is read, if that is what the name means."""
    for fields in _SELECTING_FIELDS:
        columns = {cohort.mapping[field] for field in fields if field in cohort.mapping}
        if name_key(name) in map(name_key, (*fields, *columns)):
            return columns
    return set()


def _rows_where(cohort: Cohort, name: str, sign: str, wanted: str, options: CaseOptions, messages: Messages) -> Bools:
    table, column = _column_meant(cohort, name)
    dates = DateColumn(cohort, table, column, options)
    if sign in _ORDERINGS:
        span = dates.span(wanted.strip("'\""))
        return span.compared(dates.days, sign) if span else _compare(table, column, sign, wanted)
    labels = _Labels(table, column)
    values = [wanted] if _has_comma_in_a_date(wanted) and dates.span(wanted) else labels.split(wanted)
    is_sex = means_sex(cohort, name)
    in_years = name_key(name) in _COMPLETED_YEARS or column in map(cohort.mapping.get, _COMPLETED_YEARS)

    def rows_of(value: str) -> Bools:
        if is_sex:
            return labels.of_sex(value, cohort.sex)
        if span := dates.span(value):
            return span.holds(dates.days)
        rows = labels.rows(value)
        return rows if rows.any() else labels.within(value, completed=in_years)

    matches = {value: rows_of(value) for value in values}
    equal = np.asarray(np.any(list(matches.values()), axis=0))
    absent = [value for value, rows in matches.items() if not rows.any()]
    if absent:
        place = Place(table.name, column)
        unknown = [value for value in absent if not (is_sex and sex_code(value))]
        meant = labels.meant_by(unknown, values, is_sex)
        advice = _advice(name + sign, values, meant)
        if sign != "!=" and not equal.any():
            raise InputError(_NO_SUCH_VALUE(place, values=absent, advice=advice))
        if meant:
            messages.add(_MISSPELT(place, values=list(meant), advice=advice))
        if unused := [value for value in unknown if value not in meant]:
            messages.add(_WITHOUT_EFFECT(place, values=unused))
    return ~equal if sign == "!=" else equal


def _has_comma_in_a_date(wanted: str) -> bool:
    """As in Jan 5, 2005."""
    return bool(re.match(r"[a-z]{3,9}\.? \d\d?(st|nd|rd|th)?,", wanted, re.IGNORECASE))


def _advice(start: str, values: Sequence[str], meant: dict[str, str]) -> Phrase:
    if not meant:
        return Phrase("Check its spelling.")
    condition = start + ",".join(meant.get(value, value) for value in values)
    return Phrase(
        "If you mean {labels:list}, change it to <where={condition}>.", labels=list(meant.values()), condition=condition
    )


def _column_meant(cohort: Cohort, name: str) -> tuple[Table, str]:
    """A column of the file, a field's column, or a field that was worked out; with a table that holds it."""
    table, mapping = cohort.table, cohort.mapping
    field = name.lower()
    in_file = any(name_key(column) == name_key(name) for column in table.frame.columns)
    if field in mapping and (field == "sex" or not in_file):
        return table, mapping[field]
    if field == "cancer" and field not in mapping:  # the groups that the codes were put in
        groups = pd.Categorical.from_codes(cohort.cancer.codes, pd.Index(cohort.cancer.labels))
        return Table(table.name, pd.DataFrame({field: groups})), field
    derived = {"age": cohort.age, "year": cohort.year, "sex": cohort.sex}
    if field in derived and (field == "sex" or not in_file):
        return Table(table.name, pd.DataFrame({field: np.floor(derived[field])})), field
    return table, table.column_named(name, "where")


class _Labels:
    """A column's distinct values, by the names that a user may give them."""

    def __init__(self, table: Table, column: str) -> None:
        self._table = table
        self._column = column
        self._positions, self._values = distinct(table.frame[column])
        self._named: dict[str, list[int]] = {}
        for position, value in enumerate(self._values):
            for key in label_keys(table, column, value):
                self._named.setdefault(key, []).append(position)

    def split(self, wanted: str) -> list[str]:
        """At commas, unless they are within a label."""
        parts = list(comma_separated(wanted)) or [wanted]
        values = []
        while parts:
            runs = (", ".join(parts[:size]).strip("'\"") for size in range(len(parts), 1, -1))
            label = next((run for run in runs if label_key(run) in self._named and not _is_numeric(run)), None)
            values.append(label or parts[0].strip("'\""))
            parts = parts[values[-1].count(",") + 1 :]
        return values

    def rows(self, value: str) -> Bools:
        """A word for missing that the column does not use means its cells with no value."""
        key = label_key(value)
        positions = self._named.get(key, [])
        if not positions and (key in (MISSING_LEVEL, label_key(BLANK_LEVEL)) or STANDS_FOR_MISSING.fullmatch(key)):
            positions = self._named.get("") or self._standing_for_missing()
        found = np.zeros(len(self._values), dtype=bool)
        found[positions] = True
        return found[self._positions]

    def within(self, value: str, *, completed: bool) -> Bools:
        """The rows in a range of numbers. A column whose own labels are ranges has no others."""
        numbers = self._table.numbers(self._column)
        span = None
        if np.isfinite(numbers).any() and not any(map(names_a_band, {*self._named, *self._declared()})):
            span = number_range(value, Place(self._table.name, self._column))
        if span is None:
            return np.zeros(len(numbers), dtype=bool)
        whole = completed and span.first % 1 == 0 and span.last % 1 == 0
        return span.holds(np.floor(numbers) if whole else numbers)

    def _standing_for_missing(self) -> list[int]:
        return [
            position for key, found in self._named.items() if STANDS_FOR_MISSING.fullmatch(key) for position in found
        ]

    def of_sex(self, value: str, sex: Ints) -> Bools:
        """A word means the sex as it was read. A code of this file means whichever sex has it."""
        rows = self.rows(value)
        is_word = len(value_key(value)) > 1 and sex_code(value)
        meant = sex_code(value) if is_word or not rows.any() else int(sex[rows.argmax()])
        return np.asarray(sex == meant) if meant in SEX_NAMES else rows

    def meant_by(self, absent: Sequence[str], given: Sequence[str], is_sex: bool) -> dict[str, str]:
        """The label that each value is plainly a slip for, if it has one that can be quoted."""
        counts = np.bincount(self._positions, minlength=len(self._values))
        taken = {position for value in given for position in self._named.get(label_key(value), [])}
        common = [position for position in np.flatnonzero(counts >= FEWEST_TO_QUOTE).tolist() if position not in taken]
        labels = [label_of(self._table, self._column, self._values[position]) for position in common]
        labels += SEX_NAMES.values() if is_sex else []
        declared = self._declared()
        meant = {}
        for value in absent:
            if label_key(value) not in declared and not _is_numeric(value):
                near = {label.casefold(): label for label in labels if could_be_meant_for(value, label)}
                for nearest in get_close_matches(value.casefold(), near, n=1, cutoff=0):
                    meant[value] = near[nearest]
        return meant

    def _declared(self) -> set[str]:
        """The labels that the file has a code for, whether or not any record has them."""
        labels = list(self._table.labels.get(self._column, {}).values())
        kind = self._table.frame[self._column].dtype
        if isinstance(kind, pd.CategoricalDtype):
            labels += kind.categories.tolist()
        return set(map(label_key, labels))


def _is_numeric(text: str) -> bool:
    return bool(re.fullmatch(r"[-+\d., ]+", text))


def _compare(table: Table, column: str, sign: str, wanted: str) -> Bools:
    numbers = table.numbers(column)
    try:
        limit = float(wanted)
    except ValueError:
        limit = np.nan
    if np.isnan(limit) or np.isnan(numbers).all():
        raise InputError(_NOT_NUMBERS(Place(table.name, column), sign=sign))
    return Span(limit, limit).compared(numbers, sign)
