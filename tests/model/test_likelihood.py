from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.interpolate import BSpline

from survindex.model.design import FORMS, Design
from survindex.model.grid import FollowUp, group_follow_up
from survindex.model.likelihood import Likelihood
from survindex.model.links import LINKS
from survindex.model.predict import CaseMix, mean_survival
from survindex.model.solver import maximise
from survindex.model.splines import AgeBasis, TimeBasis

FORM = {form.name: form for form in FORMS}
SURVIVAL = {"ph": lambda eta: np.exp(-np.exp(eta)), "po": lambda eta: 1 / (1 + np.exp(eta)), "probit": stats.norm.sf}


def follow_up(size=4000, seed=3, late=False, unit=1 / 12):
    """Whole months, a cured share, and mortality that rises with age."""
    random = np.random.default_rng(seed)
    age, period = random.uniform(30, 90, size), random.integers(0, 3, size)
    hazard = 0.01 * np.exp(0.08 * (age - 60))
    cancer = np.where(random.random(size) < 0.4, np.inf, 1.5 * random.weibull(0.9, size))
    time = np.minimum(cancer, random.exponential(1 / hazard))
    entry = random.integers(0, 24, size) / 12 * late
    seen, dead = time > entry, time < 10
    last_alive = np.where(dead, np.floor(time / unit) * unit, 10.0)
    columns = (age, period, entry, last_alive, np.full(size, unit), dead, hazard)
    return FollowUp(*(column[seen] for column in columns), unit=unit)


def likelihood_of(patients, link="ph", form="flexible"):
    grid = group_follow_up(patients)
    return Likelihood(grid, Design(grid, FORM[form], (patients.age.min(), patients.age.max())), LINKS[link])


def survival_by_patient(likelihood, parameters, patients, times):
    design = likelihood.design
    surface = design.coefficients(parameters)[patients.period]
    time_basis = design.time_basis(np.maximum(times, 1e-9))
    eta = np.einsum("nj,njk,nk->n", time_basis, surface, design.age_basis(patients.age))
    return np.where(times > 0, SURVIVAL[likelihood.link.name](eta), 1.0)


def slow_loglik(likelihood, parameters, patients):
    """The published likelihood, patient by patient, with no grid."""
    start, window = patients.last_alive, patients.death_window
    at_entry, before, after = (
        survival_by_patient(likelihood, parameters, patients, t) for t in (patients.entry, start, start + window)
    )
    died = (before - np.exp(-patients.population_hazard * window) * after) / window
    return np.log(np.where(patients.dead, died, before) / at_entry).sum()


def test_three_patients_worked_by_hand():
    # Excess hazard 0.2 and population hazard 0.1. One dies in year 2, one is censored at 3 years,
    # and one enters at 1 year and is censored at 2.
    patients = FollowUp(
        age=np.full(3, 60.0),
        period=np.zeros(3, dtype=int),
        entry=np.array([0.0, 0, 1]),
        last_alive=np.array([1.0, 3, 2]),
        death_window=np.ones(3),
        dead=np.array([True, False, False]),
        population_hazard=np.full(3, 0.1),
        unit=1.0,
    )
    likelihood = likelihood_of(patients, form="pooled")
    design = likelihood.design
    parameters = -design.centre
    parameters[0] = np.log(0.2 * likelihood.grid.edges[design.anchor])
    by_hand = np.log(np.exp(-0.2) - np.exp(-0.1) * np.exp(-0.4)) - 0.6 - 0.2
    assert likelihood.at(parameters).loglik == pytest.approx(by_hand, rel=1e-10)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("link", LINKS)
def test_the_grid_fit_is_the_maximum_of_the_patient_by_patient_likelihood(link, late):
    patients = follow_up(late=late)
    likelihood = likelihood_of(patients, link, "simple")
    fit = maximise(likelihood)
    ridge = 1 / fit.variance[likelihood.design.term]
    slow = optimize.minimize(
        lambda p: ridge @ p**2 / 2 - slow_loglik(likelihood, p, patients), fit.point.parameters, tol=1e-3
    ).x
    assert fit.point.loglik == pytest.approx(slow_loglik(likelihood, fit.point.parameters, patients), rel=1e-3)
    groups = CaseMix.of(np.zeros_like(patients.period), 1, patients.period, patients.age)
    ours = mean_survival(fit, groups, np.array([1.0, 5, 10])).estimate[0]
    theirs = [survival_by_patient(likelihood, slow, patients, np.full(len(patients.age), t)).mean() for t in (1, 5, 10)]
    assert ours == pytest.approx(theirs, abs=0.001)


@pytest.mark.parametrize("link", LINKS)
def test_derivatives_match_finite_differences(link):
    likelihood = likelihood_of(follow_up(800, late=True), link)
    random = np.random.default_rng(1)
    parameters = random.normal(0, 0.1, len(likelihood.design.term))
    gradient, information = likelihood.derivatives(likelihood.at(parameters), exact=True)
    for direction in random.normal(0, 1e-6, (4, len(parameters))):
        above, below = likelihood.at(parameters + direction), likelihood.at(parameters - direction)
        assert (above.loglik - below.loglik) / 2 == pytest.approx(gradient @ direction, rel=1e-5)
        change = likelihood.derivatives(above, exact=True)[0] - likelihood.derivatives(below, exact=True)[0]
        np.testing.assert_allclose(-change / 2, information @ direction, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("link", LINKS)
def test_loadings_are_the_derivatives_of_the_group_means(link):
    patients, times = follow_up(1000), np.array([0.5, 5, 14])
    fit = maximise(likelihood_of(patients, link))
    groups = CaseMix.of((patients.age > 60).astype(int), 2, patients.period, patients.age)
    mean = mean_survival(fit, groups, times)
    noise = np.random.default_rng(2).normal(0, 1e-6, mean.loadings.shape[-1])
    moved = replace(fit, point=fit.likelihood.at(fit.point.parameters + fit.root_covariance @ noise))
    np.testing.assert_allclose(
        mean_survival(moved, groups, times).estimate - mean.estimate, mean.loadings @ noise, rtol=1e-3
    )


@pytest.mark.parametrize("seed", range(5))
def test_survival_never_rises_whatever_the_parameters(seed):
    design = likelihood_of(follow_up(300)).design
    coefficients = design.coefficients(np.random.default_rng(seed).normal(0, 0.7, len(design.term)))
    eta = design.time_basis(np.geomspace(1e-3, 40, 300)) @ coefficients @ design.age_basis(np.arange(30.0, 91)).T
    assert (np.diff(eta, axis=1) >= -1e-9).all()


def test_late_entry_recovers_the_survival_of_the_whole_cohort():
    times, scores = np.array([1.0, 5]), []
    truth = 0.4 + 0.6 * np.exp(-((times / 1.5) ** 0.9))
    for seed in range(9):
        patients = follow_up(30_000, seed, late=True)
        groups = CaseMix.of(np.zeros_like(patients.period), 1, patients.period, patients.age)
        mean = mean_survival(maximise(likelihood_of(patients)), groups, times)
        scores.append((mean.estimate[0] - truth) / mean.se[0])
    assert (np.abs(np.mean(scores, axis=0)) < 1).all()  # three standard errors of the mean of nine


def test_the_bases_are_scipys():
    knots, times = np.array([0.03, 0.2, 1.0, 2.5, 11.0]), np.array([0.03, 0.1, 1.0, 7.0, 11.0])
    integral = BSpline(np.pad(np.log(knots), 2, mode="edge"), np.eye(6), 2).antiderivative()
    np.testing.assert_allclose(TimeBasis(knots, 1.0)(times)[:, 1:], integral(np.log(times)) - integral(0), atol=1e-12)
    ages = np.array([20.0, 33.3, 40.0, 70.0])
    theirs = BSpline(np.arange(-10.0, 101, 10), np.eye(8), 3)(ages)
    np.testing.assert_allclose(AgeBasis(20, 70, 5)(ages), theirs, atol=1e-12)
