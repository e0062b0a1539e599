import json
import subprocess
import sys

import pandas as pd
import pytest
from support import cli, patients, shared, snapshot

import survindex
from survindex.publish.contents import SCHEMAS


@pytest.fixture
def cases(tmp_path):
    patients(cancers=("colon", "=1+1")).to_csv(tmp_path / "cases.csv", index=False)
    return tmp_path / "cases.csv"


@pytest.mark.parametrize(
    ("name", "popmort", "records"),
    [
        ("colon.dta", "popmort.dta", 15564),
        ("melanoma.dta", "popmort.dta", 7775),
        ("slovenia_colrec.csv", "slovenia_popmort.csv", 5971),
    ],
)
def test_real_files_need_no_options(tmp_path, name, popmort, records):
    run = cli("index", shared(f"cases/{name}"), "--popmort", shared(f"lifetables/{popmort}"), "--out", tmp_path)
    assert run.exit_code == 0
    assert all((tmp_path / file).stat().st_size for file in ("publish/report.pdf", "diagnostics.png", "changes.csv"))
    result = survindex.load_results(tmp_path)
    assert result.headline.query("time == 1")["patients"].sum() + result.exclusions["records"].sum() == records
    assert "Columns used" in run.stderr
    assert f"{100 * result.headline['estimate'].iloc[0]:.1f}" in run.stdout


def test_saved_results_read_back_whole(cases, tmp_path):
    result = survindex.estimate_index(cases, quiet=True, report=False)
    result.save(tmp_path / "out")
    loaded = survindex.load_results(tmp_path / "out")
    publication = {"min_patients": 25, "max_se": 0.1, "round_counts": True, "template": None}
    assert loaded.run == result.run | {"publication": publication}
    for table in SCHEMAS:
        assert list(getattr(loaded, table).columns) == SCHEMAS[table].names
        pd.testing.assert_frame_equal(
            getattr(loaded, table), getattr(result, table), check_dtype=False, check_exact=True
        )


def test_newer_or_damaged_results_are_refused(cases, tmp_path):
    out = tmp_path / "out"
    cli("index", cases, "--out", out, "--no-report")
    (out / "cells.csv").write_bytes((out / "cells.csv").read_bytes()[:2000])
    with pytest.raises(survindex.InputError, match=r"cells\.csv is missing or damaged") as raised:
        survindex.load_results(out)
    assert raised.value.problems[0].code == "results-damaged"
    (out / "run.json").write_text(json.dumps({"format_version": 99}), encoding="utf-8")
    with pytest.raises(survindex.InputError, match="newer survindex") as raised:
        survindex.load_results(out)
    assert raised.value.problems[0].code == "results-too-new"


def test_a_run_repeats_byte_for_byte_and_its_weights_can_be_passed_back(cases, tmp_path):
    for name in ("a", "b"):
        cli("index", cases, "--out", tmp_path / name)
    assert snapshot(tmp_path / "a") == snapshot(tmp_path / "b")
    assert (
        cli("index", cases, "--weights", tmp_path / "b/weights.csv", "--out", tmp_path / "b", "--no-report").exit_code
        == 0
    )
    pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / name / "index.csv") for name in "ab"))
    assert not (tmp_path / "b/publish/report.pdf").exists()


@pytest.mark.parametrize(
    "bad",
    [
        ("--times", "0"),
        ("--times", "nan"),
        ("--level", "95"),
        ("--jobs", "0"),
        ("--age-groups", "45,15"),
        ("--popmort", "absent.csv"),
        ("--column", "age"),
        ("--column", "age=absent"),
        ("--closing-date", "31/12/2005"),
        ("--link", "cubic"),
        ("--encoding", "klingon"),
    ],
)
def test_bad_input_exits_2_and_leaves_earlier_results(cases, tmp_path, bad):
    survindex.check_cases(cases).save(tmp_path)
    before = snapshot(tmp_path)
    run = cli("index", cases, "--out", tmp_path, *bad)
    assert run.exit_code == 2
    assert bad[0] in run.stderr or bad[1] in run.stderr
    assert snapshot(tmp_path) == before


def test_an_input_is_never_overwritten(cases):
    inside = cases.rename(cases.with_name("cells.csv"))
    assert "would be overwritten" in cli("index", inside, "--out", inside.parent).stderr
    assert "would be overwritten" in cli("weights", "make", inside, "--out", inside).stderr


def test_the_demo_is_the_index_of_its_own_files(tmp_path):
    assert cli("demo", "--out", tmp_path / "demo", "--records", 3000, "--quiet").exit_code == 0
    cli("simulate", "--records", 3000, "--areas", 12, "--area-hazards", "1.2,1,0.85", "--out", tmp_path / "files")
    assert snapshot(tmp_path / "files") == snapshot(tmp_path / "demo/input")
    cases, popmort, weights = (tmp_path / "files" / f"{name}.csv" for name in ("cases", "popmort", "weights"))
    cli(
        "index",
        cases,
        "--popmort",
        popmort,
        "--weights",
        weights,
        "--area",
        "district",
        "--out",
        tmp_path / "out",
        "--no-report",
    )
    assert (tmp_path / "out/index.csv").read_bytes() == (tmp_path / "demo/index.csv").read_bytes()


def test_weights_commands(cases, tmp_path):
    cli("weights", "make", cases, "--age-groups", "15,60,100", "--out", tmp_path / "w.csv")
    assert "=1+1     female   60-99" in cli("weights", "show", tmp_path / "w.csv").stdout
    assert "icss-prostate" in cli("weights", "list").stdout
    assert "0.07" in cli("weights", "show", "icss1").stdout


def test_help_loads_no_heavy_library():
    code = "import sys, survindex.cli.main; print({'numpy', 'pandas', 'scipy', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_tables_alone_load_no_library_that_they_do_not_use(cases, tmp_path):
    code = (
        "import sys, survindex; survindex.estimate_index(sys.argv[1], report=False, quiet=True).save(sys.argv[2]); "
        "print({'matplotlib', 'reportlab', 'scipy.optimize', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, cases, tmp_path / "out"], text=True).strip() == "set()"
