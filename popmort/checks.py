"""Faults in a PopMort table that would give plausible wrong survival figures."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popmort import layout
from popmort.errors import InputError
from popmort.graduation import life_expectancy_from
from popmort.messages import Messages
from popmort.values import SEX_NAMES, Floats
from popmort.wording import counted, listed, spans

_NAME = "The PopMort table"
Fault = tuple[str, str]


def check(table: pd.DataFrame, *, name: str = _NAME) -> pd.DataFrame:
    """The faults in a PopMort table, as rows of `fault` and `message`. No rows means that it passed.

    Any column that tells rows of one sex, year and age apart is taken as a stratum.
    """
    return pd.DataFrame(list(_faults(table, find_strata(table, name), name)), columns=["fault", "message"])


def life_expectancy(table: pd.DataFrame, *, name: str = _NAME) -> pd.DataFrame:
    """Years of life left at the table's first age and at 65: any strata, `sex, year, age, life_expectancy`."""
    cube = RateCube(table, find_strata(table, name), name)
    ages = [age for age in dict.fromkeys((cube.ages[0], 65)) if age in cube.ages]
    rows = pd.concat([cube.keys.assign(age=age, life_expectancy=cube.expectancy(age)) for age in ages])
    return rows.assign(sex=rows["sex"].map(SEX_NAMES)).sort_index(kind="stable").reset_index(drop=True)


def warn_of_faults(table: pd.DataFrame, strata: Sequence[str], name: str, messages: Messages) -> None:
    for _, message in _faults(table, strata, name):
        messages.warn(message)


def find_strata(table: pd.DataFrame, name: str) -> list[str]:
    columns = layout.find_columns(table, name)
    keys = [columns[field] for field in ("sex", "year", "age")]
    strata: list[str] = []
    ages, repeats = table[columns["age"]].nunique(), table.duplicated(keys).sum()
    for column in sorted(layout.further_columns(table), key=lambda column: table[column].nunique()):
        if repeats and table.groupby(column, dropna=False)[columns["age"]].nunique().min() > ages / 2:
            fewer = table.duplicated([*keys, *strata, column]).sum()
            strata, repeats = ([*strata, column], fewer) if fewer < repeats else (strata, repeats)
    return [column for column in table.columns if column in strata]


class RateCube:
    """A row of rates by age for each stratum, sex and year. NaN marks a missing rate."""

    def __init__(self, table: pd.DataFrame, strata: Sequence[str], name: str) -> None:
        self.name, self.strata = name, list(strata)
        self.rows = rows = layout.tidy(table, strata, name)
        groups = rows.groupby([*strata, "sex", "year"])
        self.keys = groups.size().index.to_frame(index=False)
        self.ages = np.arange(rows["age"].min(), rows["age"].max() + 1)
        self.rates = np.full((len(self.keys), len(self.ages)), np.nan)
        self.rates[groups.ngroup(), rows["age"] - self.ages[0]] = layout.yearly_rates(rows)

    def mean(self, first: int, last: int) -> Floats:
        """Each row's mean rate over these ages; NaN if it has none of them."""
        part = self.rates[:, (self.ages >= first) & (self.ages <= last)]
        with np.errstate(invalid="ignore"):
            return np.asarray(np.nansum(part, axis=1) / np.isfinite(part).sum(axis=1))

    def expectancy(self, age: int) -> Floats:
        """From ages up to 100. Past 90, thin data's zeros and gaps take the rate before them."""
        wanted = (self.ages >= age) & (self.ages <= max(100, age))
        rates = pd.DataFrame(np.where((self.ages >= 90) & (self.rates == 0), np.nan, self.rates)[:, wanted])
        return life_expectancy_from(rates.ffill(axis=1).to_numpy()) if wanted.any() else self.mean(1, 0)

    def among(self, rows: NDArray[np.bool_]) -> str:
        first = self.keys[rows].iloc[0]
        example = " ".join([*(str(first[c]) for c in self.strata), SEX_NAMES[first["sex"]], str(first["year"])])
        return f"{int(rows.sum()):,} of {len(rows):,} sexes and years, for example {example}"


def _faults(table: pd.DataFrame, strata: Sequence[str], name: str) -> Iterator[Fault]:
    cube = RateCube(table, strata, name)
    yield from _caught("repeated keys", lambda: layout.check_keys(cube.rows, strata, [], name))
    yield from _gaps(cube)
    yield from (units := list(_caught("units", lambda: layout.check_units(cube.rows, name))))
    if not units:
        yield from _caught("prob and rate", lambda: _compare_prob_with_rate(cube.rows, name))
        for find in (_swapped_sexes, _odd_life_expectancy, _flat_with_age):
            yield from find(cube)


def _caught(fault: str, run: Callable[[], None]) -> Iterator[Fault]:
    try:
        run()
    except InputError as error:
        yield fault, str(error)


def _gaps(cube: RateCube) -> Iterator[Fault]:
    holes = np.isnan(cube.rates) & (cube.ages <= 99)
    if holes.any():
        ages = spans(cube.ages[holes.any(axis=0)])
        yield "gap", f"{cube.name} has no rate for age {ages}, in {cube.among(holes.any(axis=1))}. Add those rows."
    if cube.ages[-1] < 85:
        yield "gap", f"{cube.name} stops at age {cube.ages[-1]}, too young for cancer patients. Add ages up to 100."
    years, sexes = np.arange(cube.keys["year"].min(), cube.keys["year"].max() + 1), cube.keys["sex"].unique()
    populations = cube.keys.groupby(cube.strata) if cube.strata else [((), cube.keys)]
    lacking = [
        f"{spans(absent)} for {' '.join([*map(str, stratum), SEX_NAMES[sex]])}"
        for stratum, keys in populations
        for sex in sexes
        if len(absent := np.setdiff1d(years, keys.loc[keys["sex"] == sex, "year"]))
    ]
    if lacking:
        yield "gap", f"{cube.name} has no rows for year {listed(lacking, 4)}. Add them, or build the file again."


def _compare_prob_with_rate(rows: pd.DataFrame, name: str) -> None:
    """Allow for rounding, and for a central rate beside 1 - q, which part a little when rates are high."""
    rate, prob = rows["rate"].to_numpy(), rows["prob"].to_numpy()
    slack = 2e-5 + np.where(rows["age"] == 0, 0.06, 0.01) * rate + rate**3 / 10
    fix = "prob must be exp(-rate), the chance of surviving the year. Correct whichever is wrong."
    layout.refuse_rows(np.abs(prob - np.exp(-rate)) > slack, rows["prob"], name, "at odds with rate", fix)


def _swapped_sexes(cube: RateCube) -> Iterator[Fault]:
    """Between 45 and 74, men die faster than women in nearly every population, and slower in none by much."""
    by_sex = cube.keys.assign(rate=cube.mean(45, 74)).set_index([*cube.strata, "year", "sex"])["rate"].unstack()
    if by_sex.shape[1] < 2:
        return
    swapped = by_sex[2] > 1.1 * by_sex[1]
    if swapped.mean() > 0.5 or (by_sex[2] > 1.25 * by_sex[1]).any():
        yield (
            "sexes swapped",
            f"{cube.name}: women aged 45-74 die faster than men in {counted(int(swapped.sum()), 'year')} of "
            f"{len(swapped)}, such as {by_sex[swapped].index.get_level_values('year')[0]}, so the sexes are probably "
            "swapped. Code males 1 and females 2.",
        )


def _odd_life_expectancy(cube: RateCube) -> Iterator[Fault]:
    lifespan, at_65 = cube.ages[0] + cube.expectancy(cube.ages[0]), cube.expectancy(65)
    modern = (cube.keys["year"] >= 1950).to_numpy()
    odd = (lifespan > 95) | (at_65 > 30) | (lifespan < np.where(modern, 30, 15)) | (modern & (at_65 < 7))
    if not odd.any():
        return
    old = cube.mean(80, 84)[odd]
    fix = "Check the rates' unit and the source table."
    if np.median(old) < 0.02 < np.median(old) * 80 / 5 < 0.3 and not (old > 100 * cube.mean(5, 9)[odd]).all():
        fix = (
            "The likely cause: each group's q was divided by its age, where it should be divided by the group's "
            "width, as in Figure 2 of the PopMortGen-India paper. Old people's rates are then up to 20 times too low, "
            "and relative survival too low with them. Make the file again with `survindex popmort build`."
        )
    first = int(odd.argmax())
    figures = f"{lifespan[first] - cube.ages[0]:.4g} years at age {cube.ages[0]}, and {at_65[first]:.4g} at 65"
    yield "life expectancy", f"{cube.name}: life expectancy is implausible in {cube.among(odd)} ({figures}). {fix}"


def _flat_with_age(cube: RateCube) -> Iterator[Fault]:
    """In real tables the rate at least doubles in twenty years of adult life, famines aside."""
    flat = np.any([cube.mean(age + 20, age + 29) <= 1.3 * cube.mean(age, age + 9) for age in (40, 50, 60, 70)], axis=0)
    if flat.any():
        yield (
            "no rise with age",
            f"{cube.name}: adult mortality fails to rise with age in {cube.among(flat)}. "
            "Check that the ages and rates line up, and that the rates are per year.",
        )
