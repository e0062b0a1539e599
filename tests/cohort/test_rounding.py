import numpy as np
import pandas as pd
import pytest
from support import cohort_of, patients, shared

from survindex import InputError

CASES = patients(600, excess=0.6)
TIME = CASES["time"]


@pytest.mark.parametrize(
    ("times", "options", "description"),
    [
        (TIME, {}, "exact to the day"),
        ((TIME * 365.25).round(), {"time_unit": "days"}, "exact to the day"),
        (np.floor(TIME * 12), {"time_unit": "months"}, "rounded down to the month"),
        ((np.floor(TIME * 12) / 12).round(2), {}, "rounded down to the month"),
        (np.floor(TIME * 12) + 0.5, {"time_unit": "months"}, "the middle of a whole month"),
        ((TIME * 12).round(), {"time_unit": "months", "time_rounding": "nearest"}, "rounded to the nearest month"),
        (np.floor(TIME), {}, "rounded down to the year"),
        (TIME.round(1), {}, "rounded to the nearest 0.1 years"),
        (np.floor(TIME * 10) / 10, {"time_rounding": "down"}, "rounded down to the 0.1 years"),
        ((TIME * 365.25 / 7).round() * 7, {"time_unit": "days"}, "rounded to the nearest 7 days"),
    ],
)
def test_each_true_time_lies_in_the_interval_found(times, options, description):
    cohort = cohort_of(CASES.assign(time=times), **options)
    assert str(cohort.rounding) == description
    start, end = cohort.exit_intervals()
    within = (start <= TIME + 0.003) & (end >= TIME)
    assert within[cohort.dead].all()


def test_a_rounded_zero_is_kept_and_an_exact_one_is_not():
    cases = CASES.assign(time=np.floor(TIME * 12) / 12)
    cases.loc[0, ["time", "status"]] = 0
    assert cohort_of(cases).exit_intervals()[0][0] == pytest.approx(1 / 24)
    assert len(cohort_of(cases, time_rounding="none")) == len(cases) - 1


def test_dates_given_to_the_month_differ_by_the_nearest_month():
    start = pd.Timestamp("2000-01-01") + pd.to_timedelta(np.arange(600), "D")
    dates = {"dx": start, "exit": start + pd.to_timedelta(TIME.to_numpy() * 365.25, "D")}
    cases = CASES.assign(**{name: days.strftime("%Y-%m") for name, days in dates.items()})
    assert str(cohort_of(cases).rounding) == "rounded to the nearest month"


def test_the_finnish_dates_are_mid_months():
    assert str(cohort_of(shared("cases/melanoma.dta")).rounding) == "the middle of a whole month"


def test_rounding_cannot_be_claimed_for_times_on_no_grid():
    with pytest.raises(InputError, match="no regular grid"):
        cohort_of(CASES, time_rounding="down")
