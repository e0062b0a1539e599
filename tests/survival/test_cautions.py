"""What is said, and allowed for, where a plausible figure would mislead."""

import numpy as np
import pandas as pd
import pytest
from support import life_table, patients

import survindex

FLAT = life_table(rate=0.1)
HALVES = pd.DataFrame({"age_group": ["15-64", "65-99"], "weight": [0.5, 0.5]})


def cases_of(time, status, **columns):
    return pd.DataFrame({"sex": 1, "age": 60.25, "year": 2000.5, "time": time, "status": status, **columns})


def survival(cases, popmort=None, **options):
    return survindex.estimate_survival(cases, popmort=popmort, time_rounding="none", **options)


def messages(result):
    return {problem.code: problem.message for problem in result.problems}


def test_a_cap_leaves_the_upper_limit_of_an_estimate_that_was_held():
    cases = cases_of([0.1, 0.2] + [3.3] * 38, [1, 1] + [0] * 38)
    held = survival(cases, FLAT, times=3, no_rise=True).estimates.iloc[0]
    both = survival(cases, FLAT, times=3, no_rise=True, cap=True).estimates.iloc[0]
    assert both["estimate"] == pytest.approx(0.95 * np.exp(0.02), abs=1e-4)
    assert held["upper"] > both["upper"] == 1


def test_holding_the_age_groups_does_not_lower_a_standardised_upper_limit():
    cases = cases_of([*np.linspace(0.01, 0.3, 200)] + [1.3] * 1800, [1] * 200 + [0] * 1800, age=[50, 70] * 1000)
    plain, held = (survival(cases, FLAT, times=1, standard=HALVES, no_rise=own).estimates for own in (False, True))
    assert held["estimate"][0] < plain["estimate"][0] - 0.05
    assert held["upper"][0] == pytest.approx(plain["upper"][0], abs=0.002)


@pytest.mark.parametrize("standard", [None, HALVES])
def test_a_crude_probability_far_below_zero_is_unreliable(standard):
    cases = cases_of([4.3] * 100, 0, age=[50, 70] * 50)
    rows = survival(cases, FLAT, measure="crude", times="0.2,3", standard=standard).estimates
    assert rows["status"][:2].tolist() == ["ok", "unreliable"]
    assert "far below 0%" in rows["note"][1]


def test_a_z_test_allows_for_an_age_group_with_no_variance():
    young = cases_of(np.repeat([0.5, 3.3], 200), np.repeat([1, 0], 200), age=50)
    thin = pd.concat([young, cases_of([3.3] * 5, 0, age=70)]).assign(g="a")
    test = survival(
        pd.concat([thin, young.assign(g="b"), young.assign(g="b", age=70)]), by="g", standard=HALVES, times=2
    )
    row = test.comparisons.iloc[1]
    assert row["se"] == pytest.approx(np.sqrt(3 * 0.0125**2 + (0.5 * (1 - 0.025**0.2) / 1.959964) ** 2))
    assert row["p_value"] > 0.05


@pytest.mark.parametrize(("old_lost", "status"), [(4, "ok"), (16, "unreliable")])
def test_losses_count_by_the_standards_weights(old_lost, status):
    young = cases_of(np.linspace(0.5, 9, 200), 1, age=50)
    old = cases_of([0.3] * old_lost + [*np.linspace(0.5, 9, 40 - old_lost)], [0] * old_lost + [1] * (40 - old_lost))
    cases = pd.concat([young, old.assign(age=70)])
    row = survival(cases, standard=HALVES, times=2, closing_date="2010-12-31").estimates.iloc[0]
    assert (row["lost_share"], row["status"]) == (pytest.approx(old_lost / 240), status)


def test_exclusions_count_by_the_standards_weights():
    followed = cases_of(np.linspace(0.5, 9, 240), 1, age=([50] * 5 + [70]) * 40)
    cases = pd.concat([followed, cases_of([0.0] * 25, 0, age=70)])
    assert survival(cases, times=2).estimates["status"][0] == "ok"
    assert "by the standard's weights" in survival(cases, standard=HALVES, times=2).estimates["note"][0]


def test_medians_and_tests_carry_the_reasons_of_their_estimates():
    cases = cases_of(np.linspace(0.1, 6, 240), [0, 1, 1] * 80, g=["a", "b"] * 120)
    result = survival(cases, by="g", times=4, closing_date="2010-12-31")
    for table in (result.medians, result.comparisons):
        assert table["note"].str.contains("lost to follow-up").all()
    assert result.comparisons["p_value"].notna().all()
    assert "comparison-needs-care" in messages(result)
    assert "comparison-no-p-value" not in messages(result)


def test_a_median_says_that_its_curve_borrows():
    cases = patients(400).query("age >= 45")
    result = survival(cases, standard="icss1", approach="period", window="2006-2009", times=1)
    assert "the nearest ages take their weight" in result.medians["note"][0]


@pytest.mark.parametrize("method", ["actuarial", "hazard"])
def test_a_median_is_not_read_across_a_year(method):
    time = -np.log(np.linspace(0.01, 0.995, 200)) / 1.5
    result = survival(cases_of(time, 1), method=method, times=1)
    assert result.medians["median"][0] == pytest.approx(np.median(time), abs=0.01)
    assert "medians-by-month" in messages(result)


def test_a_measure_with_no_log_rank_test_is_named():
    result = survival(patients(100), FLAT, by="sex", measure="observed,pohar-perme", times=1)
    assert result.comparisons["test"].tolist() == ["log-rank", "z", "z"]
    assert "For observed" in messages(result)["log-rank-one-measure"]


def test_a_group_with_nobody_left_is_named_unless_it_is_rare():
    kept = cases_of(np.linspace(0.1, 3, 60), 1, g="kept")
    unfollowed = cases_of([0.0] * 5, 0, g="north")
    cases = pd.concat([kept, unfollowed, cases_of([1.5], 1, g="Smith", age=np.nan)])
    message = messages(survival(cases, by="g", times=1))["groups-all-excluded"]
    assert "2 groups: north" in message
    assert "Smith" not in message


def test_the_printed_table_says_whom_and_which_deaths_it_counts():
    result = survival(patients(200), where="sex=1", approach="period", window="2005-2009", conditional_on=1, times=3)
    text = " ".join(repr(result).split())
    assert "Only records with sex=1." in text
    assert "within the window, from 1 year up to 3 years" in text
