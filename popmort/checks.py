"""Faults in a PopMort table that would give plausible wrong survival figures."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popmort import layout
from popmort.errors import InputError
from popmort.graduation import life_expectancy_from
from popmort.messages import Messages
from popmort.problems import Phrase, Place, Problem, warning
from popmort.values import FEMALE, LAST_AGE, MALE, SEX_NAMES, Floats

_AGE_GAP = warning("popmort-age-gap", "{place} has no rate for age {ages:spans}, in {among}. Add those rows.")
_STOPS_YOUNG = warning(
    "popmort-stops-young", "{place} stops at age {age}, too young for cancer patients. Add ages up to 100."
)
_YEAR_GAP = warning(
    "popmort-year-gap", "{place} has no rows for year {gaps:list 4}. Add them, or build the file again."
)
_PROB_DISAGREES = warning(
    "popmort-prob-disagrees",
    layout.in_rows(
        "at odds with rate", "prob must be exp(-rate), the chance of surviving the year. Correct whichever is wrong."
    ),
)
_SEXES_SWAPPED = warning(
    "popmort-sexes-swapped",
    "{place}: women aged 45-74 die faster than men in {count:# year} of {total}, such as {year}, so the sexes are "
    "probably swapped. Code males 1 and females 2.",
)
_IMPLAUSIBLE = (
    "{place}: life expectancy is implausible in {among} ({at_first_age:.4g} years at age {first_age}, and {at_65:.4g} "
    "at 65). "
)
_EXPECTANCY_IMPLAUSIBLE = warning(
    "popmort-expectancy-implausible", _IMPLAUSIBLE + "Check the rates' unit and the source table."
)
_DIVIDED_BY_AGE = warning(
    "popmort-divided-by-age",
    _IMPLAUSIBLE + "The likely cause: each group's q was divided by its age, where it should be divided by the group's "
    "width, as in Figure 2 of the PopMortGen-India paper. Old people's rates are then up to 20 times too low, and "
    "relative survival too low with them. Make the file again with `survindex popmort build`.",
)
_FLAT_WITH_AGE = warning(
    "popmort-flat-with-age",
    "{place}: adult mortality fails to rise with age in {among}. Check that the ages and rates line up, and that the "
    "rates are per year.",
)

_NAME = "The PopMort table"
_LEAST_LAST_AGE = 85
_THIN_FROM = 90
_MODERN_FROM = 1950


def check(table: pd.DataFrame, *, name: str = _NAME) -> pd.DataFrame:
    """The faults in a PopMort table, as rows of `fault` and `message`. No rows means that it passed.

    Any column that tells rows of one sex, year and age apart is taken as a stratum.

    Parameters
    ----------
    table : DataFrame
        The columns `sex`, `_year`, `_age`, and `rate` or `prob`.
    name : str
        What messages call the table.
    """
    faults = _faults(table, find_strata(table, name), name)
    rows = [{"fault": fault, "message": problem.message} for fault, problem in faults]
    return pd.DataFrame(rows, columns=["fault", "message"])


def life_expectancy(table: pd.DataFrame, *, name: str = _NAME) -> pd.DataFrame:
    """Years of life left at the table's first age and at 65: any strata, `sex, year, age, life_expectancy`.

    Parameters
    ----------
    table : DataFrame
        The columns `sex`, `_year`, `_age`, and `rate` or `prob`.
    name : str
        What messages call the table.
    """
    cube = RateCube(table, find_strata(table, name), name)
    ages = [cube.ages[0]]
    if cube.ages[0] < 65 <= cube.ages[-1]:
        ages.append(65)
    rows = pd.concat([cube.keys.assign(age=age, life_expectancy=cube.expectancy(age)) for age in ages])
    rows = rows.assign(sex=rows["sex"].map(SEX_NAMES))
    return rows.sort_index(kind="stable").reset_index(drop=True)


def warn_of_faults(table: pd.DataFrame, strata: Sequence[str], name: str, messages: Messages) -> None:
    """Each fault is a warning here, even one for which PopMort would refuse the table."""
    for _, problem in _faults(table, strata, name):
        messages.add(replace(problem, severity="warning"))


def find_strata(table: pd.DataFrame, name: str) -> list[str]:
    """The columns that tell repeated rows apart, and whose every value has most of the ages."""
    columns = layout.find_columns(table, name)
    keys = [columns[field] for field in ("sex", "year", "age")]
    all_ages = table[columns["age"]].nunique()
    repeats = table.duplicated(keys).sum()
    strata: list[str] = []
    for column in sorted(layout.further_columns(table), key=lambda column: table[column].nunique()):
        if not repeats:
            break
        fewest_ages = table.groupby(column, dropna=False)[columns["age"]].nunique().min()
        if fewest_ages > all_ages / 2:
            repeats_left = table.duplicated([*keys, *strata, column]).sum()
            if repeats_left < repeats:
                strata.append(column)
                repeats = repeats_left
    return [column for column in table.columns if column in strata]


class RateCube:
    """A row of rates by age for each stratum, sex and year. NaN marks a missing rate."""

    def __init__(self, table: pd.DataFrame, strata: Sequence[str], name: str) -> None:
        rows = layout.tidy(table, strata, name)
        groups = rows.groupby([*strata, "sex", "year"])
        self.name = name
        self.strata = list(strata)
        self.rows = rows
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
        wanted = (self.ages >= age) & (self.ages <= max(LAST_AGE, age))
        if not wanted.any():
            return np.full(len(self.keys), np.nan)
        thin = (self.ages >= _THIN_FROM) & (self.rates == 0)
        rates = pd.DataFrame(np.where(thin, np.nan, self.rates)[:, wanted])
        return life_expectancy_from(rates.ffill(axis=1).to_numpy())


def _faults(table: pd.DataFrame, strata: Sequence[str], name: str) -> list[tuple[str, Problem]]:
    """Each problem, with its word in the `fault` column. Rates in the wrong unit are not judged further."""
    cube = RateCube(table, strata, name)
    wrong_units = _refusals(lambda: layout.check_units(cube.rows, name))
    found: dict[str, Iterable[Problem]] = {
        "repeated keys": _refusals(lambda: layout.check_keys(cube.rows, strata, [], name)),
        "gap": [*_age_gaps(cube), *_year_gaps(cube)],
        "units": wrong_units,
    }
    if not wrong_units:
        found["prob and rate"] = _prob_at_odds_with_rate(cube)
        found["sexes swapped"] = _swapped_sexes(cube)
        found["life expectancy"] = _implausible_life_expectancy(cube)
        found["no rise with age"] = _flat_with_age(cube)
    return [(fault, problem) for fault, problems in found.items() for problem in problems]


def _refusals(check: Callable[[], None]) -> tuple[Problem, ...]:
    try:
        check()
    except InputError as refusal:
        return refusal.problems
    return ()


def _population_name(stratum: Iterable[object], sex: int) -> str:
    return " ".join([*map(str, stratum), SEX_NAMES[sex]])


def _among(cube: RateCube, rows: NDArray[np.bool_]) -> Phrase:
    example = cube.keys[rows].iloc[0]
    return Phrase(
        "{count:,} of {total:,} sexes and years, for example {population} {year}",
        count=int(rows.sum()),
        total=len(rows),
        population=_population_name(example[cube.strata], example["sex"]),
        year=example["year"],
    )


def _age_gaps(cube: RateCube) -> Iterator[Problem]:
    holes = np.isnan(cube.rates) & (cube.ages < LAST_AGE)
    if holes.any():
        yield _AGE_GAP(Place(cube.name), ages=cube.ages[holes.any(axis=0)], among=_among(cube, holes.any(axis=1)))
    if cube.ages[-1] < _LEAST_LAST_AGE:
        yield _STOPS_YOUNG(Place(cube.name), age=cube.ages[-1])


def _year_gaps(cube: RateCube) -> Iterator[Problem]:
    years = np.arange(cube.keys["year"].min(), cube.keys["year"].max() + 1)
    sexes = cube.keys["sex"].unique()
    populations = cube.keys.groupby(cube.strata) if cube.strata else [((), cube.keys)]
    gaps = []
    for stratum, keys in populations:
        for sex in sexes:
            absent = np.setdiff1d(years, keys.loc[keys["sex"] == sex, "year"])
            if len(absent):
                gaps.append(Phrase("{years:spans} for {name}", years=absent, name=_population_name(stratum, sex)))
    if gaps:
        yield _YEAR_GAP(Place(cube.name), gaps=gaps)


def _prob_at_odds_with_rate(cube: RateCube) -> Iterator[Problem]:
    """Allow for rounding, and for a central rate beside 1 - q, which part a little in infancy and at high rates."""
    rate = cube.rows["rate"].to_numpy()
    prob = cube.rows["prob"].to_numpy()
    relative_slack = np.where(cube.rows["age"] == 0, 0.06, 0.01)
    slack = 2e-5 + relative_slack * rate + rate**3 / 10
    at_odds = np.abs(prob - np.exp(-rate)) > slack
    if at_odds.any():
        yield _PROB_DISAGREES(layout.place_of(at_odds, cube.rows["prob"], cube.name))


def _swapped_sexes(cube: RateCube) -> Iterator[Problem]:
    """Between 45 and 74, men die faster than women in nearly every population, and slower in none by much."""
    rates = cube.keys.assign(rate=cube.mean(45, 74))
    by_sex = rates.set_index([*cube.strata, "year", "sex"])["rate"].unstack()
    if by_sex.shape[1] < 2:
        return
    women_higher = by_sex[FEMALE] > 1.1 * by_sex[MALE]
    women_far_higher = by_sex[FEMALE] > 1.25 * by_sex[MALE]
    if women_higher.mean() > 0.5 or women_far_higher.any():
        years = by_sex[women_higher].index.get_level_values("year")
        yield _SEXES_SWAPPED(Place(cube.name), count=len(years), total=len(by_sex), year=years[0])


def _implausible_life_expectancy(cube: RateCube) -> Iterator[Problem]:
    first_age = cube.ages[0]
    lifespan = first_age + cube.expectancy(first_age)
    at_65 = cube.expectancy(65)
    modern = (cube.keys["year"] >= _MODERN_FROM).to_numpy()
    too_long = (lifespan > 95) | (at_65 > 30)
    too_short = np.where(modern, (lifespan < 30) | (at_65 < 7), lifespan < 15)
    implausible = too_long | too_short
    if implausible.any():
        example = int(implausible.argmax())
        problem = _DIVIDED_BY_AGE if _divided_by_age(cube, implausible) else _EXPECTANCY_IMPLAUSIBLE
        yield problem(
            Place(cube.name),
            among=_among(cube, implausible),
            first_age=first_age,
            at_first_age=lifespan[example] - first_age,
            at_65=at_65[example],
        )


def _divided_by_age(cube: RateCube, rows: NDArray[np.bool_]) -> bool:
    """Whether the rate at 80-84 is too low, yet plausible when multiplied by age / width, 80 / 5.

    Rates that are too low at every age still rise a hundredfold from childhood. Those divided by age do not.
    """
    at_80 = cube.mean(80, 84)[rows]
    typical = np.median(at_80)
    plausible_when_undone = typical < 0.02 < typical * 80 / 5 < 0.3
    return bool(plausible_when_undone and not (at_80 > 100 * cube.mean(5, 9)[rows]).all())


def _flat_with_age(cube: RateCube) -> Iterator[Problem]:
    """In real tables the rate at least doubles in twenty years of adult life, famines aside."""
    flat = np.zeros(len(cube.keys), dtype=bool)
    for age in (40, 50, 60, 70):
        flat |= cube.mean(age + 20, age + 29) <= 1.3 * cube.mean(age, age + 9)
    if flat.any():
        yield _FLAT_WITH_AGE(Place(cube.name), among=_among(cube, flat))
