import pickle
from dataclasses import replace

import numpy as np
import pytest
from support import cohort_of, index_of, patients

import survindex
from survindex.base.problems import InputError, Messages, question
from survindex.cohort.categories import one_category
from survindex.cohort.modelling import ModelChoice, fit_models
from survindex.cohort.strata import strata_present
from survindex.cohort.stratified import stratify
from survindex.model.fitting import Specification, fit_model
from survindex.model.grid import FollowUp, group_follow_up
from survindex.model.predict import CaseMix

TIMES = np.array([0.7, 2.3, 6.1])
POPULATION_HAZARD = 0.02


def true_hazard(age, period):
    return 0.2 * np.exp(0.02 * (age - 60) - 0.15 * period)


def simulate(size, seed=1):
    """Whole-year ages, and periods 0 and 2 with none between them."""
    random = np.random.default_rng(seed)
    age = random.integers(30, 91, size).astype(float)
    period = 2 * random.integers(0, 2, size)
    time = random.exponential(1 / (true_hazard(age, period) + POPULATION_HAZARD))
    return FollowUp(
        age=age,
        period=period,
        entry=np.zeros(size),
        last_alive=np.minimum(time, 10),
        death_window=np.where(time < 10, 1 / 365, 0),
        dead=time < 10,
        population_hazard=np.full(size, POPULATION_HAZARD),
    )


def specify(follow_up):
    return Specification(group_follow_up(follow_up), age_range=(30, 90))


@pytest.fixture(scope="module")
def follow_up():
    return simulate(40_000)


@pytest.fixture(scope="module")
def model(follow_up):
    return fit_model(specify(follow_up))


def test_new_ages_and_times_are_near_the_truth(model):
    age = np.array([35.5, 60.25, 84.5, 35.5, 60.25, 84.5])
    period = np.array([0, 0, 0, 2, 2, 2])
    predicted = model.survival(age, period, TIMES)
    truth = np.exp(-np.outer(true_hazard(age, period), TIMES))
    assert (np.abs(predicted.estimate - truth) < 3 * predicted.se).all()
    assert (predicted.se < 0.012).all()


def test_a_groups_mean_is_the_mean_of_its_patients(follow_up):
    model = fit_model(specify(simulate(400)))
    age = follow_up.age[:500]
    period = follow_up.period[:500]
    group = (age > 55).astype(int)
    weight = np.random.default_rng(2).uniform(1, 3, 500)
    means = model.mean_survival(CaseMix.of(group, 3, period, age, weight), TIMES)
    each = model.survival(age, period, TIMES)
    assert each.loadings.shape[-1] > len(model.fits[0].point.parameters)  # the rival links count too
    for number in (0, 1):
        share = np.where(group == number, weight, 0) / weight[group == number].sum()
        np.testing.assert_allclose(means.estimate[number], share @ each.estimate, rtol=1e-12)
        np.testing.assert_allclose(means.loadings[number], np.tensordot(share, each.loadings, 1), atol=1e-12)
    assert np.isnan(means.estimate[2]).all()


def test_a_period_that_had_no_patients_has_no_prediction(model):
    age = np.full(4, 60.0)
    period = np.array([0, 1, 2, 3])
    assert np.isnan(model.survival(age, period, TIMES).se[:, 0]).tolist() == [False, True, False, True]
    means = model.mean_survival(CaseMix.of(np.array([0, 0, 1, 2]), 3, period, age), TIMES)
    assert np.isnan(means.estimate[:, 0]).tolist() == [True, False, True]


def test_a_model_with_no_fit_predicts_nothing(model, follow_up):
    failed = replace(model, fits=(), attempts=())
    assert failed.chosen is None
    assert np.isnan(failed.survival(np.array([60.0]), np.array([0]), TIMES).estimate).all()
    assert np.isnan(failed.survival_alone(follow_up.age, follow_up.period, TIMES)).all()


def test_other_patients_hazards_are_near_the_truth(model):
    others = simulate(2000, seed=5)
    others = replace(others, age=np.clip(others.age, 50, 70), entry=others.last_alive / 4)
    hazards = model.patient_hazards(others, TIMES)
    truth = true_hazard(others.age, others.period)
    years = others.last_alive - others.entry
    np.testing.assert_allclose(hazards.when_last_alive - hazards.at_entry, truth * years, rtol=0.1, atol=0.002)
    later = others.last_alive > 1 / 12  # the first days hold too few deaths to pin down a rate
    np.testing.assert_allclose(hazards.at_death[later], np.where(others.dead, truth, 0)[later], rtol=0.15)


def test_a_model_survives_pickling(model):
    copy = pickle.loads(pickle.dumps(model))
    asked = (np.array([44.4, 77.7]), np.array([0, 2]), TIMES)
    np.testing.assert_array_equal(copy.survival(*asked).estimate, model.survival(*asked).estimate)
    np.testing.assert_array_equal(copy.survival(*asked).loadings, model.survival(*asked).loadings)
    assert copy.chosen == model.chosen


def test_a_worker_is_sent_less_than_one_number_for_each_patient():
    assert len(pickle.dumps(specify(simulate(100_000)))) < 100_000


def test_the_index_and_the_model_measure_agree_on_one_period():
    cases = patients(4000, cancers=("colon", "lung"))
    index = index_of(cases, periods=10, times=[1, 5], report=False).headline
    measure = survindex.estimate_survival(cases, measure="model", times=[1, 5]).estimates
    np.testing.assert_allclose(measure[["estimate", "se"]], index[["estimate", "se"]], atol=1e-5)


def test_an_open_question_stops_the_run_before_any_fit(monkeypatch):
    monkeypatch.setattr("survindex.cohort.modelling.fit_all", lambda *_: pytest.fail("a model was fitted"))
    cohort = cohort_of(patients(200))
    stratified = stratify(cohort, cohort.brate, strata_present(cohort), one_category(len(cohort), "all"))
    messages = Messages()
    messages.add(question("test-doubt", "Is it so?")())
    with pytest.raises(InputError, match="Is it so"):
        fit_models(stratified, stratified.case_mix(np.zeros(len(cohort), int), 1), ModelChoice(), messages)
