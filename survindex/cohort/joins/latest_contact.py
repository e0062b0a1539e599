"""One row for each patient, from a file that may have a row for each contact."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.problems import Messages
from survindex.base.values import distinct, value_key
from survindex.cohort.options import CaseOptions
from survindex.cohort.outcomes.status import Vital, read_status
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.times.dates import read_dates
from survindex.files.table import Table

FOLLOW_UP = ("status", "exit_date", "death_date", "time")
_OF_A_CONTACT = (*FOLLOW_UP, "cause", "death_source", "age", "year")
"""Fields that may rightly differ between a patient's rows, where those are dated."""


@dataclass(frozen=True)
class Contacts:
    table: Table
    """A row for each patient, in the order of their numbers."""
    conflicts: dict[str, Bools]
    """By column, the patients whose rows cannot all be right."""
    are_dated: bool


def latest_contacts(table: Table, patient: Ints, mapping: Mapping[str, str], options: CaseOptions) -> Contacts:
    """The first row that gives a death, or else the latest. `patient` numbers the patients from 0, with no gaps."""
    with Messages(options.accepted, silent=True) as messages:
        when, dead = _times_and_deaths(table, mapping, options, messages)
    are_dated = bool(np.isfinite(when).any())
    order = np.lexsort((np.nan_to_num(np.where(dead, when, -when), nan=np.inf), ~dead, patient))
    best = order[np.unique(patient[order], return_index=True)[1]]

    conflicts = {}
    is_tied = (dead == dead[best][patient]) & ((when == when[best][patient]) | (not are_dated))
    of_a_contact = [mapping[field] for field in _OF_A_CONTACT if field in mapping]
    frame = table.frame.iloc[best].copy()
    for column in table.frame.columns:
        values = _value_numbers(table, column)
        if column not in of_a_contact:
            filled = order[np.lexsort((values[order] < 0, patient[order]))]
            first_filled = filled[np.unique(patient[filled], return_index=True)[1]]
            frame[column] = table.frame[column].iloc[first_filled].set_axis(frame.index)
        if column in mapping.values():
            compared = is_tied if are_dated and column in of_a_contact else np.ones(len(patient), dtype=bool)
            if column == mapping.get("death_date"):
                compared = dead
            if column != mapping.get("exit_date"):
                conflicts[column] = _differ(values, patient, compared & (values >= 0))
    seen_after_death = dead[best][patient] & ~dead & (when > when[best][patient])
    if seen_after_death.any():
        conflicts[mapping.get("status") or mapping["death_date"]] |= np.bincount(patient, seen_after_death) > 0
    kept = {column: patients for column, patients in conflicts.items() if patients.any()}
    return Contacts(replace(table, frame=frame), kept, are_dated)


def _times_and_deaths(
    table: Table, mapping: Mapping[str, str], options: CaseOptions, messages: Messages
) -> tuple[Floats, Bools]:
    """When each contact was, on any scale, and whether it tells of a death."""
    size = len(table.frame)
    dated = [mapping[field] for field in ("exit_date", "death_date") if field in mapping]
    dates = read_dates(table, dated, options, messages) if dated else {}
    when = np.full(size, np.nan)
    dead = np.zeros(size, dtype=bool)
    if "exit_date" in mapping:
        when = dates[mapping["exit_date"]].days
    elif "time" in mapping:
        when = table.numbers(mapping["time"])
    if "death_date" in mapping:
        death = dates[mapping["death_date"]].days
        dead = np.isfinite(death)
        if "exit_date" in mapping or "time" not in mapping:
            when = np.where(dead, death, when)
    if "status" in mapping:
        vital = read_status(CaseFile(table, mapping, options, messages))
        dead = dead | (vital == Vital.DEAD)
        when = np.where(dead | (vital != Vital.UNKNOWN), when, np.nan)
    return when, dead


def _value_numbers(table: Table, column: str) -> Ints:
    """A number for each value, whatever its spelling; -1 where there is none."""
    positions, values = distinct(table.frame[column])
    keys = pd.Series([value_key(value) or None for value in values], dtype=object)
    return pd.factorize(keys)[0].astype(np.int64)[positions]


def _differ(values: Ints, patient: Ints, among: Bools) -> Bools:
    """For each patient, whether these rows hold more than one value."""
    counts = pd.Series(values[among]).groupby(patient[among]).nunique()
    return np.isin(np.arange(patient.max() + 1), counts.index[counts > 1])
