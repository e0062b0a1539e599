"""The second promise: what a release stored opens in every later one. The files are never rewritten."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import cli, pdf_text

import survindex

STORED = sorted(Path(__file__).parent.glob("format_*"))
pytestmark = pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)


def test_results_open_whole_and_publish(stored, tmp_path):
    folder = shutil.copytree(stored / "results", tmp_path / "results")
    result = survindex.load_results(folder)
    for path in folder.glob("*.csv"):
        saved = pd.read_csv(path).dropna(axis=1, how="all")
        pd.testing.assert_frame_equal(
            getattr(result, path.stem)[saved.columns], saved.fillna({"note": ""}), check_dtype=False
        )
    assert cli("report", folder, "--template", stored / "look.toml").exit_code == 0
    assert "58.8 (49.7-66.8)" in pdf_text(folder / "publish/report.pdf")


def test_the_study_runs_and_gives_what_it_gave(stored, tmp_path):
    now = survindex.run_study(stored / "study.toml", out=tmp_path, quiet=True).headline
    then = survindex.load_results(stored / "results").headline
    assert now["patients"].tolist() == then["patients"].tolist()
    assert now["estimate"].tolist() == pytest.approx(then["estimate"].tolist(), abs=0.01)  # the model may be improved
    now, then = (pd.read_csv(folder / "colon_by_sex.csv") for folder in (tmp_path / "survival", stored))
    pd.testing.assert_frame_equal(now[then.columns], then, atol=1e-4)
    assert then["patients"].min() > 50
    assert then["patients"].unique().sum() < 250  # the table's own `where` was applied


def test_weights_and_popmort_files_are_still_read(stored):
    files = {"popmort": stored / "popmort.csv", "weights": stored / "results/weights.csv", "extend_popmort": True}
    result = survindex.estimate_index(stored / "simulated_cases.csv", **files, report=False, quiet=True)
    pd.testing.assert_frame_equal(result.weights, pd.read_csv(files["weights"]), check_dtype=False)
    assert survindex.check_popmort(files["popmort"]).faults.empty
