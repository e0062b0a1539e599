"""A small registry with dates, and ways to see what a reading asks."""

import numpy as np
import pandas as pd
import pytest
from support import cohort_of

from survindex import InputError
from survindex.base.problems import Messages

CLOSING = pd.Timestamp("2014-12-31")


def registry(size=400, seed=1):
    """Whole-year ages under 90, diagnoses in 2005-2009, and follow-up to the end of 2014."""
    random = np.random.default_rng(seed)
    diagnosis = pd.Timestamp("2005-01-01") + pd.to_timedelta(random.integers(0, 1826, size), "D")
    death = diagnosis + pd.to_timedelta(np.ceil(random.exponential(1800, size)), "D")
    return pd.DataFrame(
        {
            "sex": random.integers(1, 3, size),
            "age": np.floor(20 + 70 * random.beta(4, 2.5, size)),
            "dx": diagnosis,
            "exit": death.where(death <= CLOSING, CLOSING),
            "status": (death <= CLOSING).astype(int),
        }
    )


def years_followed(cases):
    return (cases["exit"] - cases["dx"]).dt.days / 365.25


def with_times(cases, times):
    return cases.drop(columns=["dx", "exit"]).assign(year=cases["dx"].dt.year, time=times)


def births(cases):
    return cases["dx"] - pd.to_timedelta(np.round((cases["age"] + 0.5) * 365.25), "D")


def spoilt(cases, column, value, rows=12):
    """With this value in the first rows."""
    return cases.assign(**{column: cases[column].astype(object).mask(np.arange(len(cases)) < rows, value)})


def asked(cases, **options):
    """The one question that the cases raise."""
    with pytest.raises(InputError) as stop, Messages() as messages:
        cohort_of(cases, messages, **options)
    (problem,) = [problem for problem in stop.value.problems if problem.severity == "question"]
    return problem


def said(cases, **options):
    """The codes of the notes and warnings, where nothing is asked."""
    messages = Messages()
    cohort_of(cases, messages, **options)
    return {problem.code for problem in messages.problems}


def assert_same_follow_up(cohort, expected):
    assert cohort.dead.tolist() == expected.dead.tolist()
    assert cohort.time == pytest.approx(expected.time)
