"""What unused columns, and the pattern of the times, say against the fields in use."""

import numpy as np
import pandas as pd
import pytest
from support import cohort_of
from timelines import asked, assert_same_follow_up, births, registry, said, years_followed

CASES = registry(1500)
RIGHT = cohort_of(CASES)
DEAD = CASES["status"] == 1
SOME = CASES.index < 200
YEARS = years_followed(CASES)
YEAR = CASES["dx"].dt.year


def timed(times):
    return CASES.drop(columns="exit").assign(time=times)


@pytest.mark.parametrize("name", ["date_died", "dod_nhs", "Sterbedatum", "linked"])
@pytest.mark.parametrize("cases", [CASES, timed(YEARS)])
def test_an_unused_column_of_dates_of_death(name, cases):
    linked = cases.assign(**{name: CASES["exit"].where(DEAD)})
    assert_same_follow_up(cohort_of(linked), RIGHT)
    stale = linked.assign(status=CASES["status"].mask(SOME, 0))
    problem = asked(stale)
    assert (problem.code, problem.place.count) == ("death-date-column-unused", (SOME & DEAD).sum())
    assert_same_follow_up(cohort_of(stale, column=f"death_date={name}", status_from="death-date"), RIGHT)
    assert cohort_of(stale, ignore=name).dead.sum() == (DEAD & ~SOME).sum()


def test_other_dates_are_not_dates_of_death():
    halfway = (CASES["dx"] + (CASES["exit"] - CASES["dx"]) / 2).dt.floor("D").where(DEAD | SOME)
    cases = CASES.assign(relapse=halfway, spouse_died=halfway, updated=CASES["exit"])
    assert_same_follow_up(cohort_of(cases), RIGHT)


@pytest.mark.parametrize(
    ("in_years", "kind"),
    [(YEAR.median() > YEAR, "year"), (YEAR.median() < YEAR, "year"), (DEAD, "status"), (~DEAD, "status")],
)
def test_two_units_are_asked_about_whatever_unit_is_given(in_years, kind):
    times = YEARS.where(in_years, YEARS * 12).round(3)
    assert asked(timed(times), time_unit="months").code == f"time-units-differ-by-{kind}"
    mended = times.astype(str) + np.where(in_years, " years", "")
    assert cohort_of(timed(mended), time_unit="months").time == pytest.approx(RIGHT.time, abs=0.003)


def test_deaths_that_all_come_early_are_in_no_other_unit():
    early = np.random.default_rng(1).uniform(0.01, YEARS.max() / 12, len(CASES))
    cohort_of(timed(YEARS.mask(DEAD, early)))


@pytest.mark.parametrize(
    ("name", "values", "code", "field"),
    [
        ("birth_year", births(CASES).dt.year, "age-against-birth-year", "birth_date"),
        ("edad_diagnostico", CASES["age"], "age-against-other-age", "age"),
    ],
)
def test_the_age_today_is_not_the_age_at_diagnosis(name, values, code, field):
    cases = CASES.assign(**{name: values})
    assert cohort_of(cases).age == pytest.approx(RIGHT.age)
    cases = cases.assign(age=CASES["age"] + 2015 - YEAR)
    assert asked(cases).code == code
    assert cohort_of(cases, column=f"{field}={name}").exact_age == pytest.approx(RIGHT.exact_age, abs=1.01)


def test_a_heap_of_deaths_on_the_day_of_diagnosis():
    heaped = SOME & DEAD
    cases = CASES.assign(exit=CASES["exit"].mask(heaped, CASES["dx"]))
    assert "deaths-heaped-at-diagnosis" in said(cases)
    assert "deaths-heaped-at-diagnosis" not in said(timed(np.floor(YEARS * 12) / 12))
    marked = cases.assign(dco=pd.Series(heaped).astype(int))
    assert "deaths-heaped-at-diagnosis" not in said(marked)
    assert len(cohort_of(marked)) == len(RIGHT) - heaped.sum()
