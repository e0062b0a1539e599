"""The cohort's problems as data: questions that can be accepted, exclusions, and the shared parse."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import cli, cohort_of, excluded, life_table, patients

import survindex
from survindex import InputError
from survindex.base.problems import Messages, as_flag, spelt
from survindex.base.progress import Cancelled, watched_by
from survindex.cohort.background import Background, with_valid_brate
from survindex.cohort.exclusions import Reason
from survindex.cohort.options import CaseOptions
from survindex.cohort.reading import read_cohort, read_records
from survindex.files.table import Table

CASES = patients(200)
LONG_TIMES = CASES.assign(age=30, time=np.where(CASES.index < 10, 85, CASES["time"]))
DOUBTS = {
    "times-too-long": (LONG_TIMES, "time", {}),
    "sex-coded-zero-one": (CASES.assign(sex=np.tile([0, 1], 100)), "sex", {"unknown sex": 100}),
    "ids-shared-by-sexes": (
        CASES.assign(id=np.tile(range(1, 101), 2), sex=np.repeat([1, 2], 100), year=np.repeat([2001, 2002], 100)),
        "id",
        {"later primary": 100},
    ),
}


@pytest.mark.parametrize("code", DOUBTS)
def test_a_question_stops_the_run_until_it_is_accepted(code):
    cases, column, exclusions = DOUBTS[code]
    with pytest.raises(InputError, match=f'give accept="{code}"') as stop:
        cohort_of(cases)
    (asked,) = stop.value.problems
    assert (asked.code, asked.severity, asked.place.column) == (code, "question", column)

    result = survindex.check_cases(cases, accept=code)
    assert dict(result.exclusions.to_numpy()) == exclusions
    assert [problem["code"] for problem in result.run["problems"] if problem["severity"] == "question"] == [code]


def test_questions_are_asked_together_on_the_command_line(tmp_path):
    LONG_TIMES.assign(sex=np.tile([0, 1], 100)).to_csv(tmp_path / "cases.csv", index=False)
    check = ("check", tmp_path / "cases.csv", "--out", tmp_path / "out")
    stopped = cli(*check)
    assert stopped.exit_code == 2
    words = " ".join(stopped.output.split())
    assert "--accept times-too-long" in words
    assert "--accept sex-coded-zero-one" in words
    assert cli(*check, "--accept", "times-too-long").exit_code == 2
    assert cli(*check, "--accept", "times-too-long,sex-coded-zero-one").exit_code == 0


def test_a_question_comes_before_the_error_that_it_causes():
    with pytest.raises(InputError) as stop:
        cohort_of(CASES.assign(sex=0))
    assert stop.value.problems[0].code == "sex-coded-zero-one"


def test_daily_rates_are_a_question_where_it_can_be_accepted():
    cohort = cohort_of(CASES.assign(brate=np.linspace(0.02, 0.1, 200) / 365.25))
    with pytest.raises(InputError, match="rates per day") as stop:
        with_valid_brate(cohort, Messages())
    assert [(problem.code, problem.severity) for problem in stop.value.problems] == [("brate-too-low", "question")]
    accepting = Messages(["brate-too-low"])
    assert len(with_valid_brate(cohort, accepting)) == len(CASES)
    assert [problem.code for problem in accepting.problems] == ["brate-too-low"]


def test_each_reason_has_a_code_of_its_own():
    assert len({reason.problem_kind.code for reason in Reason}) == len(Reason)
    assert not [reason for reason in Reason if "--" in reason.problem_kind.template]


def test_an_exclusion_names_its_option_for_the_user_and_keeps_its_text_in_the_table():
    cases = CASES.assign(age=np.where(CASES.index == 4, np.nan, 60), region=np.tile(["n", "s"], 100))
    result = survindex.check_cases(cases, where="region=n")
    assert result.exclusions["reason"].tolist() == ["not selected by --where", "age missing or invalid"]
    problems = {problem["code"]: problem for problem in result.run["problems"]}
    chosen = problems["excluded-not-selected"]
    assert (chosen["severity"], chosen["options"]) == ("note", ["where"])
    assert "100 records: not selected by where= (" in chosen["message"]
    faulty = problems["excluded-invalid-age"]
    assert faulty["severity"] == "warning"
    assert [faulty["place"][key] for key in ("column", "count", "row")] == ["age", 1, 5]
    with spelt(as_flag), pytest.raises(InputError, match=r"No record .* 200 records: not selected by --where \("):
        cohort_of(CASES, where="age>200")


def test_missing_rates_keep_their_code_and_options_and_gain_a_row():
    cases = pd.DataFrame(
        {"sex": 1, "age": 60, "dx": ["2000-03-03", "2004-03-03"], "exit": ["2001-01-09", "2009-01-01"]}
    )
    cases = cases.assign(status=1)
    short = life_table(range(2000, 2006))
    cohort = cohort_of(cases)
    background = Background(cohort, Table("popmort", short), None, False, Messages())
    with pytest.raises(InputError) as bare:
        background.rates.hazard(sex=1, age=60, year=2009)
    with pytest.raises(InputError, match="see row 2 of the cases") as stop:
        background.hazard_at_death(cohort)
    (problem,) = stop.value.problems
    assert problem.code == bare.value.problems[0].code
    assert "extend_popmort" in problem.options
    assert (problem.place.file, problem.place.row) == (cohort.table.name, 2)

    problems = survindex.check_cases(cases, popmort=short).run["problems"]
    (warned,) = [found for found in problems if found["code"] == problem.code]
    assert (warned["severity"], warned["options"], warned["place"]["row"]) == ("warning", list(problem.options), 2)


def test_screening_leaves_the_shared_records_as_they_were():
    cases = CASES.assign(id=np.arange(200) // 2 + 1, sex=1, sequencenumber=np.tile([1, 1, 1, 2], 50), dco=0)
    cases["age"] = cases["year"] - 1920 - cases["id"] / 2
    cases.loc[0, ["time", "status"]] = [0, 1]
    options = CaseOptions(closing_date="2012-12-31")
    messages = Messages()
    records = read_records(cases, options, messages)

    def state():
        arrays = {name: value for name, value in vars(records.everyone).items() if name != "table"}
        parts = [arrays, records.vital, records.timeline, records.sites, records.death_only]
        return pickle.dumps(parts), records.everyone.table.frame.to_csv(), list(records.messages.problems)

    before = state()
    read_cohort(records, CaseOptions(closing_date="2012-12-31", where="age>50"), messages, (15, 80))
    shared = read_cohort(records, options, Messages())
    assert state() == before
    assert excluded(shared) == excluded(read_cohort(cases, options, Messages()))


def test_reading_and_screening_are_steps_that_can_be_cancelled():
    events = []
    survindex.check_cases(CASES, popmort=life_table(), progress=events.append)
    finished = {event.step for event in events if event.done == event.total}
    assert finished >= {"read-cases", "parse-cases", "screen-cases", "check-popmort", "summarise-quality"}

    def cancel(event):
        if event.step == "screen-cases":
            raise Cancelled

    with watched_by(cancel), pytest.raises(Cancelled):
        cohort_of(CASES)
