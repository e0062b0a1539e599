"""Draw patients from the simulated world. The order of the draws is what a seed promises."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from survindex.base.conventions import DAYS_PER_YEAR, Bools, Floats, Ints
from survindex.base.progress import Step
from survindex.cohort.categories import rows_by_code
from survindex.cohort.times.dates import decimal_years
from survindex.simulation.extras import STAGES, draw_losses, draw_stages
from survindex.simulation.missed import MissedDeaths
from survindex.simulation.options import CLOSING_YEAR, FIRST_YEAR, SimulationOptions
from survindex.simulation.tables import OUTCOMES
from survindex.simulation.truth import LAST_TABLE_AGE, OLDEST, STRATA, STRATUM_SHARES, YOUNGEST
from survindex.simulation.world import World
from survindex.simulation.years import closing_day, new_years_day

_DRAWING = Step("simulate-patients", "Simulating patients")
_FOLLOWING = Step("simulate-follow-up", "Simulating their follow-up")

_STATUSES = ("alive", "dead", "lost")
_INSTANT = 1e-9
"""In years. It carries a time that lies on a birthday or a new year over it."""


class Patients(NamedTuple):
    cases: pd.DataFrame
    """As the registry has them."""
    outcomes: pd.DataFrame
    """What truly became of them. It is empty unless the cases may hide that."""


def draw_patients(options: SimulationOptions, popmort: pd.DataFrame, world: World) -> Patients:
    """Areas, stages and losses have a random stream of their own, so that asking for them changes no other draw.

    So have missed deaths.
    """
    records = options.records
    closing = closing_day(options)
    missed_deaths = MissedDeaths.from_options(options)
    random = np.random.default_rng(options.seed)
    extras = np.random.default_rng([options.seed, 1])
    misses = np.random.default_rng([options.seed, 2])
    stratum = random.choice(len(STRATA), records, p=STRATUM_SHARES)
    days = (new_years_day(FIRST_YEAR), new_years_day(world.last_year + 1))
    diagnosed = random.integers(*days, records).astype(np.float64)
    year = decimal_years(diagnosed)
    age = np.empty(records)
    area = np.empty(records, dtype=np.int64)
    cancer_death = np.empty(records)
    for each, rows in zip(_DRAWING.each(world.strata), rows_by_code(stratum, len(STRATA)), strict=True):
        age[rows] = np.clip(each.cancer.ages(random.random(len(rows))), YOUNGEST + 0.01, OLDEST - 0.01)
        area[rows] = world.areas.draw(stratum[rows], age[rows], extras)
        departure = world.areas.departure(area[rows])
        cancer_death[rows] = world.death_times(each, departure, age[rows], year[rows], random.random(len(rows)))

    with _FOLLOWING.running():
        sex = np.array([each.sex for each in STRATA])[stratum]
        stage = draw_stages(cancer_death, extras)
        other_death = _other_deaths(sex, age, year, random.exponential(size=records), popmort)
        died = diagnosed + np.round(np.minimum(cancer_death, other_death) * DAYS_PER_YEAR)
        last_seen = diagnosed + np.ceil(draw_losses(stage, options.loss, extras) * DAYS_PER_YEAR)
        dead = died <= closing
        true_exit = np.minimum(died, closing)
        lost = last_seen < true_exit
        missed = missed_deaths.draw(dead & ~lost, area, age, misses)
        status = np.where(lost, _STATUSES.index("lost"), dead & ~missed)
        recorded_exit = np.where(missed, closing, np.minimum(true_exit, last_seen))
        table = pd.DataFrame(
            {
                "id": np.arange(1, records + 1),
                "sex": sex,
                "cancer": pd.Index([each.cancer.name for each in STRATA])[stratum],
                "birth_date": _dates(diagnosed - np.round(age * DAYS_PER_YEAR)),
                "diagnosis_date": _dates(diagnosed),
                "exit_date": _dates(recorded_exit),
                "status": pd.Index(_STATUSES)[status] if options.loss else status,
                "stage": pd.Index(STAGES)[stage],
                "district": pd.Index(world.areas.names)[area],
            }
        )
        cases = table.astype(dict.fromkeys(("birth_date", "diagnosis_date", "exit_date"), str))
        return Patients(cases, _outcomes(cases, dead, true_exit) if options.hides_outcomes else OUTCOMES.frame())


def _outcomes(cases: pd.DataFrame, dead: Bools, true_exit: Floats) -> pd.DataFrame:
    outcomes = cases[["id"]].assign(outcome=np.where(dead, "dead", "alive"), outcome_date=pd.Series(_dates(true_exit)))
    return outcomes.astype({"outcome_date": str})


def _dates(days: Floats) -> pd.Categorical:
    """Each distinct day is spelt only once."""
    codes, distinct = pd.factorize(days.astype(np.int64), sort=True)
    return pd.Categorical.from_codes(codes, pd.Index(distinct.astype("datetime64[D]").astype(str)))


def _other_deaths(sex: Ints, age: Floats, year: Floats, allowance: Floats, popmort: pd.DataFrame) -> Floats:
    """Years until the population's cumulative hazard uses up each allowance; infinite if the table ends first.

    It steps from each birthday or new year to the next, and shares no code with the estimators.
    """
    rates = popmort["rate"].to_numpy().reshape(2, CLOSING_YEAR - FIRST_YEAR + 1, -1)
    death = np.full(len(age), np.inf)
    rows = np.arange(len(age))
    time = np.zeros(len(age))
    while len(rows):
        now = year[rows] + time + _INSTANT
        attained_age = age[rows] + time + _INSTANT
        table_age = np.minimum(attained_age.astype(int), LAST_TABLE_AGE)
        rate = rates[sex[rows] - 1, now.astype(int) - FIRST_YEAR, table_age]
        step = np.minimum(1 - now % 1, 1 - attained_age % 1) + _INSTANT
        dies = allowance <= rate * step
        death[rows[dies]] = (time + allowance / rate)[dies]
        goes_on = ~dies & (now + step < CLOSING_YEAR + 1)
        rows = rows[goes_on]
        time = (time + step)[goes_on]
        allowance = (allowance - rate * step)[goes_on]
    return death
