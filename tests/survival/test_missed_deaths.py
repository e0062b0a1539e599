"""Missed deaths in `survival`: the marks, and the correction by a traced sample."""

import numpy as np
import pandas as pd
import pytest
from support import cli

import survindex
from survindex.base.intervals import Interval
from survindex.cohort.missed_deaths.verdicts import DEATHS_MISSED, UNRESOLVED
from survindex.estimators.curves import Curve, mean_of_imputations

CLOSING = "1994-12-31"
WORLD = {"records": 4000, "areas": 2, "area_sizes": (1, 1), "last_year": 1989, "closing_date": CLOSING}
STANDARD = pd.DataFrame({"age_group": ["15-69", "70-99"], "weight": [0.6, 0.4]})
FIGURES = ["estimate", "se", "lower", "upper", "patients", "at_risk", "deaths", "status", "note"]


@pytest.fixture(scope="module")
def patchy():
    return survindex.simulate(**WORLD, missed=0.3)


@pytest.fixture(scope="module")
def complete():
    return survindex.simulate(**WORLD)


@pytest.fixture(scope="module")
def traced(patchy):
    listed = filled_in(patchy, 500)
    listed.loc[::10, ["outcome", "outcome_date"]] = ["not found", pd.NaT]
    return survival(patchy, by="sex", standard=STANDARD, trace_results=listed)


def survival(registry, cases=None, **options):
    options = {"popmort": registry.popmort, "closing_date": CLOSING, "times": 5, "jobs": 1} | options
    return survindex.estimate_survival(registry.cases if cases is None else cases, **options)


def filled_in(registry, size=None):
    cases = registry.cases.assign(row=np.arange(len(registry.cases)) + 1)
    living = cases[cases["status"] != 1]
    drawn = living if size is None else living.sample(size, random_state=1)
    listed = drawn[["row", "id"]].assign(stratum=drawn["district"], weight=len(living) / len(drawn))
    return listed.merge(registry.outcomes).astype({"outcome": str})


def codes(result):
    return {problem.code for problem in result.problems}


def test_missed_deaths_mark_every_estimate_median_and_test(patchy, complete):
    result = survival(patchy, by="sex")
    assert set(result.estimates["status"]) == {"unreliable"}
    for table in (result.estimates, result.medians, result.comparisons):
        assert table["note"].str.contains(DEATHS_MISSED).all()
    assert "deaths-missed" in codes(result)
    assert set(survival(complete, by="sex").estimates["status"]) == {"ok"}


def test_the_patients_not_chosen_can_show_the_fault(patchy):
    result = survival(patchy, where=["cancer=breast", "age<60"])
    assert DEATHS_MISSED in result.estimates["note"][0]
    assert {"deaths-missed", "missed-deaths-with-others"} <= codes(result)


def test_only_the_area_that_misses_deaths_is_marked():
    registry = survindex.simulate(**WORLD | {"records": 8000}, area_missed=(0.4,))
    assert survival(registry, by="district").estimates["status"].tolist() == ["unreliable", "ok"]
    assert "missed" not in survival(registry, where=["district=District 2", "cancer=lung"]).estimates["note"][0]


def test_a_far_better_prognosis_is_not_taken_for_missed_deaths():
    registry = survindex.simulate(**WORLD, area_hazards=(0.05,))
    result = survival(registry, registry.cases.rename(columns={"district": "surgery"}), by="surgery")
    assert not result.estimates["note"].str.contains(DEATHS_MISSED).any()


@pytest.mark.parametrize(
    "options",
    [
        {"approach": "period", "window": "1988-1989", "standard": STANDARD, "conditional_on": 1},
        {"method": "actuarial", "measure": "hakulinen,crude", "by": "sex", "total": True},
        {"measure": "model", "where": "cancer=lung"},
        {"popmort": None},
    ],
)
def test_tracing_everyone_gives_the_complete_data(patchy, complete, options):
    corrected = survival(patchy, trace_results=filled_in(patchy), **options).estimates
    pd.testing.assert_frame_equal(corrected[FIGURES], survival(complete, **options).estimates[FIGURES])
    np.testing.assert_allclose(corrected["recorded"], survival(patchy, **options).estimates["estimate"])


def test_a_sample_corrects_the_estimates_and_widens_their_intervals(traced, complete):
    ours = traced.estimates
    true = survival(complete, by="sex", standard=STANDARD).estimates
    assert set(ours["status"]) == {"ok"}
    assert true["estimate"].between(ours["lower"], ours["upper"]).all()
    assert (ours["se"] > true["se"]).all()
    assert ours["patients"].equals(true["patients"])
    np.testing.assert_allclose(ours["deaths"], true["deaths"], rtol=0.05)
    rising = ours[["not_found_dead", "estimate", "not_found_alive", "recorded"]].to_numpy()
    assert (np.diff(rising) > 0).all()
    assert "% of deaths were missed" in str(traced)


def test_the_further_tables_are_corrected_or_withheld(traced):
    estimates = traced.estimates["estimate"].to_numpy()
    np.testing.assert_allclose(traced.contributions.groupby("sex", sort=False)["contribution"].sum(), estimates)
    log_rank, z = traced.comparisons.to_dict("records")
    assert np.isnan(log_rank["p_value"])
    assert z["difference"] == pytest.approx(estimates[1] - estimates[0])
    assert (traced.medians["median"] < 5).all()
    for table in ("life_table", "case_listing"):
        with pytest.raises(survindex.InputError) as raised:
            getattr(traced, table)
        assert raised.value.problems[0].code == "listing-not-corrected"


def test_a_stratum_under_half_resolved_stays_unreliable(patchy):
    listed = filled_in(patchy, 500)
    unfinished = (listed["stratum"] == "District 1") & (listed.index % 3 > 0)
    listed.loc[unfinished, ["outcome", "outcome_date"]] = ["not found", pd.NaT]
    estimates = survival(patchy, popmort=None, by="district", total=True, trace_results=listed).estimates
    assert estimates["note"].tolist() == [UNRESOLVED, "", UNRESOLVED]


def test_corrected_net_survival_of_the_very_old_is_unreliable(patchy):
    result = survival(patchy, by="age_group", age_groups="15,85,120", times=1, trace_results=filled_in(patchy, 500))
    assert result.estimates["note"].str.contains("90 or over").tolist() == [False, True]


def test_a_traced_death_has_no_cause(patchy):
    with pytest.raises(survindex.InputError) as raised:
        survival(patchy, measure="cause-specific", trace_results=filled_in(patchy))
    assert raised.value.problems[0].code == "tracing-gives-no-cause"


def test_the_list_is_never_overwritten(tmp_path):
    cases, listed = tmp_path / "cases.csv", tmp_path / "list.csv"
    for path in (cases, listed):
        path.write_text("row\n", encoding="utf-8")
    assert "is an input" in cli("survival", cases, "--trace-results", listed, "--out", listed).output


def test_rubins_rules_need_an_estimate_from_every_imputation():
    interval = Interval(scale="plain")
    se = np.full(2, 0.03)
    one, other = (Curve(own, se, *interval.around(own, se)) for own in (np.full(2, 0.48), np.full(2, 0.52)))
    other = other.remark("not-estimable", "nobody is left", np.array([False, True]))
    pooled = mean_of_imputations([one, other], np.sqrt(2), interval)
    np.testing.assert_allclose(pooled.figures, [[value, np.nan] for value in (0.5, 0.05, 0.402, 0.598)], atol=1e-5)
    assert pooled.statuses().tolist() == ["ok", "not-estimable"]
