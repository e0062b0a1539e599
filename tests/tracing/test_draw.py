"""Drawing the list, and where it may be written."""

from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import cli, cohort_of

import survindex
from survindex.analyses.trace.sampling import Division, draw, plan_strata
from survindex.base.problems import Messages
from survindex.cohort.options import CaseOptions
from survindex.cohort.tracing.returned import read_returned

CLOSING = "1988-12-31"
REGISTRY = survindex.simulate(
    records=3000, last_year=1984, closing_date=CLOSING, missed=0.2, loss=0.3, areas=3, area_sizes=(20, 10, 1)
)
CASES = REGISTRY.cases.assign(name="{=Asha}", phone="007", weight="=60+1")
OPTIONS = {"closing_date": CLOSING, "size": 300, "area": "district", "keep": "name,phone,weight"}
SAMPLE = survindex.draw_tracing_sample(CASES, **OPTIONS)


def refusal(action, *arguments, **options):
    with pytest.raises(survindex.InputError) as raised:
        action(*arguments, **options)
    return raised.value.problems[0].code


def test_the_sample_stands_for_all_who_are_not_known_to_be_dead():
    listed = SAMPLE.patients
    unknown = CASES[CASES["status"] != "dead"]
    assert len(listed) == listed["id"].nunique() == 300
    assert set(CASES["status"].iloc[listed["row"] - 1]) == {"alive", "lost"}
    totals = listed.groupby("district")["weight"].sum()
    assert totals.tolist() == pytest.approx(unknown.groupby("district").size().tolist())
    assert listed["district"].is_monotonic_increasing
    assert listed["stratum"].value_counts().min() >= 10
    assert (listed["district"] == "District 3").sum() == min(50, (unknown["district"] == "District 3").sum())
    assert "Asha" not in f"{SAMPLE}{SAMPLE.run}"


def test_the_seed_decides_the_sample():
    assert survindex.draw_tracing_sample(CASES, **OPTIONS).patients.equals(SAMPLE.patients)
    assert not survindex.draw_tracing_sample(CASES, **OPTIONS, seed=2).patients.equals(SAMPLE.patients)


def test_any_size_is_drawn_exactly_with_two_or_more_in_each_stratum():
    random = np.random.default_rng(1)
    for _ in range(150):
        patients = int(random.integers(2, 600))
        size = int(random.integers(2, patients + 1))
        area = random.geometric(random.uniform(0.03, 0.9), patients)
        divisions = [Division(random.geometric(0.7, patients), ordered) for ordered in (False, True)]
        strata = plan_strata(area, divisions, size)
        assert draw(strata, 1).sum() == size
        assert sorted(np.concatenate([stratum.members for stratum in strata])) == list(range(patients))
        assert min(stratum.drawn for stratum in strata) >= 2


def test_the_margin_is_that_of_repeated_draws():
    registry = survindex.simulate(records=3000, last_year=1984, closing_date=CLOSING, missed=0.2)
    unknown = registry.cases["status"] == 0
    missed = (registry.outcomes["outcome"] == "dead")[unknown].to_numpy()
    random = np.random.default_rng(1)
    estimates = np.array([random.choice(missed, 200, replace=False).mean() * len(missed) for _ in range(500)])
    margin = 1.96 * (estimates / (estimates + (~unknown).sum())).std()
    sample = survindex.draw_tracing_sample(registry.cases, closing_date=CLOSING, size=200)
    assert sample.precision["missed_margin"][0] == pytest.approx(margin, rel=0.12)


def test_a_workbook_that_is_filled_in_is_read_back_and_not_replaced(tmp_path):
    path = tmp_path / "list.xlsx"
    SAMPLE.save(path)
    SAMPLE.save(path)
    workbook = openpyxl.load_workbook(path)
    sheet = workbook["Patients"]
    assert "CONFIDENTIAL" in sheet["A1"].value
    assert [(cell.value, cell.data_type) for cell in sheet[4][3:6]] == [("{=Asha}", "s"), ("007", "s"), ("=60+1", "s")]
    rules = {str(rule.sqref): rule.type for rule in sheet.data_validations.dataValidation}
    assert rules == {"G4:G303": "list", "H4:H303": "date"}
    sheet["G4"], sheet["H4"], sheet["G5"] = "dead", date(1988, 3, 4), "alive"
    sheet.row_dimensions[4].hidden = True
    workbook.save(path)
    messages = Messages()
    before = cohort_of(CASES, closing_date=CLOSING)
    after, returned = read_returned(path, before, CaseOptions(closing_date=CLOSING), messages)
    assert (len(returned.rows), returned.found.sum()) == (300, 2)
    assert np.flatnonzero(after.dead & ~before.dead).tolist() == [SAMPLE.patients["row"][0] - 1]
    assert {problem.severity for problem in messages.problems} <= {"note"}
    assert refusal(SAMPLE.save, path) == "output-exists"


def test_every_sheet_prints_one_page_wide(tmp_path):
    SAMPLE.save(tmp_path / "list.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "list.xlsx")
    fitted = [sheet.title for sheet in sheets if sheet.sheet_properties.pageSetUpPr.fitToPage]
    assert fitted == ["Patients", "Instructions"]
    assert {sheet.page_setup.orientation for sheet in sheets} == {"landscape"}


def test_the_command_lists_everyone_of_several_files_in_a_plain_table(tmp_path):
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    CASES[:200].to_csv(files[0], index=False)
    CASES[200:400].to_csv(files[1], index=False)
    run = cli("trace", *files, "--closing-date", CLOSING, "--all", "--out", tmp_path / "list.csv")
    assert run.exit_code == 0, run.stderr
    listed = pd.read_csv(tmp_path / "list.csv")
    assert listed["id"].tolist() == CASES[:400].query("status != 'dead'")["id"].tolist()
    listed = listed.drop(columns=["outcome", "outcome_date"]).merge(REGISTRY.outcomes)
    cohort = cohort_of(files, closing_date=CLOSING)
    traced, _ = read_returned(listed, cohort, CaseOptions(closing_date=CLOSING), Messages())
    assert traced.dead.tolist() == (REGISTRY.outcomes["outcome"][:400] == "dead").tolist()


def test_the_list_never_goes_into_a_publication(tmp_path, monkeypatch):
    (tmp_path / "Publish").mkdir()
    assert refusal(SAMPLE.save, tmp_path / "PUBLISH" / "deep" / "list.csv") == "tracing-list-in-publish"
    monkeypatch.chdir(tmp_path / "Publish")
    assert refusal(SAMPLE.save, "list.xlsx") == "tracing-list-in-publish"
    try:
        (tmp_path / "door").symlink_to(tmp_path / "Publish")
        (tmp_path / "list.csv").symlink_to(tmp_path / "Publish" / "list.csv")
    except OSError:
        pytest.skip("links cannot be made here")
    for path in (tmp_path / "door" / "list.csv", tmp_path / "list.csv"):
        assert refusal(SAMPLE.save, path) == "tracing-list-in-publish"
    assert not list((tmp_path / "Publish").iterdir())


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"size": None}, "tracing-size-needed"),
        ({"all": True}, "tracing-size-needed"),
        ({"closing_date": None}, "closing-date-needed"),
        ({"keep": "fax"}, "column-not-found"),
        ({"strata": "id"}, "tracing-groups-too-many"),
        ({"where": "status=dead"}, "tracing-nobody-to-trace"),
    ],
)
def test_a_sample_that_cannot_be_drawn_is_refused(options, code):
    assert refusal(survindex.draw_tracing_sample, CASES, **OPTIONS | options) == code
