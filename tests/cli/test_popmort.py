import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from support import ROOT, abridged, cli, has_r, index_of, patients

import popmort

REGIONS = pd.concat([abridged().assign(region="=Côte & Co"), abridged(1.5).assign(region="South")])
READERS = {
    "csv": lambda path: pd.read_csv(path).replace({"'=Côte & Co": "=Côte & Co"}),
    "xlsx": lambda path: pd.read_excel(path, engine="openpyxl"),
    "dta": pd.read_stata,
    "sav": lambda path: pyreadstat.read_sav(path)[0].rename(columns={"year": "_year", "age": "_age"}),
    "xpt": lambda path: pyreadstat.read_xport(path)[0],
}


@pytest.mark.parametrize("extension", READERS)
def test_each_format_reads_back_equal_and_serves_an_analysis(tmp_path, extension):
    REGIONS.to_csv(tmp_path / "tables.csv", index=False)
    out = tmp_path / f"popmort.{extension}"
    assert (
        cli(
            "popmort", "build", tmp_path / "tables.csv", "--by", "region", "--years", "2000-2021", "--out", out
        ).exit_code
        == 0
    )
    built = popmort.build(REGIONS, by="region", years="2000-2021")
    pd.testing.assert_frame_equal(READERS[extension](out), built, check_dtype=False, rtol=1e-12)
    assert cli("popmort", "check", out).exit_code == 0
    cases = patients(300).assign(region=np.tile(["=Côte & Co", "south"], 150))
    pd.testing.assert_frame_equal(*(index_of(cases, popmort=table, link="ph").index for table in (out, built)))


def test_a_failed_build_leaves_the_old_file(tmp_path):
    REGIONS.to_csv(tmp_path / "tables.csv", index=False)
    (tmp_path / "old.csv").write_bytes(b"old")
    run = cli("popmort", "build", tmp_path / "tables.csv", "--out", tmp_path / "old.csv")
    assert run.exit_code == 2
    assert "--by region" in run.stderr
    assert (tmp_path / "old.csv").read_bytes() == b"old"
    assert ".xpt" in cli("popmort", "build", tmp_path / "tables.csv", "--out", tmp_path / "new.doc").stderr


def test_the_template_is_filled_in_and_read_back(tmp_path):
    form, out = tmp_path / "form.xlsx", tmp_path / "popmort.csv"
    assert cli("popmort", "template", "--out", form).exit_code == 0
    assert cli("popmort", "template", "--out", form).exit_code == 2
    assert "no figures" in cli("popmort", "build", form, "--out", out).stderr
    workbook = openpyxl.load_workbook(form)
    sheet = workbook["Life tables"]
    assert [rule.formula2 for rule in sheet.data_validations.dataValidation] == ["1", "30"]
    tables = pd.concat([abridged().assign(year="1998-02"), abridged(0.9).assign(year="2003-07")])
    for column, ((period, sex), rows) in enumerate(tables.groupby(["year", "sex"]), 3):
        for row, value in enumerate(
            [period if sex == 1 else None, None, *rows["qx"][:-1], None, rows["ex"].iloc[-1]], 1
        ):
            sheet.cell(row, column, value)
    workbook.save(form)
    assert cli("popmort", "build", form, "--out", out).exit_code == 0
    pd.testing.assert_frame_equal(pd.read_csv(out), popmort.build(tables))


def test_the_manuals_r_code_loads_the_csv(tmp_path):
    if not has_r("relsurv", "popEpi"):
        pytest.skip("R with relsurv and popEpi is not installed")
    built = popmort.build(abridged(), years="2000-2005")
    built.to_csv(tmp_path / "popmort.csv", index=False)
    code = (ROOT / "docs/popmort.md").read_text(encoding="utf-8").split("```r\n")[1].split("```")[0]
    code += """
    one <- data.frame(sex = 2, days = 730, age = 60 * 365.241, year = as.Date("2001-01-01"))
    cat(survexp(days ~ 1, one, ratetable = ratetable, method = "individual.h"), "")
    one <- data.frame(sex = 2, born = 1941, dg = 2001, ex = 2003, status = 0)
    split <- lexpand(one, birth = born, entry = dg, exit = ex, status = status,
                     breaks = list(fot = 0:2), pophaz = pophaz)
    cat(sum(split$pop.haz * split$lex.dur))"""
    (tmp_path / "load.R").write_text(code, encoding="utf-8")
    printed = subprocess.check_output(["Rscript", "load.R"], cwd=tmp_path, text=True).split()[-2:]
    expected = built.query("sex == 2 and _year == 2001 and 60 <= _age <= 61")["rate"].sum()
    assert list(map(float, printed)) == pytest.approx([expected] * 2, rel=0.002)
