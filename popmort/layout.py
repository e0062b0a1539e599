"""Read a PopMort table, whatever its columns are called, as sex, year, age and rate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popmort.errors import InputError
from popmort.problems import Phrase, Place, ProblemKind, error
from popmort.values import (
    FEMALE,
    FIRST_YEAR,
    LAST_YEAR,
    OLDEST_AGE,
    Floats,
    Ints,
    as_text,
    convert,
    is_both_sexes,
    name_key,
    sex_code,
    to_numbers,
    unreadable,
    value_key,
)

ALIASES = {
    "sex": ("sex", "gender"),
    "year": ("year", "calendaryear", "yr"),
    "age": ("age", "attainedage"),
    "rate": ("rate", "mx", "haz", "hazard", "mortalityrate", "deathrate", "brate"),
    "prob": ("prob", "survprob", "px", "probability", "survival"),
}
BOTH_SEXES = ("0", "3", "9", "all", "both", "bothsexes", "total", "persons")
HIGHEST_RATE = 10.0
AGE_UNITS = {"years": 1.0, "months": 12.0, "days": 365.25}
"""How many of each make a year."""

_RANGES = {"year": (FIRST_YEAR, LAST_YEAR), "age": (0, OLDEST_AGE)}
_AGE_GROUP = ("agegroup", "agegrp")
_LEAST_SINGLE_YEARS = 60
_USUAL_RATE_AT_80 = 0.07
_PLAUSIBLE_RATES_AT_80 = (0.02, 0.25)
_DAYS_IN_YEAR = 365.25


def in_rows(fault: str, fix: str) -> str:
    """The template of a problem that some rows of one column have."""
    return (
        "{place.file}, column {place.column}: " + fault + " in {place.count:# row}, for example row {place.row}. " + fix
    )


_SEX_FIX = (
    "Code sex as 1 for male and 2 for female, or use words, or convert the file with `survindex popmort build`, "
    "which can be told the codes."
)
_ABOVE_ONE = "more than one death per person per year"

_COLUMN_AMBIGUOUS = error(
    "popmort-column-ambiguous", "{place}: columns {columns:list} could each be the {field}. Keep only one."
)
_LACKS_COLUMNS = error(
    "popmort-lacks-columns",
    "{place}: no column for {fields:list}. A PopMort file has the columns sex, _year, _age, and rate or prob, with a "
    "row for every sex, calendar year and year of age.",
)
_EMPTY = error("popmort-empty", "{place} has no rows.")
_LACKS_STRATUM = error("popmort-lacks-stratum", "{place} has no column {stratum}. Its columns are {columns:list}.")
_NOT_SINGLE_YEARS = error(
    "popmort-not-single-years",
    in_rows(
        "not a whole number from {low} to {high}",
        "A PopMort file has single years, not groups. `survindex popmort build` makes one from groups.",
    ),
)
_BUILD = "Convert the file with `survindex popmort build FILE {flags}`."
_NOT_IN_YEARS = error("popmort-not-in-years", in_rows("{unit} in place of years", _BUILD))
_SEX_ZERO_ONE = error(
    "popmort-sex-zero-one",
    in_rows("sex is coded 0/1, not 1/2, with 0", "Going by the rates, {male} is male. " + _BUILD),
)
_SEX_UNKNOWN = error("popmort-sex-unknown", in_rows("neither male nor female", _SEX_FIX))
_NOT_A_NUMBER = error("popmort-not-a-number", in_rows("text in place of a number", "Correct it, or empty it."))
_RATE_NEGATIVE = error("popmort-rate-negative", in_rows("a negative rate", "Correct it."))
_PROB_IMPOSSIBLE = error(
    "popmort-prob-impossible",
    in_rows("a value outside 0 to 1", "It must be the chance of surviving one year, from 0 to 1, not a percentage."),
)
_PROB_OF_DYING = error(
    "popmort-prob-of-dying",
    in_rows(
        "a chance of surviving the year below 0.5",
        "These look like chances of dying. Give the chance of surviving, 1 minus each value.",
    ),
)
_RATES_SCALED = error("popmort-rates-scaled", in_rows(_ABOVE_ONE, "These look like rates per {per:,}: divide by that."))
_RATE_TOO_HIGH = error("popmort-rate-too-high", in_rows(_ABOVE_ONE, "Give deaths per person-year."))
_RATES_DAILY = error(
    "popmort-rates-daily",
    in_rows(
        "rates far too low for a year",
        "These look like rates per day: multiply by 365.25, or convert the file with `survindex popmort build`.",
    ),
)
_KEYS_REPEATED = error(
    "popmort-keys-repeated",
    "{place.file}: repeated keys in {place.count:# row}, for example {key:list 99} at row {place.row}. {fix}",
)
_KEEP_ONE_ROW = Phrase("Keep one row for each.")
_MATCH_STRATA = (
    "If the file is split by {columns:list}, give the cases a column of the same name, or keep only the rows of one "
    "population."
)


def find_columns(frame: pd.DataFrame, name: str) -> dict[str, str]:
    """The table's column for each field that it has."""
    found: dict[str, str] = {}
    for field, aliases in ALIASES.items():
        matches = [column for column in frame.columns if name_key(column) in aliases]
        if len(matches) > 1:
            raise InputError(_COLUMN_AMBIGUOUS(Place(name), columns=matches, field=field))
        if matches:
            found[field] = matches[0]
    if "age" not in found and (groups := _single_year_groups(frame)):
        found["age"] = groups[0]
    lacking: list[str | Phrase] = [field for field in ("sex", "year", "age") if field not in found]
    if "rate" not in found and "prob" not in found:
        lacking.append(Phrase("rate or prob"))
    if lacking:
        raise InputError(_LACKS_COLUMNS(Place(name), fields=lacking))
    return found


def _single_year_groups(frame: pd.DataFrame) -> list[str]:
    """popEpi calls single years of age `agegroup`. Beside a column of ages, that is something else."""
    if any(name_key(column) in ALIASES["age"] for column in frame.columns):
        return []
    named = [column for column in frame.columns if name_key(column) in _AGE_GROUP]
    return [column for column in named if frame[column].nunique() >= _LEAST_SINGLE_YEARS][:1]


def age_unit_of(ages: Floats) -> str:
    """Days or months, if these distinct ages are whole years in that unit, up to old age. Otherwise years."""
    ages = ages[np.isfinite(ages)]
    for unit in ("days", "months"):
        years = ages / AGE_UNITS[unit]
        are_whole = np.abs(years - np.round(years)) < (0.08 if unit == "days" else 1e-6)
        if len(ages) >= 10 and are_whole.all() and _LEAST_SINGLE_YEARS <= years.max() <= OLDEST_AGE:
            return unit
    return "years"


def further_columns(frame: pd.DataFrame) -> list[str]:
    """Columns that may be strata, such as region or deprivation."""
    known = {alias for aliases in ALIASES.values() for alias in aliases}
    ages = _single_year_groups(frame)
    return [column for column in frame.columns if name_key(column) not in known and column not in ages]


def place_of(rows: NDArray[np.bool_], column: "pd.Series[Any]", name: str) -> Place:
    """How many of a column's rows are marked, and the first of them."""
    return Place(name, str(column.name), count=int(rows.sum()), row=_first_row(column.index, rows))


def _first_row(index: "pd.Index[Any]", rows: NDArray[np.bool_]) -> Any:
    return index[rows][:1].tolist()[0]


def _refuse(rows: Any, column: "pd.Series[Any]", name: str, problem: ProblemKind, **facts: Any) -> None:
    if rows.any():
        raise InputError(problem(place_of(np.asarray(rows), column, name), **facts))


def tidy(frame: pd.DataFrame, by: Sequence[str], name: str) -> pd.DataFrame:
    """Columns `sex, year, age, rate, prob` and the strata, for males and females. The rates are unchecked."""
    columns = find_columns(frame, name)
    if frame.empty:
        raise InputError(_EMPTY(Place(name)))
    _refuse_other_codings(frame, columns, name)
    sex = _sexes(frame[columns["sex"]], name)
    frame = frame[sex > 0]
    table = pd.DataFrame({"sex": sex[sex > 0]}, index=frame.index)
    for field, (low, high) in _RANGES.items():
        table[field] = _whole_numbers(frame[columns[field]], low, high, name)
    for field in ("rate", "prob"):
        table[field] = _numbers(frame[columns[field]], name) if field in columns else np.nan
    for stratum in by:
        if stratum not in frame.columns:
            raise InputError(_LACKS_STRATUM(Place(name), stratum=stratum, columns=list(frame.columns)))
        table[stratum] = convert(frame[stratum], as_text)
    return table


def yearly_rates(table: pd.DataFrame) -> Floats:
    """`rate` where it is given, else -log(prob). NaN where neither gives a finite rate."""
    rate = table["rate"].to_numpy()
    prob = table["prob"].to_numpy()
    from_prob = -np.log(np.where(prob > 0, prob, np.nan)) + 0.0  # adding 0 turns -0 into 0
    return np.where(np.isnan(rate), from_prob, rate)


def check_units(table: pd.DataFrame, name: str) -> None:
    """Refuse values that cannot be deaths per person per year, and name the likely unit."""
    rate = table["rate"]
    prob = table["prob"].where(rate.isna())
    _refuse(rate < 0, rate, name, _RATE_NEGATIVE)
    _refuse((prob < 0) | (prob > 1), prob, name, _PROB_IMPOSSIBLE)
    if prob.notna().any() and prob.median() < 0.5:
        _refuse(prob < 0.5, prob, name, _PROB_OF_DYING)

    rate_at_80 = _median_rate(table, 75, 85)
    if rate_at_80 > 1:
        _refuse(rate > 1, rate, name, _RATES_SCALED, per=10 ** round(np.log10(rate_at_80 / _USUAL_RATE_AT_80)))
    if (rate > HIGHEST_RATE).any():
        _refuse(rate > 1, rate, name, _RATE_TOO_HIGH)
    lowest, highest = _PLAUSIBLE_RATES_AT_80
    rises_with_age = rate_at_80 > 5 * _median_rate(table, 20, 50)
    if rises_with_age and lowest < rate_at_80 * _DAYS_IN_YEAR < highest:
        _refuse(rate > 0, rate, name, _RATES_DAILY)


def _median_rate(table: pd.DataFrame, first_age: int, last_age: int) -> float:
    rates = table["rate"][table["age"].between(first_age, last_age)].dropna()
    return float(rates.median()) if len(rates) else np.nan


def check_keys(table: pd.DataFrame, by: Sequence[str], unmatched: Sequence[str], name: str) -> None:
    """Refuse two rows for one sex, year, age and stratum. The `unmatched` columns may be what tells them apart."""
    strata = {column: convert(table[column], value_key) for column in by}
    keys = table[["sex", "year", "age"]].assign(**strata)
    repeats = keys.duplicated().to_numpy()
    if not repeats.any():
        return
    example = table.iloc[int(repeats.argmax())]
    place = Place(name, count=int(repeats.sum()), row=_first_row(table.index, repeats))
    key = [f"{column} {as_text(example[column])}" for column in keys.columns]
    fix = Phrase(_MATCH_STRATA, columns=unmatched) if unmatched else _KEEP_ONE_ROW
    raise InputError(_KEYS_REPEATED(place, key=key, fix=fix))


def _refuse_other_codings(frame: pd.DataFrame, columns: dict[str, str], name: str) -> None:
    """Sex as 0 and 1, and ages or years in days. One command mends them all."""
    sex, age, year = (frame[columns[field]] for field in ("sex", "age", "year"))
    unit = age_unit_of(to_numbers(pd.Series(age.unique())))
    flags = [] if unit == "years" else [f"--age-unit {unit}"]
    codes = sex.unique().tolist()
    if "0" in map(value_key, codes) and FEMALE not in map(sex_code, codes):
        is_zero = convert(sex, value_key) == "0"
        male, female = (0, 1) if _dies_faster(frame, columns, is_zero, AGE_UNITS[unit]) else (1, 0)
        flags.append(f"--male {male} --female {female}")
        _refuse(is_zero, sex, name, _SEX_ZERO_ONE, male=male, flags=_with_output(*flags))
    if flags:
        _refuse(to_numbers(age) > OLDEST_AGE, age, name, _NOT_IN_YEARS, unit=unit, flags=_with_output(flags[0]))
    years = to_numbers(pd.Series(year.unique())) / _DAYS_IN_YEAR
    if years.max() > 10 and (np.abs(years - np.round(years)) < 0.01).all():
        _refuse(
            np.ones(len(year), dtype=bool),
            year,
            name,
            _NOT_IN_YEARS,
            unit="days",
            flags=_with_output("--age-unit years"),
        )


def _dies_faster(frame: pd.DataFrame, columns: dict[str, str], rows: NDArray[np.bool_], per_year: float) -> bool:
    """Whether these rows have the higher mortality at ages 45-74. True, if there is nothing to compare."""
    dying = to_numbers(frame[columns["rate"]]) if "rate" in columns else -to_numbers(frame[columns["prob"]])
    age = to_numbers(frame[columns["age"]]) / per_year
    adult = (age >= 45) & (age < 75)
    return not pd.Series(dying[adult & rows]).mean() < pd.Series(dying[adult & ~rows]).mean()


def _sexes(column: "pd.Series[Any]", name: str) -> Ints:
    """1 or 2, and 0 for the rows of both sexes together, which may stand beside them."""
    sex = convert(column, sex_code)
    unknown = sex == 0
    if sex.any():
        unknown &= ~convert(column, lambda value: value_key(value) in BOTH_SEXES or is_both_sexes(value))
    _refuse(unknown, column, name, _SEX_UNKNOWN)
    return sex


def _whole_numbers(column: "pd.Series[Any]", low: int, high: int, name: str) -> Ints:
    """An open last age, such as 100+, is read as 100."""
    texts = convert(column, lambda cell: as_text(cell).rstrip("+ "))
    numbers = to_numbers(pd.Series(texts))
    valid = (numbers >= low) & (numbers <= high) & (numbers % 1 == 0)
    _refuse(~valid, column, name, _NOT_SINGLE_YEARS, low=low, high=high)
    return numbers.astype(np.int64)


def _numbers(column: "pd.Series[Any]", name: str) -> Floats:
    numbers = to_numbers(column)
    _refuse(unreadable(column, numbers), column, name, _NOT_A_NUMBER)
    return numbers


def _with_output(*flags: str) -> str:
    """The rest of a command to type, which is spelt the same for every reader."""
    return " ".join([*flags, "--out popmort.csv"])
