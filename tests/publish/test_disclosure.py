import json
import re
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import KEYS, LABELS, both_sides, cli, index_of, patients, read_csv


def test_the_minimum_is_25_or_as_set_and_derived_weights_stay_behind(tmp_path):
    sizes = {"w": 23, "x": 24, "y": 25, "z": 400}
    result = index_of(pd.concat([patients(n, seed=n).assign(cancer=name) for name, n in sizes.items()]), periods=10)
    for options, hidden in (({}, ["w", "x"]), ({"min_patients": 30}, ["w", "x", "y"])):
        result.save(tmp_path, **options)
        rows = read_csv(tmp_path / "publish/index.csv").query("sex == 'all' and age_group == 'all' and time == 1")
        assert rows.query("status == 'suppressed'")["cancer"].tolist() == hidden
    stricter = (tmp_path / "publish/index.csv").read_bytes()
    assert cli("report", tmp_path).exit_code == 0
    assert (tmp_path / "publish/index.csv").read_bytes() == stricter
    assert read_csv(tmp_path / "publish/cells.csv")["weight"].isna().all()
    assert not {"weights.csv", "models.csv", "excluded_rows.csv", "run.json"} & {
        p.name for p in (tmp_path / "publish").iterdir()
    }


def test_a_count_hidden_in_the_weights_period_does_not_follow_from_earlier_periods(tmp_path):
    sizes = [("x", 2000, 200), ("y", 2000, 200), ("x", 2009, 17), ("y", 2009, 200)]
    index_of(pd.concat([patients(n).assign(cancer=name, year=year) for name, year, n in sizes])).save(tmp_path)
    rows = read_csv(tmp_path / "publish/index.csv").query("sex == 'all' and age_group == 'all'")
    assert rows.query("cancer == 'x'")["estimate"].isna().all()
    assert rows.query("cancer == 'y' and period == '2005-2009'")["estimate"].isna().all()


def test_a_small_group_with_nobody_left_is_suppressed_like_any_other(published):
    own, public = both_sides(published, "prognosis")
    small = own[own["patients"] < 25]
    assert "not-estimable" in set(small["status"])
    assert set(public.merge(small[["cancer", "age_group", "conditional_on"]])["status"]) == {"suppressed"}


def test_large_standard_errors_are_marked(published):
    rows = pd.concat([both_sides(published, name)[1] for name in ("index", "stages", "prognosis")])
    assert set(rows.loc[rows["se"] > 0.1, "status"]) == {"unreliable"}


def test_the_workbook_equals_the_csv_files_with_numbers_as_numbers_and_text_as_text(published):
    book = openpyxl.load_workbook(published / "publish/tables.xlsx")
    tables = ["index", "cells", "changes", "trends", "without", "funnel", "avoidable"]
    tables += ["stages", "prognosis", "scenarios", "missed_deaths"]
    assert book.sheetnames == ["Contents", "Notes", *tables]
    for sheet in book.worksheets[2:]:
        header, *rows = sheet.values
        table, csv = pd.DataFrame(rows, columns=header), read_csv(published / f"publish/{sheet.title}.csv")
        pd.testing.assert_frame_equal(
            *(t.dropna(axis=1, how="all").where(pd.notna, np.nan) for t in (table, csv)), check_dtype=False
        )
        assert {cell.data_type for row in sheet.iter_rows() for cell in row} == {"n", "s"}
    assert set(LABELS) <= {row[4] for row in book["index"].values}


def test_the_dashboard_holds_the_rows_shown_and_no_others(published):
    page = (published / "publish/dashboard.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'(?s)type="application/json">(.*?)</script>', page)[1])
    keys = pd.MultiIndex.from_product(data["levels"].values(), names=data["levels"])[np.cumsum(data["steps"])]
    held = pd.Series(data["estimate"], keys).reorder_levels(KEYS).sort_index()
    rows = pd.concat([both_sides(published, name)[1] for name in ("index", "cells")]).query("status != 'suppressed'")
    shown = rows.set_index(KEYS)["estimate"].sort_index()
    assert held.index.tolist() == shown.index.tolist()
    np.testing.assert_allclose(held.mask(held < 0) / 1000, shown, atol=0.000501)
    assert len(data["funnel"]) == both_sides(published, "funnel")[1]["estimate"].count()


def test_the_data_package_is_valid(published):
    run = subprocess.run(
        [sys.executable, "-m", "frictionless", "validate", "--json", "datapackage.json"],
        cwd=published / "publish",
        capture_output=True,
        check=False,
    )
    assert json.loads(run.stdout)["valid"]


def test_libreoffice_opens_the_workbook(published, tmp_path):
    office = shutil.which("soffice") or pytest.skip("LibreOffice is not installed")
    profile, third_sheet = (
        f"-env:UserInstallation={tmp_path.as_uri()}",
        "csv:Text - txt - csv (StarCalc):44,34,76,1,,,,,false,,,3",
    )
    command = [office, profile, "--headless", "--convert-to", third_sheet, published / "publish/tables.xlsx"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    opened, csv = read_csv(tmp_path / "tables-index.csv"), both_sides(published)[1]
    pd.testing.assert_frame_equal(opened[["cancer", "estimate"]], csv[["cancer", "estimate"]])
