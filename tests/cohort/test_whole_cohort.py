"""What only the cohort as a whole can show: stray years, thin periods and lopsided exclusions."""

import numpy as np
import pandas as pd
import pytest
from support import index_of, patients

import survindex
from survindex.base.problems import settings_of

CASES = patients(600, cancers=("colon", "lung"))


def questions(function, cases, **options):
    with pytest.raises(survindex.InputError) as stop:
        function(cases, **options)
    return {problem.code: problem for problem in stop.value.problems}


def answer(problem):
    return {setting.name: setting.value for setting in settings_of(problem)[:1]}


def with_years(**rows):
    return pd.concat([CASES, *(CASES.head(count).assign(year=int(year[1:])) for year, count in rows.items())])


@pytest.mark.parametrize("strays", [{"y2019": 1}, {"y2010": 1}, {"y1905": 1, "y2014": 3}, {"y1989": 2}])
def test_a_stray_year_is_a_question_for_the_index_and_its_answer_gives_the_clean_result(strays):
    cases = with_years(**strays)
    problem = questions(index_of, cases, report=False)["years-stray"]
    assert (problem.place.column, problem.place.row, problem.place.count) == ("year", 601, sum(strays.values()))
    assert not any(year[1:] in problem.message for year in strays)
    answered = index_of(cases, report=False, **answer(problem))
    pd.testing.assert_frame_equal(answered.headline, index_of(CASES, report=False).headline)


def test_a_stray_year_is_only_a_warning_where_it_sets_no_period():
    result = survindex.estimate_survival(with_years(y2019=1))
    assert [p.severity for p in result.problems if p.code == "years-stray"] == ["warning"]


@pytest.mark.parametrize(
    "counts", [[1, 2, 4, 9, 20, 40, 80, 90], [60, 60, 60, 14], [3, 0, 2, 0, 0, 4, 1], [50, 0, 0, 0, 0, 50]]
)
def test_growth_a_part_year_and_gaps_in_small_numbers_are_not_stray(counts):
    year = np.repeat(2000 + np.arange(len(counts)), counts)
    assert survindex.check_cases(patients(len(year)).assign(year=year)).run["warnings"] == []


def test_weights_are_not_taken_from_a_handful():
    cases = with_years(y2010=12)
    options = {"report": False, "periods": "2000-2004,2005-2009,2010-2014"}
    problem = questions(index_of, cases, **options)["weights-from-few"]
    assert problem.place.count == 12
    clean = index_of(CASES, report=False)
    pd.testing.assert_frame_equal(index_of(cases, report=False, **answer(problem)).weights, clean.weights)
    fixed = index_of(with_years(y2010=6), weights=clean.weights, **options)
    assert [(p.severity, p.place.count) for p in fixed.problems if p.code == "period-of-few"] == [("warning", 6)]


ALIVE = patients(600, follow_up=3.0)


@pytest.mark.parametrize(
    ("column", "group", "code"),
    [
        ("time", "status == 0", "exclusions-on-living"),
        ("time", "status == 1", "exclusions-on-dead"),
        ("age", "sex == 2", "exclusions-on-one-sex"),
    ],
)
def test_exclusions_that_fall_on_one_group_are_a_question(column, group, code):
    blank = ALIVE.index.isin(ALIVE.query(group).index[:30])
    cases = ALIVE.assign(**{column: ALIVE[column].mask(blank)})
    problem = questions(survindex.check_cases, cases)[code]
    assert (problem.severity, problem.place.column, problem.place.count) == ("question", column, 30)
    assert survindex.check_cases(cases, accept=code).run["counts"]["analysed"] == 570


def test_as_many_exclusions_at_random_are_not():
    assert (
        survindex.check_cases(ALIVE.assign(time=ALIVE["time"].mask(ALIVE.index < 30))).run["counts"]["excluded"] == 30
    )


def test_a_status_that_is_blank_for_all_the_living_is_a_question():
    cases = ALIVE.assign(status=ALIVE["status"].map({1: "Dead", 0: ""}))
    assert any(problem.place.column == "status" for problem in questions(survindex.check_cases, cases).values())


def test_every_run_says_who_was_read_and_check_charts_them(tmp_path):
    cases = pd.DataFrame(
        {"sex": [1, 1, 2], "age": [50.5, 61.2, 79.9], "year": [2001, 2003, 2002], "time": 1.1, "status": [1, 0, 1]}
    )
    said = "Patients: 2 male with 1 death, 1 female with 1 death. Ages 50-79, diagnosed 2001-2003."
    check = survindex.check_cases(cases)
    for result in (check, survindex.estimate_survival(cases)):
        assert said in [problem.message for problem in result.problems]
    assert check.overview.to_numpy().tolist() == [
        ["male", 2, 1, 50, 61, 2001, 2003],
        ["female", 1, 1, 79, 79, 2002, 2002],
    ]
    by_year = check.distributions.query("field == 'year'")
    assert by_year[["patients", "deaths"]].to_numpy().tolist() == [[1, 1], [0, 0], [1, 0], [0, 0], [1, 1], [0, 0]]
    check.save(tmp_path)
    assert (tmp_path / "patients.png").read_bytes().startswith(b"\x89PNG")


def test_routine_step_downs_are_one_note_and_a_rare_label_is_not_quoted():
    small = [patients(size, seed=size).assign(cancer=f"site {size}") for size in (30, 50, 80)]
    stray = patients(2).assign(cancer="Asha Rao", sex=1, year=2001)
    result = index_of(pd.concat([CASES, *small, stray], ignore_index=True), report=False)
    assert [problem.severity for problem in result.problems if problem.code == "model-stepped-down"] == ["note"]
    said = " ".join(problem.message for problem in result.problems)
    assert "Rao" not in said
    assert "the cancer in row 761 (male)" in said


def test_a_rare_stratum_that_the_life_table_lacks_is_not_quoted(registry):
    cases = registry.cases.head(300).assign(region=["Asha Rao"] + ["North"] * 299)
    (problem,) = questions(survindex.estimate_survival, cases, popmort=registry.popmort.assign(region="North")).values()
    assert "region the value in row 1" in problem.message
    assert "Rao" not in problem.message


@pytest.mark.parametrize("where", ["cancer=lung", "icd10=C34.1"])
def test_a_selection_does_not_hide_a_doubt_about_the_column_that_it_selects_by(where):
    codes = np.tile(["C34.1", "C34.1", "341", "C18.7", "C18.7", "C18.7"], 100)
    cases = CASES.drop(columns="cancer").assign(icd10=codes, district=np.where(codes == "341", "North", "South"))
    assert "site-codes-invalid" in questions(survindex.check_cases, cases, where=where)
    assert survindex.check_cases(cases, where=[where, "district=South"]).run["counts"]["analysed"] == 200
    assert survindex.check_cases(cases, where=where, rename="icd10:341=C34.1").run["counts"]["analysed"] == 300


def test_check_lists_the_records_that_fail_an_edit_check_and_keeps_them():
    cases = CASES.drop(columns="cancer").assign(topography="C34.1", morphology=8140, behaviour=3)
    cases.iloc[6, cases.columns.get_loc("morphology")] = 8170  # hepatocellular carcinoma, in the lung
    result = survindex.check_cases(cases)
    assert result.flagged_rows["row"].tolist() == [7]
    assert result.edit_checks["records"].sum() == 1
    assert result.run["counts"]["analysed"] == len(cases)


@pytest.mark.parametrize(("label", "warned"), [("breast in situ", 1), ("DCIS", 1), ("bladder, including in situ", 0)])
def test_a_cancer_group_that_is_in_situ_is_pointed_out_until_it_is_left_out(label, warned):
    cases = pd.concat([CASES, CASES.head(20).assign(cancer=label)], ignore_index=True)
    found = [problem for problem in survindex.check_cases(cases).problems if problem.code == "cancer-group-in-situ"]
    assert [(problem.place.column, problem.place.count) for problem in found] == [("cancer", 20)] * warned
    without = survindex.check_cases(cases, where=f"cancer!={label}")
    assert "cancer-group-in-situ" not in [problem.code for problem in without.problems]
    assert without.run["counts"]["analysed"] == len(CASES)


def test_a_status_that_is_empty_for_all_the_living_can_be_filled_in_by_the_answer():
    cases = CASES.assign(status=np.where(CASES["status"] == 1, "dead", None))
    asked = questions(survindex.estimate_survival, cases)
    (rename,) = {s.value for problem in asked.values() for s in settings_of(problem) if s.name == "rename"}
    answered = survindex.estimate_survival(cases, rename=rename)
    pd.testing.assert_frame_equal(answered.estimates, survindex.estimate_survival(CASES).estimates)
