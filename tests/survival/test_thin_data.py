"""Small groups, last deaths and estimates near a bound."""

import numpy as np
import pandas as pd
import pytest
from support import life_table, patients

import survindex
from popmort.rates import PopMort, follow
from survindex.base.intervals import Interval
from survindex.estimators.case_mix import case_mix_variance
from survindex.estimators.comparison import log_rank
from survindex.estimators.effective_size import effective_at_risk
from survindex.estimators.exact import step_ends, tabulate_exact
from survindex.estimators.steps import Sample, Weighting

TABLE, FLAT = life_table(), life_table(rate=0.1)
METHODS = ["exact", "actuarial", "hazard"]
HALVES = pd.DataFrame({"age_group": ["15-64", "65-99"], "weight": [0.5, 0.5]})


def cases_of(time, status, **columns):
    return pd.DataFrame({"sex": 1, "age": 60.25, "year": 2000.5, "time": time, "status": status, **columns})


def survival(cases, popmort=None, **options):
    return survindex.estimate_survival(cases, popmort=popmort, time_rounding="none", **options)


def sample_of(time, dead, age, entry=0.0):
    ones = np.ones(len(time))
    people = {"sex": ones.astype(int), "age": age * ones, "year": 2000.4 * ones, "strata": {}}
    return Sample(entry * ones, time, dead, dead, np.inf * ones, ones, follow(PopMort(TABLE), people, ones, 11))


def test_net_survival_just_under_one_has_log_limits():
    limits = Interval().around(np.array([0.99883]), np.array([0.00545]))
    assert np.ravel(limits) == pytest.approx([0.98821, 1.00957], abs=1e-5)


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("scale", ["log-log", "log", "plain"])
def test_limits_move_smoothly_and_stay_near_the_estimate(scale, bounded):
    estimate = np.linspace(0, 1 if bounded else 1.1, 50_001)
    lower, upper = Interval(scale=scale).around(estimate, np.full(len(estimate), 0.005), bounded=bounded)
    assert np.abs(np.diff([lower, upper])).max() < 0.002
    assert ((lower <= estimate) & (estimate <= upper) & (upper - lower < 0.05)).all()
    assert (upper.max() == 1) == bounded


def test_observed_limits_are_survfits():
    row = survival(cases_of([1, 3], [1, 0]), times=2).estimates.iloc[0]
    assert [row["lower"], row["upper"]] == pytest.approx([0.00598308764, 0.91041008484])
    row = survival(cases_of([0.4] + [2.3] * 19, [1] + [0] * 19), times=1, ci="log").estimates.iloc[0]
    assert [row["lower"], row["upper"]] == pytest.approx([0.859128, 1], abs=1e-6)


@pytest.mark.parametrize("options", [{"measure": "observed", "ci": "plain"}, {"measure": "ederer2", "cap": True}])
def test_a_standard_keeps_the_bound_of_its_age_groups(options):
    cases = cases_of(np.repeat([0.5, 3.3], [2, 78]), np.repeat([1, 0], [2, 78]), age=[50, 70] * 40)
    assert survival(cases, FLAT, standard=HALVES, times=2, **options).estimates["upper"][0] == 1


def test_a_crude_probability_near_zero_has_plain_limits():
    cases = cases_of(np.repeat([0.5, 3.3], [97, 903]), np.repeat([1, 0], [97, 903]))
    row = survival(cases, FLAT, measure="crude", times=1).estimates.iloc[0]
    assert 0 < row["estimate"] < row["se"]
    assert row["upper"] == pytest.approx(row["estimate"] + 1.96 * row["se"], rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_last_death_among_the_censored_gives_no_estimate_whatever_the_other_groups(method):
    recent = cases_of([*np.linspace(0.1, 1.9, 50), 2.5], [0] * 50 + [1], g="recent")
    options = {"measure": "observed,ederer2,pohar-perme,crude", "method": method, "times": "1,3,5", "by": "g"}
    alone = survival(recent, TABLE, **options).estimates
    assert ((alone["status"] == "not-estimable") == (alone["time"] > 1)).all()
    together = survival(pd.concat([recent, cases_of([9.0], 0, g="then")]), TABLE, **options).estimates
    pd.testing.assert_frame_equal(together.head(len(alone)), alone)


@pytest.mark.parametrize("method", METHODS)
def test_zero_stands_when_all_have_died(method):
    row = survival(cases_of(np.linspace(0.1, 0.9, 20), 1), method=method, times=5).estimates.iloc[0]
    assert (row["estimate"], row["status"]) == (0, "ok")
    assert row["upper"] == pytest.approx(1 - 0.025 ** (1 / 20))


def test_zero_stands_with_a_mark_when_hardly_any_can_be_alive():
    # One is censored before anyone dies, so the last of the other 99 stands for 99.
    cases = cases_of(np.linspace(0.1, 2, 100), [0] + [1] * 99)
    row = survival(cases, times=5).estimates.iloc[0]
    assert (row["estimate"], row["status"]) == (0, "unreliable")
    assert row["upper"] == pytest.approx(1 - 0.025 ** (1 / 99))
    assert survival(cases, times=5, closing_date="2003-12-31").estimates["status"][0] == "not-estimable"


def test_deaths_from_other_causes_do_not_carry_cause_specific_survival_on():
    cases = cases_of([0.5, 1.5, 2.5], 1, cause=["C50", "I21", "I21"])
    rows = survival(cases, measure="cause-specific", cancer_death="C50", times=5).estimates
    assert rows["status"][0] == "not-estimable"


def test_an_age_group_with_no_variance_widens_a_standardised_interval():
    young = cases_of(np.repeat([0.5, 3.3], 200), np.repeat([1, 0], 200), age=50)
    row = survival(pd.concat([young, cases_of([3.3] * 5, 0, age=70)]), standard=HALVES, times=2).estimates.iloc[0]
    assert (row["estimate"], row["se"]) == pytest.approx((0.75, 0.0125))
    assert row["lower"] == pytest.approx(0.75 - np.hypot(0.0255, 0.5 * (1 - 0.025**0.2)), abs=1e-4)


def test_the_effective_number_at_risk_equals_a_slow_version():
    random = np.random.default_rng(1)
    entry = random.uniform(0, 3, 200) * (random.random(200) < 0.5)
    sample = sample_of(entry + random.exponential(5, 200), np.ones(200, bool), random.uniform(40, 95, 200), entry)
    slow = []
    for time in (1.0, 2.0, 8.0):
        weight = np.exp(sample.paths.since_birth(time) - sample.paths.since_birth(0.0))
        weight = weight[(sample.entry < time) & (sample.exit >= time - 0.01)]
        slow.append(weight.sum() ** 2 / (weight**2).sum())
    assert effective_at_risk(sample, np.array([1.0, 2.0, 8.0]), Weighting.INVERSE) == pytest.approx(slow)


def test_one_very_old_survivor_makes_pohar_perme_unreliable_but_not_ederer():
    cases = cases_of(np.append(np.linspace(0.2, 18, 99), 11), [1] * 99 + [0], age=[50.5] * 99 + [92.5])
    rows = survival(cases, TABLE, measure="ederer2,pohar-perme", times=10).estimates
    assert rows["at_risk"].min() > 40
    assert rows["status"].tolist() == ["ok", "unreliable"]
    assert "fewer than 10 patients" in rows["note"][1]


@pytest.mark.parametrize("standard", [None, HALVES])
def test_survival_far_above_one_is_unreliable(standard):
    cases = cases_of([4.3] * 100, 0, age=[50, 70] * 50)
    rows = survival(cases, FLAT, measure="ederer2,pohar-perme", times="0.2,3", standard=standard).estimates
    assert rows["status"].tolist() == ["ok", "unreliable"] * 2
    assert rows["note"].str.contains("far above").tolist() == [False, True] * 2


def test_case_mix_variance_is_that_of_a_mean_when_nobody_leaves():
    sample = sample_of(np.full(40, 2.0), np.zeros(40, bool), np.linspace(40, 90, 40))
    hazard = sample.paths.since_birth(1.0) - sample.paths.since_birth(0.0)
    ends = np.array([0.25, 0.5, 0.75, 1.0])
    so_far = np.array([(sample.paths.since_birth(end) - sample.paths.since_birth(0.0)).mean() for end in ends])
    squares = ((hazard - hazard.mean()) / 40) ** 2
    assert case_mix_variance(sample, 0.0, ends, so_far)[-1] == pytest.approx(squares.sum() + squares.max())


def test_the_medians_lower_limit_waits_for_a_death():
    medians = survival(cases_of([1.1, 2.3, 3.7, 4.9], 1), times=1).medians
    assert medians["lower"][0] == pytest.approx(1.1)  # as survfit gives
    assert "fewer than 10 patients" in medians["note"][0]


def test_a_median_that_is_far_off_has_no_early_lower_limit():
    medians = survival(patients(1500, excess=0.003, background=0.03), life_table(rate=0.03), times=1).medians
    assert medians[["median", "lower"]].isna().all(axis=None)


def test_the_log_rank_test_is_survdiffs():
    time = [1, 2, 2, 3, 5, 6, 7, 7, 9, 10, 1.5, 2, 3, 4, 4, 6, 8, 9, 9, 11, 2, 3, 3, 5, 6, 6, 7, 8, 10, 12]
    cases = cases_of(time, [1, 1, 1, 1, 0] * 6, g=np.repeat(list("abc"), 10))
    assert survival(cases, by="g", times=12).comparisons["statistic"][0] == pytest.approx(0.1423843349)


def test_a_small_group_with_no_deaths_differs_from_nobody():
    time = np.append(np.linspace(0.01, 0.8, 80), np.full(424, 2.0))
    cases = cases_of(time, (time < 1).astype(int), g=np.repeat(["big", "small"], [500, 4]))
    result = survival(cases, by="g", times=1)
    assert result.comparisons["statistic"][0] == pytest.approx(0.6966520683)  # by survdiff
    assert np.isnan(result.comparisons["p_value"][1])
    assert "fewer than 5 deaths" in str(result.problems[-2])
    assert survival(cases, TABLE, by="g", times=1).comparisons["p_value"][0] > 0.3


def test_a_small_group_that_truly_differs_is_found():
    cases = pd.concat([patients(300, excess=0.1).assign(g="a"), patients(6, excess=3.0).assign(g="b")])
    assert survival(cases, by="g", times=5).comparisons["p_value"][0] < 1e-4
    assert survival(cases, TABLE, by="g", times=5).comparisons["p_value"][0] < 0.05


@pytest.mark.parametrize("hazard", [0.01, 1.0])
def test_the_log_rank_test_keeps_its_size_with_6_against_300(hazard):
    random = np.random.default_rng(2)
    everyone = sample_of(np.ones(306), np.ones(306, bool), 60.0).without_rates()
    p_values = []
    for death in random.exponential(1 / hazard, (300, 306)):
        sample = Sample(**{**vars(everyone), "exit": np.minimum(death, 1.0), "dead": death < 1})
        ends = step_ends(sample, np.array([1.0]))
        groups = [tabulate_exact(part, ends, Weighting.NONE) for part in (sample[:6], sample[6:])]
        p_values.append(log_rank([groups], net=False).p_value)
    assert (np.array(p_values) < 0.01).mean() <= 0.03
