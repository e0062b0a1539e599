"""Ages in years, from a column in any unit or in groups."""

import re
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, Bools, Floats
from survindex.base.problems import Phrase, Place, note, question, warning
from survindex.base.values import name_key
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.doubts import MOST_TOUCHED
from survindex.cohort.times.heaps import CHANCE_AT_A_CODE, is_beyond_chance
from survindex.cohort.times.placeholders import doubt_ages, doubt_codes
from survindex.cohort.times.quantities import PER_YEAR, Quantities, nearly_all_whole, read_quantities, unit_in_name

_OPEN_AGE_GROUP = warning("age-open-group", "{place}: an open age group is taken as its first age, which is too young.")
_UNIT = note("age-unit-used", "Ages are read as {unit}.")
_UNITS_IN_CELLS = note("age-units-in-cells", "{place}: ages are converted by the unit in each cell.{whole}")
_WHOLE_YEARS = Phrase(" A whole-year age x stands for x + 0.5.")
_GROUPS = note("ages-grouped", "{place}: ages are in groups, and each stands for its middle.{numbering}")
_WIDE_GROUPS = warning(
    "age-groups-wide",
    "{place}: age groups of over ten years make expected survival rough. Export single years of age if you can.",
)
_NOT_YEARS = question(
    "ages-not-years", "{place}: these ages are too great to be {read_as}. If they are {unit}, give <age_unit={unit}>."
)
_UNITS_MIXED = question(
    "age-units-mixed",
    "{place}: these ages seem to be in {unit}, and the rest in years. "
    "Put them all in one unit, or write the unit in these cells, as in 18 {unit}.",
)
_UNIT_UNSTATED = question(
    "age-unit-unstated",
    "{place}: these ages have no unit, and most others are in months or days. "
    "Give theirs with <age_unit=years>, <age_unit=months> or <age_unit=days>.",
)
_GROUP_STARTS = question(
    "ages-like-group-starts",
    "{place}: the ages are all multiples of five. If each is the first age of a group, give <age_is=group-start>. "
    "If they were rounded to the nearest, give <age_is=exact>.",
)
_GROUP_NUMBERS = question(
    "ages-like-group-numbers",
    "{place}: these look like the numbers of five-year age groups, where 13 is 60-64. "
    "If they are, give <age_is=group-number>.",
)

OLDEST_AGE = 130
"""Ages from this one up, at diagnosis or at exit, are invalid."""
_CODES = (777, 888, 997, 998, 999, 8888, 9998, 9999, 99999)
_LAST_GROUP = 18
_OPEN_GROUP_END = 90
_FEWEST_GROUPS = 6
_FEWEST_RECORDS = 20
_NOT_WHOLE = 1e-6
"""Added to an exact age, so that it is not taken for completed years."""


@dataclass(frozen=True)
class Ages:
    years: Floats
    """NaN where the age is missing or invalid."""
    grouped: bool = False


def valid_ages(years: Floats) -> Floats:
    return np.where((years >= 0) & (years < OLDEST_AGE), years, np.nan)


def read_ages(file: CaseFile) -> Ages:
    column = file.mapping["age"]
    written = read_quantities(file.table, column)
    in_groups = np.isfinite(written.ends)
    if file.options.age_is.startswith("group") and not in_groups.any():
        return _from_bare_groups(file, written.numbers)
    unit = file.options.age_unit or unit_in_name(column) or "years"
    if in_groups.sum() > np.isfinite(written.numbers).sum() / 2:
        return _from_groups(file, written, unit)
    if np.isinf(written.ends).any():
        file.messages.add(_OPEN_AGE_GROUP(file.where("age", np.isinf(written.ends))))
    if unit != "years":
        file.messages.add(_UNIT(Place(file.table.name, column), unit=unit))
    _doubt_unit(file, written, unit)
    divisors = written.divisors(unit)
    years = valid_ages(written.numbers / divisors)
    if unit != "years":
        doubt_codes(file, "age", written.numbers)
    elif not (file.options.age_is == "auto" and _doubt_groups(file, years)):
        doubt_ages(file, written.numbers, years)
    converted = written.with_unit & (divisors != PER_YEAR[unit])
    if not converted.any() and not in_groups.any():
        return Ages(years)
    whole = (divisors == 1) & ~in_groups & (file.options.age_is == "auto")
    whole &= nearly_all_whole(years[whole])
    if converted.any():
        file.messages.add(_UNITS_IN_CELLS(file.where("age", converted), whole=_WHOLE_YEARS if whole.any() else ""))
    if in_groups.any():
        file.messages.add(_GROUPS(file.where("age", in_groups), numbering=""))
    years = np.where(in_groups, (written.numbers + written.ends) / 2 / divisors, years)
    return Ages(valid_ages(years + np.where(whole, 0.5, _NOT_WHOLE)))


def age_between(birth: Floats, diagnosis: Floats) -> Floats:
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


def _from_groups(file: CaseFile, written: Quantities, unit: str) -> Ages:
    """An open group is taken to end at 90, or five years on. A single age among groups is a group of one year."""
    starts = written.numbers
    ends = np.where(np.isnan(written.ends), starts + 1, written.ends)
    ends = np.where(np.isinf(ends) | (ends > _OPEN_GROUP_END + 10), np.maximum(starts + 5, _OPEN_GROUP_END), ends)
    divisors = written.divisors(unit)
    middles = valid_ages((starts + ends) / 2 / divisors + _NOT_WHOLE)
    place = Place(file.table.name, file.mapping["age"])
    file.messages.add(_GROUPS(place, numbering=""))
    wide = ((ends - starts) / divisors > 10) & (ends > 60)
    if wide.mean() > MOST_TOUCHED:
        file.messages.add(_WIDE_GROUPS(file.where("age", wide)))
    is_code = np.isnan(written.ends) & np.isin(starts, (98, 99))
    return Ages(np.where(is_code, np.nan, middles), grouped=True)


def _from_bare_groups(file: CaseFile, numbers: Floats) -> Ages:
    """Infants may have a group of their own, 0, before that of ages 1-4. A number that fits no group is invalid."""
    numbering: Phrase | str = ""
    width = 5
    if file.options.age_is == "group-number":
        numbers = np.where(np.isin(numbers, np.arange(_LAST_GROUP + 1)), numbers, np.nan)
        first = 0 if (numbers == 0).any() and np.nanmax(numbers) == _LAST_GROUP - 1 else 1
        has_infants = first == 1 and bool((numbers == 0).any())
        starts = np.where((numbers <= 1) & has_infants, numbers, (numbers - first) * width)
        numbering = Phrase(" Group {number} is 60-64.", number=12 + first)
    else:
        starts = np.where((numbers % width == 0) | (numbers == 1), numbers, np.nan)
        width = 5 if (starts % 10 == 5).any() else 10
    middles = starts + width / 2
    if (starts == 1).any():
        middles = np.select([starts == 0, starts == 1], [0.5, (1 + width) / 2], middles)
    file.messages.add(_GROUPS(Place(file.table.name, file.mapping["age"]), numbering=numbering))
    return Ages(valid_ages(middles), grouped=True)


def _doubt_groups(file: CaseFile, years: Floats) -> bool:
    """Ask, if bare numbers look like groups. Children's ages have the range of group numbers, but far more are low."""
    known = np.isfinite(years)
    if known.sum() < _FEWEST_RECORDS or not nearly_all_whole(years):
        return False
    counts = np.bincount(years[known].astype(np.int64), minlength=OLDEST_AGE)
    counts[98:100] = 0
    total = int(counts.sum())
    if np.count_nonzero(counts) < _FEWEST_GROUPS:
        return False
    column = file.mapping["age"]
    low = int(counts[:8].sum())
    few_low = low < total / 5 and is_beyond_chance(total - low, total, 0.6, CHANCE_AT_A_CODE)
    named_so = re.search("gr(ou)?p|band|cat|class", name_key(column))
    if counts[::5].sum() + counts[1] == total:
        kind = _GROUP_STARTS
    elif not counts[_LAST_GROUP + 2 :].any() and (named_so or (few_low and counts[16:].any() and counts[:10].any())):
        kind = _GROUP_NUMBERS
    else:
        return False
    file.doubt(kind(Place(file.table.name, column)), known, leverage=1.0)
    return True


def _doubt_unit(file: CaseFile, written: Quantities, unit: str) -> None:
    bare = written.bare
    if unit == "years" and not file.options.age_unit and (written.per_year > 1).sum() > bare.sum() > 0:
        file.doubt(_UNIT_UNSTATED(file.where("age", bare)), bare, leverage=0.5)
    great: Bools = bare & (written.numbers >= OLDEST_AGE)
    great[great] = ~np.isin(written.numbers[great], _CODES)
    numbers = written.numbers[great]
    if len(numbers) <= MOST_TOUCHED * bare.sum() or len(np.unique(numbers)) < min(5, bare.sum() // 2 + 1):
        return
    likely = "days" if np.quantile(numbers, 0.9) >= OLDEST_AGE * PER_YEAR["months"] else "months"
    in_years = int((bare & (written.numbers < 110)).sum())
    just_above = int((bare & (written.numbers >= 110) & (written.numbers < 220)).sum())
    if in_years > max(MOST_TOUCHED * bare.sum(), 10 * just_above, 4) and np.median(numbers) > 300:
        file.doubt(_UNITS_MIXED(file.where("age", great), unit=likely), great, leverage=1.0)
    elif PER_YEAR[likely] > PER_YEAR[unit]:
        file.doubt(_NOT_YEARS(file.where("age", great), read_as=unit, unit=likely), bare, leverage=1.0)
