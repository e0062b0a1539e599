"""Patient and follow-up files, joined to the tumours."""

from datetime import date

import pandas as pd
import pytest

import survindex
from survindex.base.problems import Messages, as_flag, spelt
from survindex.cohort.joins.joining import joined_files
from survindex.cohort.options import CaseOptions
from survindex.files.reading import read_table

TUMOURS = pd.DataFrame({"id": [0, 1, 2, 3], "sex": [1, 2, 1, 2], "age": [61, 72, 55, 48], "dx": "2010-03-20"})
PATIENTS = pd.DataFrame(
    {
        "patient_id": ["003", "2.0", " 1", "0"],
        "exit_date": ["2010-06-14", "2015-02-17", "2014-09-23", "2013-11-30"],
        "status": ["Dead", "Alive", "Alive", "Alive"],
    }
)


def survival(cases, **options):
    return survindex.estimate_survival(cases, measure="observed", times=1, **options).estimates["estimate"][0]


def join(tumours, others, **options):
    messages = Messages()
    table = joined_files(read_table(tumours, "cases", messages), CaseOptions(join=others, **options), messages)
    return table, {problem.code: problem for problem in messages.problems + messages.questions}


def test_files_given_together_are_told_to_join_and_then_do(tmp_path):
    TUMOURS.to_csv(tumours := tmp_path / "tumours.csv", index=False)
    PATIENTS.to_csv(patients := tmp_path / "patients.csv", index=False)
    with spelt(as_flag), pytest.raises(survindex.InputError, match=r"only tumours\.csv .* --join .*patients\.csv"):
        survival([patients, tumours])
    assert survival(tumours, join=patients) == pytest.approx(0.75)
    table, _ = join(tumours, patients)
    assert (table.frame.index.tolist(), list(table.hashes)) == ([2, 3, 4, 5], ["tumours.csv", "patients.csv"])


def test_files_that_plainly_differ_are_said_to():
    with pytest.raises(survindex.InputError, match="mostly different columns"):
        survival([TUMOURS, pd.DataFrame({"code": ["C18"], "meaning": ["colon"]})])


def test_a_second_sheet_is_joined_with_its_date_cells(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as writer:
        TUMOURS.to_excel(writer, sheet_name="Tumours", index=False)
        PATIENTS.assign(exit_date=date(2015, 1, 2)).to_excel(writer, sheet_name="Patients", index=False)
    assert join(path, path)[0].frame["exit_date"].tolist() == [date(2015, 1, 2)] * 4


def test_labels_come_along(tmp_path):
    PATIENTS.assign(status=pd.Categorical(PATIENTS["status"])).to_stata(tmp_path / "a.dta", write_index=False)
    assert survival(TUMOURS, join=tmp_path / "a.dta") == pytest.approx(0.75)


def test_tumours_with_no_match_are_a_question():
    problem = join(TUMOURS, PATIENTS[:3])[1]["join-unmatched"]
    assert (problem.severity, problem.place.count, problem.place.row) == ("question", 1, 1)
    with pytest.raises(survindex.InputError, match="no identifier"):
        join(TUMOURS, PATIENTS.assign(patient_id=list("abcd")))


def test_empty_identifiers_match_nothing():
    table, _ = join(TUMOURS.assign(id=["", "1", "2", "3"]), PATIENTS.assign(patient_id=["3", "2", "1", ""]))
    assert table.frame["status"].isna().tolist() == [True, False, False, False]


def test_the_death_or_else_the_latest_contact_is_taken():
    earlier = PATIENTS.assign(exit_date="30/04/2010", status="Alive")
    table, problems = join(TUMOURS, [earlier, PATIENTS, PATIENTS[:1].assign(exit_date="2016-01-01")])
    assert table.frame["exit_date"].tolist() == PATIENTS["exit_date"].tolist()[::-1]
    assert list(problems) == ["files-joined", "join-latest-contact"]


@pytest.mark.parametrize("change", [{"exit_date": "2016-01-01", "status": "Alive"}, {"birth_date": "1940-01-01"}])
def test_rows_that_contradict_each_other_are_a_question(change):
    patients = PATIENTS.assign(birth_date="1950-01-01")
    _, problems = join(TUMOURS, pd.concat([patients, patients[:1].assign(**change)]))
    assert problems["join-rows-conflict"].severity == "question"


def test_a_column_in_both_files_may_be_spelt_differently():
    patients = PATIENTS.assign(gender=["F", "M", "F", "M"], dx="20/03/2010")
    table, problems = join(TUMOURS.assign(sex=[1, 2, 1, None]), patients)
    assert (list(problems), table.frame["sex"].iloc[-1]) == (["files-joined"], "F")


def test_newer_follow_up_is_a_question_whose_answer_takes_it(tmp_path):
    stale = TUMOURS.assign(exit_date="2012-04-25", status="Alive")
    PATIENTS[:3].to_csv(path := tmp_path / "new.csv", index=False)
    answer = ["status=status from new.csv", "exit_date=exit_date from new.csv"]
    with pytest.raises(survindex.InputError) as raised:
        survival(stale, join=path, accept="join-unmatched")
    assert all(pair in raised.value.problems[0].message for pair in answer)
    result = survindex.estimate_survival(
        stale, measure="observed", times=1, join=path, column=answer, accept="join-unmatched"
    )
    assert result.estimates["estimate"][0] == pytest.approx(0.75)
