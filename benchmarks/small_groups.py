"""Measure the tables of docs/thin-data.md, on simulated groups whose true survival is known."""

import logging
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from page import fill

import survindex
from popmort import PopMort
from popmort.rates import follow
from survindex.base.intervals import Interval
from survindex.estimators.curves import weighted_mean
from survindex.estimators.measures import Estimator
from survindex.estimators.steps import Sample

FIRST_SEED = 2001
GROUP_RUNS = 50
TEST_RUNS = 100
SIZES = (20, 50, 100, 200)
TIMES = np.array([1.0, 3.0, 5.0, 10.0])
MEASURES = {
    "pohar-perme": "Pohar Perme",
    "ederer2": "Ederer II",
    "observed": "Observed",
    "crude-cancer": "Crude, cancer",
    "crude-other": "Crude, other causes",
}
AGE_STARTS, ICSS1 = np.array([15, 45, 55, 65, 75]), np.array([0.07, 0.12, 0.23, 0.29, 0.29])
FIRST_YEAR, YEARS_OF_DIAGNOSIS, CLOSING_YEAR = 2000, 12, 2014
LOSS_RATE = 0.04
POPULATION = 40_000
GRID = np.linspace(0, 14, 281)
ENOUGH_AT_RISK = 20
SMALL_GROUPS, LARGE_GROUP = (6,), 300
logging.disable(logging.WARNING)


@dataclass(frozen=True)
class World:
    """The excess hazard has a cumulative form of level × t ** shape at 65, and rises by 2% with each year of age."""

    name: str
    level: float
    shape: float
    youngest: int
    oldest: int

    @property
    def has_every_age(self):
        return self.youngest < AGE_STARTS[1]


WORLDS = [
    World("Very good", 0.006, 1.0, 25, 90),
    World("Middling", 0.2, 0.7, 25, 90),
    World("Very poor", 1.1, 0.5, 25, 90),
    World("Old, very good", 0.006, 1.0, 70, 95),
    World("Old, middling", 0.2, 0.7, 70, 95),
]


@cache
def life_table():
    keys = pd.MultiIndex.from_product(
        [(1, 2), range(FIRST_YEAR, CLOSING_YEAR + 1), range(111)], names=["sex", "_year", "_age"]
    )
    table = keys.to_frame(index=False)
    return table.assign(
        rate=np.minimum(0.0004 + 3e-5 * np.exp(0.095 * table["_age"]) * (1.9 - 0.5 * table["sex"]), 0.7)
    )


class Population:
    """Many patients of one world, from whom groups are drawn. Each draw has its own deaths and losses."""

    def __init__(self, world):
        random = np.random.default_rng(FIRST_SEED)
        self.world = world
        self.age = random.triangular(world.youngest, 72, world.oldest, POPULATION)
        self.sex = random.integers(1, 3, POPULATION)
        self.year = FIRST_YEAR + random.uniform(0, YEARS_OF_DIAGNOSIS, POPULATION)
        self.age_group = np.searchsorted(AGE_STARTS, self.age, side="right") - 1
        self.level = world.level * np.exp(0.02 * (self.age - 65))
        patients = {"sex": self.sex, "age": self.age, "year": self.year, "strata": None}
        self.paths = follow(PopMort(life_table()), patients, CLOSING_YEAR - self.year, GRID[-1])
        self.background = np.array([self.paths.since_birth(time) - self.paths.since_birth(0.0) for time in GRID]).T

    def truth(self, rows):
        """What each measure tends to in a large group. Ederer II's is not quite net survival."""
        background = self.background[rows]
        net = np.exp(-np.outer(self.level[rows], GRID**self.world.shape))
        alive = net * np.exp(-background)
        midway = (alive[:, 1:] + alive[:, :-1]) / 2
        other_deaths = (midway * np.diff(background)).mean(axis=0)
        observed = alive.mean(axis=0)[1:]
        curves = {
            "pohar-perme": net.mean(axis=0)[1:],
            "ederer2": observed * np.exp(np.cumsum(other_deaths / midway.mean(axis=0))),
            "observed": observed,
            "crude-cancer": 1 - observed - other_deaths.cumsum(),
            "crude-other": other_deaths.cumsum(),
        }
        return {measure: np.interp(TIMES, GRID[1:], curve) for measure, curve in curves.items()}

    def standardised_truth(self):
        parts = [self.truth(self.age_group == group) for group in range(len(ICSS1))]
        return {measure: ICSS1 @ [part[measure] for part in parts] for measure in MEASURES}

    def draw(self, size, random):
        rows = random.choice(POPULATION, size, replace=False)
        of_cancer = (random.exponential(size=size) / self.level[rows]) ** (1 / self.world.shape)
        drawn = zip(random.exponential(size=size), self.background[rows], strict=True)
        of_other = np.array([np.interp(hazard, cumulative, GRID, right=np.inf) for hazard, cumulative in drawn])
        potential = CLOSING_YEAR - self.year[rows]
        censored = np.minimum(potential, random.exponential(1 / LOSS_RATE, size))
        death = np.maximum(np.minimum(of_cancer, of_other), 1 / 365.25)
        dead = death < censored
        time = np.minimum(death, censored)
        return rows, Sample(np.zeros(size), time, dead, dead, potential, np.ones(size), self.paths[rows])


def estimated(population, rows, sample, measure, standardised, estimator):
    if not standardised:
        return estimator.curve(measure, sample, TIMES)
    age_group = population.age_group[rows]
    parts = {str(group): estimator.curve(measure, sample[age_group == group], TIMES) for group in range(len(ICSS1))}
    return weighted_mean(parts, ICSS1, estimator.interval)


def group_runs(runs=GROUP_RUNS, measures=MEASURES, estimator=None):
    estimator = estimator or Estimator(Interval())
    records = []
    for world in WORLDS:
        population = Population(world)
        truths = {False: population.truth(slice(None))}
        if world.has_every_age:
            truths[True] = population.standardised_truth()
        for size, run in product(SIZES, range(runs)):
            rows, sample = population.draw(size, np.random.default_rng([FIRST_SEED, size, run]))
            for standardised, measure in product(truths, measures):
                curve = estimated(population, rows, sample, measure, standardised, estimator)
                figures = zip(
                    TIMES, truths[standardised][measure], sample.at_risk(TIMES), curve.statuses(), *curve.figures,
                    strict=True,
                )  # fmt: skip
                records += [(world.name, size, standardised, measure, *own) for own in figures]
    columns = ["world", "size", "standardised", "measure", "time", "truth", "at_risk", "status"]
    columns += ["estimate", "se", "lower", "upper"]
    table = pd.DataFrame(records, columns=columns)
    return table.assign(ok=table["status"] == "ok", covered=table["truth"].between(table["lower"], table["upper"]))


def percent(share):
    return f"{100 * share:.1f}"


def small_groups():
    """Coverage over everything, in the worst world and at the worst size, and the share that is `ok`."""
    yield (
        "Measure", "Standard", "`ok` intervals that cover, %", "In the worst world", "At the worst size",
        "At the worst time", f"`ok` with {ENOUGH_AT_RISK} at risk, %", "In the worst world",
    )  # fmt: skip
    for (measure, standardised), rows in group_runs().groupby(["measure", "standardised"], sort=False):
        ok = rows[rows["ok"]]
        followed = rows[rows["at_risk"] >= ENOUGH_AT_RISK]
        worst = [ok.groupby(key)["covered"].mean().min() for key in ("world", "size", "time")]
        shares = ok["covered"].mean(), *worst, followed["ok"].mean(), followed.groupby("world")["ok"].mean().min()
        yield MEASURES[measure], "ICSS 1" if standardised else "None", *map(percent, shares)


def compared(population, small, run):
    """The tests of `survival` between a small group and a large one from the same population."""
    rows, sample = population.draw(small + LARGE_GROUP, np.random.default_rng([FIRST_SEED, small, run]))
    cases = pd.DataFrame({"sex": population.sex[rows], "age": population.age[rows], "year": population.year[rows]})
    group = np.repeat(["small", "large"], [small, LARGE_GROUP])
    cases = cases.assign(time=sample.exit, status=sample.dead.astype(int), group=group)
    options = {"by": "group", "times": "1,5", "time_rounding": "none", "jobs": 1}
    measures = "observed,ederer2,pohar-perme,crude"
    net = survindex.estimate_survival(cases, popmort=life_table(), measure=measures, **options).comparisons
    observed = survindex.estimate_survival(cases, **options).comparisons
    return pd.concat([net, observed[observed["test"] == "log-rank"]]).assign(world=population.world.name, small=small)


def comparison_runs(runs=TEST_RUNS):
    populations = map(Population, WORLDS)
    return pd.concat(compared(own, *trial) for own in populations for trial in product(SMALL_GROUPS, range(runs)))


def small_tests():
    yield "Patients", "Test", "Runs with a p-value, %", "p < 0.01, %", "In the worst world, measure and time"
    runs = comparison_runs()
    name = np.where(runs["test"] == "z", "Z", "Log-rank, " + runs["measure"].map(MEASURES))
    runs = runs.assign(name=name, given=runs["p_value"].notna(), false=runs["p_value"] < 0.01)
    for (small, test), rows in runs.groupby(["small", "name"]):
        worst = rows.groupby(["world", "measure", "time"])["false"].mean().max()
        yield f"{small} against {LARGE_GROUP}", test, *map(percent, (rows["given"].mean(), rows["false"].mean(), worst))


if __name__ == "__main__":
    fill("thin-data.md", small_groups, small_tests)
