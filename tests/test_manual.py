"""The manual's examples, run as written on simulated files."""

import re
import shlex
import shutil
import subprocess
import textwrap
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, abridged, cli, has_r

import survindex

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    blocks = re.findall(r"(?s)```(sh|python|toml|r)\n(.*?)```", page.read_text(encoding="utf-8"))
    return [(language, textwrap.dedent(code)) for language, code in blocks]


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """The files that the examples name, with patients diagnosed in 2009-2013."""
    folder = tmp_path_factory.mktemp("office")
    cases = survindex.simulate(records=12_000, seed=3, loss=0.2, areas=3).cases.astype(str)
    cases = cases[cases["cancer"].isin(["lung", "colon"]) & (cases["diagnosis_date"] >= "2000")]
    dates = {name: pd.to_datetime(cases[name]) + pd.DateOffset(years=9) for name in cases if name.endswith("_date")}
    cases = cases.assign(**dates)
    cases.to_csv(folder / "cases.csv", index=False)
    export = cases.assign(Stat=1 + cases["status"].isin(["1", "dead"])).drop(columns="status")
    export.to_excel(folder / "export.xlsx", index=False, engine="openpyxl")
    abridged().to_excel(folder / "life_tables.xlsx", index=False, engine="openpyxl")
    both = pd.concat([abridged().assign(residence="Rural"), abridged(0.8).assign(residence="Urban")])
    both.to_excel(folder / "srs.xlsx", index=False, engine="openpyxl")
    survindex.build_popmort(folder / "life_tables.xlsx", years="2009-2024", out=folder / "popmort.csv")
    survindex.estimate_index(cases, popmort=folder / "popmort.csv", quiet=True, report=False).save(folder / "results")
    return folder


def answer(answers):
    study = Path("study.toml").read_text(encoding="utf-8")
    for line in answers.strip().splitlines():
        study, found = re.subn(rf'(?m)^{line.split()[0]} = \[?"\?"\]?$', line, study)
        assert found == 1
    Path("study.toml").write_text(study, encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, office, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(office, tmp_path / "office"))
    names, commands = {}, []
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            answer(code)
        elif language == "r" and has_r("relsurv", "popEpi"):
            subprocess.run(["Rscript", "-"], input=code.encode(), check=True)
        for line in code.splitlines() if language == "sh" else ():
            if line.startswith("survindex") and "--scheduler" not in line:  # a cluster has a test of its own
                commands.append(cli(*shlex.split(line)[1:]))
    assert commands or names
    assert [run.stderr for run in commands if run.exit_code] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_option_named_exists(page):
    known = set(re.findall(r"--[a-z-]+", (ROOT / "tests/promises/surface.txt").read_text(encoding="utf-8")))
    assert set(re.findall(r"(?<![!-])--[a-z][a-z-]+", page.read_text(encoding="utf-8"))) <= known | {"--help"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
