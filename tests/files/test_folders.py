"""Nothing is replaced or removed unless an earlier run's record vouches for it, and never an input."""

import json
import shutil

import pandas as pd
import pytest
from support import ROOT, abridged, cli, index_of, life_table, patients, snapshot

import survindex
from survindex.results.filling import FolderToFill

MINE = b"mine"
STUDY = """format_version = 1
[cases]
files = ["cases.csv"]
closing_date = "2021-12-31"
[popmort]
life_tables = ["life.csv"]
years = "2000-2021"
[index]
report = false
estimator = "pohar-perme"
[[survival]]
name = "{name}"
"""


def put(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(MINE)


def fill(folder, *names, **details):
    with FolderToFill(folder, "check", **details).staged() as staging:
        for name in names:
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_bytes(b"ours")


def refusal(folder, action):
    """The code of the error, which must have left the folder as it was."""
    before = snapshot(folder)
    with pytest.raises(survindex.InputError) as raised:
        action()
    assert snapshot(folder) == before
    return raised.value.problems[0].code


def rewrite_record(path, change):
    record = json.loads(path.read_text(encoding="utf-8"))
    change(record)
    path.write_text(json.dumps(record), encoding="utf-8")


@pytest.fixture(scope="module")
def index():
    return index_of(patients(300), report=False)


@pytest.fixture
def office(tmp_path, monkeypatch):
    patients(300).drop(columns="brate").to_csv(tmp_path / "cases.csv", index=False)
    life_table().to_csv(tmp_path / "rates.csv", index=False)
    abridged().to_csv(tmp_path / "life.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_later_run_clears_what_it_left_stale_and_nothing_else(tmp_path):
    fill(tmp_path, "a.csv", "b.csv", "gone/c.csv", "shared/d.csv", "edited.csv")
    put(tmp_path, "notes.txt", "shared/notes.txt", "edited.csv")
    fill(tmp_path, "a.csv")
    assert set(snapshot(tmp_path)) == {"a.csv", "run.json", "notes.txt", "shared/notes.txt", "edited.csv"}
    assert not (tmp_path / "gone").exists()
    assert refusal(tmp_path, lambda: fill(tmp_path, "edited.csv")) == "output-in-the-way"


def test_a_listed_file_is_the_users_once_they_change_more_than_its_line_endings(index, tmp_path):
    index.save(tmp_path)
    weights = tmp_path / "weights.csv"
    weights.write_bytes(weights.read_bytes().replace(b"\n", b"\r\n"))
    index.save(tmp_path)
    put(tmp_path, "weights.csv")
    assert refusal(tmp_path, lambda: index.save(tmp_path)) == "output-edited"
    weights.unlink()
    index.save(tmp_path)


@pytest.mark.parametrize(
    "text", ["", "[1]", '{"format_version": 1', '{"format_version": 1, "command": "index", "files": {}}', "\udcff"]
)
def test_a_damaged_or_foreign_record_is_in_the_way(tmp_path, text):
    (tmp_path / "run.json").write_text(text, encoding="utf-8", errors="surrogateescape")
    assert refusal(tmp_path, lambda: fill(tmp_path, "a.csv")) == "output-in-the-way"


def test_a_record_vouches_for_nothing_outside_its_folder(tmp_path):
    fill(tmp_path / "other", "a.csv")
    out = tmp_path / "out"
    fill(out, "a.csv")
    (out / "link").symlink_to(tmp_path / "other")
    names = ["../other/a.csv", str(tmp_path / "other/a.csv"), "link/a.csv"]
    rewrite_record(out / "run.json", lambda run: run["files"].update(dict.fromkeys(names, run["files"]["a.csv"])))
    fill(out, "a.csv")
    assert (tmp_path / "other/a.csv").exists()
    assert refusal(tmp_path, lambda: fill(out, "link/b.csv")) == "output-in-the-way"
    (out / "b.csv").symlink_to("nowhere")
    assert refusal(tmp_path, lambda: fill(out, "b.csv")) == "output-in-the-way"


def test_a_name_in_other_capitals_is_ours_only_if_it_is_the_same_file(tmp_path):
    fill(tmp_path, "Table.csv")
    if not (tmp_path / "table.csv").exists():
        put(tmp_path, "table.csv")
        assert refusal(tmp_path, lambda: fill(tmp_path, "table.csv")) == "output-in-the-way"
        (tmp_path / "table.csv").unlink()
        (tmp_path / "table.csv").hardlink_to(tmp_path / "Table.csv")  # as a disk that ignores capitals shows it
    fill(tmp_path, "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == b"ours"


def test_a_stale_file_that_is_an_input_stays_and_is_still_ours(tmp_path):
    fill(tmp_path, "a.csv", "b.csv")
    inputs = [tmp_path / "b.csv"]
    assert refusal(tmp_path, lambda: fill(tmp_path, "b.csv", inputs=inputs)) == "output-is-input"
    fill(tmp_path, "a.csv", inputs=inputs)
    assert inputs[0].exists()
    fill(tmp_path, "a.csv")
    assert not inputs[0].exists()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("index absent.csv --no-report", "weights.csv"),
        ("index absent.csv", "publish/report.pdf"),
        ("index absent.csv", "publish"),
        ("check absent.csv", "quality.csv"),
        ("follow-up absent.csv", "scenarios.png"),
        ("simulate", "cases.csv"),
        ("demo", "input/cases.csv"),
        ("demo", "funnel.png"),
        ("run study.toml", "popmort.csv"),
        ("run study.toml", "survival/table.csv"),
        ("run study.toml", "check/quality.csv"),
    ],
)
def test_each_command_refuses_before_it_reads_or_simulates(office, command, name):
    (office / "study.toml").write_text(STUDY.format(name="table").replace("cases.csv", "absent.csv"), encoding="utf-8")
    put(office / "out", name)
    run = cli(*command.split(), "--out", "out")
    assert (run.exit_code, f"already holds {name.removeprefix('input/')}," in run.stderr) == (2, True)
    assert snapshot(office / "out") == {name: MINE}


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: survindex.check_cases(patients(50)), "quality.csv"),
        (lambda: survindex.check_popmort(life_table()), "faults.csv"),
        (lambda: survindex.estimate_survival(patients(50)), "survival.csv"),
        (lambda: survindex.simulate(records=5), "cases.csv"),
    ],
)
def test_each_result_saves_twice_alike_but_not_over_the_users_file(tmp_path, make, name):
    result = make()
    result.save(tmp_path / "a")
    first = snapshot(tmp_path / "a")
    result.save(tmp_path / "a")
    assert snapshot(tmp_path / "a") == first
    for folder in (tmp_path / "a", tmp_path / "b"):
        put(folder, name)
        assert refusal(folder, lambda folder=folder: result.save(folder)) in ("output-edited", "output-in-the-way")


def test_a_first_release_record_vouches_for_that_releases_names(index, tmp_path):
    out = shutil.copytree(ROOT / "tests/promises/format_1/results", tmp_path / "out")
    put(out, "publish/report.pdf", "funnel.png", "proposed_groups.csv", "notes.txt")
    index.save(out)
    index.save(tmp_path / "fresh")
    assert snapshot(out) == snapshot(tmp_path / "fresh") | {"proposed_groups.csv": MINE, "notes.txt": MINE}


def test_report_adds_its_files_to_the_record(index, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "survindex.publish.folder.write_publication", lambda *given: put(given[-1], "publish/report.pdf")
    )
    index.save(tmp_path)
    before = snapshot(tmp_path)
    for _ in range(2):
        survindex.publish_report(tmp_path)
    assert set(snapshot(tmp_path)) == {*before, "publish/report.pdf"}
    survindex.load_results(tmp_path).save(tmp_path)
    assert snapshot(tmp_path) == before
    put(tmp_path, "publish/brief.pdf")
    assert refusal(tmp_path, lambda: survindex.publish_report(tmp_path)) == "output-in-the-way"


def run_study(office, name, more=""):
    (office / "study.toml").write_text(STUDY.format(name=name) + more, encoding="utf-8")
    return survindex.run_study("study.toml", out="out", quiet=True)


def test_a_study_clears_its_earlier_parts_and_keeps_them_when_saved_again(office):
    result = run_study(office, "old", "[follow_up]\nresamples = 0\n")
    before = snapshot(office / "out")
    result.save("out")
    assert snapshot(office / "out") == before
    run_study(office, "new")
    assert not (office / "out/follow_up").exists()
    assert set(snapshot(office / "out/survival")) == {"new.csv"}


SINCE_THE_FIRST_RELEASE = ("overview.csv", "distributions.csv", "edit_checks.csv", "flagged_rows.csv", "trends.csv")


def test_a_study_runs_again_into_its_first_release_folder(office, caplog):
    run_study(office, "table")
    out = office / "out"
    before = snapshot(out)
    for record in (out / "run.json", out / "check/run.json"):
        for name in json.loads(record.read_text(encoding="utf-8"))["files"]:
            if name.endswith((".png", "_deaths.csv", "suppressed.csv", *SINCE_THE_FIRST_RELEASE)):
                (record.parent / name).unlink(missing_ok=True)
        rewrite_record(record, lambda run: run.pop("files"))
    for name in ("popmort.csv", "survival/table.csv"):
        put(out, name)
        assert refusal(out, lambda: run_study(office, "table")) == "output-in-the-way"
        (out / name).write_bytes(before[name])
    (out / "survival/other.csv").write_bytes(before["survival/table.csv"])
    run_study(office, "table")
    assert snapshot(out) == before | {"survival/other.csv": before["survival/table.csv"]}
    assert "still holds survival/other.csv" in caplog.text


def test_a_first_release_simulation_is_known_by_its_contents(tmp_path, monkeypatch):
    simulation = survindex.simulate(records=20)
    simulation.save(tmp_path)
    files = json.loads((tmp_path / "simulation.json").read_text(encoding="utf-8"))["files"]
    fixed = {name: files[name] for name in ("popmort.csv", "weights.csv")}  # last digits differ between machines
    monkeypatch.setattr("survindex.simulation.folder._FIRST_FIXED_FILES", fixed)
    (tmp_path / "simulation.json").unlink()
    simulation.save(tmp_path)
    (tmp_path / "simulation.json").unlink()
    simulation.cases.assign(diagnosis_date="2015-03-01").to_csv(tmp_path / "cases.csv", index=False)
    assert refusal(tmp_path, lambda: simulation.save(tmp_path)) == "output-in-the-way"


def test_saved_weights_are_written_back_only_if_they_stay_the_same(tmp_path):
    cases = patients(300, cancers=("colon", "lung"))
    index_of(cases, report=False).save(tmp_path)
    given = {"weights": tmp_path / "weights.csv", "report": False}
    index_of(cases, **given).save(tmp_path)
    assert (
        refusal(tmp_path, lambda: index_of(cases, exclude_cancer="lung", **given).save(tmp_path)) == "output-is-input"
    )


@pytest.mark.parametrize("name", ["cases.csv", "rates.csv", "standard.csv", "link.csv"])
def test_a_named_file_is_replaced_unless_it_is_an_input(office, monkeypatch, name):
    pd.DataFrame({"age_group": ["15-59", "60-99"], "weight": 0.5}).to_csv("standard.csv", index=False)
    (office / "link.csv").symlink_to("cases.csv")
    result = survindex.estimate_survival("cases.csv", popmort="rates.csv", standard="standard.csv", times=1)
    run = cli("survival", "cases.csv", "--popmort", "rates.csv", "--standard", "standard.csv", "--out", name)
    assert "would be overwritten" in run.stderr
    monkeypatch.chdir(office.parent)
    assert refusal(office, lambda: result.save(office / "a.csv", medians=office / name)) == "output-is-input"
    result.save(office / "life.csv")
    assert "estimate" in pd.read_csv(office / "life.csv")


def test_jpsurv_spares_a_case_file_and_the_place_of_its_dictionary(office):
    shutil.copy("cases.csv", "export.txt")
    result = survindex.estimate_survival(["export.txt"], popmort="rates.csv", method="actuarial")
    assert refusal(office, lambda: result.save("a.csv", jpsurv="export")) in ("output-is-input", "output-joins-input")
    assert refusal(office, lambda: result.save("a.csv", jpsurv="rates.dic")) == "output-joins-input"


@pytest.mark.parametrize("name", ["trend.v2.2020", "trend.v2.2020.dic", "trend.v2.2020.TXT"])
def test_jpsurv_keeps_its_whole_name_and_no_label_is_another_groups_code(tmp_path, name):
    cases = patients(300).assign(grade=["1", "2", "0", "x", "10"] * 60)
    result = survindex.estimate_survival(cases, popmort=life_table(), method="actuarial", by="grade", times=1)
    result.save(tmp_path / "a.csv", jpsurv=tmp_path / name)
    assert set(snapshot(tmp_path)) == {"a.csv", "trend.v2.2020.dic", "trend.v2.2020.txt"}
    section = (tmp_path / "trend.v2.2020.dic").read_text(encoding="utf-8").split("[Format=grade]")[1].split("[")[0]
    labels = dict(line.split("=") for line in section.split())
    assert labels == {"0": "0", "1": "1", "2": "2", "10": "10", "3": "x"}
    numbers = pd.read_csv(tmp_path / "trend.v2.2020.txt", sep="\t", header=None, dtype=str)
    assert numbers[1].map(labels).tolist() == result.life_table["grade"].tolist()
