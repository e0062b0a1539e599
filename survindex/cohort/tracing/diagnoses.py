"""The day from which a traced patient's time is counted, however the case file gives the diagnosis."""

from dataclasses import dataclass, replace

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, Bools, Floats, Ints
from survindex.base.problems import Messages
from survindex.cohort.cohort import Cohort
from survindex.cohort.options import CaseOptions
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.times.dates import days_from_years, read_dates
from survindex.cohort.times.durations import read_times
from survindex.cohort.tracing.fixed_days import FixedDay

_NEARLY_ALL = 0.95


@dataclass(frozen=True)
class Diagnoses:
    """In days since 1970."""

    day: Floats
    earliest: Floats
    """No outcome can come before this."""
    guessed: Bools
    """Whether only the year is known."""


def closing_days(cohort: Cohort) -> Floats:
    if "diagnosis_date" in cohort.mapping:
        return days_from_years(cohort.year) + np.round(cohort.potential * DAYS_PER_YEAR)
    return days_from_years(cohort.exact_year + cohort.potential)


def find_diagnoses(cohort: Cohort, rows: Ints, exits: Floats, options: CaseOptions) -> Diagnoses:
    """For the patients at these positions, who were traced to these days."""
    if cohort.year_offset:
        return _within_years(cohort, rows, exits, options)
    every_day = days_from_years(cohort.year)
    day = every_day[rows]
    earliest = day
    if "diagnosis_date" in cohort.mapping and (exits < day).any():
        earliest = day - _leeway(cohort, options)[rows]
    if fixed := FixedDay.of(every_day):
        earliest = np.minimum(earliest, fixed.period_starts(day))
    return Diagnoses(day, earliest, np.zeros(len(rows), dtype=bool))


def _leeway(cohort: Cohort, options: CaseOptions) -> Floats:
    """The days by which a partial date of diagnosis may be out."""
    column = cohort.mapping["diagnosis_date"]
    settled = replace(options, date_order=options.date_order or "dmy")
    dates = read_dates(cohort.table, [column], settled, Messages(silent=True))[column]
    return np.nan_to_num(dates.latest - dates.days)


def _within_years(cohort: Cohort, rows: Ints, exits: Floats, options: CaseOptions) -> Diagnoses:
    """Failing better, the middle of that part of the year which leaves room for what is known to have followed."""
    year = np.floor(cohort.year[rows])
    first = days_from_years(year)
    end = days_from_years(year + 1)
    seen_alive = np.where(cohort.lost[rows], cohort.time[rows] * DAYS_PER_YEAR, 0.0)
    last = np.where(exits - seen_alive >= first, exits - seen_alive, exits)
    middle = (first + np.clip(last, first, end)) / 2
    counted_back = _counted_back_from_closing(cohort, options)[rows]
    guessed = np.isnan(counted_back)
    return Diagnoses(np.where(guessed, middle, counted_back), first, guessed)


def _counted_back_from_closing(cohort: Cohort, options: CaseOptions) -> Floats:
    """Where survivors' times run to the closing date, they give the day of diagnosis. Otherwise NaN.

    That they do is shown by those days falling in the right years.
    """
    file = CaseFile(cohort.table, cohort.mapping, options, Messages(silent=True))
    time = read_times(file, cohort.age, cohort.exact_year)  # as it was before any cut at the closing date
    rounding = cohort.rounding
    survivors = ~cohort.dead & ~cohort.lost
    slack = 1.0
    if rounding.unit and rounding.fits(time[survivors]).sum() > survivors.sum() / 2:
        start, end = rounding.intervals(time - rounding.unit if rounding.up else time)
        time = (start + end) / 2
        slack += rounding.unit * DAYS_PER_YEAR / 2
    day = closing_days(cohort) - np.round(time * DAYS_PER_YEAR)
    first = days_from_years(np.floor(cohort.year))
    last = days_from_years(np.floor(cohort.year) + 1) - 1
    fits = survivors & (day >= first - slack) & (day <= last + slack)
    if fits.sum() < _NEARLY_ALL * survivors.sum():
        return np.full(len(cohort), np.nan)
    return np.where(fits, np.clip(day, first, last), np.nan)
