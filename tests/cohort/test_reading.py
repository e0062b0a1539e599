import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import cohort_of, excluded, index_of, life_table, patients, shared

from popmort.messages import Messages
from survindex import InputError
from survindex.base.conventions import ONE_DAY
from survindex.base.problems import facts_of
from survindex.cohort.background import Background
from survindex.files.table import Table

BASE = {"sex": 1, "age": 60.2, "time": [1.234, 2.871, 3.456, 4.019], "status": [1, 0, 1, 0]}


def test_columns_match_by_alias_whatever_their_case_and_punctuation():
    cohort = cohort_of({" Gender": [2], "Age at diagnosis": 50.5, "SURV_MM": 18, "Vital status": "Dead"})
    assert (cohort.sex[0], cohort.age[0], cohort.time[0], cohort.dead[0]) == (2, 50.5, 1.5, True)
    assert cohort.cancer.labels == ("cancer",)


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ({**BASE, "gender": 1}, "sex, gender could each be the sex"),
        ({"sex": [1], "age": 60, "time": 1}, "no column for vital status.*column=.status=NAME"),
        ({**BASE, "sex": [0, 1, 0, 1]}, "coded 0/1"),
        ({**BASE, "time": [100, 300, 700, 20]}, "time_unit=.months"),
        ({**BASE, "year": 85}, "century_start=1930"),
        ({**BASE, "cancer": "all"}, "Rename this group"),
        ({**BASE, "time": -1}, "No record.*exit before diagnosis"),
    ],
)
def test_unusable_files_are_named(cases, message):
    with pytest.raises(InputError, match=message):
        cohort_of(cases)


@pytest.mark.parametrize(
    ("cases", "code", "field"),
    [
        ({**BASE, "gender": 1}, "column-ambiguous", "sex"),
        ({"sex": [1], "time": 1, "status": 1}, "column-missing", "age"),
        ({"sex": [1], "age": 60, "exit": "2001-01-01", "status": 1}, "diagnosis-date-missing", "diagnosis_date"),
    ],
)
def test_a_problem_with_a_column_says_which_field_it_is_about(cases, code, field):
    with pytest.raises(InputError, match=f'column="{field}=') as stop:
        cohort_of(cases)
    (problem,) = stop.value.problems
    assert (problem.code, problem.options, facts_of(problem)["field"]) == (code, ("column",), field)


def test_dates_win_over_times_unless_the_time_is_chosen():
    cases = {"sex": [1], "age": 60, "dx": "2000-01-01", "exit": "2004-01-01", "time": 3.0, "status": 1}
    assert cohort_of(cases).time.tolist() == [4.0]
    assert cohort_of(cases, column="time=time").time.tolist() == [3.0]


@pytest.mark.parametrize(
    ("name", "values", "options", "dead"),
    [
        ("event", [0, 1, 1, 0], {}, [False, True, True, False]),
        ("status", ["Alive", "DEAD: cancer", "lost to follow-up", "died"], {}, [False, True, False, True]),
        ("vitalStatus", [0, 1, 1, 0], {"dead": 0}, [True, False, False, True]),
        ("Stat", [1, 2, 9, 2], {"dead": 2, "alive": 1}, [False, True, True]),
        ("status", [0, 1, 2, 4], {"dead": "1,2", "lost": 4}, [False, True, True, False]),
        ("status", ["0", "1", ".a", "."], {}, [False, True]),
        ("status", ["A", "D", "D", "Unknown"], {"dead": "d"}, [False, True, True]),
    ],
)
def test_status_codings(name, values, options, dead):
    cases = {"sex": 1, "age": 60, "time": BASE["time"], name: values}
    assert cohort_of(cases, **options).dead.tolist() == dead


@pytest.mark.parametrize(
    ("name", "values", "options", "message"),
    [
        ("vitalStatus", [0, 1, 1, 0], {}, 'dead="1" alive="0", or dead="0" alive="1"'),
        ("status", [1, 2, 1, 2], {}, 'dead="2" alive="1"'),
        ("status", [0, 1, 7, 0], {}, "meaning of 0, 1, 7"),
        ("status", [0, 1, 2, 4], {"dead": "1,2"}, "give alive="),
        ("status", ["Alive", "Dead: cancer", "Dead: other", "Alive"], {"dead": "Dead: cancer"}, "give alive="),
        ("status", [0, 1, 1, 0], {"dead": 2}, "no row"),
        ("status", [0, 1, 1, 0], {"dead": 1, "alive": 1}, "both"),
    ],
)
def test_an_unclear_status_is_a_question(name, values, options, message):
    with pytest.raises(InputError, match=message):
        cohort_of({"sex": 1, "age": 60, "time": BASE["time"] * 5, name: values * 5}, **options)


def test_a_stray_name_or_date_is_not_quoted():
    with pytest.raises(InputError) as error:
        cohort_of({**BASE, "status": [0, 1, "Asha Rao", "1961-02-03"]})
    assert "Asha" not in str(error.value)
    assert "1961" not in str(error.value)


def test_each_fault_is_counted_once_under_its_first_reason():
    cohort = cohort_of(
        {
            "sex": [1, 9, 1, 1, 1, 1, 1, 1],
            "age": [60, 60, 60, 999, 60, 60, 60, 60],
            "dx": "2000-06-01",
            "exit": [
                "2000-06-01",
                "1999-01-01",
                "1999-01-01",
                "2001-01-01",
                "2000-06-01",
                "2001-02-30",
                *["2003-05-05"] * 2,
            ],
            "status": [1, 1, 1, 1, 0, 1, None, 0],
        }
    )
    assert excluded(cohort) == {
        "no follow-up": [5],
        "unknown sex": [2],
        "unknown vital status": [7],
        "date or time missing or invalid": [6],
        "exit before diagnosis": [3],
        "age missing or invalid": [4],
    }
    assert cohort.time[0] == ONE_DAY


CELL = st.sampled_from([None, "", "1", "2", "0", "-3", "45.5", "x", "1e400", "70", "0,5"])


@given(st.lists(st.tuples(CELL, CELL, CELL, st.sampled_from(["0", "1", ""])), max_size=25))
def test_records_read_are_analysed_or_excluded(rows):
    frame = pd.DataFrame([("2", "60", "1.3", "1"), *rows], columns=["sex", "age", "time_days", "status"])
    try:
        cohort = cohort_of(frame)
    except InputError as stop:
        cohort = cohort_of(frame, Messages(problem.code for problem in stop.problems))
    left_out = [row for rows in excluded(cohort).values() for row in rows]
    assert sorted([*cohort.table.frame.index, *left_out]) == list(range(1, len(frame) + 1))


def test_whole_ages_and_years_stand_for_their_middles():
    cases = {**BASE, "age": 60, "year": 2001}
    assert (cohort_of(cases).exact_age[0], cohort_of(cases).exact_year[0]) == (60.5, 2001.5)
    assert cohort_of(cases, age_is="exact").exact_age[0] == 60
    assert cohort_of(BASE).exact_age[0] == 60.2


def test_age_from_dates_turns_on_the_birthday():
    days = ["2015-02-28", "2015-03-01", "2016-02-29", "2016-03-01"]
    cases = {"sex": 1, "dob": "1970-03-01", "dx": days, "exit": "2020-01-01", "status": 0}
    assert np.floor(cohort_of(cases).age).tolist() == [44, 45, 45, 46]


def test_the_closing_date_censors_later_exits():
    cases = {"sex": 1, "age": 60, "dx": ["2000-01-01", "2005-01-01"], "exit": "2006-01-01", "status": 1}
    cohort = cohort_of(cases, closing_date="2004-01-01")
    assert (cohort.time.tolist(), cohort.dead.tolist()) == ([4.0], [False])
    assert excluded(cohort) == {"diagnosed after the closing date": [2]}


@pytest.mark.parametrize(
    ("where", "query"),
    [
        ("stage=1", "stage == 1"),
        ("Stage = localised", "stage == 1"),
        (["stage!=1", "age>=75"], "stage != 1 and age >= 75"),
        ("sex=female", "sex == 2"),
    ],
)
def test_filters_take_codes_and_labels(where, query):
    path = shared("cases/colon.dta")
    raw = pd.read_stata(path, convert_categoricals=False)
    assert len(cohort_of(path, where=where)) == len(raw.query(query))


@pytest.mark.parametrize("where", ["sex", "sex=3", "age>old", "nothing=1", "__import__('os').getcwd()=1"])
def test_bad_filters_are_named(where):
    with pytest.raises(InputError, match="where="):
        cohort_of(BASE, where=where)


def test_cancers_that_differ_in_case_or_spaces_are_one():
    assert cohort_of({**BASE, "cancer": ["Lung ", "lung.", "Lung", "ALL"]}).cancer.labels == ("ALL", "Lung")


def test_a_patient_who_outlives_the_table_is_kept_at_its_last_rate():
    cohort = cohort_of({"sex": [2], "age": 99.5, "dx": "2000-07-01", "exit": "2002-12-31", "status": 1})
    table = life_table(range(2000, 2003))
    background = Background(cohort, Table("popmort", table), None, False, Messages())
    assert background.hazard_at_death(cohort).tolist() == [table["rate"].iloc[-1]]


def test_popmort_strata_are_matched():
    cases = patients().assign(Region=np.tile(["n", "s"], 750))
    table = pd.concat([life_table(rate=0.01).assign(region="N"), life_table(rate=0.05).assign(region="S")])
    by_rate = index_of(cases.assign(brate=np.tile([0.01, 0.05], 750)))
    pd.testing.assert_frame_equal(index_of(cases, popmort=table).index, by_rate.index)


def test_a_popmort_gap_names_years_records_and_a_row():
    short = life_table(range(2000, 2015))
    with pytest.raises(InputError, match=r"year 2015-2020, needed for \d+ records.*extend_popmort=True.*row \d+"):
        index_of(patients(), popmort=short)
    result = index_of(patients(), popmort=short, extend_popmort=True)
    assert any("lacks 2015-2020" in warning for warning in result.run["warnings"])


def test_brate_is_checked():
    with pytest.raises(InputError, match='popmort="FILE", or a brate'):
        index_of(patients().drop(columns="brate"))
    with pytest.raises(InputError, match="100,000"):
        index_of(patients().assign(brate=2000))
    cases = patients()
    cases.loc[:9, "brate"] = np.nan
    assert index_of(cases).exclusions["records"].tolist() == [cases["status"][:10].sum()]


def test_a_popmort_files_own_labels_say_which_sex_is_which(tmp_path):
    table = life_table()
    labels = {"sex": {1: "Female", 2: "Male"}}
    table.assign(sex=3 - table["sex"]).to_stata(tmp_path / "a.dta", value_labels=labels, write_index=False)
    pd.testing.assert_frame_equal(*(index_of(patients(300), popmort=t).index for t in (tmp_path / "a.dta", table)))


def test_codes_in_scientific_format_are_the_codes():
    cases = {"sex": ["1E+00", "2.00E+00", "2,0E+00"], "age": 50, "time": 1.5, "status": 1}
    assert cohort_of(cases).sex.tolist() == [1, 2, 2]
