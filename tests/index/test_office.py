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
            {"fit-models": 2, "predict-survival": 2, "shared-departure": 1, "area-tables": 3, "diagnostics": 4},
        ),
        ({"estimator": "pohar-perme"}, {"pohar-perme-cells": 1}),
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
