from dataclasses import replace

import numpy as np
import pytest
from support import life_table

from popmort.rates import PopMort, follow
from survindex.base.intervals import Interval
from survindex.estimators.grouped import GroupedNetSurvival, Reference
from survindex.estimators.measures import Estimator
from survindex.estimators.steps import Sample, TimeGrid

RISING, FLAT, NOBODY_DIES = (PopMort(life_table(rate=rate)) for rate in (None, 0.05, 0.0))


def sample_of(time, dead, rates, entry=0.0, age=70.3):
    time, dead = np.asarray(time, dtype=float), np.asarray(dead, dtype=bool)
    ones = np.ones(len(time))
    patients = {"sex": ones.astype(int), "age": age * ones, "year": 2000.4 * ones, "strata": {}}
    paths = follow(rates, patients, np.minimum(time, 10), 10.25)
    return Sample(entry * ones, time, dead, dead, np.inf * ones, ones, paths)


@pytest.mark.parametrize("late", [False, True])
def test_each_group_has_the_figures_of_its_own_curve(late):
    random = np.random.default_rng(1)
    size, times = 1500, np.array([0.6, 1.0, 4.1])
    entry = random.uniform(0, 5, size).round(1) * (random.random(size) < 0.4) * late
    time = entry + np.ceil(random.exponential(3, size) * 20) / 20  # ties, some of them on the ends of blocks
    sample = sample_of(time, random.random(size) < 0.7, RISING, entry, random.uniform(30, 95, size))
    _, group = np.unique(random.geometric(0.06, size), return_inverse=True)
    together = GroupedNetSurvival(sample, group, times)
    limits = np.array(together.limits(together.estimate, together.se, Interval(scale="log")))
    assert 0.5 < together.unbroken.mean() < 1
    for number, unbroken in enumerate(together.unbroken):
        alone = Estimator(Interval(scale="log")).curve("pohar-perme", sample[group == number], times)
        compared = unbroken & ~together.reached_zero[number]
        np.testing.assert_allclose(together.estimate[number, compared], alone.estimate[compared], rtol=1e-9)
        np.testing.assert_allclose(together.se[number, compared], alone.se[compared], rtol=1e-9)
        assert not (alone.estimate[~compared] > 0).any()
        given = unbroken & np.isfinite(alone.estimate)
        np.testing.assert_allclose(limits[:, number, given], np.array([alone.lower, alone.upper])[:, given], rtol=1e-7)


def test_thin_groups_by_hand():
    # One patient each: censored at 1, dead at 1, alive at 2. The reference hazard is 0.4.
    own = GroupedNetSurvival(sample_of([1, 1, 3], [0, 1, 0], NOBODY_DIES), np.arange(3), np.array([2.0]))
    estimate, se = own.leaning_on(Reference(TimeGrid(0.25), np.full((1, 8), 0.4), np.zeros(3, dtype=int)))
    assert estimate[:, 0] == pytest.approx([np.exp(-0.4), 0, 1])
    # A death at u would lose S(2) / S(u). Its square is integrated over the hazard, and averaged with what was seen.
    first_year, both_years = (np.exp(-0.8) - np.exp(-1.6)) / 2, (1 - np.exp(-1.6)) / 2
    squares = np.array([first_year, first_year + np.exp(-0.8), both_years]) / 2
    assert se[:, 0] == pytest.approx(np.sqrt(squares), rel=0.002)


@pytest.mark.parametrize(("size", "late"), [(1, False), (3, False), (3, True)])
def test_tiny_groups_are_unbiased_and_know_their_variance(size, late):
    random = np.random.default_rng(size)
    patients = 20_000
    entry = random.uniform(0, 2, patients) * (random.random(patients) < 0.5) * late
    death = entry + random.exponential(1 / 0.35, patients)
    censoring = entry + random.uniform(0.5, 6, patients)
    sample = replace(sample_of(np.minimum(death, censoring), death < censoring, FLAT), entry=entry)
    group = np.arange(patients) // size
    own = GroupedNetSurvival(sample, group, np.array([4.0]))
    estimate, se = own.leaning_on(own.reference([np.zeros(group.max() + 1, dtype=int)]))
    assert estimate.mean() == pytest.approx(np.exp(-0.3 * 4), abs=0.012)
    assert (se**2).mean() == pytest.approx(estimate.var(), rel=0.06)
    assert (se > 0).all()
