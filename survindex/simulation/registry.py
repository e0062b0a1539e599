"""Draw a registry's files from the simulated world."""

from dataclasses import dataclass, fields
from itertools import pairwise, product

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL, DAYS_PER_YEAR, Floats, Ints
from survindex.base.options import Destination, takes
from survindex.base.problems import InputError
from survindex.base.values import SEX_NAMES, period_label
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.categories import rows_by_code
from survindex.cohort.dates import decimal_years, parse_option_date
from survindex.cohort.periods import period_ranges
from survindex.files.writing import staged_folder, write_csv
from survindex.simulation.extras import STAGES, Areas, draw_losses, draw_stages
from survindex.simulation.options import SimulationOptions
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


@takes(SimulationOptions)
def simulate(options: SimulationOptions) -> Simulation:
    """A registry of 18 cancers diagnosed in 1980-2004, and followed to `closing_date` or the end of 2015.

    The same seed with no loss gives the same patients, and so their true observed survival.
    """
    records, seed, loss, closing_date, areas = (
        options.records,
        options.seed,
        options.loss,
        options.closing_date,
        options.areas,
    )
    closing = _new_year(CLOSING_YEAR + 1) - 1
    asked = closing if closing_date is None else parse_option_date(closing_date, "--closing-date")
    if records < 1 or seed < 0 or not loss >= 0 or not _new_year(LAST_YEAR + 1) - 1 <= asked <= closing:
        raise InputError(
            "--records must be at least 1, --seed and --loss must not be negative, and --closing-date must be from "
            f"{LAST_YEAR}-12-31 to {CLOSING_YEAR}-12-31."
        )
    popmort, weights, districts = (
        life_table(),
        _expected_weights(),
        Areas.make(areas, options.area_hazards, options.area_trends),
    )
    cases = _draw_cases(records, seed, popmort, districts, loss, asked)
    return Simulation(
        cases=cases if areas else cases.drop(columns="district"),
        popmort=popmort,
        weights=weights,
        truth=_truth(weights, districts, by_area=bool(areas)),
    )


def _new_year(year: int) -> int:
    return int(np.datetime64(f"{year}-01-01").astype(np.int64))


def _draw_cases(
    records: int, seed: int, popmort: pd.DataFrame, areas: Areas, loss: float, closing: float
) -> pd.DataFrame:
    random, extras = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    stratum = random.choice(len(STRATA), records, p=_SHARES)
    diagnosed = random.integers(_new_year(FIRST_YEAR), _new_year(LAST_YEAR + 1), records).astype(np.float64)
    year, (age, survival), area = decimal_years(diagnosed), np.empty((2, records)), np.empty(records, dtype=np.int64)
    for (cancer, sex_code, _), rows in zip(STRATA, rows_by_code(stratum, len(STRATA)), strict=True):
        age[rows] = np.clip(cancer.ages(random.random(len(rows))), YOUNGEST + 0.01, OLDEST - 0.01)
        area[rows] = areas.draw(stratum[rows], age[rows], extras)
        luck = random.random(len(rows)) ** (1 / areas.factor(area[rows], year[rows]))
        survival[rows] = cancer.death_times(sex_code, age[rows], year[rows], luck)
    sex, stage = np.array([sex for _, sex, _ in STRATA])[stratum], draw_stages(survival, extras)
    survival = np.minimum(survival, _other_deaths(sex, age, year, random.exponential(size=records), popmort))
    died = diagnosed + np.round(survival * DAYS_PER_YEAR)
    unseen = diagnosed + np.ceil(draw_losses(stage, loss, extras) * DAYS_PER_YEAR)
    lost = unseen < np.minimum(died, closing)
    status = np.where(lost, 2, died <= closing)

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
            "exit_date": dates(np.minimum(np.minimum(died, unseen), closing)),
            "status": pd.Index(["alive", "dead", "lost"])[status] if loss else status,
            "stage": pd.Index(STAGES)[stage],
            "district": pd.Index(areas.names)[area],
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
    cells = [(cancer.name, SEX_NAMES[sex], ages) for cancer, sex, _ in STRATA for ages in groups.labels]
    return pd.DataFrame(cells, columns=["cancer", "sex", "age_group"]).assign(weight=shares.ravel())


def _truth(weights: pd.DataFrame, areas: Areas, *, by_area: bool) -> pd.DataFrame:
    """The index, each cancer's sub-index, each cell, and each area's index, by quadrature over age and year."""
    nodes, masses = np.polynomial.legendre.leggauss(12)
    nodes, groups, rows, by_areas = (nodes + 1) / 2, AgeGroups(), [], []
    periods, every_area = period_ranges(None, FIRST_YEAR, LAST_YEAR), np.arange(len(areas.hazard))[:, None, None]
    for (position, (cancer, sex, _)), (first, last), time in product(enumerate(STRATA), periods, _TIMES):
        years = first + (last + 1 - first) * nodes
        factor = areas.factor(every_area, years)
        for group, (young, old) in enumerate(pairwise(groups.bounds)):
            ages = young + (old - young) * nodes
            density = masses * np.exp(-(((ages - cancer.usual_age) / cancer.age_spread) ** 2) / 2)
            survival = cancer.net_survival(sex, ages[:, None], years, time) ** factor
            by_areas.append(density @ survival @ masses / (density.sum() * masses.sum()))
            keys = (period_label(first, last), SEX_NAMES[sex], groups.labels[group], cancer.name, time)
            rows.append((ALL, *keys, by_areas[-1] @ areas.shares[:, position, group]))
    columns = ["area", "period", "sex", "age_group", "cancer", "time"]
    cells = pd.DataFrame(rows, columns=[*columns, "truth"])
    weighted = cells.merge(weights, how="left").assign(sex=ALL, age_group=ALL)
    totals = [weighted.assign(cancer=ALL), weighted]
    totals += [
        totals[0].assign(area=a, truth=t) for a, t in zip(areas.names, np.transpose(by_areas), strict=True) if by_area
    ]
    sums = pd.concat(totals).eval("truth = truth * weight").groupby(columns, sort=False)[["truth", "weight"]].sum()  # type: ignore[union-attr]
    return pd.concat([(sums["truth"] / sums["weight"]).rename("truth").reset_index(), cells], ignore_index=True)
