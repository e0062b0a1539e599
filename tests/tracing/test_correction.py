"""The correction by a traced sample, against the same simulated patients with every death recorded."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from support import index_of

import survindex
from survindex.estimators.logistic import fit_logistic

WORLD = {"records": 24_000, "seed": 3, "areas": 2, "last_year": 1989, "closing_date": "1994-12-31"}


def some_cancers(registry):
    return registry.cases[registry.cases["cancer"].isin(["lung", "colon"])].reset_index(drop=True)


@pytest.fixture(scope="module")
def office():
    """The second district misses far more than the first, and both miss more of the old."""
    registry = survindex.simulate(**WORLD, area_missed=(0.15, 0.45), missed_ages=3)
    options = {"popmort": registry.popmort, "area": "district", "closing_date": "1994-12-31", "times": "1,5"}
    options |= {"periods": 10, "link": "ph", "report": False}
    return some_cancers(registry), registry.outcomes, options


@pytest.fixture(scope="module")
def complete(office):
    return index_of(some_cancers(survindex.simulate(**WORLD)), **office[2])


def traced(office, size=None):
    cases, outcomes, _ = office
    living = cases.assign(row=cases.index + 1).query("status == 0")
    drawn = living.sample(size or len(living), random_state=1)
    listed = drawn[["row", "id"]].assign(stratum=drawn["district"], weight=len(living) / len(drawn))
    return listed.merge(outcomes).astype({"outcome": str})


def test_the_logistic_fit_with_a_vague_prior_is_that_of_statsmodels():
    random = np.random.default_rng(1)
    design = np.column_stack([np.ones(300), random.normal(size=300)])
    outcome, weight, offset = random.random(300) < 0.3, random.uniform(1, 3, 300), random.normal(size=300)
    theirs = sm.GLM(outcome, design, sm.families.Binomial(), offset=offset, freq_weights=weight).fit()
    ours = fit_logistic(sparse.csr_array(1000 * design), outcome, weight, offset)
    np.testing.assert_allclose(1000 * ours.coefficients, theirs.params, atol=1e-4)
    np.testing.assert_allclose(1000**2 * np.linalg.inv(ours.information), theirs.cov_params(), rtol=1e-3)


def test_by_hand_a_ceiling_of_a_half_doubles_the_chance():
    fit = fit_logistic(sparse.csr_array(np.full((100, 1), 1000.0)), np.arange(100) < 40, np.ones(100), ceiling=0.5)
    assert 1000 * fit.coefficients.item() == pytest.approx(np.log(0.8 / 0.2), abs=1e-3)


def test_tracing_everyone_gives_the_estimates_of_the_complete_data(office, complete):
    result = index_of(office[0], **office[2], trace_results=traced(office))
    for name in ("index", "cells", "funnel", "avoidable"):
        pd.testing.assert_frame_equal(getattr(result, name), getattr(complete, name))
    recorded, all_deaths = office[0]["status"].sum(), complete.run["counts"]["deaths"]
    whole = result.missed_deaths.iloc[0]
    assert whole["lower"] == whole["upper"] == pytest.approx(1 - recorded / all_deaths)
    assert whole["action"] == "corrected"


def test_a_sample_comes_near_them_with_wider_intervals_and_a_range_for_those_not_found(office, complete):
    listed = traced(office, 500)
    listed.loc[::8, ["outcome", "outcome_date"]] = ["not found", pd.NaT]
    result = index_of(office[0], **office[2], trace_results=listed)
    rows = result.traced.merge(
        complete.index.query("sex == age_group == cancer"), on=["area", "time"], suffixes=("", "_c")
    )
    assert (rows["recorded"] - rows["estimate_c"] > 0.08).all()
    assert (abs(rows["estimate"] - rows["estimate_c"]) < 0.015).all()
    assert (rows["se"] > rows["se_c"]).all()
    assert ((rows["not_found_dead"] < rows["estimate"]) & (rows["estimate"] < rows["not_found_alive"])).all()
    assert set(rows["status"]) == {"ok"}
    assert result.index["patients"].equals(complete.index["patients"])
    assert result.weights.equals(complete.weights)


def test_a_stratum_under_half_resolved_stays_unreliable(office):
    listed = traced(office, 400)
    unfinished = (listed["stratum"] == "District 2") & (listed.index % 3 > 0)
    listed.loc[unfinished, ["outcome", "outcome_date"]] = ["", pd.NaT]
    result = index_of(office[0], **office[2], estimator="pohar-perme", trace_results=listed)
    assert result.traced.query("time == 1")["status"].tolist() == ["unreliable", "ok", "unreliable"]
    assert result.missed_deaths["action"].tolist() == ["marked", "corrected", "marked"]


def test_a_window_and_the_reports_own_tables_are_corrected_too(office):
    options = office[2] | {"approach": "period", "window": "1986-1989", "periods": None, "area": None, "report": True}
    complete = index_of(some_cancers(survindex.simulate(**WORLD)), **options)
    result = index_of(office[0], **options, weights=complete.weights, trace_results=traced(office, 600))
    np.testing.assert_allclose(result.headline["estimate"], complete.headline["estimate"], atol=0.015)
    np.testing.assert_allclose(result.stages["estimate"], complete.stages["estimate"], atol=0.06)
    alive = (own.prognosis.query("age_group == 'all' and conditional_on == 0")["alive"] for own in (result, complete))
    np.testing.assert_allclose(*alive, atol=0.03)


def test_without_a_life_table_a_traced_death_has_no_rate(office):
    with pytest.raises(survindex.InputError) as raised:
        index_of(office[0].assign(brate=0.02), trace_results=traced(office, 100))
    assert raised.value.problems[0].code == "tracing-needs-popmort"


def five_years(cases, office, **options):
    settings = {name: office[2][name] for name in ("popmort", "closing_date")}
    return survindex.estimate_survival(cases, **settings, times="5", age_range="15-89", **options).estimates


def test_survivors_presumed_alive_to_a_date_before_the_closing_date_may_have_died_before_it(office):
    cases = office[0].copy()
    cases.loc[cases["status"] == 0, "exit_date"] = "1993-12-31"
    complete = five_years(some_cancers(survindex.simulate(**WORLD)), office)
    corrected = five_years(cases, office, trace_results=traced(office, 600))
    assert corrected["estimate"].item() == pytest.approx(complete["estimate"].item(), abs=0.015)


def test_tracing_that_never_finds_the_dead_lifts_no_mark(office):
    listed = traced(office, 600)
    unfound = (listed["outcome"] == "dead") & (listed["stratum"] == "District 1")
    listed.loc[unfound, ["outcome", "outcome_date"]] = ["alive", pd.NaT]
    result = index_of(office[0], **office[2], estimator="pohar-perme", trace_results=listed)
    assert result.missed_deaths["action"].tolist()[1:] == ["marked", "corrected"]
    assert result.traced.query("time == 1")["status"].tolist()[1:] == ["unreliable", "ok"]


def test_an_area_where_nobody_was_found_is_unreliable_though_the_strata_ignore_areas(office):
    listed = traced(office, 600)
    smaller = listed["stratum"].value_counts().idxmin()
    listed.loc[listed["stratum"] == smaller, ["outcome", "outcome_date"]] = ["not found", pd.NaT]
    rows = five_years(office[0], office, by="district", trace_results=listed.assign(stratum=1))
    assert (rows["status"] == "unreliable").tolist() == (rows["district"] == smaller).tolist()


def test_the_day_of_the_visit_given_as_every_date_of_death_is_asked_about(office):
    with pytest.raises(survindex.InputError) as raised:
        five_years(office[0], office, trace_results=traced(office, 100).assign(outcome_date=pd.Timestamp("1995-03-01")))
    assert raised.value.problems[0].code == "tracing-dates-heaped"
