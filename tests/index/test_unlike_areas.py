"""Areas whose records are unlike the rest's: other years, other ages, early deaths, or no survivors."""

import pandas as pd
import pytest
from support import index_of, life_table, patients

from survindex.analyses.index.tables import rows_split_by


def by_area(areas, **options):
    cases = pd.concat([cases.assign(area=name) for name, cases in areas.items()], ignore_index=True)
    return index_of(cases, **{"area": "area", "periods": 10, "times": 1, "link": "ph", "report": False} | options)


def warned(result):
    return {problem.code for problem in result.problems}


def test_an_area_that_joins_late_has_its_own_years_in_its_trend():
    def diagnosed_in(years):
        return pd.concat([patients(1500, year, 0.6 - 0.04 * (year - 2000)).assign(year=year) for year in years])

    areas = {"old": diagnosed_in(range(2000, 2010)), "new": diagnosed_in(range(2004, 2010))}
    result = by_area(areas, periods=5, popmort=life_table(rate=0.02))
    change = result.changes.query("area == 'new' and cancer == 'all'").iloc[0]
    trend = result.trends.query("area == 'new' and cancer == 'all'").iloc[0]
    assert trend["yearly_change"] == pytest.approx(change["change"] / (2007 - 2004))
    assert (trend["status"], change["status"]) == ("ok", "unreliable")
    for table in (result.funnel, result.avoidable):
        assert ((table["status"] == "unreliable") == (table["period"] == "2000-2004")).all()
    assert rows_split_by(result.index, "area").query("area == 'old'")["status"].tolist() == ["ok", "ok"]
    assert "area-covers-other-years" in warned(result)


def test_a_large_area_with_few_old_patients_is_unsure_of_them():
    young = patients(6000, 1).query("age < 75")
    old = patients(4000, 2).query("age >= 75")
    result = by_area({"big": pd.concat([young, old[:20]]), "small": old[20:]})
    se = rows_split_by(result.index, "area", "age_group").query("age_group == '75-99'").set_index("area")["se"]
    assert se["big"] > 2 * se["small"]


def test_deaths_on_the_day_of_diagnosis_stay_in_their_area():
    early = patients(4000, 1, background=0.0)
    early.loc[:599, ["time", "status"]] = 0.001, 1
    areas = {"early": early, "plain": patients(12_000, 2, background=0.0)}
    for row in by_area(areas, times=[1 / 12, 0.25, 1]).funnel.itertuples():
        assert row.estimate == pytest.approx((areas[row.area]["time"] > row.time).mean(), abs=0.005)


def test_an_index_that_pohar_perme_contradicts_is_not_ok():
    spike = patients(4000, 1)
    spike.loc[(spike.index < 1200) & (spike["time"] > 1.9), ["time", "status"]] = 1.9, 1
    result = by_area({"plain": patients(60_000, 2), "spike": spike}, times=[0.5, 1.5], popmort=life_table(rate=0.02))
    assert result.area_diagnostics.query("area == 'spike'")["poor_fit"].tolist() == [False, True]
    assert result.funnel.query("area == 'spike'")["status"].tolist() == ["ok", "unreliable"]
    assert (result.index.query("area == 'spike' and time == 1.5")["status"] == "unreliable").all()


@pytest.mark.parametrize("kept", ["sex == 2", "age < 65"])
def test_cells_without_patients_in_the_area_are_borrowed(kept):
    result = by_area({"full": patients(), "part": patients(seed=2).query(kept)})
    cells = result.cells.query("area == 'part'")
    assert ((cells["status"] == "borrowed") == (cells["patients"] == 0)).all()
    row = rows_split_by(result.index, "area").query("area == 'part'").iloc[0]
    assert row["status"] == "borrowed"
    assert row["borrowed_weight"] == pytest.approx(cells.query("patients == 0")["weight"].sum())


def test_an_area_with_both_sexes_and_every_age_is_not_borrowed_for_its_empty_cells():
    result = by_area({"full": patients(), "part": patients(seed=2).query("sex == 2 or age < 65")})
    cells = result.cells.query("area == 'part'")
    assert set(cells.query("patients == 0")["status"]) == {"borrowed"}
    assert set(rows_split_by(result.index, "area")["status"]) == {"ok"}


@pytest.mark.parametrize("estimator", ["model", "pohar-perme"])
def test_an_area_of_deaths_only_is_unreliable(estimator):
    areas = {"deaths": patients(seed=2, follow_up=6).query("status == 1"), "full": patients(follow_up=6)}
    result = by_area(areas, estimator=estimator, popmort=life_table(rate=0.02))
    for table in (result.funnel, result.avoidable):
        assert ((table["status"] == "unreliable") == (table["area"] == "deaths")).all()
    assert "area-no-survivors" in warned(result)
