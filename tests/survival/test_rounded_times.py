"""Rounded times, by hand and against the same simulated patients' exact dates."""

import numpy as np
import pandas as pd
import pytest
from support import index_of, life_table

import survindex
from survindex.base.problems import Messages, Place
from survindex.cohort.rounding import Rounding, warn_if_coarse

TABLE = life_table()


def counted(times, deaths, withdrawn):
    time = np.concatenate([np.repeat(times, deaths), np.repeat(times, withdrawn)])
    return pd.DataFrame({"sex": 1, "age": 60, "time": time, "status": np.repeat([1, 0], [sum(deaths), sum(withdrawn)])})


@pytest.mark.parametrize("method", ["exact", "actuarial"])
def test_whole_years_by_hand(method):
    cases = counted([0, 1, 2], deaths=[20, 10, 5], withdrawn=[10, 20, 35])
    options = {"time_rounding": "down", "method": method}
    first, second = 1 - 20 / 95, 1 - 10 / 60
    rows = survindex.estimate_survival(cases, times="1,2", **options).estimates
    assert rows["estimate"].tolist() == pytest.approx([first, first * second])
    assert rows["se"][1] == pytest.approx(first * second * np.sqrt(20 / (95 * 75) + 10 / (60 * 50)))
    inside = survindex.estimate_survival(cases, times="0.25,1.5", **options)
    assert inside.estimates["estimate"].tolist() == pytest.approx([first**0.25, first * second**0.5])
    assert inside.life_table["deaths"].sum() == 20  # the listing still counts whole patients


@pytest.mark.parametrize("method", ["exact", "actuarial"])
def test_deaths_rounded_to_the_reporting_time_count_half(method):
    cases = counted([0, 1, 2], deaths=[10, 30, 6], withdrawn=[0, 0, 54])
    options = {"time_rounding": "nearest", "method": method}
    estimate = survindex.estimate_survival(cases, times=1, **options).estimates["estimate"][0]
    assert estimate == pytest.approx(0.9 * (60 / 90) ** 0.5)
    later = survindex.estimate_survival(cases, times=2, conditional_on=1, **options).estimates["estimate"][0]
    assert later == pytest.approx((60 / 90) ** 0.5 * (1 - 6 / 33) ** 0.5)


def test_a_median_is_not_rounded_with_the_times():
    cases = counted([0, 1, 2], deaths=[40, 30, 15], withdrawn=[0, 0, 15])
    median = survindex.estimate_survival(cases, times=1, time_rounding="down").medians["median"][0]
    assert median == pytest.approx(1 + np.log(0.5 / 0.6) / np.log(0.5), abs=1 / 16)


def _registry(size=8000):
    random = np.random.default_rng(1)
    diagnosed = pd.Timestamp("2000-01-01") + pd.to_timedelta(random.integers(0, 3652, size), "D")
    death = random.exponential(4, size)
    censoring = np.minimum((pd.Timestamp("2010-12-31") - diagnosed).days / 365.25, random.exponential(20, size))
    days = np.maximum(np.round(np.minimum(death, censoring) * 365.25), 1)
    common = pd.DataFrame({"sex": 1, "age": random.uniform(40, 80, size), "status": (death < censoring).astype(int)})
    time, left = np.asarray(days / 365.25), diagnosed + pd.to_timedelta(days, "D")
    timed = common.assign(year=diagnosed.year + (diagnosed.day_of_year - 0.5) / 365.25)

    def dated(form):
        return common.assign(dx=diagnosed.strftime(form), exit=left.strftime(form)), {}

    return {
        "exact": dated("%Y-%m-%d"),
        "year-only dates": dated("%Y"),
        "month-only dates": dated("%Y-%m"),
        "completed years": (timed.assign(time=np.floor(time)), {}),
        "nearest year": (timed.assign(time=np.round(time)), {"time_rounding": "nearest"}),
        "completed months": (timed.assign(time=np.floor(time * 12)), {"time_unit": "months"}),
    }


KINDS = _registry()


def _figures(kind):
    cases, options = KINDS[kind]
    options = {"popmort": TABLE, "times": "1,2.5,5", **options}
    net = survindex.estimate_survival(cases, **options).estimates
    period = survindex.estimate_survival(cases, approach="period", window="2004-2010", **options).estimates
    index = index_of(cases.assign(cancer="colon"), estimator="pohar-perme", periods="2000-2009", **options).headline
    return pd.concat([net, period, index])[["estimate", "se"]].to_numpy().T


@pytest.fixture(scope="module")
def exact():
    return _figures("exact")


@pytest.mark.parametrize("kind", list(KINDS)[1:])
def test_rounded_times_give_the_figures_of_exact_dates(kind, exact):
    estimate, se = _figures(kind)
    np.testing.assert_allclose(estimate, exact[0], atol=0.002 if "month" in kind else 0.009)
    np.testing.assert_allclose(se, exact[1], rtol=0.08)


@pytest.mark.parametrize("closing_date", ["2007-06-30", "2007-07-01", "2007-12-31"])
def test_a_closing_date_beside_rounded_deaths(closing_date):
    def observed(cases):
        return survindex.estimate_survival(cases, times="1,4", closing_date=closing_date).estimates["estimate"]

    completed = KINDS["completed years"][0]
    for cases in (KINDS["year-only dates"][0], completed, completed.assign(year=completed["year"] // 1)):
        np.testing.assert_allclose(observed(cases), observed(KINDS["exact"][0]), atol=0.012)


def test_only_coarse_rounding_is_warned_of():
    messages = Messages(silent=True)
    warn_if_coarse(Rounding(1 / 12), Place("cases"), messages)
    assert not messages.problems
    warn_if_coarse(Rounding(1.0), Place("cases"), messages)
    assert [problem.code for problem in messages.problems] == ["times-coarse"]


def test_the_log_rank_test_on_whole_years_is_survdiffs():
    one = counted([0, 1, 2], deaths=[20, 6, 1], withdrawn=[3, 2, 1]).assign(g="a")
    other = counted([0, 1, 2], deaths=[24, 3, 2], withdrawn=[4, 1, 2]).assign(g="b")
    cases = pd.concat([one, other]).assign(year=2000)
    tests = survindex.estimate_survival(cases, by="g", times=3).comparisons
    assert tests["statistic"][0] == pytest.approx(0.0003367857171)


def test_the_net_test_on_whole_years_is_the_actuarial_one_where_nobody_else_dies():
    one = counted([0], deaths=[80], withdrawn=[20]).assign(g="a")
    other = counted([0, 1], deaths=[80, 0], withdrawn=[0, 20]).assign(g="b")
    options = {"by": "g", "times": 1, "time_rounding": "down", "popmort": life_table(rate=0.0)}
    tests = survindex.estimate_survival(pd.concat([one, other]).assign(year=2000), **options).comparisons
    score = 80 - 160 * 90 / 190
    variance = 80 * (90**2 + 100**2) / 190**2 * (30 / 190) * (200 / 199)
    assert tests["statistic"][0] == pytest.approx(score**2 / variance)


def test_a_log_rank_test_says_when_withdrawals_among_ties_decide_it():
    recent = counted([0, 1], deaths=[150, 0], withdrawn=[200, 50]).assign(g="a")
    earlier = counted([0, 1], deaths=[200, 0], withdrawn=[0, 200]).assign(g="b")
    result = survindex.estimate_survival(pd.concat([recent, earlier]), by="g", times=1, time_rounding="down")
    assert result.comparisons["note"][0].endswith("half their interval, p is 1")


def test_years_rounded_up_are_asked_about_and_then_read_as_the_completed_ones():
    completed = counted([0, 1, 2], deaths=[20, 10, 5], withdrawn=[10, 20, 35])
    begun = completed.assign(time=completed["time"] + 1)
    with pytest.raises(survindex.InputError) as stop:
        survindex.estimate_survival(begun, times="1,3")
    assert "times-rounded-up" in [problem.code for problem in stop.value.problems]
    rows = survindex.estimate_survival(begun, times="1,3", time_rounding="up").estimates
    pd.testing.assert_frame_equal(rows, survindex.estimate_survival(completed, times="1,3").estimates)


def test_survivors_at_a_cut_of_years_rounded_up_complete_their_last_year():
    cases = counted([1, 2], deaths=[20, 10], withdrawn=[0, 70])
    assert survindex.estimate_survival(cases, times=2, time_rounding="up").estimates["estimate"][0] == pytest.approx(
        0.7
    )


def test_deaths_that_are_all_at_time_zero_take_the_survivors_grid_or_are_asked_about():
    cases = counted([0, 1, 2], deaths=[20, 0, 0], withdrawn=[10, 20, 50])
    assert survindex.estimate_survival(cases, times=1).estimates["estimate"][0] == pytest.approx(1 - 20 / 95)
    with pytest.raises(survindex.InputError, match="every death has a time of 0"):
        survindex.estimate_survival(counted([0], deaths=[10], withdrawn=[2]), times=1)


def test_deaths_rounded_to_the_reporting_time_are_shared_in_the_count():
    cases = counted([0, 1, 2], deaths=[10, 30, 6], withdrawn=[0, 0, 54])
    result = survindex.estimate_survival(cases, times=1, time_rounding="nearest")
    assert result.estimates["deaths"][0] == 25
    assert "the count is an estimate" in " ".join(repr(result).split())


def test_a_median_of_a_few_times_in_tenths_is_one_of_them():
    medians = survindex.estimate_survival(counted([1.1, 2.3, 3.7, 4.9], [1] * 4, [0] * 4), times=1).medians
    assert medians[["median", "lower"]].iloc[0].tolist() == pytest.approx([2.3, 1.1])
