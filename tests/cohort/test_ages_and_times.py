"""Ages and times in other units, in groups, and with codes for unknown."""

import numpy as np
import pandas as pd
import pytest
from support import cohort_of
from timelines import asked, births, registry, said, spoilt, with_times, years_followed

CASES = registry()
AGE = CASES["age"]
MONTHS = np.floor(years_followed(CASES) * 12)
GROUP_START = (AGE // 5 * 5).astype(int)


@pytest.mark.parametrize("code", [99, 98, 0, 100, 120, 107])
def test_a_heap_of_ages_is_asked_about_and_its_answer_leaves_them_out(code):
    cases = spoilt(CASES, "age", code)
    problem = asked(cases)
    assert (problem.code, problem.place.count) == ("age-heaped", 12)
    assert f'unknown="age={code}"' in problem.message
    assert cohort_of(cases, unknown=f"age={code}").age.tolist() == AGE[12:].tolist()


def test_a_few_very_old_ages_are_enough_but_are_not_quoted():
    problem = asked(spoilt(CASES, "age", 99, rows=4))
    assert (problem.code, problem.place.row) == ("age-heaped", 1)
    assert "99" not in problem.message


@pytest.mark.parametrize("top", [80, 85, 90, 99, 100])
def test_top_codes_and_digit_preference_are_no_heaps(top):
    random = np.random.default_rng(top)
    ages = np.floor(random.normal(70, 12, 5000))
    rounded = np.where(random.random(5000) < 0.6, np.round(ages / 5) * 5, ages)
    for written in (ages, rounded):
        assert "age-heaped" not in said(registry(5000).assign(age=np.minimum(written, top)))


def test_an_unknown_age_comes_from_the_date_of_birth_and_the_reverse():
    cases = CASES.assign(dob=births(CASES))
    assert "ages-filled-in" in said(spoilt(cases, "age", 999))
    assert cohort_of(spoilt(cases, "age", 999)).exact_age.tolist() == (AGE + 0.5).tolist()
    by_birth = cohort_of(spoilt(cases, "dob", None), column="birth_date=dob")
    assert by_birth.exact_age == pytest.approx(AGE + 0.5, abs=0.01)
    assert len(cohort_of(spoilt(spoilt(cases, "age", 999), "dob", "1900-01-01"))) == len(CASES) - 12


@pytest.mark.parametrize(("unit", "per_year"), [("days", 365.25), ("months", 12)])
@pytest.mark.parametrize("years", [AGE + 0.3, (AGE - 19.7) / 4])
def test_ages_in_another_unit(unit, per_year, years):
    cases = CASES.assign(age=years * per_year)
    assert f'age_unit="{unit}"' in asked(cases).message
    assert cohort_of(cases, age_unit=unit).exact_age == pytest.approx(years)
    named = cases.rename(columns={"age": f"age in {unit}"})
    assert cohort_of(named, column=f"age=age in {unit}").exact_age == pytest.approx(years)


def test_ages_in_two_units_are_a_question():
    cases = CASES.assign(age=AGE.where(CASES.index >= 100, AGE * 365))
    assert asked(cases).code == "age-units-mixed"


@pytest.mark.parametrize(
    ("cell", "years"),
    [
        *[("18 months", 1.5), ("18 m", 1.5), ("24mo", 2), ("3 yrs", 3.5), ("2y 3m", 2.25), ("2 años y 6 meses", 2.5)],
        *[("1,5 mois", 0.125), ("731 days", 2.0014), ("6 weeks old", 0.115), ("<1", 0.5), ("065Y", 65.5)],
    ],
)
def test_a_unit_in_the_cell_is_converted(cell, years):
    cohort = cohort_of(spoilt(CASES, "age", cell, rows=1))
    assert cohort.exact_age == pytest.approx([years, *(AGE[1:] + 0.5)], abs=1e-4)


@pytest.mark.parametrize("style", ["{0}-{1} years", "{0:02}–{1:02}", "{0} to {1}", "de {0} a {1} años", "[{0},{2})"])
def test_a_group_stands_for_its_middle(style):
    labels = ["85+" if start == 85 else style.format(start, start + 4, start + 5) for start in GROUP_START]
    assert cohort_of(CASES.assign(age=labels)).exact_age == pytest.approx(GROUP_START + 2.5)


def test_the_middle_of_a_ten_year_group_gains_no_half_year():
    labels = [f"{start}-{start + 9}" for start in GROUP_START // 10 * 10]
    assert cohort_of(CASES.assign(age=labels)).exact_age == pytest.approx(GROUP_START // 10 * 10 + 5)


def test_a_labelled_group_is_read_by_its_label(tmp_path):
    labels = {"age": {number: f"{5 * number - 5}-{5 * number - 1} years" for number in range(1, 19)}}
    CASES.assign(age=GROUP_START // 5 + 1).to_stata(tmp_path / "a.dta", value_labels=labels, write_index=False)
    assert cohort_of(tmp_path / "a.dta").exact_age == pytest.approx(GROUP_START + 2.5)


@pytest.mark.parametrize(("ages", "answer"), [(GROUP_START, "group-start"), (GROUP_START // 5 + 1, "group-number")])
def test_bare_groups_are_a_question(ages, answer):
    assert f'age_is="{answer}"' in asked(CASES.assign(age=ages)).message
    assert cohort_of(CASES.assign(age=ages), age_is=answer).exact_age.tolist() == (GROUP_START + 2.5).tolist()


def test_childrens_ages_are_not_group_numbers():
    assert cohort_of(CASES.assign(age=CASES.index % 19)).age.max() == 18


def test_times_are_converted_by_the_unit_in_each_cell():
    cells = [f"{months:.0f} months" if months < 12 else f"{months // 12:.0f}y {months % 12:.0f}m" for months in MONTHS]
    assert cohort_of(with_times(CASES, cells)).time == pytest.approx(MONTHS / 12)
    spans = with_times(CASES, CASES["exit"] - CASES["dx"])
    assert cohort_of(spans).time == pytest.approx(years_followed(CASES))


def test_bare_times_among_others_with_a_unit_are_a_question():
    cases = with_times(CASES, [f"{months:.0f} months" if months < 12 else months / 12 for months in MONTHS])
    assert 'with time_unit="years" or' in asked(cases).message
    assert cohort_of(cases, time_unit="years").time == pytest.approx(MONTHS / 12)


def test_years_among_days_are_a_question():
    years = years_followed(CASES)
    cases = with_times(CASES, years.where(CASES.index < 100, (years * 365.25).round()))
    assert asked(cases, time_unit="days").code == "time-units-mixed"


def test_short_times_in_months_are_a_question():
    cases = with_times(CASES, np.minimum(MONTHS, 24))
    problem = asked(cases)
    assert problem.code == "time-unit-doubtful"
    assert 'with time_unit="months"' in problem.message
    assert cohort_of(cases, time_unit="months").time.max() == 2


def test_the_likelier_unit_comes_first():
    assert 'with time_unit="days"' in asked(with_times(CASES, (CASES["exit"] - CASES["dx"]).dt.days)).message
    assert 'with time_unit="months"' in asked(with_times(CASES, MONTHS)).message


@pytest.mark.parametrize(("code", "unit", "per_month"), [(99, "years", 1 / 12), (99, "months", 1), (9999, "days", 30)])
def test_a_heap_of_times(code, unit, per_month):
    cases = spoilt(with_times(CASES, (np.minimum(MONTHS, 80) + 1) * per_month), "time", code)
    assert f'unknown="time={code}"' in asked(cases, time_unit=unit).message
    assert len(cohort_of(cases, time_unit=unit, unknown=f"time={code}")) == len(CASES) - 12


def test_a_heap_of_years():
    assert 'unknown="year=1900"' in asked(spoilt(with_times(CASES, MONTHS / 12), "year", 1900)).message


@pytest.mark.parametrize(
    ("column", "field", "day"),
    [
        *[("dob", "birth_date", day) for day in ("1900-01-01", "1899-12-30", "1970-01-01")],
        *[("dx", "diagnosis_date", "2000-01-01"), ("exit", "exit_date", "2050-12-31")],
    ],
)
def test_a_heap_of_dates(column, field, day):
    cases = spoilt(CASES.assign(dob=births(CASES)).drop(columns="age"), column, pd.Timestamp(day))
    assert f'unknown="{field}={day}"' in asked(cases).message
    assert len(cohort_of(cases, unknown=f"{field}={day}")) == len(CASES) - 12


@pytest.mark.parametrize("style", ["%Y-%m-15", "%Y-07-01", "%Y-01-01"])
def test_a_habit_for_unknown_days_is_no_heap(style):
    cases = registry(3000)
    cases = cases.assign(dob=births(cases)).drop(columns="age")
    for column in ("dob", "dx"):
        cases[column] = cases[column].dt.strftime(style).where(cases.index % 3 == 0, cases[column].astype(str))
    assert "date-heaped" not in said(cases)


def test_whole_months_beside_tenths_of_a_year_are_completed_ones():
    cells = ["0 months", "8 months", "11 months", "1.0 years", "1.3 years", "4.7 years"]
    cohort = cohort_of(with_times(CASES[:6], cells))
    assert 12 * cohort.time == pytest.approx([0.5, 8.5, 11.5, 12.5, 15.6, 56.4])


def test_many_aged_99_after_a_full_tail_get_a_warning():
    ages = np.concatenate([np.full(10, 99), np.arange(89, 99).repeat(2), AGE[30:]])
    assert "age-heaped" in said(CASES.assign(age=ages))


def test_ages_that_came_from_a_placeholder_date_of_birth():
    cases = spoilt(CASES.assign(dob=births(CASES)), "dob", pd.Timestamp("1900-01-01"))
    cases["age"] = (cases["dx"] - pd.to_datetime(cases["dob"])).dt.days // 365.25
    assert 'ignore="age" unknown="birth_date=1900-01-01"' in asked(cases).message
    assert len(cohort_of(cases, ignore="age", unknown="birth_date=1900-01-01")) == len(CASES) - 12
