"""Age, date of diagnosis and length of follow-up, from whichever columns give them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, Floats
from survindex.base.problems import InputError, Messages, Place, Setting, error, note, question, warning
from survindex.base.values import name_key
from survindex.cohort.case_file import CaseFile
from survindex.cohort.date_parts import YEARS, full_year
from survindex.cohort.dates import TWO_DIGIT_YEARS, Dates, decimal_years, parse_option_date, read_dates
from survindex.cohort.options import CaseOptions
from survindex.files.table import Table

_OPEN_AGE_GROUP = warning("age-open-group", "{place}: an open age group is taken as its first age, which is too young.")
_TIMES_TOO_LONG = question(
    "times-too-long",
    "{place}: read as {unit}, these times take patients past the age of {age}. "
    "Give the unit with <time_unit=months> or <time_unit=days>, or empty any codes for unknown.",
)
_TIME_UNIT = note("time-unit-used", "Follow-up times are read as {unit}.")
NEEDS_YEAR = error("diagnosis-year-needed", "{option} needs a date or year of diagnosis, and {place} has neither.")

OLDEST_AGE = 130
"""Ages from this one up, at diagnosis or at exit, are invalid."""
_DOUBTFUL_AGE = 120
_DOUBTFUL_TIME = 80
_MOST_DOUBTFUL_SHARE = 0.01
_NEARLY_ALL = 0.9
_UNKNOWN_TIMES = (9999, 999)
_DATE_FIELDS = ("diagnosis_date", "exit_date", "death_date", "birth_date")
_PER_YEAR = {"years": 1.0, "months": 12.0, "days": DAYS_PER_YEAR}
_UNIT_IN_NAME = {"years": r"(years?|yy|yrs?)$", "months": r"(months?|mm|mths?)$", "days": r"(days?|dd)$"}


@dataclass(frozen=True)
class Timeline:
    """NaN marks what is missing or invalid. Times are in years."""

    age: Floats
    year: Floats
    time: Floats
    exit_year: Floats
    potential: Floats
    rounded_dates: bool
    """Whether both dates fall on one fixed day of the month."""


def read_timeline(file: CaseFile) -> Timeline:
    table, mapping, options, messages = file.table, file.mapping, file.options, file.messages
    dated = [field for field in _DATE_FIELDS if field in mapping]
    by_column = read_dates(table, [mapping[field] for field in dated], options, messages)
    dates = {field: by_column[mapping[field]] for field in dated}
    diagnosis = dates.get("diagnosis_date")
    leaving = _exit_dates(dates)
    unknown = np.full(len(table.frame), np.nan)

    year = unknown
    if diagnosis:
        year = decimal_years(diagnosis.days)
    elif "year" in mapping:
        year = _read_years(table, mapping["year"], options)
    exact_year = year if diagnosis else year + whole_number_offset(year)

    if "age" in mapping:
        age = _read_ages(table, mapping["age"], messages)
    elif diagnosis:
        birth = dates["birth_date"].days
        if options.century_start is not None:  # nobody is born after their diagnosis
            birth = np.where(birth > diagnosis.days, birth - 100 * DAYS_PER_YEAR, birth)
        age = _age_between(birth, diagnosis.days)
    else:
        age = exact_year - decimal_years(dates["birth_date"].days)
    age = np.where((age >= 0) & (age < OLDEST_AGE), age, np.nan)

    if diagnosis and leaving:
        time = _days_between(diagnosis, leaving) / DAYS_PER_YEAR
        exit_year = decimal_years(leaving.days)
        rounded_dates = _on_one_day(diagnosis.days)
    else:
        time = _read_times(table, mapping["time"], age, options, messages)
        exit_year = unknown
        rounded_dates = False
    time = np.where((time >= OLDEST_AGE) | (age + time >= OLDEST_AGE), np.nan, time)
    potential = _potential(table, diagnosis, exact_year, options)
    return Timeline(age, year, time, exit_year, potential, rounded_dates)


def whole_number_offset(values: Floats) -> float:
    """Half a year if these are completed years: nearly all are whole numbers."""
    known = values[np.isfinite(values)]
    return 0.5 if len(known) and (known == np.floor(known)).mean() > _NEARLY_ALL else 0.0


def _exit_dates(dates: Mapping[str, Dates]) -> Dates | None:
    """A date of death wins over the date of last contact."""
    contact = dates.get("exit_date")
    death = dates.get("death_date")
    if contact is None or death is None:
        return contact
    died = np.isfinite(death.days)
    return Dates(np.where(died, death.days, contact.days), np.where(died, death.latest, contact.latest))


def _read_ages(table: Table, column: str, messages: Messages) -> Floats:
    age = table.numbers(column)
    oldest = age == np.nanmax(age, initial=0)
    if oldest.any() and "+" in table.label(column, table.frame[column][oldest].iloc[0]):
        messages.add(_OPEN_AGE_GROUP(table.where(column, oldest)))
    return age


def _age_between(birth: Floats, diagnosis: Floats) -> Floats:
    """Days over 365.25, moved by the odd day where that disagrees with the birthdays already had."""

    def as_number(days: Floats) -> Floats:  # 4 November 2020 is 20201104, less a constant
        day = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]")
        month = day.astype("datetime64[M]")
        years, months = np.divmod(month.astype(np.int64), 12)
        return np.asarray(years * 10000 + months * 100 + (day - month).astype(np.int64))

    age = (diagnosis - birth) / DAYS_PER_YEAR
    near = np.flatnonzero(np.abs(age - np.round(age)) < 0.01)
    birthdays = (as_number(diagnosis[near]) - as_number(birth[near])) // 10000
    age[near] = np.clip(age[near], birthdays, birthdays + 1 - 1e-6)
    return age


def _days_between(diagnosis: Dates, leaving: Dates) -> Floats:
    """Partial dates that could be in order are never out of order: the gap is then nothing."""
    days = leaving.days - diagnosis.days
    leeway = (leaving.latest - leaving.days) + (diagnosis.latest - diagnosis.days)
    return np.where((days < 0) & (-days <= leeway), 0.0, days)


def _on_one_day(days: Floats) -> bool:
    dates = days[np.isfinite(days)].astype(np.int64).astype("datetime64[D]")
    day_of_month = (dates - dates.astype("datetime64[M]")).astype(np.int64)
    return len(np.unique(dates)) > 3 and bool(np.bincount(day_of_month).max() > _NEARLY_ALL * len(dates))


def _read_years(table: Table, column: str, options: CaseOptions) -> Floats:
    year = table.numbers(column)
    short = (year >= 0) & (year < 100)
    if short.sum() > (year >= 100).sum():
        if options.century_start is None:
            raise InputError(TWO_DIGIT_YEARS(table.where(column, short)))
        year = np.where(short, full_year(year, options.century_start), year)
    return np.where((year >= YEARS[0]) & (year <= YEARS[-1]), year, np.nan)


def _read_times(table: Table, column: str, age: Floats, options: CaseOptions, messages: Messages) -> Floats:
    named = next((unit for unit, ending in _UNIT_IN_NAME.items() if re.search(ending, name_key(column))), None)
    unit = options.time_unit or named or "years"
    time = table.numbers(column)
    if unit != "days":
        time = np.where(np.isin(time, _UNKNOWN_TIMES), np.nan, time)
    time = time / _PER_YEAR[unit]
    too_long = (np.nan_to_num(age) + time > _DOUBTFUL_AGE) | (time > _DOUBTFUL_TIME)
    if too_long.mean() > _MOST_DOUBTFUL_SHARE and too_long.sum() > 1:
        messages.add(_TIMES_TOO_LONG(table.where(column, too_long), unit=unit, age=_DOUBTFUL_AGE))
    messages.add(_TIME_UNIT(Place(table.name, column), unit=unit))
    return time


def _potential(table: Table, diagnosis: Dates | None, year: Floats, options: CaseOptions) -> Floats:
    """Years from diagnosis to the closing date; infinite without one."""
    if options.closing_date is None:
        return np.full(len(year), np.inf)
    closing = parse_option_date(options.closing_date, "closing_date")
    if diagnosis:
        return (closing - diagnosis.days) / DAYS_PER_YEAR
    if np.isnan(year).all():
        raise InputError(NEEDS_YEAR(Place(table.name), option=Setting("closing_date")))
    return np.asarray(decimal_years(np.array([closing])) - year)
