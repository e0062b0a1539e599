"""Standardised five-year period estimates for small groups of simulated patients."""

import logging
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import survindex

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import life_table

GROUPS = 300
FIRST_YEAR, END = 2003, 2015
TIME = 5
SHAPE = 0.7
ICSS1 = {15: 0.07, 45: 0.12, 55: 0.23, 65: 0.29, 75: 0.29}


class World(NamedTuple):
    per_year: int
    hazard: float
    ageing: float = 0.0
    """The rise in the mean age at diagnosis, each year."""
    landmark: float = 0.0


WORLDS = (World(10, 0.2), World(30, 0.2), World(30, 0.6), World(20, 0.2, ageing=0.5), World(20, 0.2, landmark=1))


def ages(random, size, shift=0):
    return np.clip(random.normal(64 + shift, 13, size), 16, 92)


def excess_scale(world, age):
    return world.hazard * np.exp(0.025 * (age - 64))


def cases_of(world):
    """Weibull excess hazards that rise with age, and the Gompertz and constant hazards of `life_table`."""
    random = np.random.default_rng(world.per_year + 1)
    size = GROUPS * world.per_year * (END - FIRST_YEAR)
    year = random.uniform(FIRST_YEAR, END, size)
    age = ages(random, size, world.ageing * (year - 2013.5))
    sex = random.integers(1, 3, size)
    of_cancer = (random.exponential(size=size) / excess_scale(world, age)) ** (1 / SHAPE)
    at_diagnosis = (1.9 - 0.5 * sex) * 3e-5 * np.exp(0.095 * (age - 0.5)) * 0.99 ** (year - 2000.5)
    slope = 0.095 + np.log(0.99)
    of_age = np.log1p(random.exponential(size=size) * slope / at_diagnosis) / slope
    death = np.minimum.reduce([of_cancer, of_age, random.exponential(1 / 0.0004, size)])
    outcome = {"time": np.minimum(death, END - year), "status": (death < END - year).astype(int)}
    return pd.DataFrame({"sex": sex, "age": age, "year": year, **outcome, "group": random.integers(0, GROUPS, size)})


def truth_of(world):
    age = ages(np.random.default_rng(0), 400_000)
    age_group = np.searchsorted(list(ICSS1), age, side="right") - 1
    at_time, at_landmark = (
        np.bincount(age_group, np.exp(-excess_scale(world, age) * time**SHAPE)) for time in (TIME, world.landmark)
    )
    return np.array(list(ICSS1.values())) @ (at_time / at_landmark)


def main():
    logging.getLogger("survindex").setLevel(logging.ERROR)
    design = {"popmort": life_table(), "standard": "icss1", "approach": "period", "window": "2012-2014"}
    for world in WORLDS:
        cases = cases_of(world)
        truth = truth_of(world)
        for way in ("direct", None):
            options = {"by": "group", "times": TIME, "conditional_on": world.landmark, "standardise": way}
            rows = survindex.estimate_survival(cases, **design, **options).estimates.dropna(subset="estimate")
            covered = rows["lower"].le(truth) & rows["upper"].ge(truth)
            bias = 100 * (rows["estimate"].mean() - truth)
            figures = f"given {len(rows) / GROUPS:.0%}, bias {bias:+.1f}, coverage {covered.mean():.0%}"
            print(f"{world}, {way or 'default'}: truth {truth:.0%}, {figures}", flush=True)


if __name__ == "__main__":
    main()
