"""Age, date of diagnosis and length of follow-up, from whichever columns give them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, Bools, Floats
from survindex.base.problems import InputError, Place, Setting, error, note
from survindex.cohort.columns.spare_columns import aside, spare_columns, spare_dates
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.times.ages import OLDEST_AGE, Ages, age_between, read_ages, valid_ages
from survindex.cohort.times.date_parts import YEARS, full_year
from survindex.cohort.times.date_swaps import unswapped
from survindex.cohort.times.dates import (
    TWO_DIGIT_YEARS,
    Dates,
    day_of_month,
    days_between,
    decimal_years,
    parse_option_date,
    read_dates,
)
from survindex.cohort.times.durations import read_times
from survindex.cohort.times.heaps import PLACEHOLDER_DAYS, heaped_days
from survindex.cohort.times.placeholders import doubt_years
from survindex.cohort.times.quantities import nearly_all_whole

__all__ = ["NEEDS_YEAR", "OLDEST_AGE", "Timeline", "on_one_day", "read_timeline", "whole_number_offset"]

NEEDS_YEAR = error("diagnosis-year-needed", "{option} needs a date or year of diagnosis, and {place} has neither.")
_AGES_FILLED = note("ages-filled-in", "{place}: where this is not known, the age comes from column {other}.")

_NEARLY_ALL = 0.9
_OLDEST_TO_TRUST = 105
_DATE_FIELDS = ("diagnosis_date", "exit_date", "death_date", "birth_date")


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
    dates: Mapping[str, Dates]
    """By field. They are kept only until the fields have been checked against each other."""
    ages_grouped: bool

    def with_exits(self, leaving: Dates, rows: Bools | bool = True) -> "Timeline":
        """These rows followed from their date of diagnosis to this date."""
        time = _valid_times(days_between(self.dates["diagnosis_date"], leaving) / DAYS_PER_YEAR, self.age)
        exit_year = decimal_years(leaving.days)
        if rows is True:
            return replace(self, time=time, exit_year=exit_year)
        return replace(self, time=np.where(rows, time, self.time), exit_year=np.where(rows, exit_year, self.exit_year))


def read_timeline(file: CaseFile) -> Timeline:
    columns = {field: file.mapping[field] for field in _DATE_FIELDS if field in file.mapping}
    by_column = read_dates(file.table, list(columns.values()), file.options, file.messages)
    dates = unswapped(file, {field: by_column[column] for field, column in columns.items()}, columns)
    diagnosis = dates.get("diagnosis_date")
    unknown = np.full(len(file), np.nan)

    year = unknown
    if diagnosis:
        year = decimal_years(diagnosis.days)
    elif "year" in file.mapping:
        year = _read_years(file)
    exact_year = year if diagnosis else year + whole_number_offset(year)

    ages = _read_any_ages(file, dates, exact_year)
    potential = _potential(file, diagnosis, exact_year)
    timeline = Timeline(ages.years, year, unknown, unknown, potential, False, dates, ages.grouped)
    leaving = exit_dates(dates)
    if diagnosis and leaving:
        return replace(timeline.with_exits(leaving), rounded_dates=on_one_day(diagnosis.days))
    return replace(timeline, time=_valid_times(read_times(file, ages.years, exact_year), ages.years))


def whole_number_offset(values: Floats) -> float:
    """Half a year if these are completed years: nearly all are whole numbers."""
    return 0.5 if nearly_all_whole(values) else 0.0


def exit_dates(dates: Mapping[str, Dates]) -> Dates | None:
    """A date of death wins over the date of last contact."""
    contact = dates.get("exit_date")
    death = dates.get("death_date")
    if contact is None or death is None:
        return contact or death
    return death.where(np.isfinite(death.days), contact)


def ages_by_spare_birth_dates(file: CaseFile, diagnosis: Dates | None, year: Floats) -> tuple[str, Floats] | None:
    """The column, and the ages that its sound dates give. A placeholder gives none."""
    found = spare_dates(file, "birth_date")
    if found is None:
        return None
    column, birth = found
    placeholder = np.isin(birth.days, [*PLACEHOLDER_DAYS, *heaped_days(birth.exact)])
    ages = _ages_from_birth(file, birth.without(placeholder), diagnosis, year)
    return column, np.where(ages < _OLDEST_TO_TRUST, ages, np.nan)


def _read_any_ages(file: CaseFile, dates: Mapping[str, Dates], year: Floats) -> Ages:
    """From the age or the date of birth, whichever is in use; and where that is unknown, from the other."""
    diagnosis = dates.get("diagnosis_date")
    field = "age" if "age" in file.mapping else "birth_date"
    ages = read_ages(file) if field == "age" else Ages(_ages_from_birth(file, dates[field], diagnosis, year))
    missing = np.isnan(ages.years)
    if not missing.any():
        return ages
    found = ages_by_spare_birth_dates(file, diagnosis, year) if field == "age" else _spare_ages(file)
    if found is None:
        return ages
    column, others = found
    filled = missing & np.isfinite(others)
    if not filled.any():
        return ages
    file.messages.add(_AGES_FILLED(file.where(field, filled), other=column))
    if field == "age" and file.options.age_is == "auto" and nearly_all_whole(ages.years):
        others = np.floor(others)
    return replace(ages, years=np.where(filled, others, ages.years))


def _spare_ages(file: CaseFile) -> tuple[str, Floats] | None:
    """The column, and those of its ages that are in no doubt. Nor is any trusted that could be a code for unknown."""
    columns = spare_columns(file, "age")
    if len(columns) != 1:
        return None
    quiet = aside(file, "age", columns[0])
    years = read_ages(quiet).years
    doubted = np.any([(years >= 98) | (years == 0), *(doubt.rows for doubt in quiet.doubts)], axis=0)
    offset = whole_number_offset(years) if file.options.age_is == "auto" else 0.0
    return columns[0], np.where(doubted, np.nan, years + offset)


def _ages_from_birth(file: CaseFile, birth: Dates, diagnosis: Dates | None, year: Floats) -> Floats:
    if diagnosis is None:
        return valid_ages(year - decimal_years(birth.days))
    days = birth.days
    if file.options.century_start is not None:  # nobody is born after their diagnosis
        days = np.where(days > diagnosis.days, days - 100 * DAYS_PER_YEAR, days)
    return valid_ages(age_between(days, diagnosis.days))


def _valid_times(time: Floats, age: Floats) -> Floats:
    return np.where((time >= OLDEST_AGE) | (age + time >= OLDEST_AGE), np.nan, time)


def on_one_day(days: Floats) -> bool:
    known = days[np.isfinite(days)].astype(np.int64)
    if not len(known):
        return False
    counts = np.bincount(known - known.min())
    filled = np.flatnonzero(counts)
    by_day = np.bincount(day_of_month((filled + known.min()).astype(np.float64)), counts[filled])
    return len(filled) > 3 and bool(by_day.max() > _NEARLY_ALL * len(known))


def _read_years(file: CaseFile) -> Floats:
    year = written = file.table.numbers(file.mapping["year"])
    short = (written >= 0) & (written < 100)
    if short.sum() > (written >= 100).sum():
        if file.options.century_start is None:
            raise InputError(TWO_DIGIT_YEARS(file.where("year", short)))
        year = np.where(short, full_year(written, file.options.century_start), written)
    year = np.where((year >= YEARS[0]) & (year <= YEARS[-1]), year, np.nan)
    doubt_years(file, written, year)
    return year


def _potential(file: CaseFile, diagnosis: Dates | None, year: Floats) -> Floats:
    """Years from diagnosis to the closing date; infinite without one."""
    if file.options.closing_date is None:
        return np.full(len(year), np.inf)
    closing = parse_option_date(file.options.closing_date, "closing_date")
    if diagnosis:
        return (closing - diagnosis.days) / DAYS_PER_YEAR
    if np.isnan(year).all():
        raise InputError(NEEDS_YEAR(Place(file.table.name), option=Setting("closing_date")))
    return np.asarray(decimal_years(np.array([closing])) - year)
