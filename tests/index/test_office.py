import os
import socket
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from support import cli, index_of, life_table, patients

import survindex
from survindex.analyses.index import modelled
from survindex.analyses.index.tables import rows_split_by
from survindex.base.intervals import control_limits
from survindex.model.hazard_ratios import PatientHazards, fit_hazard_ratios
from survindex.publish.contents import SCHEMAS


@pytest.fixture(scope="module")
def state():
    world = survindex.simulate(records=200_000, seed=3, areas=20, area_hazards="1.25,0.8,1", area_trends="1,1,2.5")
    return world, index_of(world.cases, popmort=world.popmort, weights=world.weights, area="district", report=False)


def test_a_ratio_by_hand():
    # With no other deaths, the ratio is deaths over expected deaths, and the information is the deaths.
    hazards = PatientHazards(np.full(4000, 0.25), np.tile([0.3, 0], 2000), np.zeros(4000), np.full(4000, 1e-6))
    level, information = fit_hazard_ratios(hazards, np.zeros(4000, dtype=int), 1)
    assert (np.exp(level[0]), information[0]) == pytest.approx((2, 2000), rel=1e-3)


def test_funnel_limits_by_hand():
    limits = [control_limits(np.array(0.7), np.array(0.05), z) for z in (1.96, 3.09)]
    np.testing.assert_allclose(limits, [(0.58971, 0.78593), (0.51569, 0.82522)], atol=1e-5)


def test_areas_are_near_their_truth_and_the_odd_ones_are_flagged(state):
    world, result = state
    both = rows_split_by(result.index, "area").merge(world.truth)
    assert len(both) == 20 * 15
    assert ((both["estimate"] - both["truth"]).abs() <= 3.5 * both["se"]).all()
    flags = result.funnel.query("time == 5").groupby("area")["outlier"].agg(set)
    assert (flags["District 1"], flags["District 2"]) == ({"low"}, {"high"})
    for name in ("funnel", "avoidable", "changes"):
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


def test_single_years_are_a_smooth_term():
    cases = pd.concat([patients(300, i, 0.4 - 0.01 * i).assign(year=2000 + i) for i in range(20)])
    rows = index_of(cases, periods=1, times=1).headline
    assert rows["period"].tolist() == [str(year) for year in range(2000, 2020)]
    assert np.abs(np.diff(rows["estimate"], 2)).max() < 0.01
    assert ((rows["estimate"] - np.exp(0.01 * np.arange(20) - 0.4)).abs() < 3 * rows["se"]).all()


def test_the_period_estimate_is_nearer_the_latest_truth_than_the_last_complete_cohort():
    world = survindex.simulate(records=100_000, seed=2, closing_date="2004-12-31")
    common = {"popmort": world.popmort, "weights": world.weights, "times": 5, "report": False}
    truth = world.truth.query("cancer == 'all' and period == '2000-2004' and time == 5")["truth"].item()
    cohort = index_of(world.cases, approach="cohort", closing_date="2004-12-31", **common).headline.iloc[-1]
    period = index_of(world.cases, approach="period", window="2000-2004", **common).headline.iloc[-1]
    hybrid = index_of(world.cases, approach="hybrid", window="2003-2004", where="year<2004", **common).headline.iloc[-1]
    assert (cohort["period"], period["period"], period["status"]) == ("1995-1999", "2000-2004", "ok")
    assert max(abs(period["estimate"] - truth), abs(hybrid["estimate"] - truth)) < abs(cohort["estimate"] - truth)


def test_a_small_registry_accepts_coarser_groups_and_keeps_them_next_year():
    world = survindex.simulate(records=1200, seed=1)
    common = {"popmort": world.popmort, "link": "po", "report": False}
    plain, coarse = (index_of(world.cases, weights=world.weights, coarsen=c, **common) for c in (False, True))
    assert plain.models["note"].str.contains("stepped down").any()
    pd.testing.assert_frame_equal(coarse.weights, plain.proposed_weights)
    assert coarse.weights["weight"].sum() == pytest.approx(1)
    assert set(coarse.cells["cancer"]) == set(plain.proposed_groups["group"])
    assert (coarse.cells["patients"] == 0).mean() < 0.1 < (plain.cells["patients"] == 0).mean()
    pd.testing.assert_frame_equal(index_of(world.cases, weights=coarse.weights, **common).headline, coarse.headline)


def test_childhood_and_all_age_indexes():
    cases = patients(3000).assign(age=lambda table: table["age"] - 20)
    for groups in ("0,1,5,10,15", "0,15,45,100"):
        rows = index_of(cases, age_groups=groups, periods=10).headline
        assert ((rows["estimate"] - np.exp(-0.3 * rows["time"])).abs() < 3 * rows["se"]).all()


def test_diagnostics_flag_a_fit_that_the_model_cannot_make(registry_index):
    assert registry_index.diagnostics["poor_fit"].mean() < 0.01
    result = index_of(patients(4000, excess=0, background=0.02), popmort=life_table(rate=0.05))
    assert result.diagnostics.query("time == 10")["poor_fit"].all()
    assert any("far from Pohar Perme" in warning for warning in result.run["warnings"])


def test_other_weights_than_the_saved_results_give_a_warning(tmp_path):
    for seed, warns in ((1, False), (1, False), (2, True)):
        patients(400, seed).to_csv(tmp_path / "a.csv", index=False)
        assert (
            "weights differ" in cli("index", tmp_path / "a.csv", "--out", tmp_path / "out", "--no-report").stderr
        ) == warns


def test_a_large_file_is_read_without_its_other_columns(tmp_path, monkeypatch):
    monkeypatch.setattr("survindex.files.delimited._LARGE", 0)
    cases = patients(400).assign(name="A", ward=np.tile([1, 2], 200))
    cases.to_csv(tmp_path / "a.csv", index=False)
    seen, real = [], modelled.modelled_cells
    monkeypatch.setattr(
        "survindex.analyses.index.estimation.modelled_cells", lambda c, *rest: seen.append(c) or real(c, *rest)
    )
    pd.testing.assert_frame_equal(*(index_of(source, where="ward=1").index for source in (tmp_path / "a.csv", cases)))
    assert set(cases.columns) - set(seen[0].table.frame.columns) == {"name"}


@pytest.mark.filterwarnings("ignore")  # Dask's own, about the worker that is stopped
def test_a_cluster_gives_the_same_results_though_a_worker_is_stopped(registry, registry_index):
    distributed = pytest.importorskip("distributed")
    setup = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**setup) as cluster, distributed.Client(cluster) as client:
        stopped = []

        def stop_a_busy_worker():
            for _ in range(3000):
                if busy := [worker for worker, held in client.has_what().items() if held]:
                    stopped.append(busy[0])
                    client.run(os._exit, 1, workers=busy[:1], on_error="ignore")
                    return
                time.sleep(0.01)

        watcher = threading.Thread(target=stop_a_busy_worker)
        watcher.start()
        common = {"popmort": registry.popmort, "weights": registry.weights, "report": False}
        result = index_of(registry.cases, scheduler=cluster.scheduler_address, **common)
        watcher.join()
        assert stopped
        assert stopped[0] not in client.scheduler_info()["workers"]
    pd.testing.assert_frame_equal(result.index, registry_index.index, rtol=1e-9)


@pytest.mark.filterwarnings("ignore")
def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("survindex.model.parallel._PATIENCE_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held by this test, and not listening
        with pytest.raises(survindex.InputError, match="no working Dask cluster") as raised:
            index_of(patients(200), scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert (raised.value.problems[0].code, raised.value.problems[0].options) == ("cluster-unavailable", ("scheduler",))


def test_a_scheduler_without_dask_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(survindex.InputError, match="pip install") as raised:
        index_of(patients(200), scheduler="never used")
    assert raised.value.problems[0].code == "dask-missing"


@pytest.mark.filterwarnings("ignore")
def test_a_watchers_exception_is_not_blamed_on_the_cluster():
    distributed = pytest.importorskip("distributed")

    def watcher(event):
        if event.step == "fit-models" and event.done == 1:
            raise OSError("the watcher's own")

    setup = {"n_workers": 1, "processes": False, "host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(**setup) as cluster, pytest.raises(OSError, match="the watcher's own"):
        index_of(patients(200), scheduler=cluster.scheduler_address, progress=watcher, quiet=False)


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        (
            {"area": "area"},
            {"fit-models": 2, "predict-survival": 2, "avoidable-deaths": 3, "area-tables": 3, "diagnostics": 4},
        ),
        ({"estimator": "pohar-perme"}, {"pohar-perme-cells": 20}),
    ],
)
def test_long_steps_report_each_part(options, parts):
    events = []
    cases = patients(900).assign(area=np.tile(["a", "b", "c"], 300))
    index_of(cases, popmort=life_table(), progress=events.append, quiet=False, **options)
    for step, total in parts.items():
        assert [event.done for event in events if event.step == step] == list(range(total + 1))


@pytest.mark.parametrize(
    ("options", "code", "settled_by"),
    [
        ({"estimator": "pohar-perme"}, "estimator-needs-popmort", ("estimator", "popmort")),
        ({"estimator": "pohar-perme", "popmort": life_table(), "area": "area"}, "area-needs-model", ("area", "where")),
        ({"lost_range": True}, "lost-range-needs-losses", ("lost_range", "lost", "closing_date")),
        ({"approach": "period", "window": "2005-2009", "periods": 5}, "periods-with-window", ("window", "periods")),
        ({"area": "area"}, "area-named-all", ()),
        ({"area": "blank"}, "areas-number-unusable", ("area",)),
    ],
)
def test_options_that_cannot_work_are_named(options, code, settled_by):
    with pytest.raises(survindex.InputError) as raised:
        index_of(patients(200).assign(area="all", blank=""), **options)
    assert [(problem.code, problem.options) for problem in raised.value.problems] == [(code, settled_by)]
