"""Traced outcomes as follow-up, just as if the case file had held them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survindex.base.conventions import DAYS_PER_YEAR, ONE_DAY, Bools, Floats, Ints
from survindex.base.problems import InputError, Messages, Phrase, Place, error, note, warning
from survindex.cohort.cohort import Cohort
from survindex.cohort.options import CaseOptions
from survindex.cohort.reading import with_losses
from survindex.cohort.times.dates import days_from_years, decimal_years
from survindex.cohort.times.timeline import NEEDS_YEAR
from survindex.cohort.tracing.diagnoses import closing_days, find_diagnoses
from survindex.cohort.tracing.entries import Entries, refuse
from survindex.cohort.tracing.fixed_days import FixedDay
from survindex.cohort.tracing.layout import OUTCOME_DATE

_BEFORE_DIAGNOSIS = error(
    "tracing-date-before-diagnosis",
    "{place}: this date is before the patient's diagnosis. Correct it, or write `not found` if it is someone else's.",
)
_DIAGNOSIS_GUESSED = warning(
    "tracing-diagnosis-day-unknown",
    "{place}: {cases} gives only the year of diagnosis, so the time to these deaths may be out by half a year. "
    "Survival in the first year is then rough. Use dates of diagnosis if you have them.",
)
_AFTER_CLOSING = note("tracing-deaths-after-closing", "{place}: deaths after the closing date count as alive then.")


def with_outcomes(cohort: Cohort, rows: Ints, entries: Entries, options: CaseOptions, messages: Messages) -> Cohort:
    """The entries are for the patients at these positions. Each is alive, or dead with a date."""
    if not len(rows):
        return cohort
    if np.isnan(cohort.year).any():
        raise InputError(NEEDS_YEAR(Place(cohort.table.name), option=Phrase("A tracing list")))
    closing = closing_days(cohort)[rows]
    dated = np.isfinite(entries.dates.days)
    exits = np.where(dated, entries.dates.days, closing)
    diagnoses = find_diagnoses(cohort, rows, exits, options)
    refuse(_BEFORE_DIAGNOSIS, entries.table, OUTCOME_DATE, entries.dates.latest < diagnoses.earliest)
    dead = entries.dead & (exits <= closing)
    if (entries.dead & ~dead).any():
        messages.add(_AFTER_CLOSING(entries.table.where(OUTCOME_DATE, entries.dead & ~dead)))
    if (dead & diagnoses.guessed).any():
        place = entries.table.where(OUTCOME_DATE, dead & diagnoses.guessed)
        messages.add(_DIAGNOSIS_GUESSED(place, cases=cohort.table.name))
    recorded_exits = _days_as_recorded(cohort, exits, entries.dead)
    time = np.maximum(recorded_exits - diagnoses.day, 0.0) / DAYS_PER_YEAR
    time = _times_as_recorded(cohort, time, entries.dead)
    is_news = dead | (time > cohort.time[rows] + ONE_DAY / 2)
    exit_year = np.full(len(rows), np.nan) if "time" in cohort.mapping else decimal_years(recorded_exits)
    followed = _followed(cohort, rows[is_news], time[is_news], dead[is_news], exit_year[is_news], options)
    lost = followed.lost.copy()
    lost[rows[exits >= closing]] = False
    return replace(followed, lost=lost)


def _days_as_recorded(cohort: Cohort, exits: Floats, dead: Bools) -> Floats:
    """A file that has only the month of a death may still have its survivors' very days."""
    dated = np.isfinite(cohort.exit_year)
    if not dated.any():
        return exits
    days = days_from_years(cohort.exit_year[dated])
    fixed = FixedDay.of(days[cohort.dead[dated]])
    if fixed is None:
        return exits
    survivors = days[~cohort.dead[dated]]
    return np.where(dead | _mostly(fixed.moved(survivors) == survivors), fixed.moved(exits), exits)


def _times_as_recorded(cohort: Cohort, time: Floats, dead: Bools) -> Floats:
    rounding = cohort.rounding
    if not rounding.unit or rounding.of_dates:
        return time
    uncut = ~cohort.dead if cohort.cut is None else ~cohort.dead & ~cohort.cut
    return np.where(dead | _mostly(rounding.fits(cohort.time[uncut])), rounding.rounded(time), time)


def _mostly(marked: Bools) -> bool:
    return bool(marked.sum() > len(marked) / 2)


def _followed(cohort: Cohort, rows: Ints, time: Floats, dead: Bools, exit_year: Floats, options: CaseOptions) -> Cohort:
    """The cohort with these patients' new exits, under the rules by which a case file is read."""
    changed = np.zeros(len(cohort), dtype=bool)
    changed[rows] = True
    traced = replace(
        cohort,
        time=_with_values(cohort.time, rows, time),
        dead=_with_values(cohort.dead, rows, dead),
        exit_year=_with_values(cohort.exit_year, rows, exit_year),
        lost=cohort.lost & ~changed,
        cut=None if cohort.cut is None else cohort.cut & ~changed,
    )
    traced = traced.censored_at(np.where(changed, cohort.potential, np.inf))
    lost = np.where(changed, with_losses(traced, options).lost, traced.lost)
    same_day = traced.dead & (traced.time == 0) & (not cohort.rounding.unit)
    return replace(traced, time=np.where(same_day, ONE_DAY, traced.time), lost=lost)


def _with_values(array: NDArray[Any], rows: Ints, values: NDArray[Any]) -> NDArray[Any]:
    copy = array.copy()
    copy[rows] = values
    return copy
