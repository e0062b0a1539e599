"""Draw a registry's files from the simulated world."""

from dataclasses import dataclass, fields
from itertools import pairwise, product

import numpy as np
import pandas as pd

from popmort.errors import InputError
from popmort.values import SEX_NAMES
from survindex.cohort.dates import decimal_years
from survindex.conventions import ALL, DAYS_PER_YEAR, Floats, Ints
from survindex.files.writing import Destination, staged_folder, write_csv
from survindex.index.age_groups import AgeGroups
from survindex.index.periods import period_label, period_ranges
from survindex.index.weights import Weights
from survindex.simulation.truth import CLOSING_YEAR, FIRST_YEAR, LAST_YEAR, OLDEST, STRATA, YOUNGEST, life_table

_TIMES = (1.0, 5.0, 10.0)
_SHARES = np.array([cases for _, _, cases in STRATA]) / sum(cases for _, _, cases in STRATA)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Simulation:
    """Simulated `cases`, their `popmort` table, fixed `weights`, and the `truth` under those weights."""

    cases: pd.DataFrame
    popmort: pd.DataFrame
    weights: pd.DataFrame
    truth: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Simulation: {len(self.cases):,} simulated patients diagnosed {FIRST_YEAR}-{LAST_YEAR}>"

    def save(self, folder: Destination) -> None:
        """Write each table as a CSV file of the same name."""
        with staged_folder(folder) as staging:
            for table in fields(self):
                write_csv(getattr(self, table.name), staging / f"{table.name}.csv")


def simulate(*, records: int = 100_000, seed: int = 1) -> Simulation:
    """A registry of 18 cancers diagnosed in 1980-2004 and followed to the end of 2015."""
    if records < 1 or seed < 0:
        raise InputError("--records must be at least 1, and --seed must not be negative.")
    popmort, weights = life_table(), _expected_weights()
    cases = _draw_cases(records, np.random.default_rng(seed), popmort)
    return Simulation(cases=cases, popmort=popmort, weights=weights, truth=_truth(weights))


def _new_year(year: int) -> int:
    return int(np.datetime64(f"{year}-01-01").astype(np.int64))


def _draw_cases(records: int, random: np.random.Generator, popmort: pd.DataFrame) -> pd.DataFrame:
    stratum = random.choice(len(STRATA), records, p=_SHARES)
    diagnosed = random.integers(_new_year(FIRST_YEAR), _new_year(LAST_YEAR + 1), records).astype(np.float64)
    year = decimal_years(diagnosed)
    age, survival = np.empty(records), np.empty(records)
    for position, (cancer, sex_code, _) in enumerate(STRATA):
        rows = np.flatnonzero(stratum == position)
        age[rows] = np.clip(cancer.ages(random.random(len(rows))), YOUNGEST + 0.01, OLDEST - 0.01)
        survival[rows] = cancer.death_times(sex_code, age[rows], year[rows], random.random(len(rows)))
    sex = np.array([sex for _, sex, _ in STRATA])[stratum]
    survival = np.minimum(survival, _other_deaths(sex, age, year, random.exponential(size=records), popmort))
    closing = _new_year(CLOSING_YEAR + 1) - 1
    died = diagnosed + np.round(survival * DAYS_PER_YEAR)

    def dates(days: Floats) -> pd.Categorical:
        codes, values = pd.factorize(days.astype(np.int64), sort=True)
        return pd.Categorical.from_codes(codes, pd.Index(values.astype("datetime64[D]").astype(str)))

    table = pd.DataFrame(
        {
            "id": np.arange(1, records + 1),
            "sex": sex,
            "cancer": pd.Index([cancer.name for cancer, _, _ in STRATA])[stratum],
            "birth_date": dates(diagnosed - np.round(age * DAYS_PER_YEAR)),
            "diagnosis_date": dates(diagnosed),
            "exit_date": dates(np.minimum(died, closing)),
            "status": (died <= closing).astype(np.int64),
        }
    )
    return table.astype(dict.fromkeys(("birth_date", "diagnosis_date", "exit_date"), str))


def _other_deaths(sex: Ints, age: Floats, year: Floats, allowance: Floats, popmort: pd.DataFrame) -> Floats:
    """Years until the population's cumulative hazard uses up each allowance; infinite if the table ends first.

    It steps from each birthday or new year to the next, and shares no code with the estimators.
    """
    rates = popmort["rate"].to_numpy().reshape(2, CLOSING_YEAR - FIRST_YEAR + 1, -1)
    result, rows, time = np.full(len(age), np.inf), np.arange(len(age)), np.zeros(len(age))
    while len(rows):
        now, attained = year[rows] + time + 1e-9, age[rows] + time + 1e-9
        rate = rates[sex[rows] - 1, now.astype(int) - FIRST_YEAR, np.minimum(attained.astype(int), 100)]
        step = np.minimum(1 - now % 1, 1 - attained % 1) + 1e-9
        dies = allowance <= rate * step
        result[rows[dies]] = (time + allowance / rate)[dies]
        going = ~dies & (now + step < CLOSING_YEAR + 1)
        rows, time, allowance = rows[going], (time + step)[going], (allowance - rate * step)[going]
    return result


def _expected_weights() -> pd.DataFrame:
    groups = AgeGroups()
    by_age = np.array([np.diff(cancer.age_quantiles(np.array(groups.bounds))) for cancer, _, _ in STRATA])
    shares = _SHARES[:, None] * by_age / by_age.sum(axis=1, keepdims=True)
    return Weights(tuple((cancer.name, sex) for cancer, sex, _ in STRATA), groups, shares).table()


def _truth(weights: pd.DataFrame) -> pd.DataFrame:
    """The index, each cancer's sub-index and each cell, by Gauss-Legendre quadrature over age and year."""
    nodes, masses = np.polynomial.legendre.leggauss(16)
    nodes, groups, rows = (nodes + 1) / 2, AgeGroups(), []
    periods = period_ranges(None, FIRST_YEAR, LAST_YEAR)
    for (cancer, sex, _), (first, last), time in product(STRATA, periods, _TIMES):
        for label, (young, old) in zip(groups.labels, pairwise(groups.bounds), strict=True):
            ages = young + (old - young) * nodes
            density = masses * np.exp(-(((ages - cancer.usual_age) / cancer.age_spread) ** 2) / 2)
            survival = cancer.net_survival(sex, ages[:, None], first + (last + 1 - first) * nodes, time)
            mean = density @ survival @ masses / (density.sum() * masses.sum())
            rows.append((period_label(first, last), SEX_NAMES[sex], label, cancer.name, time, mean))
    keys = ["period", "sex", "age_group", "cancer", "time"]
    cells = pd.DataFrame(rows, columns=[*keys, "truth"])
    weighted = cells.merge(weights).assign(sex=ALL, age_group=ALL, part=lambda t: t["truth"] * t["weight"])
    sums = pd.concat([weighted.assign(cancer=ALL), weighted]).groupby(keys, sort=False)[["part", "weight"]].sum()
    return pd.concat([(sums["part"] / sums["weight"]).rename("truth").reset_index(), cells], ignore_index=True)
