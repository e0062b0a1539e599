import shutil
import threading
from collections import Counter
from itertools import groupby

import declarations
import pytest
from support import ROOT, cli, patients, snapshot

import survindex


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(ROOT / "tests/promises/format_1", tmp_path / "office") / "study.toml"


def test_a_study_reports_every_long_step_from_the_callers_thread_and_reads_its_cases_once(study, tmp_path, capsys):
    events = []
    survindex.run_study(
        study, out=tmp_path / "out", progress=lambda event: events.append((threading.get_ident(), event))
    )
    assert {thread for thread, _ in events} == {threading.get_ident()}
    assert capsys.readouterr().err == ""
    begun = Counter(event.step for _, event in events if event.done == 0)
    assert begun == Counter(event.step for _, event in events if event.done == event.total)
    assert begun["read-cases"] == 1
    assert {"fit-models", "report-tables", "loss-scenarios"} < set(begun)
    assert len(begun) >= 10
    assert [event.done for _, event in events if event.step == "fit-models"] == [0, 1, 2, 3]


def test_cancelling_at_any_step_leaves_the_folder_as_it_was(study, tmp_path):
    out = tmp_path / "out"
    steps = []
    survindex.run_study(study, out=out, progress=lambda event: steps.append(event.step))
    before = snapshot(out)
    for step in (steps[0], "fit-models", [step for step, _ in groupby(steps)][-1]):

        def cancel(event, step=step):
            if event.step == step:
                raise survindex.Cancelled

        with pytest.raises(survindex.Cancelled):
            survindex.run_study(study, out=out, progress=cancel)
        assert snapshot(out) == before
        assert not list(out.glob(".*"))


def test_a_watcher_lasts_for_its_own_call_alone():
    events = []
    survindex.estimate_survival(patients(50), progress=events.append)
    seen = len(events)
    survindex.estimate_survival(patients(50))
    assert len(events) == seen > 0


@pytest.mark.parametrize(("flags", "shown"), [([], True), (["--quiet"], False)])
def test_the_command_shows_progress_unless_it_is_quiet(tmp_path, flags, shown):
    patients(300).to_csv(tmp_path / "a.csv", index=False)
    said = cli("index", tmp_path / "a.csv", "--out", tmp_path / "out", "--no-report", *flags).stderr
    assert ("Reading the cases" in said, "Fitting models" in said) == (shown, shown)


def test_each_step_has_a_name_of_its_own():
    names = Counter(step.name for step in declarations.steps())
    assert len(names) > 10
    assert max(names.values()) == 1
