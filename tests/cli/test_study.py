import re

import pandas as pd
import pytest
from support import abridged, cli, life_table, patients, snapshot

import survindex

SITES = {"colon": 187, "lung": 341, "stomach": 169}


@pytest.fixture
def office(tmp_path):
    """A CanReg5-style workbook with names in it, and life tables for two residences."""
    cases = survindex.simulate(records=3000, seed=2).cases.query("cancer in @SITES")
    dates = {"BirthD": "birth_date", "InciD": "diagnosis_date", "DLC": "exit_date"}
    export = pd.DataFrame({new: cases[old].str.replace("-", "") for new, old in dates.items()})
    export = export.assign(RegNo=cases["id"] + 77_000_000, Name="Asha Rao", Sex=cases["sex"], Stat=cases["status"] + 1)
    export = export.assign(Top=cases["cancer"].map(SITES), Mor=8140, Beh=3, Bas=7)
    export.iloc[:5, -1], export.iloc[5:8, 0], export.iloc[8:11, 6] = 0, "19610230", 9
    (tmp_path / "données").mkdir()
    pd.concat([export, export.tail(2)]).to_excel(tmp_path / "données/export.xlsx", index=False, engine="openpyxl")
    pd.concat([abridged().assign(residence="Rural"), abridged(0.8).assign(residence="Urban")]).to_csv(
        tmp_path / "srs.csv"
    )
    assert cli("init", tmp_path / "données/export.xlsx", "--out", tmp_path / "study.toml").exit_code == 0
    return tmp_path


def edit(path, *changes):
    text = path.read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8-sig")


ANSWERS = [
    ('dead = "?"', "dead = 2"),
    ('alive = "?"', 'alive = "1"'),
    ('life_tables = ["?"]', 'life_tables = ["srs.csv"]'),
    ('where = ["?"]', 'where = ["residence=Rural"]'),
]


def test_init_then_run_reaches_a_pdf_twice_alike_and_tells_nothing_of_a_patient(office):
    study = office / "study.toml"
    assert (
        "cases.dead, cases.alive, popmort.life_tables, popmort.where" in cli("run", study, "--out", office / "a").stderr
    )
    edit(study, *ANSWERS)
    first, _ = (cli("run", study, "--out", office / name) for name in "ab")
    assert first.exit_code == 0
    files = snapshot(office / "a")
    assert files == snapshot(office / "b")
    assert {"publish/report.pdf", "popmort.csv", "check/quality.csv", "survival/by_cancer_and_sex.csv"} <= set(files)
    reasons = pd.read_csv(office / "a/exclusions.csv").set_index("reason")["records"]
    assert reasons[["death certificate or autopsy only", "unknown vital status", "duplicate"]].tolist() == [5, 3, 2]
    said = first.output + study.read_text("utf-8") + files["run.json"].decode() + files["check/run.json"].decode()
    assert not re.search(r"Rao|\b77\d{6}\b|\b(19|20)\d\d-?[01]\d-?[0-3]\d\b", said.replace('"2024-12-31"', ""))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("periods = 5", "periodes = 5"), "periodes is not a setting. The nearest is periods"),
        (("[index]", "[indx]"), "The nearest is index"),
        (("periods = 5", 'level = "high"'), "level must be a number"),
        (("format_version = 1", "format_version = 9"), "Upgrade survindex"),
        (("periods = 5", 'weights = "C:\\users\\w.csv"'), "Windows path"),
        (('name = "by_cancer_and_sex"', 'name = "../x"'), "a name of its own"),
        (('by = ["cancer", "sex"]', 'by = ["grade"]'), "no single column named grade"),
    ],
)
def test_a_fault_in_the_study_is_named_and_writes_nothing(office, change, message):
    edit(office / "study.toml", *ANSWERS, change)
    run = cli("run", office / "study.toml", "--out", office / "out")
    assert run.exit_code == 2
    assert message in run.stderr
    assert not (office / "out").exists()


def test_init_asks_each_open_question_and_keeps_an_earlier_file(tmp_path):
    cases = pd.DataFrame({"sex": 1, "age": 60, "dx": ["03/04/85"], "exit": "05/06/88", "status": 1})
    cases.to_csv(tmp_path / "a.csv", index=False)
    asked = survindex.init_study(tmp_path / "a.csv", out=tmp_path / "a.toml")
    assert asked == ["date_order", "century_start", "life_tables", "where"]
    assert cli("init", tmp_path / "a.csv", "--out", tmp_path / "a.toml").exit_code == 2
    cases.rename(columns={"sex": "v1", "status": "v5"}).to_csv(tmp_path / "b.csv", index=False)
    assert survindex.init_study(tmp_path / "b.csv", out=tmp_path / "b.toml")[:2] == ["column.sex", "column.status"]


def test_a_file_with_its_own_rates_needs_no_answer(tmp_path):
    patients().to_csv(tmp_path / "a.csv", index=False)
    assert survindex.init_study(tmp_path / "a.csv", out=tmp_path / "a.toml") == []
    assert len(survindex.run_study(tmp_path / "a.toml", out=tmp_path / "out", quiet=True).headline) == 6
    assert "would damage" in cli("check", tmp_path / "a.csv", "--out", tmp_path / "out").stderr


def test_check_warns_of_a_life_table_that_stops_too_soon():
    covered, short = (survindex.check_cases(patients(), popmort=life_table(range(2000, end))) for end in (2025, 2012))
    assert covered.run["warnings"] == []
    assert "2012-20" in short.run["warnings"][0]


def test_a_fault_in_one_table_names_the_table_and_the_section_to_mend(office):
    edit(office / "study.toml", *ANSWERS, ('by = ["cancer", "sex"]', 'by = ["grade"]'))
    message = cli("run", office / "study.toml", "--out", office / "out").stderr
    assert "In the table by_cancer_and_sex: " in message
    assert "[[survival]] by" in message
