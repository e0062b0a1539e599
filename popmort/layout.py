"""Read a PopMort table, whatever its columns are called, as sex, year, age and rate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popmort.errors import InputError
from popmort.values import Floats, as_text, convert, name_key, sex_code, to_numbers, unreadable, value_key
from popmort.wording import counted, listed

ALIASES = {
    "sex": ("sex", "gender"),
    "year": ("year", "calendaryear", "yr"),
    "age": ("age", "attainedage"),
    "rate": ("rate", "mx", "haz", "hazard", "mortalityrate", "deathrate", "brate"),
    "prob": ("prob", "survprob", "px", "probability", "survival"),
}
BOTH_SEXES = ("0", "3", "9", "all", "both", "bothsexes", "total", "persons")
HIGHEST_RATE = 10.0


def find_columns(frame: pd.DataFrame, name: str) -> dict[str, str]:
    """The table's column for each field that it has."""
    found: dict[str, str] = {}
    for field, aliases in ALIASES.items():
        matches = [column for column in frame.columns if name_key(column) in aliases]
        if len(matches) > 1:
            raise InputError(f"{name}: columns {listed(matches)} could each be the {field}. Keep only one.")
        if matches:
            found[field] = matches[0]
    lacking = [field for field in ("sex", "year", "age") if field not in found]
    if "rate" not in found and "prob" not in found:
        lacking.append("rate or prob")
    if lacking:
        raise InputError(
            f"{name}: no column for {listed(lacking)}. A PopMort file has the columns sex, _year, _age, "
            "and rate or prob, with a row for every sex, calendar year and year of age."
        )
    return found


def further_columns(frame: pd.DataFrame) -> list[str]:
    """Columns that may be strata, such as region or deprivation."""
    known = {alias for aliases in ALIASES.values() for alias in aliases}
    return [column for column in frame.columns if name_key(column) not in known]


def refuse_rows(bad: NDArray[np.bool_], column: "pd.Series[float]", name: str, fault: str, fix: str) -> None:
    """Stop if any row is bad, with the file, column, count, an example row and the fix."""
    if bad.any():
        raise InputError(
            f"{name}, column {column.name}: {fault} in {counted(int(bad.sum()), 'row')}, "
            f"for example row {column.index[int(bad.argmax())]}. {fix}"
        )


def tidy(frame: pd.DataFrame, by: Sequence[str], name: str) -> pd.DataFrame:
    """Columns `sex, year, age, rate, prob` and the strata, for males and females. Values are unchecked."""
    columns = find_columns(frame, name)
    if frame.empty:
        raise InputError(f"{name} has no rows.")
    sex = _sexes(frame[columns["sex"]], name)
    frame = frame[sex > 0]
    table = pd.DataFrame({"sex": sex[sex > 0]}, index=frame.index)
    for field, (low, high) in (("year", (1500, 2300)), ("age", (0, 130))):
        column = frame[columns[field]]
        numbers = to_numbers(pd.Series(convert(column, lambda cell: as_text(cell).rstrip("+ "))))
        bad = ~((numbers >= low) & (numbers <= high) & (numbers % 1 == 0))
        fault = f"not a whole number from {low} to {high}"
        refuse_rows(bad, column, name, fault, "A PopMort file has single years, not groups.")
        table[field] = numbers.astype(np.int64)
    for field in ("rate", "prob"):
        table[field] = _numbers(frame[columns[field]], name) if field in columns else np.nan
    for stratum in by:
        if stratum not in frame.columns:
            raise InputError(f"{name} has no column {stratum}. Its columns are {listed(frame.columns)}.")
        table[stratum] = convert(frame[stratum], as_text)
    return table


def yearly_rates(table: pd.DataFrame) -> Floats:
    """`rate` where it is given, else -log(prob). NaN where neither gives a finite rate."""
    rate, prob = table["rate"].to_numpy(), table["prob"].to_numpy()
    return np.where(np.isnan(rate), -np.log(np.where(prob > 0, prob, np.nan)) + 0.0, rate)


def check_units(table: pd.DataFrame, name: str) -> None:
    """Refuse values that cannot be deaths per person per year, and name the likely unit."""
    rate, prob = table["rate"], table["prob"].where(table["rate"].isna())
    refuse_rows((rate < 0).to_numpy(), rate, name, "a negative rate", "Correct it.")
    fix = "It must be the chance of surviving one year, from 0 to 1, not a percentage."
    refuse_rows(((prob < 0) | (prob > 1)).to_numpy(), prob, name, "a value outside 0 to 1", fix)
    if prob.notna().any() and prob.median() < 0.5:
        fix = "These look like chances of dying. Give the chance of surviving, 1 minus each value."
        refuse_rows((prob < 0.5).to_numpy(), prob, name, "a chance of surviving the year below 0.5", fix)
    old = rate[table["age"].between(75, 85)].dropna()
    young = rate[table["age"].between(20, 50)].dropna()
    typical = float(old.median()) if len(old) else np.nan
    if typical > 1 or (rate > HIGHEST_RATE).any():
        per = 10 ** round(np.log10(typical / 0.07)) if typical > 1 else None
        fix = f"These look like rates per {per:,}: divide by that." if per else "Give deaths per person-year."
        refuse_rows((rate > 1).to_numpy(), rate, name, "more than one death per person per year", fix)
    if len(young) and 0.02 < typical * 365.25 < 0.25 and typical > 5 * young.median():
        fix = "These look like rates per day: multiply by 365.25."
        refuse_rows((rate > 0).to_numpy(), rate, name, "rates far too low for a year", fix)


def check_keys(table: pd.DataFrame, by: Sequence[str], others: Sequence[str], name: str) -> None:
    """Refuse a table with two rows for one sex, year, age and stratum."""
    keys = table[["sex", "year", "age"]].assign(**{column: convert(table[column], value_key) for column in by})
    repeats = keys.duplicated().to_numpy()
    if not repeats.any():
        return
    first = table.iloc[int(repeats.argmax())]
    example = ", ".join(f"{key} {as_text(first[key])}" for key in keys.columns)
    fix = "Keep one row for each."
    if others:
        fix = (
            f"If the file is split by {listed(others)}, give the cases a column of the same name, "
            "or keep only the rows of one population."
        )
    raise InputError(
        f"{name}: repeated keys in {counted(int(repeats.sum()), 'row')}, for example {example} "
        f"at row {first.name}. {fix}"
    )


def _sexes(column: "pd.Series[float]", name: str) -> NDArray[np.int64]:
    sex, key = convert(column, sex_code), convert(column, value_key)
    fix = "Code sex as 1 for male and 2 for female, as the cases do, or use words."
    if not (sex == 2).any():
        refuse_rows(key == "0", column, name, "sex is coded 0/1, not 1/2, with 0", fix)
    other = (sex == 0) & (~np.isin(key, BOTH_SEXES) | (not sex.any()))
    refuse_rows(other, column, name, "neither male nor female", fix)
    return sex


def _numbers(column: "pd.Series[float]", name: str) -> Floats:
    numbers = to_numbers(column)
    refuse_rows(unreadable(column, numbers), column, name, "text in place of a number", "Correct it, or empty it.")
    return numbers
