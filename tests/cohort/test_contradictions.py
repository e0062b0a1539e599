"""Swapped dates, fields that disagree, and survivors who are presumed alive."""

import numpy as np
import pandas as pd
import pytest
from support import cohort_of
from timelines import CLOSING, asked, assert_same_follow_up, births, registry, said, spoilt, years_followed

from survindex import InputError
from survindex.base.problems import Messages

CASES = registry()
RIGHT = cohort_of(CASES)
DEAD = CASES["status"] == 1
DATED = CASES.assign(death_date=CASES["exit"].where(DEAD))
SOME = CASES.index < 60
PRESUMED = {"presume_alive": True, "closing_date": "2014-12-31"}


def swapped(day):
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else day


def as_excel_leaves_it(day):
    return swapped(day).date() if day.day <= 12 else day.strftime("%d/%m/%Y")


@pytest.mark.parametrize("columns", [["dx", "exit"], ["dx"]])
@pytest.mark.parametrize("spoil", [as_excel_leaves_it, swapped, lambda day: swapped(day).strftime("%d/%m/%Y")])
def test_swapped_days_and_months_are_asked_about_and_swapped_back(spoil, columns):
    cases = registry(1500)
    spoiled = cases.assign(**{column: cases[column].map(spoil) for column in columns})
    assert asked(spoiled).code == "dates-swapped"
    assert_same_follow_up(cohort_of(spoiled, date_cells="swapped"), cohort_of(cases))
    insisted = Messages(["exclusions-on-dead"])
    cohort_of(spoiled, insisted, date_cells="right")
    assert "dates-swapped" not in [problem.code for problem in insisted.problems]


def test_date_cells_among_text_are_not_swapped_if_any_day_is_over_twelve():
    mixed = CASES["dx"].dt.date.where(SOME, CASES["dx"].dt.strftime("%d/%m/%Y"))
    assert_same_follow_up(cohort_of(CASES.assign(dx=mixed)), RIGHT)


def written(cases, diagnosis, leaving):
    return cases.assign(dx=cases["dx"].dt.strftime(diagnosis), exit=cases["exit"].dt.strftime(leaving))


@pytest.mark.parametrize("options", [{}, {"date_order": "dmy"}])
def test_each_column_and_each_file_keeps_its_own_order(options):
    day_first, month_first = "%d/%m/%Y", "%m/%d/%Y"
    assert_same_follow_up(cohort_of(written(CASES, day_first, month_first), **options), RIGHT)
    files = [written(CASES[SOME], day_first, day_first), written(CASES[~SOME], month_first, month_first)]
    assert_same_follow_up(cohort_of(files, **options), RIGHT)


def test_a_time_of_day_is_no_date():
    cases = spoilt(CASES.assign(dob=births(CASES)).drop(columns="age"), "dob", "00:00:00")
    assert len(cohort_of(cases)) == len(cohort_of(cases, century_start=1930)) == len(CASES) - 12


@pytest.mark.parametrize("with_time", [False, True])
def test_a_date_of_death_for_the_living(with_time):
    cases = DATED.assign(status=CASES["status"].mask(SOME, 0))
    if with_time:
        cases = cases.drop(columns="exit").assign(time=years_followed(CASES))
    problem = asked(cases)
    assert (problem.code, problem.place.count) == ("death-date-but-alive", (SOME & DEAD).sum())
    assert_same_follow_up(cohort_of(cases, status_from="death-date"), RIGHT)
    assert cohort_of(cases, status_from="status").dead.tolist() == (DEAD & ~SOME).tolist()


@pytest.mark.parametrize("filler", ["1900-01-01", "2099-12-31", "2014-12-31"])
def test_a_date_of_death_that_all_survivors_share_is_none(filler):
    assert_same_follow_up(cohort_of(DATED.fillna({"death_date": pd.Timestamp(filler)})), RIGHT)


@pytest.mark.parametrize("options", [{}, {"closing_date": "2014-12-31"}])
def test_a_death_after_the_closing_date_is_no_contradiction(options):
    later = pd.Series(CLOSING + pd.to_timedelta(CASES.index + 1, "D"))
    cases = DATED.assign(death_date=DATED["death_date"].mask(SOME & ~DEAD, later))
    assert_same_follow_up(cohort_of(cases, **options), RIGHT)


def test_deaths_without_a_date():
    assert "death-date-missing" in said(spoilt(DATED, "death_date", None, rows=60))
    cases = DATED.assign(status=CASES["status"].mask(SOME, 1))
    assert asked(cases).code == "dead-but-followed-to-closing"
    assert_same_follow_up(cohort_of(cases, status_from="death-date"), RIGHT)


def test_contact_long_after_death():
    cases = DATED.assign(exit=CASES["exit"].mask(SOME & DEAD, CASES["exit"] + pd.Timedelta(days=400)))
    assert asked(cases).code == "contact-after-death"
    assert_same_follow_up(cohort_of(cases, status_from="death-date"), RIGHT)
    assert_same_follow_up(cohort_of(DATED.assign(exit=CLOSING)), RIGHT)


def test_a_cause_of_death_for_the_living():
    cases = CASES.assign(cause=np.where(DEAD, "C18", "0000"))
    assert "cause-but-alive" not in said(cases)
    cases["status"] = CASES["status"].mask(SOME, 0)
    assert asked(cases).code == "cause-but-alive"
    assert len(cohort_of(cases, ignore="cause")) == len(CASES)


@pytest.mark.parametrize(
    "cases",
    [CASES, DATED, CASES.drop(columns="exit").assign(time=years_followed(CASES))],
)
def test_a_status_that_is_upside_down(cases):
    cases = cases.assign(status=1 - CASES["status"])
    problem = asked(cases)
    assert problem.code == "status-upside-down"
    assert 'dead="0" alive="1"' in problem.message
    assert_same_follow_up(cohort_of(cases, dead="0", alive="1"), RIGHT)


def test_age_against_the_date_of_birth():
    cases = CASES.assign(dob=births(CASES))
    for sound in (CASES["age"], CASES["age"].mask(SOME, CASES["age"].round(-1)), CASES["age"].clip(upper=75)):
        assert "age-against-birth-date" not in said(cases.assign(age=sound))
    cases["age"] += np.floor(years_followed(CASES))
    assert 'Give ignore="age"' in asked(cases).message
    assert cohort_of(cases, ignore="age").exact_age == pytest.approx(RIGHT.exact_age, abs=0.01)


def test_time_against_the_dates():
    years = years_followed(CASES)
    for sound in (years, np.floor(years), np.floor(years * 12), years * 365, years.clip(upper=5)):
        assert "time-against-dates" not in said(CASES.assign(time=sound))
    cases = CASES.assign(time=years, exit=CASES["exit"].mask(SOME, CASES["exit"] + pd.Timedelta(days=700)))
    assert asked(cases).code == "time-against-dates"
    assert_same_follow_up(cohort_of(cases, column="time=time"), RIGHT)


def test_year_against_the_date_of_diagnosis():
    year = CASES["dx"].dt.year
    assert "year-against-date" not in said(CASES.assign(yydx=year % 100))
    cases = CASES.assign(yydx=year.mask(SOME, year + 2))
    assert asked(cases).code == "year-against-date"
    assert_same_follow_up(cohort_of(cases, ignore="yydx"), RIGHT)


@pytest.mark.parametrize(
    "cases",
    [
        CASES.assign(exit=CASES["exit"].where(DEAD)),
        CASES.assign(exit=CASES["exit"].where(DEAD, CASES["dx"])),
        DATED.drop(columns="exit"),
        DATED.drop(columns=["exit", "status"]),
    ],
)
def test_survivors_are_presumed_alive_before_any_is_excluded(cases):
    cohort = cohort_of(cases, **PRESUMED)
    assert_same_follow_up(cohort, RIGHT)
    assert not cohort.lost.any()


def test_dates_of_death_alone_need_the_presumption():
    with pytest.raises(InputError, match=r'presume_alive=True .*closing_date="2014-12-31"'):
        cohort_of(DATED.drop(columns="exit"))


def test_deaths_heaped_on_the_closing_date():
    assert asked(CASES.assign(status=CASES["status"].mask(SOME, 1))).code == "deaths-heaped-at-closing"


@pytest.mark.parametrize("filler", ["1900-01-01", "2099-12-31"])
def test_a_placeholder_for_the_survivors_last_contact(filler):
    cases = CASES.assign(exit=CASES["exit"].where(DEAD, pd.Timestamp(filler)))
    with pytest.raises(InputError, match=r"cannot be their last contact.*presume_alive=True"):
        cohort_of(cases)
    assert_same_follow_up(cohort_of(cases, **PRESUMED), RIGHT)


@pytest.mark.parametrize("name", ["pfs_date", "recurrence_or_death_date", "date_left_register"])
def test_the_date_of_another_event_is_not_taken_for_a_death(name):
    assert_same_follow_up(cohort_of(CASES.assign(**{name: CASES["exit"].where(DEAD | SOME)})), RIGHT)


def test_a_day_of_tracing_after_most_deaths_is_only_a_warning():
    cases = DATED.assign(exit=CASES["exit"].mask(DEAD, CASES["exit"] + pd.Timedelta(days=400)))
    assert "contact-after-death" in said(cases)
    assert_same_follow_up(cohort_of(cases), RIGHT)


def test_adolescents_are_not_taken_for_numbered_age_groups():
    ages = np.resize(np.arange(10, 19), len(CASES))
    cases = CASES.drop(columns=[name for name in CASES if "birth" in name or name == "dob"]).assign(age=ages)
    assert cohort_of(cases).age.tolist() == ages.tolist()
