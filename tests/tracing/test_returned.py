"""A tracing list that comes back: its outcomes must count just as if the case file had held them."""

import numpy as np
import pandas as pd
import pytest
from support import cohort_of

import survindex
from survindex.base.problems import Messages
from survindex.cohort.options import CaseOptions
from survindex.cohort.tracing.layout import check_codes, file_names
from survindex.cohort.tracing.returned import read_returned
from survindex.files.table import ROWS_PER_PART

CLOSING = "1988-12-31"
WORLD = {"records": 700, "last_year": 1984, "closing_date": CLOSING}
REGISTRY = survindex.simulate(**WORLD, missed=0.3, loss=0.2)
CASES = REGISTRY.cases
TRUTH = REGISTRY.outcomes
COMPLETE = CASES.assign(status=TRUTH["outcome"], exit_date=TRUTH["outcome_date"])


def filled_list(cases=CASES, step=1, **options):
    """Every `step`th patient not known to be dead, with the true outcome. The cases are in the simulation's order."""
    cohort = cohort_of(cases, **{"closing_date": CLOSING, **options})
    rows = np.flatnonzero(~cohort.dead)[::step]
    part, row = np.divmod(cohort.table.frame.index[rows], ROWS_PER_PART)
    listed = TRUTH.iloc[part * 350 + row - 1].assign(row=row, stratum=1, drawn=len(rows))
    listed = listed.assign(weight=(~cohort.dead).sum() / len(rows), check=check_codes(cohort).to_numpy()[rows])
    if cohort.table.parts:
        listed = listed.assign(file=np.array(file_names(cohort.table))[part])
    return listed.reset_index(drop=True)


LIST = filled_list()


def read(listed, cases=CASES, **options):
    options = {"closing_date": CLOSING, **options}
    messages = Messages()
    cohort, returned = read_returned(listed, cohort_of(cases, **options), CaseOptions(**options), messages)
    return cohort, returned, [problem.code for problem in messages.problems]


def refusal(listed, cases=CASES, **options):
    with pytest.raises(survindex.InputError) as raised:
        read(listed, cases, **options)
    return raised.value.problems[0].code


def assert_same(cohort, cases=COMPLETE, **options):
    expected = cohort_of(cases, **{"closing_date": CLOSING, **options})
    for name in ("dead", "lost", "time", "likely_time", "exit_year"):
        np.testing.assert_allclose(getattr(cohort, name), getattr(expected, name), rtol=0, atol=1e-12, err_msg=name)


def days(cases):
    return (pd.to_datetime(cases["exit_date"]) - pd.to_datetime(cases["diagnosis_date"])).dt.days


def in_months(cases, rule=np.floor):
    return cases.assign(surv_months=rule(days(cases) / (365.25 / 12))).drop(columns="exit_date")


def by_year(cases):
    year = cases["diagnosis_date"].str[:4].astype(int)
    return cases[["id", "sex", "cancer", "status"]].assign(age=60, year=year, surv_days=days(cases))


def cut_dates(cases, length, ending="", columns=("diagnosis_date", "exit_date")):
    return cases.assign(**{name: cases[name].str[:length] + ending for name in columns})


FORMS = {
    "dates": (lambda cases: cases, {}),
    "earlier closing": (lambda cases: cases, {"closing_date": "1986-06-30"}),
    "presumed alive": (lambda cases: cases, {"presume_alive": True}),
    "partial dates": (lambda cases: cut_dates(cases, 7), {}),
    "partial exits": (lambda cases: cut_dates(cases, 7, columns=["exit_date"]), {}),
    "first of the month": (lambda cases: cut_dates(cases, 7, "-01"), {}),
    "years": (lambda cases: cut_dates(cases, 4), {}),
    "completed months": (in_months, {}),
    "middles of months": (lambda cases: in_months(cases, lambda months: np.floor(months) + 0.5), {}),
    "nearest months": (lambda cases: in_months(cases, np.round), {"time_rounding": "nearest"}),
}


@pytest.mark.parametrize("name", FORMS)
def test_tracing_everyone_gives_the_complete_data(name):
    form, options = FORMS[name]
    cohort, returned, _ = read(filled_list(form(CASES), **options), form(CASES), **options)
    assert returned.found.all()
    assert_same(cohort, form(COMPLETE)[CASES["id"].isin(cohort.table.frame["id"])], **options)


def test_with_only_a_year_of_diagnosis_a_survivors_time_gives_the_day():
    cases = by_year(survindex.simulate(**WORLD, missed=0.3).cases)
    cohort, _, codes = read(filled_list(cases), cases)
    assert_same(cohort, by_year(COMPLETE))
    assert "tracing-diagnosis-day-unknown" not in codes


def test_with_only_a_year_of_diagnosis_the_lost_have_rough_times():
    cohort, _, codes = read(filled_list(by_year(CASES)), by_year(CASES))
    assert np.abs(cohort.time - cohort_of(by_year(COMPLETE), closing_date=CLOSING).time).max() <= 0.51
    assert "tracing-diagnosis-day-unknown" in codes


def test_each_kind_of_outcome():
    exits = ["1988-12-31", "1986-01-01"] * 4
    cases = pd.DataFrame({"id": range(8), "sex": 1, "age": 60, "diagnosis_date": "1985-01-01", "exit_date": exits})
    answers = [
        ("DEAD ", "1985-01-01"),
        ("Alive", ""),
        ("alive", "1987-01-01"),
        ("alive", "1987-01-01"),
        ("dead", ""),
        ("dead", "1990-03-03"),
        (" Not  Found", "n.k."),
        ("", ""),
    ]
    listed = pd.DataFrame(answers, columns=["Outcome", "outcome date"])
    listed = listed.assign(row=range(1, 9), id=range(8), stratum=["b", "a"] * 4, weight=1)
    cohort, returned, codes = read(listed[::-1], cases.assign(status="alive"))
    assert (cohort.time * 365.25).round(6).tolist() == [1, 1460, 1460, 730, 1460, 1460, 1460, 365]
    assert np.flatnonzero(cohort.dead).tolist() == [0]
    assert np.flatnonzero(cohort.lost).tolist() == [3, 7]
    assert returned.found.tolist() == [True] * 6 + [False] * 2
    assert np.flatnonzero(returned.undated).tolist() == [4]
    assert returned.stratum.tolist() == [1, 0] * 4
    assert "tracing-deaths-undated" in codes


def test_a_list_is_read_as_spreadsheets_save_it(tmp_path):
    cases = CASES.assign(id=CASES["id"].map("{:06}".format))
    mixed = LIST.sample(frac=1, random_state=1).assign(
        remark="née Ü", outcome_date=pd.to_datetime(LIST["outcome_date"])
    )
    mixed.to_csv(tmp_path / "a.csv", sep=";", decimal=",", date_format="%d.%m.%y", encoding="cp1252", index=False)
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="openpyxl") as workbook:
        CASES.to_excel(workbook, sheet_name="Longer", index=False)
        mixed[:100].to_excel(workbook, sheet_name="North", index=False)
        mixed[90:].to_excel(workbook, sheet_name="South", index=False, startrow=2)
    day_counts = mixed.assign(outcome_date=(mixed["outcome_date"] - pd.Timestamp("1899-12-30")).dt.days)
    with_blank_copy = [LIST.assign(outcome="", outcome_date=""), LIST]
    for listed in (tmp_path / "a.csv", tmp_path / "a.xlsx", day_counts, with_blank_copy):
        assert_same(read(listed, cases, date_origin="stata", encoding="cp1252")[0])


def test_identifiers_win_in_a_case_file_that_was_sorted():
    cohort, _, codes = read(LIST, CASES[::-1], where="sex=1")
    assert_same(cohort, COMPLETE[::-1], where="sex=1")
    assert codes == ["tracing-matched-by-id", "tracing-patients-excluded"]


def test_rows_serve_without_identifiers_and_in_several_files():
    halves = [half.drop(columns="id") for half in (CASES[:350], CASES[350:])]
    listed = filled_list(halves).assign(id="")
    assert_same(read(listed, halves)[0])
    assert refusal(listed, [halves[0], halves[1][::-1]]) == "tracing-other-patients"


def test_identifiers_that_excel_has_spoilt_do_no_harm():
    assert_same(read(LIST.assign(id="1,23457E+17"), CASES.assign(id=CASES["id"] + 123456789 * 10**9))[0])
    assert_same(read(LIST.assign(id="Dec-84"), CASES.assign(id=CASES["id"].map("{}/1984".format)))[0])


def test_a_death_recorded_since_the_draw_stands():
    cases = CASES.copy()
    cases.loc[LIST["row"][0] - 1, ["status", "exit_date"]] = "dead", "1988-12-30"
    cohort, returned, codes = read(LIST, cases)
    assert cohort.dead[LIST["row"][0] - 1]
    assert (len(returned.rows), codes) == (len(LIST) - 1, ["tracing-patients-now-dead"])


def test_traced_deaths_that_were_copied_into_the_case_file_cannot_pass_for_none():
    listed = filled_list(step=3)
    cases = CASES.mask(CASES["id"].isin(listed["id"]), COMPLETE)
    assert refusal(listed, cases) == "tracing-deaths-entered"


def changed(**cells):
    listed = LIST.astype(object)
    listed.loc[5, list(cells)] = list(cells.values())
    return listed


def as_excel_swaps(day):
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else f"{day:%d/%m/%Y}"


@pytest.mark.parametrize(
    ("listed", "code"),
    [
        (changed(outcome="dead?"), "tracing-outcome-unreadable"),
        (changed(outcome_date="31/02/1988"), "tracing-date-unreadable"),
        (changed(outcome_date="1979-12-31"), "tracing-date-before-diagnosis"),
        (changed(outcome_date="2188-01-01"), "tracing-date-in-future"),
        (LIST.assign(outcome_date=pd.to_datetime(LIST["outcome_date"]).map(as_excel_swaps)), "tracing-dates-swapped"),
        (changed(weight=0), "tracing-weight-invalid"),
        (changed(weight=""), "tracing-weight-invalid"),
        (changed(stratum=""), "tracing-stratum-missing"),
        (changed(id="X1"), "tracing-ids-disagree"),
        (changed(id=LIST["id"][6]), "tracing-other-patients"),
        (changed(id=9000, row=9000), "tracing-rows-absent"),
        (pd.concat([LIST, changed(outcome="not found")]), "tracing-outcomes-conflict"),
        (LIST[LIST["outcome"] == "dead"], "tracing-rows-deleted"),
        (LIST[::2].drop(columns="drawn"), "tracing-weights-far-off"),
        (LIST.assign(weight=2), "tracing-weights-far-off"),
        (LIST.assign(outcome="", outcome_date=None), "tracing-not-filled-in"),
        (LIST[:0], "tracing-not-filled-in"),
        (CASES, "tracing-columns-missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_list_is_refused(listed, code):
    assert refusal(listed) == code


def test_another_registrys_list_is_refused_though_its_rows_and_identifiers_agree():
    assert refusal(LIST, survindex.simulate(**WORLD, seed=2).cases) == "tracing-other-patients"


def test_a_few_deleted_rows_are_a_warning():
    assert read(LIST[1:])[2] == ["tracing-some-rows-deleted"]
