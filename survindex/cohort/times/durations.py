"""Follow-up times in years, from a column in any unit."""

import numpy as np

from survindex.base.conventions import ONE_MONTH, Bools, Floats
from survindex.base.problems import Place, note, question
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.doubts import MOST_TOUCHED
from survindex.cohort.times.date_orders import rows_of_parts
from survindex.cohort.times.dates import decimal_years, parse_option_date
from survindex.cohort.times.heaps import today
from survindex.cohort.times.placeholders import doubt_codes
from survindex.cohort.times.quantities import PER_YEAR, Quantities, nearly_all_whole, read_quantities, unit_in_name

_TIMES_TOO_LONG = question(
    "times-too-long",
    "{place}: read as {unit}, these times take patients past the age of {age}. "
    "Give the unit with <time_unit={likely}> or <time_unit={other}>, or empty any codes for unknown.",
)
_UNIT_DOUBTFUL = question(
    "time-unit-doubtful",
    "{place}: read as {unit}, these times run on for longer than the patients can have been followed. "
    "Give the unit with <time_unit={likely}>, <time_unit={other}> or <time_unit={unit}>.",
)
_UNIT_UNSTATED = question(
    "time-unit-unstated",
    "{place}: these times have no unit, though others have. "
    "Give theirs with <time_unit={likely}> or <time_unit={other}>.",
)
_UNITS_MIXED = question(
    "time-units-mixed",
    "{place}: these times seem to be in a longer unit than the rest. "
    "Put them all in one unit, or write the unit in the cells, as in 1.5 years.",
)
_TIME_UNIT = note("time-unit-used", "Follow-up times are read as {unit}.")
_UNITS_IN_CELLS = note("time-units-in-cells", "{place}: follow-up times are converted by the unit in each cell.")
_COMPLETED_MONTHS = note(
    "months-completed", "{place}: x months stands for x + 0.5 (<time_rounding=none> turns this off)."
)

_DOUBTFUL_AGE = 120
_DOUBTFUL_TIME = 80
_MOST_DOUBTFUL_SHARE = 0.01
_RARE_AGE = 105
_RARE_TIME = 50
_UNKNOWN_TIMES = (9999, 999)
_FEWEST = 10
_NEARLY_ALL = 0.95
_SAMPLE = 20_000


def read_times(file: CaseFile, age: Floats, year: Floats) -> Floats:
    """`year` is the calendar time of diagnosis, which limits how long follow-up can be."""
    column = file.mapping["time"]
    written = read_quantities(file.table, column)
    stated = file.options.time_unit or unit_in_name(column)
    unit = stated or "years"
    divisors = written.divisors(unit)
    numbers = single_times(written, divisors)
    time = numbers / divisors
    numbers = np.where(doubt_codes(file, "time", numbers), np.nan, numbers)

    bare = written.bare & np.isfinite(numbers)
    in_other_units = written.with_unit & (divisors != PER_YEAR[unit])
    if in_other_units.any():
        file.messages.add(_UNITS_IN_CELLS(file.where("time", written.with_unit)))
        time = _within_intervals(file, time, divisors)
    if bare.any() or not in_other_units.any():
        file.messages.add(_TIME_UNIT(Place(file.table.name, column), unit=unit))
    if in_other_units.any() and bare.any() and not stated:
        _doubt_bare_numbers(file, written, bare)
    else:
        bare_numbers = np.where(bare, numbers, np.nan)
        _doubt_mixture(file, bare_numbers, year)
        _doubt_unit(file, bare_numbers, unit, age, year)
    return time


def single_times(written: Quantities, divisors: Floats) -> Floats:
    """The numbers, without the usual codes for unknown. `5+` counts as 5 and `<1` as 0, but a range is no time."""
    is_code = np.isin(written.numbers, _UNKNOWN_TIMES) & (divisors != PER_YEAR["days"])
    is_range = np.isfinite(written.ends) & (written.ends > 1)
    return np.where(is_code | is_range, np.nan, written.numbers)


def _within_intervals(file: CaseFile, time: Floats, divisors: Floats) -> Floats:
    """Whole months beside tenths of a year share no grid for `find_rounding`, so each is placed in its interval here.

    Where months are written only for under a year, `1.0 years` means that the year was completed.
    """
    months = 12 * time
    on_grid = np.abs(months - np.round(months)) < 1e-6
    in_months = (divisors == PER_YEAR["months"]) & np.isfinite(time)
    is_common_grid = on_grid.sum() >= _NEARLY_ALL * np.isfinite(time).sum()
    if file.options.time_rounding != "auto" or is_common_grid or not in_months.any() or not on_grid[in_months].all():
        return time
    file.messages.add(_COMPLETED_MONTHS(file.where("time", in_months)))
    just_a_year = (time == 1) & (time[in_months].max() < 1)
    return np.where(in_months | just_a_year, time + ONE_MONTH / 2, time)


def _doubt_bare_numbers(file: CaseFile, written: Quantities, bare: Bools) -> None:
    """Clerks either drop the unit now and then, or write it only for what is under one of the usual unit."""
    per_year, counts = np.unique(written.per_year[written.with_unit], return_counts=True)
    commonest = per_year[counts.argmax()]
    named = "years" if commonest == 1 else "months" if commonest == PER_YEAR["months"] else "days"
    longer = "years" if named == "months" else "months"
    only_short = np.nanmax(written.numbers[written.per_year == commonest]) <= (24 if named == "months" else 62)
    is_longer = named != "years" and only_short and (named == "days" or written.numbers[bare].max() < _RARE_TIME)
    likely, other = (longer, named) if is_longer else (named, longer)
    file.doubt(_UNIT_UNSTATED(file.where("time", bare), likely=likely, other=other), bare, leverage=1.0)


def _doubt_unit(file: CaseFile, numbers: Floats, unit: str, age: Floats, year: Floats) -> None:
    time = numbers / PER_YEAR[unit]
    too_long = _too_long(time, age)
    step = len(time) // _SAMPLE + 1
    sample = (age[::step], year[::step])
    months_fit = unit == "years" and not _is_implausible(file, numbers[::step], "months", *sample)
    likely, other = ("months", "days") if months_fit else ("days", "months")
    if _is_common(too_long):
        place = file.where("time", too_long)
        file.messages.add(_TIMES_TOO_LONG(place, unit=unit, age=_DOUBTFUL_AGE, likely=likely, other=other))
    elif not file.options.time_unit and unit != "days" and _is_implausible(file, numbers[::step], unit, *sample):
        place = Place(file.table.name, file.mapping["time"])
        other = "years" if other == unit else other
        file.doubt(_UNIT_DOUBTFUL(place, unit=unit, likely=likely, other=other), np.isfinite(time), leverage=1.0)


def _too_long(time: Floats, age: Floats) -> Bools:
    return (age + time > _DOUBTFUL_AGE) | (time > _DOUBTFUL_TIME)


def _is_common(rows: Bools, share: float = _MOST_DOUBTFUL_SHARE) -> bool:
    return bool(rows.mean() > share and rows.sum() > 1)


def _is_implausible(file: CaseFile, numbers: Floats, unit: str, age: Floats, year: Floats) -> bool:
    """Months and days are nearly always whole numbers, and years seldom, so whole numbers get less leeway."""
    time = numbers / PER_YEAR[unit]
    exit_year = year + time
    this_year = decimal_years(np.array([today()]))[0]
    if _is_common(_too_long(time, age)) or _is_common(exit_year > this_year + 10, MOST_TOUCHED):
        return True
    slope = _shortening(time, year)
    if slope > 6:
        return True
    if not nearly_all_whole(2 * numbers):
        return False
    beyond = (exit_year > this_year + 1) | (age + time > _RARE_AGE) | (time > _RARE_TIME)
    if file.options.closing_date is not None and unit == "years" and not 0.5 < slope < 1.5:
        closing = decimal_years(np.array([parse_option_date(file.options.closing_date, "closing_date")]))[0]
        beyond |= (year < closing) & (exit_year > closing + 10)
    return _is_common(beyond, MOST_TOUCHED)


def _shortening(time: Floats, year: Floats) -> float:
    """How much shorter the longest times are for each later year of diagnosis. Up to one closing date, it is 1."""
    known = np.isfinite(time + year)
    years, position, counts = np.unique(np.floor(year[known]), return_inverse=True, return_counts=True)
    longest = np.zeros(len(years))
    np.maximum.at(longest, position, time[known])
    full = counts >= _FEWEST
    if full.sum() < 3:
        return 0.0
    return float(np.median(-np.diff(longest[full]) / np.diff(years[full])).clip(max=np.ptp(longest[full]) / 2))


def _doubt_mixture(file: CaseFile, numbers: Floats, year: Floats) -> None:
    """Years show among months or days as small fractions among whole numbers, or as a file of far shorter times."""
    fractions = (numbers != np.floor(numbers)) & (numbers > 1) & (numbers < 30)
    long = numbers[numbers >= 30]
    if fractions.sum() >= _FEWEST and (long == np.floor(long)).all() and len(np.unique(long)) >= _FEWEST:
        file.doubt(_UNITS_MIXED(file.where("time", fractions)), fractions, leverage=1.0)
        return
    parts = [rows for rows in rows_of_parts(file.table) if np.isfinite(numbers[rows]).sum() >= _FEWEST]
    if len(parts) < 2:
        return
    longest = [np.nanmax(numbers[rows]) for rows in parts]
    last_year = np.nanmax(year, initial=0)
    # A file of recent diagnoses has had less time
    open_for = [np.nan_to_num(last_year + 0.1 - np.fmin.reduce(year[rows]), nan=1.0) for rows in parts]
    widest = int(np.argmax(longest))
    for rows, most, span in zip(parts, longest, open_for, strict=True):
        if 8 * most < longest[widest] * min(span / open_for[widest], 1):
            file.doubt(_UNITS_MIXED(file.where("time", rows)), rows, leverage=1.0)
