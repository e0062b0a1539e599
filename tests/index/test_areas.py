import numpy as np
import pandas as pd
import pytest
from support import index_of, life_table, patients

import survindex
from survindex.analyses.index.tables import rows_split_by
from survindex.base.intervals import control_limits
from survindex.publish.contents import SCHEMAS


@pytest.fixture(scope="module")
def state():
    world = survindex.simulate(records=200_000, seed=3, areas=20, area_hazards="1.25,0.8,1", area_trends="1,1,2.5")
    return world, index_of(world.cases, popmort=world.popmort, weights=world.weights, area="district", report=False)


def test_funnel_limits_by_hand():
    limits = [control_limits(np.array(0.7), np.array(0.05), z) for z in (1.96, 3.09)]
    np.testing.assert_allclose(limits, [(0.58971, 0.78593), (0.51569, 0.82522)], atol=1e-5)


def test_areas_are_near_their_truth_and_the_odd_ones_are_flagged(state):
    world, result = state
    both = rows_split_by(result.index, "area").merge(world.truth)
    assert len(both) == 20 * 15
    errors = (both["estimate"] - both["truth"]) / both["se"]
    assert errors.abs().max() < 4
    assert 0.85 < errors.std() < 1.15
    flags = result.funnel.query("time == 5").groupby("area")["outlier"].agg(set)
    assert (flags["District 1"], flags["District 2"]) == ({"low"}, {"high"})
    for name in ("funnel", "avoidable", "changes", "trends", "area_diagnostics"):
        assert list(getattr(result, name).columns) == SCHEMAS[name].names


def test_an_area_that_worsens_does_not_inherit_the_rise(state):
    overall = state[1].changes.query("cancer == 'all' and time == 5 and from_period < '1985' and to_period > '2000'")
    assert overall.set_index("area").loc["all", "lower"] > 0
    assert overall.set_index("area").loc["District 3", "upper"] < 0


def test_changes_are_differences_that_split_exactly(state):
    result, keys = state[1], ["area", "time", "from_period", "to_period"]
    total = result.changes.query("cancer == 'all'").set_index(keys)["change"].sort_index()
    np.testing.assert_allclose(result.changes.query("cancer != 'all'").groupby(keys)["change"].sum(), total, atol=1e-12)
    five = result.headline.query("time == 5")["estimate"].to_numpy()
    np.testing.assert_allclose(total["all", 5.0].to_numpy()[[0, 2, 3, 4, 1]], [*np.diff(five), five[-1] - five[0]])


def test_avoidable_deaths_by_hand_with_each_areas_own_life_table():
    cases = pd.concat(
        [patients(6000, 1, 0.3, 0.1).assign(region="poor"), patients(6000, 2, 0.2, 0.01).assign(region="rich")]
    )
    table = pd.concat([life_table(rate=0.1).assign(region="poor"), life_table(rate=0.01).assign(region="rich")])
    result = index_of(cases, popmort=table, area="region", periods=10, times=5, report=False)
    whole, poor, rich = result.index.query("sex == 'all' and age_group == 'all' and cancer == 'all'")["estimate"]
    assert (poor, rich) == pytest.approx(np.exp([-1.5, -1.0]).tolist(), abs=0.02)
    row = result.avoidable.query("area == 'poor' and cancer == 'all'").iloc[0]
    assert row["avoidable"] == pytest.approx(6000 * np.exp(-0.5) * (whole - poor), rel=0.02)
    assert 0 < row["lower"] < row["avoidable"] < row["upper"]


def test_tiny_and_unplaced_areas_get_a_status_and_the_rest_go_on(tmp_path):
    cases = patients(2000, cancers=("colon", "lung"))
    area = np.where(cases["cancer"] == "colon", np.resize(["big", "colon only"], 2000), "big").astype(object)
    area[:3] = "tiny", "=one", None
    result = index_of(cases.assign(area=area), area="area", overdispersion=True)
    rows = rows_split_by(result.index, "area").query("period == '2005-2009' and time == 5").set_index("area")
    lung = result.weights.query("cancer == 'lung'")["weight"].sum()
    assert rows["borrowed_weight"].to_dict() == pytest.approx({"=one": 1, "big": 0, "colon only": lung, "tiny": 1})
    assert rows.loc["tiny", ["estimate", "status"]].tolist() == [
        pytest.approx(result.headline["estimate"][4]),
        "borrowed",
    ]
    result.save(tmp_path)
    assert (tmp_path / "funnel.png").exists()


def test_overdispersion_widens_the_funnel():
    cases = pd.concat([patients(1000, i, 0.15 + 0.02 * i).assign(area=i) for i in range(12)])
    plain, wide = (index_of(cases, area="area", periods=10, times=5, overdispersion=o).funnel for o in (False, True))
    assert (plain["outlier"] != "no").sum() >= 4
    assert (wide["outlier"] == "no").all()


@pytest.fixture(scope="module")
def shapes():
    """District 1 is half the state, and worse only at first. District 2 is worse for the old, better for the young."""
    world = survindex.simulate(
        records=80_000,
        seed=4,
        last_year=1984,
        areas=3,
        area_sizes=(2, 1, 1),
        area_hazards=0.7,
        area_early=1.5 / 0.7,
        area_ages=(1, 2.5),
    )
    common = {"popmort": world.popmort, "weights": world.weights, "area": "district", "report": False}
    return world, index_of(world.cases, **common), index_of(world.cases, estimator="pohar-perme", **common)


def test_areas_that_differ_in_shape_are_near_their_truth(shapes):
    world, result, _ = shapes
    both = result.index.query("area != 'all' and sex == 'all' and age_group == 'all'").merge(world.truth)
    errors = (both["estimate"] - both["truth"]) / both["se"]
    assert len(both) == 3 * 19 * 3
    assert errors[both["cancer"] == "all"].abs().max() < 3
    assert 0.7 < errors.std() < 1.25
    assert result.funnel.query("area == 'District 1' and time < 10")["outlier"].tolist() == ["low", "high"]


def test_an_area_has_its_own_slope_in_age(shapes):
    _, model, own = shapes
    by_age = [
        rows_split_by(result.index, "area", "age_group").query("area == 'District 2' and time == 1")
        for result in (model, own)
    ]
    assert ((by_age[0]["estimate"] - by_age[1]["estimate"]).abs() < 1.5 * by_age[1]["se"]).all()


def test_the_table_of_both_estimators_holds_each_ones_index(shapes):
    _, model, own = shapes
    table = model.area_diagnostics
    np.testing.assert_allclose(table[["model", "model_se"]], rows_split_by(model.index, "area")[["estimate", "se"]])
    np.testing.assert_allclose(table[["pohar_perme", "pohar_perme_se"]], own.funnel[["estimate", "se"]])
    assert not table["poor_fit"].any()
    assert (table["model_se"] < 1.1 * table["pohar_perme_se"]).all()


def test_pohar_perme_in_an_area_is_that_of_its_patients_alone(shapes):
    world, _, own = shapes
    common = {"popmort": world.popmort, "weights": world.weights, "report": False, "estimator": "pohar-perme"}
    alone = index_of(world.cases, where="district=District 1", **common).headline.query("time < 10")
    rows = own.funnel.query("area == 'District 1' and time < 10")
    np.testing.assert_allclose(rows[["estimate", "se"]], alone[["estimate", "se"]], atol=2e-5)


def test_area_cells_are_curves_that_add_up_to_the_index(shapes):
    cells = shapes[1].cells
    assert cells["estimate"].between(0, 1).all()
    assert (np.diff(cells["estimate"].to_numpy().reshape(-1, 3)) <= 0).all()
    sums = (cells["estimate"] * cells["weight"]).groupby([cells["area"], cells["time"]]).sum()
    totals = shapes[1].index.query("sex == 'all' and age_group == 'all' and cancer == 'all'")
    np.testing.assert_allclose(sums, totals.set_index(["area", "time"])["estimate"].sort_index())


def test_errors_of_two_halves_by_hand():
    # With no other deaths, each half's error is binomial, and its gap to the whole is half a difference.
    cases = patients(8000, background=0.0).assign(area=np.resize(["a", "b"], 8000))
    funnel = index_of(cases, area="area", periods=10, times=1).funnel
    binomial = np.sqrt(np.exp(-0.3) * (1 - np.exp(-0.3)) / 4000)
    np.testing.assert_allclose(funnel["se"], binomial, rtol=0.06)
    np.testing.assert_allclose(funnel["se_gap"], binomial / np.sqrt(2), rtol=0.06)
    assert funnel["estimate"].mean() == pytest.approx(funnel["target"].iloc[0], abs=2e-4)


@pytest.mark.parametrize("model", ["flexible", "tutorial"])
def test_an_area_that_is_the_whole_population_is_no_different(model, tmp_path):
    result = index_of(patients(3000, cancers=("colon", "lung")).assign(area="only"), area="area", model=model)
    np.testing.assert_allclose(result.funnel[["estimate", "se"]], result.headline[["estimate", "se"]], atol=1e-6)
    assert (result.funnel["outlier"] == "no").all()
    result.save(tmp_path)
    assert (tmp_path / "publish/dashboard.html").exists()


def test_an_area_with_few_deaths_or_short_follow_up_is_not_ok():
    cases = patients(3000).assign(area="big")
    cases.loc[:7, "area"] = "small"
    recent = cases.index >= 2500
    cases.loc[recent, "area"] = "new"
    cases.loc[recent & (cases["time"] > 2), ["time", "status"]] = 2, 0
    rows = index_of(cases, area="area", periods=10, times=[1, 5]).funnel
    assert rows.groupby("area")["status"].agg(list).to_dict() == {
        "big": ["ok", "ok"],
        "new": ["ok", "projected"],
        "small": ["unreliable", "unreliable"],
    }
