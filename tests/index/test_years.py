import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import index_of, patients

import survindex

YEARS = np.arange(2000, 2008)


def years_of(hazards, size=1500, **options):
    parts = [patients(size, seed, hazard, **options).assign(year=2000 + seed) for seed, hazard in enumerate(hazards)]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("model", ["flexible", "tutorial"])
def test_a_bad_year_in_many_small_cancers_is_not_smoothed_away(model):
    hazards = np.where(YEARS == 2004, 0.45, 0.3)
    cases = years_of(hazards, 3000, background=0.0, cancers=tuple(f"cancer {letter}" for letter in "abcdefgh"))
    rows = index_of(cases, periods=1, times=1, model=model, link="ph", report=False).headline
    alive = 1 - ((cases["time"] <= 1) & (cases["status"] == 1)).groupby(cases["year"]).mean()
    np.testing.assert_allclose(rows["estimate"], alive, atol=0.006)
    assert ((rows["estimate"] - np.exp(-hazards)).abs() < 3 * rows["se"]).all()


def test_a_bad_year_in_one_cancer_stays_there():
    bad = years_of(np.where(YEARS == 2004, 0.45, 0.3), cancers=("colon",))
    steady = years_of([0.3] * 8, cancers=("lung",)).assign(year=lambda table: 4007 - table["year"])
    index = index_of(pd.concat([bad, steady]), periods=1, times=1, report=False).index
    rows = index.query("period == '2004' and sex == 'all' and age_group == 'all' and cancer != 'all'")
    assert ((rows["estimate"] - np.exp([-0.45, -0.3])).abs() < 2.5 * rows["se"]).all()


def test_a_cancers_year_that_is_smoothed_away_is_not_ok():
    bad = years_of(np.where(YEARS == 2004, 0.06, 0.015), 300, cancers=("melanoma",))
    result = index_of(pd.concat([bad, years_of([0.3] * 8, cancers=("lung",))]), periods=1, times=5, report=False)
    marked = result.cells.query("status == 'unreliable'")
    assert set(zip(marked["cancer"], marked["period"], strict=True)) == {("melanoma", "2004")}
    assert "cancer-period-smoothed" in {problem.code for problem in result.problems}


def test_the_yearly_change_is_the_least_squares_slope():
    cases = years_of(0.4 - 0.02 * np.arange(8))
    cases["area"] = np.random.default_rng(1).choice(["a", "b"], len(cases), p=[0.3, 0.7])
    result = index_of(cases, periods=1, times=1, area="area", report=False)
    totals = result.index.query("sex == 'all' and age_group == 'all' and cancer == 'all'")
    trends = result.trends.query("cancer == 'all'").set_index("area")
    truth = np.polyfit(YEARS, np.exp(0.02 * np.arange(8) - 0.4), 1)[0]
    for area, rows in totals.groupby("area"):
        weight = rows["patients"].to_numpy()
        row = trends.loc[area]
        assert row["yearly_change"] == pytest.approx(np.polyfit(YEARS, rows["estimate"], 1, w=np.sqrt(weight))[0])
        assert row["se"] == pytest.approx(rows["se"].mean() / np.sqrt(((YEARS - YEARS.mean()) ** 2).sum()), rel=0.1)
        assert abs(row["yearly_change"] - truth) < 3 * row["se"]
        assert row[["from_period", "to_period", "status"]].tolist() == ["2000", "2007", "ok"]


def test_the_yearly_change_leaves_out_projected_periods():
    cases = years_of([0.3] * 8, 500)
    reach = 2008.5 - cases["year"]
    cases = cases.assign(status=cases["status"].where(cases["time"] <= reach, 0), time=cases["time"].clip(upper=reach))
    trends = index_of(cases, periods=1, times=[1, 5, 10], report=False).trends.query("cancer == 'all'")
    assert trends["to_period"].tolist()[:2] == ["2007", "2003"]
    assert trends["status"].tolist() == ["ok", "ok", "not-estimable"]


def test_two_periods_give_their_change_over_the_years_between():
    result = index_of(years_of([0.4] * 4 + [0.3] * 4, 500), periods=4, times=1, report=False)
    np.testing.assert_allclose(result.trends[["yearly_change", "se"]], result.changes[["change", "se"]] / 4)


def test_results_from_before_the_correction_bring_a_warning(tmp_path, caplog):
    shutil.copytree(Path(__file__).parents[1] / "promises/format_1/results", tmp_path / "old")
    survindex.publish_report(tmp_path / "old")
    assert "Run the index again" in caplog.text
    caplog.clear()
    index_of(patients(500).assign(area="a"), area="area", report=False).save(tmp_path / "new")
    survindex.publish_report(tmp_path / "new")
    assert "Run the index again" not in caplog.text
