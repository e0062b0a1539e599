import numpy as np
import pytest
from scipy import optimize, sparse

from survindex.analyses.index.covariance import Errors
from survindex.model.departures import DepartureDesign, Spread, added_error_of_whole, fit_departure
from survindex.model.exposure import Partition, Tally, rises_by_step
from survindex.model.parts import Whole

INSTANT = 1e-7
FLAT = 1e3


def design_of(spread, bands=1, steps=1, cancers=(0,)):
    partition = Partition(np.arange(bands - 1.0), np.arange(1.0, steps))
    return DepartureDesign(partition, np.array(cancers), np.zeros(len(cancers), dtype=int), spread)


def tally_of(deaths, expected):
    """No other deaths, and exact times."""
    place = np.repeat(np.arange(deaths.size), deaths.ravel())
    return Tally(expected, place, np.ones(len(place)), np.zeros(len(place)), np.full(len(place), INSTANT))


def test_a_level_by_hand():
    # The ratio is deaths over expected deaths. Its log has the variance 1 / deaths, less the whole's part.
    design = design_of(Spread(FLAT, 0, 0, 0))
    departure = fit_departure(design, tally_of(np.array([200]), np.full((1, 1, 1, 1), 100.0)))
    assert np.exp(departure.log_ratio).item() == pytest.approx(2, rel=1e-5)
    root = Whole(design, departure).added_error(departure, np.full((1, 1, 1, 1), 0.75))
    assert (FLAT * root.item()) ** 2 == pytest.approx(0.75 / 200, rel=1e-4)


@pytest.mark.parametrize(("known", "added"), [(0.0, 1 / 200), (1 / 800, 3 / 800), (1 / 200, 0.0), (1 / 100, 0.0)])
def test_the_whole_gains_only_the_variance_that_its_models_lack(known, added):
    design = design_of(Spread(FLAT, 0, 0, 0))
    departure = fit_departure(design, tally_of(np.array([200]), np.full((1, 1, 1, 1), 200.0)))
    root = added_error_of_whole(design, departure, [np.full((1, 1, 1, 1), np.sqrt(known))])
    assert ((FLAT * root) ** 2).sum() == pytest.approx(added, abs=1e-7)


def test_agreement_with_a_poisson_regression_in_r():
    # glm(d ~ age + time, poisson, offset = log(e)): fitted values, and standard errors of the predictor.
    deaths = np.array([[30, 18, 9], [52, 20, 25]])
    expected = np.array([[20.0, 22, 15], [25, 24, 20]])
    design = design_of(Spread(FLAT, FLAT, FLAT, 0), bands=2, steps=3)
    departure = fit_departure(design, tally_of(deaths, expected[None, None]))
    root = Whole(design, departure).added_error(departure, np.ones((1, 1, 2, 3)))
    np.testing.assert_allclose(
        departure.expected.ravel(), [29.9695, 15.1084, 11.9221, 52.0305, 22.8916, 22.0779], rtol=1e-4
    )
    np.testing.assert_allclose(
        np.linalg.norm(design.columns @ root[0], axis=-1).ravel(),
        [0.153, 0.1909, 0.2029, 0.1262, 0.1753, 0.1812],
        rtol=0.06,
    )


@pytest.mark.parametrize("seed", range(3))
def test_agreement_with_a_slow_search_of_the_likelihood(seed):
    random = np.random.default_rng(seed)
    design = design_of(Spread(2, 0.5, 0.4, 0.2, 0, 0.3, 0.2, 0.1), bands=2, steps=3, cancers=(0, 0, 1))
    expected = random.uniform(0, 6, (1, 3, 2, 3))
    place = random.integers(expected.size, size=90)
    excess, population, window = random.uniform(0.01, 1, (3, 90))

    def depth(parameters):
        by_stratum = [design.columns @ parameters[position] for position in design.position]
        ratio = np.exp(by_stratum).ravel()
        chance = 1 - np.exp(-(excess * ratio[place] + population) * window)
        return expected.ravel() @ ratio - np.log(chance).sum() + parameters @ parameters / 2

    best = optimize.minimize(depth, np.zeros(design.size)).x
    departure = fit_departure(design, Tally(expected, place, excess, population, window))
    np.testing.assert_allclose(departure.log_ratio, design.log_ratios(best[None]), atol=2e-3)


def test_a_rise_is_shared_among_the_steps_that_it_spans():
    rises = rises_by_step(np.array([[1.0, 2, 4]]), np.array([1.5]), np.array([3.0]))
    assert rises.tolist() == [[0, 0.5, 1, 0]]


def test_steps_end_with_the_intervals_of_rounded_times():
    ages = np.array([40.0, 70])
    assert Partition.covering(ages, 6, unit=1.0, offset=0.0).step_ends.tolist() == [1, 2, 3, 5]
    assert Partition.covering(ages, 6, unit=0.0, offset=0.0).band_ends.tolist() == [45, 55, 65]


def test_variances_of_sums_are_those_of_the_full_covariance():
    random = np.random.default_rng(1)
    loadings = random.normal(size=(12, 2, 4))
    block = random.integers(3, size=12)
    scale = random.random((12, 2))
    weights = random.random((5, 12)) * (random.random((5, 12)) < 0.5)
    found = Errors.of(loadings, block).scaled(scale).variances_of_sums(sparse.csr_array(weights))
    for time in range(2):
        own = loadings[:, time] * scale[:, [time]]
        covariance = own @ own.T * (block[:, None] == block)
        np.testing.assert_allclose(found[:, time], np.diag(weights @ covariance @ weights.T))
