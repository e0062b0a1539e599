"""A cluster that cannot give this machine's figures is a quick error."""

import pytest
from support import index_of, patients

import survindex
from survindex.model import parallel

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def cluster():
    setup = {"n_workers": 1, "processes": False, "host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(**setup) as ours:
        yield ours


def problem_on(cluster):
    with pytest.raises(survindex.InputError) as raised:
        index_of(patients(200), scheduler=cluster.scheduler_address, report=False)
    return raised.value.problems[0]


@pytest.mark.parametrize("part", ["survindex", "scipy"])
def test_a_worker_with_other_code_is_refused(cluster, monkeypatch, part):
    monkeypatch.setattr(parallel, "THEIRS", parallel.FINGERPRINT | {part: "other"}, raising=False)
    monkeypatch.setattr(parallel, "_FINGERPRINT_NAME", "survindex.model.parallel:THEIRS")
    problem = problem_on(cluster)
    assert (problem.code, f"in {part}," in problem.message) == ("cluster-other-code", True)


def test_a_worker_with_an_older_survindex_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(parallel, "_FINGERPRINT_NAME", "survindex.model.parallel:ABSENT")
    assert problem_on(cluster).code == "cluster-other-code"


def test_a_cluster_that_loses_its_last_worker_does_not_wait_for_ever(cluster, monkeypatch):
    monkeypatch.setattr(parallel, "_RESTART_SECONDS", 0.1)
    monkeypatch.setattr(parallel, "_check_workers", lambda _: cluster.sync(cluster.workers[0].close))
    assert problem_on(cluster).code == "cluster-no-workers"
