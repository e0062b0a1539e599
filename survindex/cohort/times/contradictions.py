"""Fields that contradict each other."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, Bools, Floats, Ints
from survindex.base.problems import ProblemKind, question
from survindex.base.values import name_key
from survindex.cohort.columns.field_names import plain_key
from survindex.cohort.columns.spare_columns import aside, sampled, spare_columns, spare_dates
from survindex.cohort.outcomes.deaths import (
    doubt_causes,
    doubt_polarity,
    doubt_unused_death_dates,
    with_death_dates,
)
from survindex.cohort.outcomes.status import Vital
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.cohort.times.ages import read_ages
from survindex.cohort.times.dates import Dates, decimal_years
from survindex.cohort.times.durations import single_times
from survindex.cohort.times.heaps import PLACEHOLDER_DAYS, heaped_days, heaped_times
from survindex.cohort.times.placeholders import date_code, doubt_dates
from survindex.cohort.times.quantities import PER_YEAR, nearly_all_whole, read_quantities
from survindex.cohort.times.same_day_deaths import doubt_same_day_deaths
from survindex.cohort.times.timeline import Timeline, ages_by_spare_birth_dates, exit_dates, whole_number_offset
from survindex.cohort.times.unit_mixtures import doubt_mixed_units

_AGE_AGAINST_BIRTH = question(
    "age-against-birth-date",
    "{place}: the age is over two years from that which the date of birth in column {other} gives. "
    "Give <ignore={place.column}> to use the dates of birth, or <ignore={other}> to use the ages.",
)
_AGE_AGAINST_BIRTH_YEAR = question(
    "age-against-birth-year",
    "{place}: this is not the age at diagnosis that the year of birth in column {other} gives. "
    "Give <column=birth_date={other}> to use the years of birth, or <ignore={other}> to use the ages.",
)
_AGES_DIFFER = question(
    "age-against-other-age",
    "{place}: the age is over two years from that in column {other}. "
    "Name the age at diagnosis with <column=age={other}> or <column=age={place.column}>.",
)
_AGE_FROM_PLACEHOLDER = question(
    "age-from-placeholder",
    "{place}: these ages were worked out from {day} in column {other}, which far too many records have. "
    "If it stands for unknown, give <ignore={place.column}> <unknown=birth_date={day}>.",
)
_TIME_AGAINST_DATES = question(
    "time-against-dates",
    "{place}: the time from diagnosis to this date is not the follow-up time in column {other}. "
    "Give <ignore={other}> to use the dates, or <column=time={other}> to use the times.",
)
_YEAR_AGAINST_DATE = question(
    "year-against-date",
    "{place}: the date of diagnosis is not in the year that column {other} gives. "
    "Give <ignore={other}> to use the dates, or correct them.",
)

_SAMPLE = 5_000
_FEW_SLIPS = 0.002
"""A large file is compared in full only if a larger share of its sample disagrees."""
_AGE_LEEWAY = 2.0
_OLDEST_TO_COMPARE = 105
_PLAIN_AGE = "(patient)?(age|edad|idade)((in|en|em)?(years|yrs|anos|ans))?"
_MONTHS_LEEWAY = 2 / 12


class _Disagreement(NamedTuple):
    column: str
    """The spare column."""
    rows: Bools
    """Where it contradicts the field in use."""
    day: str = ""
    """The placeholder that those rows hold, if that is the matter."""


def reconciled(file: CaseFile, vital: Ints, timeline: Timeline) -> tuple[Ints, Timeline]:
    """The status and the timeline, as the user's answers settle them. What they leave open becomes a doubt."""
    if not doubt_polarity(file, vital, timeline):
        vital, timeline = with_death_dates(file, vital, timeline)
        doubt_dates(file, timeline.dates, vital == Vital.DEAD, timeline.age, timeline.time)
        doubt_causes(file, vital, _in_no_doubt(file))
        doubt_unused_death_dates(file, vital, timeline)
        doubt_same_day_deaths(file, vital, timeline, _in_no_doubt(file))
    if "time" in file.mapping:
        doubt_mixed_units(file, vital, timeline.year)
    if "age" in file.mapping and not timeline.ages_grouped:
        _compare(file, timeline, "age", _AGE_AGAINST_BIRTH, _age_against_birth)
        _compare(file, timeline, "age", _AGE_FROM_PLACEHOLDER, _age_from_placeholder, leverage=3.0)
        _compare(file, timeline, "age", _AGES_DIFFER, _age_against_age)
        _compare(file, timeline, "age", _AGE_AGAINST_BIRTH_YEAR, _age_against_birth_year)
    if "diagnosis_date" in file.mapping:
        _compare(file, timeline, "diagnosis_date", _YEAR_AGAINST_DATE, _year_against_date)
    if "exit_date" in file.mapping:
        _compare(file, timeline, "exit_date", _TIME_AGAINST_DATES, _time_against_dates)
    return vital, replace(timeline, dates={})


def _in_no_doubt(file: CaseFile) -> Bools:
    """A record that is already in doubt would only raise the same matter again."""
    clear = np.ones(len(file), dtype=bool)
    for doubt in file.doubts:
        clear &= ~doubt.rows
    return clear


def _compare(
    file: CaseFile,
    timeline: Timeline,
    field: str,
    kind: ProblemKind,
    compare: Callable[[CaseFile, Timeline], _Disagreement | None],
    leverage: float = 0.25,
) -> None:
    if len(file) > 10 * _SAMPLE:
        some = slice(None, None, len(file) // _SAMPLE)
        found = compare(sampled(file, some), _sample_of(timeline, some))
        if found is None or found.rows.mean() <= _FEW_SLIPS:
            return
    if found := compare(file, timeline):
        rows = found.rows & _in_no_doubt(file)
        if rows.any():
            file.doubt(kind(file.where(field, rows), other=found.column, day=found.day), rows, leverage=leverage)


def _sample_of(timeline: Timeline, rows: slice) -> Timeline:
    dates = {field: column.take(rows) for field, column in timeline.dates.items()}
    return replace(timeline, age=timeline.age[rows], year=timeline.year[rows], time=timeline.time[rows], dates=dates)


def _age_against_birth(file: CaseFile, timeline: Timeline) -> _Disagreement | None:
    if not spare_columns(file, "birth_date"):
        return None
    diagnosis = timeline.dates.get("diagnosis_date")
    found = ages_by_spare_birth_dates(file, diagnosis, timeline.year + whole_number_offset(timeline.year))
    if found is None:
        return None
    column, reckoned = found
    return _Disagreement(column, _ages_differ(timeline.age, reckoned, 0.0 if diagnosis else 0.5))


def _age_against_birth_year(file: CaseFile, timeline: Timeline) -> _Disagreement | None:
    found = []
    for column in spare_columns(file, "birth_year"):
        born = np.floor(file.table.numbers(column))
        reckoned = timeline.year + whole_number_offset(timeline.year) - (born + 0.5)
        is_sound = (reckoned > -1) & (reckoned < _OLDEST_TO_COMPARE) & (born != 1900)
        found.append(_Disagreement(column, _ages_differ(timeline.age, reckoned, 0.5) & is_sound))
    return _closest(found)


def _age_against_age(file: CaseFile, timeline: Timeline) -> _Disagreement | None:
    """A second column, named as the age at diagnosis. A plain `age` beside that in use may rightly be today's."""
    if "age" in file.options.chosen_columns() or not re.fullmatch(_PLAIN_AGE, plain_key(file.mapping["age"])):
        return None
    found = []
    for column in spare_columns(file, "age"):
        quiet = aside(file, "age", column)
        other = read_ages(quiet)
        if not other.grouped:
            years = other.years
            is_sound = _in_no_doubt(quiet) & (years < min(np.nanmax(years, initial=0), 98))
            differs = _ages_differ(timeline.age, years + whole_number_offset(years), 0.0)
            found.append(_Disagreement(column, differs & is_sound))
    return _closest(found)


def _ages_differ(age: Floats, reckoned: Floats, vagueness: float) -> Bools:
    """An age that was rounded to five or ten years, or cut at a top code, is no contradiction."""
    leeway = np.where(age % 5 == 0, 5.5, _AGE_LEEWAY) + vagueness
    top_coded = (age == np.nanmax(age, initial=0)) & (reckoned > age)
    return np.asarray((np.abs(age + whole_number_offset(age) - reckoned) > leeway) & ~top_coded)


def _age_from_placeholder(file: CaseFile, timeline: Timeline) -> _Disagreement | None:
    """Ages that agree with a placeholder for the date of birth are no more real than it is."""
    found = spare_dates(file, "birth_date")
    if found is None:
        return None
    column, birth = found
    for day in heaped_days(birth.exact):
        rows = birth.days == day
        agrees = rows & (np.abs(timeline.year - decimal_years(np.array([day])) - timeline.age) < 1.5)
        if day in PLACEHOLDER_DAYS and agrees.sum() >= max(rows.sum() / 2, FEWEST_TO_QUOTE):
            return _Disagreement(column, agrees, date_code(file.table, column, rows, day))
    return None


def _year_against_date(file: CaseFile, timeline: Timeline) -> _Disagreement | None:
    """A column called only `year` may be the year of registration, or of something else altogether."""
    found = []
    for column in spare_columns(file, "year"):
        year = np.floor(file.table.numbers(column))
        gap = timeline.year - (year + 0.5)
        gap = np.where(year < 100, (gap + 50) % 100 - 50, gap)
        known = np.isfinite(gap) & ((year < 99) | ((year > 1900) & (year < 2099)))
        is_vague = name_key(column) == "year"
        rows = known & (np.abs(gap) > 0.5 + (1.0 if is_vague else _MONTHS_LEEWAY))
        if not (is_vague and rows.sum() > known.sum() / 2):
            found.append(_Disagreement(column, rows))
    return _closest(found)


def _time_against_dates(file: CaseFile, timeline: Timeline) -> _Disagreement | None:
    """The dates are in use, so the times may be in whichever unit fits them best."""
    found = []
    for column in spare_columns(file, "time"):
        written = read_quantities(file.table, column)
        leeway = _MONTHS_LEEWAY + _vagueness(timeline.dates["diagnosis_date"]) + _vagueness(exit_dates(timeline.dates))
        for unit in PER_YEAR:
            divisors = written.divisors(unit)
            numbers = single_times(written, divisors)
            for rows in heaped_times(numbers):
                numbers[rows] = np.nan
            time = numbers / divisors
            rounding = 1.0 / divisors if nearly_all_whole(2 * numbers) else 0.0
            rows = (np.abs(time - timeline.time) > leeway + rounding) & (time >= 0) & (timeline.time >= 0)
            found.append(_Disagreement(column, rows & ~_cut_short(time, timeline, leeway + rounding)))
    return _closest(found)


def _vagueness(dates: Dates | None) -> Floats | float:
    """In years, how far a partial date may be out."""
    return 0.0 if dates is None else (dates.latest - dates.days) / DAYS_PER_YEAR


def _cut_short(time: Floats, timeline: Timeline, leeway: Floats | float) -> Bools:
    """The times that stop before their dates do, at a longest time or at a study's cut-off."""
    ends = timeline.year + time
    at_limit = (time == np.nanmax(time, initial=0)) | (ends >= np.nanmax(ends, initial=0) - leeway)
    return np.asarray(at_limit & (time < timeline.time))


def _closest(found: list[_Disagreement]) -> _Disagreement | None:
    return min(found, key=lambda each: int(each.rows.sum()), default=None)
