"""A basis of diagnosis in a registry's own codes. Those known only from a death certificate show by dying at once."""

import re
from collections.abc import Sequence
from dataclasses import replace

from survindex.base.problems import Setting, note, question
from survindex.cohort.columns.fields import columns_for
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.column_values import NO, YES, ColumnValues, Value
from survindex.cohort.parsing.glance import Glance, left_at_once
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.cohort.tumours.basis import death_only_values, is_understood, says_death_only

_OTHER_CODING = question(
    "basis-other-coding",
    "{place} does not seem to have the usual codes: it is the patients with {codes:list} who all died on the day "
    "of diagnosis. If they are known only from a death certificate, give {answer}. "
    "If this column does not say that, give <ignore={place.column}>.",
)
_UNKNOWN_CODING = question(
    "basis-codes-unknown",
    "{place} has none of IARC's codes for the basis of diagnosis, and these patients left on the day of diagnosis. "
    "If no code means death certificate only, give <ignore={place.column}>. "
    "If one does, name it with <rename={place.column}:CODE=DCO>.",
)
_INFERRED = note(
    "basis-code-inferred",
    "{place}: {codes:list} is taken as death certificate only, since those patients all died on the day of diagnosis.",
)

_DEATH_ONLY = "DCO"
_NOT_DEATH_ONLY = "Other"
_MOST_CODES = 30


def with_basis_inferred(file: CaseFile) -> CaseFile:
    """Label the code for a death certificate in a column that only the user knew to be the basis."""
    for field in ("basis", "dco"):
        name = file.mapping.get(field)
        if name is None or field not in file.options.chosen_columns() or name in columns_for(file.table, field):
            continue
        glance = Glance(file)
        true, supposed = _miscoded(glance, glance.column(name), field)
        if true:
            labels = {value.code: _DEATH_ONLY for value in true} | {value.code: _NOT_DEATH_ONLY for value in supposed}
            all_labels = {**file.table.labels, name: {**file.table.labels.get(name, {}), **labels}}
            rows = ColumnValues.of(file.table, name).rows(true)
            file.messages.add(_INFERRED(file.where(field, rows), codes=[value.text for value in true]))
            file = replace(file, table=replace(file.table, labels=all_labels))
    return file


def doubt_basis_coding(file: CaseFile, glance: Glance) -> None:
    for field in ("basis", "dco", "reporting_source"):
        if field not in file.mapping:
            continue
        sample = glance.column(file.mapping[field])
        true, supposed = _miscoded(glance, sample, field)
        if true:
            rows = ColumnValues.of(file.table, sample.name).rows(true + supposed)
            answer = Setting(
                "rename", _renamed(sample.name, true, _DEATH_ONLY) + _renamed(sample.name, supposed, _NOT_DEATH_ONLY)
            )
            problem = _OTHER_CODING(file.where(field, rows), codes=[value.text for value in true], answer=answer)
            file.doubt(problem, rows, leverage=1.0)
        elif field == "basis" and not any(map(_is_usual, sample.filled)) and (glance.unfollowed & glance.dead).any():
            rows = left_at_once(file)
            if not _is_rounded(file):
                file.doubt(_UNKNOWN_CODING(file.where(field, rows)), rows, leverage=1.0)


def _is_rounded(file: CaseFile) -> bool:
    """Whether a time of nothing may be most of a month or a year."""
    return "time" in file.mapping and not re.search("day|dd", file.options.time_unit or file.mapping["time"].lower())


def _renamed(column: str, values: Sequence[Value], label: str) -> tuple[str, ...]:
    return tuple(f"{column}:{value.text}={label}" for value in values if value.count >= FEWEST_TO_QUOTE)


def _is_usual(value: Value) -> bool:
    return bool(re.fullmatch(r"\d", value.code)) or is_understood(value) or value.words in YES + NO


def _miscoded(glance: Glance, column: ColumnValues, field: str) -> tuple[list[Value], list[Value]]:
    """The values that behave as death certificate only, and those taken for it; none if all is well."""
    if len(column.values) > _MOST_CODES or any(map(says_death_only, column.filled)):
        return [], []
    supposed = death_only_values(column, field) or []
    if supposed and glance.unfollowed[column.rows(supposed)].mean() >= 0.5:
        return [], []
    return glance.died_at_once(column), supposed
