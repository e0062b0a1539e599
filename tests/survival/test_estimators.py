import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import index_of, life_table, patients

import survindex
from popmort import PopMort

TABLE, NOBODY_DIES, FLAT = life_table(), life_table(rate=0.0), life_table(rate=0.1)
FIGURES = ["estimate", "se", "lower", "upper"]
METHODS = ["exact", "actuarial", "hazard"]
SEEDS = st.integers(0, 10**6)


def estimates(cases, popmort=TABLE, **options):
    return survindex.estimate_survival(cases, popmort=popmort, time_rounding="none", **options).estimates


def few(time, status, **columns):
    return pd.DataFrame({"sex": 1, "age": 60.25, "year": 2000.5, "time": time, "status": status, **columns})


def dated(size, seed):
    cases = patients(size, seed, excess=0.2)
    return cases.assign(year=cases["year"] + np.random.default_rng(seed).random(size))


def test_kaplan_meier_and_greenwood_by_hand():
    # Of five, one dies at 1; one dies and one is censored at 2; one dies at 3.
    rows = estimates(few([1, 2, 2, 3, 4], [1, 1, 0, 1, 0]), measure="observed", times="0.5,1,2,3")
    assert rows["estimate"].tolist() == pytest.approx([1, 0.8, 0.6, 0.3])
    assert rows["se"].iloc[-1] == pytest.approx(0.3 * np.sqrt(1 / 20 + 1 / 12 + 1 / 2))
    assert rows["at_risk"].tolist() == [5, 5, 4, 2]


def test_pohar_perme_by_hand():
    # A man with hazard 0.2 dies at year 1. A woman with hazard 0.1 lives on.
    table = FLAT.assign(rate=np.where(FLAT["sex"] == 1, 0.2, 0.1))
    man, woman = np.exp(0.2), np.exp(0.1)
    by_hand = (man + woman) / 2 * (1 - man / (man + woman)) * np.exp(0.1)
    assert estimates(few([1, 3], [1, 0], sex=[1, 2]), table, times=2)["estimate"][0] == pytest.approx(by_hand)


def slow(cases, power, horizon, entry=0.0):
    """The weighted estimator on a fine grid, patient by patient."""
    grid = np.union1d(np.linspace(0, horizon, 1500), np.append(cases["time"][cases["time"] < horizon], entry))
    grid = grid[grid <= horizon]
    rates, start = PopMort(TABLE), {key: np.repeat(cases[key].to_numpy(), len(grid)) for key in ("sex", "age", "year")}
    hazard = rates.cumulative_hazard(**start, time=np.tile(grid, len(cases))).reshape(len(cases), -1)
    time, dead = cases["time"].to_numpy()[:, None], cases["status"].to_numpy()[:, None] == 1
    at_risk = (time >= grid[1:]) & (np.reshape(entry, (-1, 1)) < grid[1:])
    now, midway = (at_risk * np.exp(power * h) for h in (hazard[:, 1:], (hazard[:, 1:] + hazard[:, :-1]) / 2))
    dying = (now * (dead & (time == grid[1:]))).sum(axis=0) / now.sum(axis=0)
    return np.prod(1 - dying) * np.exp(((midway * np.diff(hazard)).sum(axis=0) / midway.sum(axis=0)).sum())


@pytest.mark.parametrize(("measure", "power"), [("pohar-perme", 1), ("ederer2", 0)])
def test_exact_equals_a_slow_version_with_and_without_late_entry(measure, power):
    cases = dated(250, 3)
    assert estimates(cases, measure=measure, times=8)["estimate"][0] == pytest.approx(slow(cases, power, 8), abs=5e-5)
    day = pd.Timestamp("2000-01-01") + pd.to_timedelta(np.arange(250) * 14, "D")
    cases = cases.assign(year=day.year + (day.day_of_year - 1) / (365 + day.is_leap_year))
    ours = estimates(cases.assign(dx=day), measure=measure, times=8, approach="period", window="2005-2024")
    entry = np.maximum((pd.Timestamp("2005-01-01") - day).days.to_numpy() / 365.25, 0)
    assert ours["estimate"][0] == pytest.approx(slow(cases, power, 8, entry), abs=5e-5)


@settings(max_examples=8)
@given(SEEDS, st.sampled_from(METHODS))
def test_with_no_population_mortality_every_measure_is_observed_survival(seed, method):
    measures = ["observed", "ederer1", "ederer2", "hakulinen", "pohar-perme"]
    cases = dated(200, seed)
    if method == "hazard":  # strs gives Pohar Perme's leavers half an interval, so let them have it
        cases = cases.assign(time=np.floor(cases["time"]) + 0.5, year=2000.0)
    rows = estimates(cases, NOBODY_DIES, measure=measures, method=method, closing_date="2016-12-31", times="1,3,5")
    wide = rows.pivot_table("estimate", "time", "measure")
    np.testing.assert_allclose(wide, wide[["observed"] * 5], rtol=1e-10)


@settings(max_examples=12)
@given(SEEDS, st.sampled_from(METHODS), st.sampled_from(["expected", "cause"]), st.sampled_from([0, 2]))
def test_cancer_other_and_alive_sum_to_one(seed, method, source, landmark):
    cases = dated(200, seed).assign(cause=np.tile(["C50.9", "I21"], 100))
    options = {"crude_from": source, "cancer_death": "C50", "conditional_on": landmark, "method": method}
    rows = estimates(cases, measure="observed,crude", times="3,5", **options)
    np.testing.assert_allclose(rows.groupby("time")["estimate"].sum(), 1)
    assert (rows["lower"] < rows["upper"]).all()


@settings(max_examples=8)
@given(SEEDS, st.sampled_from(METHODS))
def test_row_order_time_order_and_a_whole_window_change_nothing(seed, method):
    cases, options = dated(200, seed), {"measure": "observed,ederer1,ederer2,pohar-perme,crude", "method": method}
    plain = estimates(cases, **options)
    other = estimates(
        cases.sample(frac=1, random_state=1), times="5,1,10,1", approach="period", window="2000-2024", **options
    )
    pd.testing.assert_frame_equal(other, plain.assign(approach="period", window="2000-2024"), rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("measure", ["observed", "ederer1", "ederer2", "pohar-perme"])
def test_conditional_survival_is_a_ratio(method, measure):
    cases = dated(300, 1)
    plain = estimates(cases, measure=measure, method=method, times="2,7")["estimate"]
    rows = estimates(cases, measure=measure, method=method, times=7, conditional_on=2)
    assert rows["estimate"][0] == pytest.approx(plain[1] / plain[0])
    assert rows["patients"][0] == (cases["time"] >= 2).sum()


@pytest.mark.parametrize("method", METHODS)
def test_with_no_deaths_net_survival_exceeds_one_and_has_an_interval(method):
    options = {"measure": "observed,ederer2,pohar-perme", "method": method, "times": 2}
    rows = estimates(few([3.0] * 20, 0), FLAT, **options)
    assert rows["estimate"].tolist() == pytest.approx([1, np.exp(0.2), np.exp(0.2)])
    assert (rows["lower"] / rows["estimate"]).tolist() == pytest.approx([0.025 ** (1 / 20)] * 3)
    assert rows["note"].str.contains("binomial").all()
    capped = estimates(few([3.0] * 20, 0), FLAT, cap=True, **options)
    assert capped["estimate"].tolist() == [1, 1, 1]
    assert capped["note"].str.contains("capped").tolist() == [False, True, True]
    assert (capped["lower"] < 1).all()


@pytest.mark.parametrize("method", METHODS)
def test_everyone_dying_in_one_interval_gives_no_nan(method):
    rows = estimates(few([0.2, 0.4, 0.6], 1), measure="observed,ederer2,pohar-perme", method=method, times="1,5")
    assert (rows[FIGURES] >= 0).all(axis=None)
    assert (rows["upper"] > rows["lower"]).all()


def test_a_death_on_a_break_or_at_diagnosis_counts_once():
    cases = few([0, 1, 2, 2], [1, 1, 0, 0])
    result = survindex.estimate_survival(cases, method="actuarial", breaks="0:2:1", time_rounding="none")
    assert result.life_table["deaths"].tolist() == [1, 1]
    assert result.estimates["estimate"].tolist() == [0.75, 0.5]
    assert estimates(cases, measure="observed", times="0.001,0.003,1")["estimate"].tolist() == [1, 0.75, 0.5]


def test_a_death_in_the_thirteenth_completed_month_is_after_one_year():
    cases = patients(500).assign(time=lambda table: np.floor(table["time"] * 12))
    exact, actuarial = (
        survindex.estimate_survival(cases, time_unit="months", times=1, method=m).estimates["estimate"][0]
        for m in METHODS[:2]
    )
    assert exact == pytest.approx(actuarial) == (cases["time"] >= 12).mean()


@pytest.mark.parametrize("breaks", ["0:5:1/12", "0:5:0.0833", list(np.cumsum([0] + [1 / 12] * 60))])
def test_twelfths_land_on_whole_years(breaks):
    times = estimates(dated(100, 1), method="actuarial", breaks=breaks)["time"].tolist()
    assert (len(times), times[11], times[-1]) == (60, 1, 5)


def test_expected_survival_over_a_width_is_prob_to_that_power():
    rows = estimates(few([6.0], 0), measure="expected", method="actuarial", breaks="0,0.25,1,5")
    rate = TABLE.set_index(["sex", "_age", "_year"])["rate"]
    assert rows["estimate"].tolist() == pytest.approx(
        np.exp(-np.cumsum([0.25 * rate[1, 60, 2000], 0.75 * rate[1, 60, 2000], 4 * rate[1, 61, 2001]]))
    )


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_estimated_past_a_gap_or_past_follow_up(method):
    cases = few([1.5, 1.6, 9], [1, 0, 0], year=[2005.01, 2005.01, 2001.0])
    rows = estimates(cases, method=method, times="1,6", approach="period", window="2005-2015")
    assert rows["status"].tolist() == ["unreliable", "not-estimable"]
    assert "nobody is at risk" in rows["note"][1]
    rows = estimates(few([1.5, 2.5], [0, 1]), method=method, times="1,5")
    assert rows["status"].tolist() == ["unreliable", "not-estimable"]
    assert rows[FIGURES].iloc[1].isna().all()


def test_a_patient_of_99_who_dies_at_102_is_kept_unless_censored():
    cases = few([2.5, 5], [1, 0], age=[99.5, 60.2])
    assert estimates(cases, measure="observed", times=3)["estimate"][0] == 0.5
    assert estimates(cases, measure="observed", times=3, censor_at_max_age=True)["estimate"][0] == 1


def test_pohar_perme_and_the_model_find_the_simulated_truth(registry):
    cases = registry.cases[registry.cases["cancer"] == "breast"]
    truth = registry.truth.query("cancer == 'breast' and sex == 'all'").groupby("time")["truth"].mean()
    rows = estimates(cases, registry.popmort, measure="pohar-perme,model")
    assert ((rows["estimate"] - rows["time"].map(truth)).abs() < 3 * rows["se"]).all()
    later = estimates(cases, registry.popmort, measure="model", conditional_on=1)
    assert later["estimate"].tolist() == pytest.approx(rows["estimate"][4:] / rows["estimate"][3])


def test_the_index_from_pohar_perme_cells(registry, registry_index, tmp_path):
    result = index_of(registry.cases, popmort=registry.popmort, weights=registry.weights, estimator="pohar-perme")
    assert result.index[["period", "sex", "age_group", "cancer", "time"]].equals(registry_index.index.iloc[:, 1:6])
    both = result.headline.merge(registry.truth)
    assert ((both["estimate"] - both["truth"]).abs() < 3.5 * both["se"]).all()
    cell = result.cells.query("period == '1980-1984' and cancer == 'lung' and sex == 'male' and age_group == '65-74'")
    alone = estimates(registry.cases, registry.popmort, where=["cancer=lung", "sex=1", "year<1985"], age_range="65-74")
    np.testing.assert_allclose(cell[FIGURES], alone[FIGURES])
    extinct = result.cells[result.cells["estimate"] == 0]
    assert len(extinct)
    assert (extinct["upper"] > 0).all()
    result.save(tmp_path)
    assert list(survindex.load_results(tmp_path).models.columns) == list(registry_index.models.columns)


def test_the_pohar_perme_index_stops_with_a_periods_follow_up():
    result = index_of(dated(3000, 1), popmort=TABLE, estimator="pohar-perme", closing_date="2011-12-31")
    assert result.headline["status"].tolist()[3:] == ["ok", "ok", "not-estimable"]
