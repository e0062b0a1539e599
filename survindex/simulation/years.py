"""A simulation's calendar: the periods of its truth, and the end of its follow-up."""

import numpy as np

from survindex.base.problems import InputError, error
from survindex.cohort.periods import period_ranges
from survindex.cohort.times.dates import parse_option_date
from survindex.simulation.options import CLOSING_YEAR, FIRST_YEAR, SimulationOptions

_CLOSING_DATE_OUTSIDE = error("simulation-closing-date", "<closing_date> must be from {first}-12-31 to {last}-12-31.")
_TWO_ENDS = error("simulation-two-ends", "<closing_date> and <follow_up_years> both end follow-up. Give only one.")
_FOLLOW_UP_TOO_LONG = error(
    "simulation-follow-up-years",
    "<follow_up_years> can be at most {most}, as the life table ends in {end}. For more, give an earlier <last_year>.",
)
_PERIODS_OUTSIDE = error("simulation-periods", "<periods> must lie within the years of diagnosis, {first} to {last}.")

Spans = tuple[tuple[int, int], ...]
"""The first and last year of each."""


def new_years_day(year: int) -> int:
    """In days since 1970, as all dates are here."""
    return int(np.datetime64(f"{year}-01-01").astype(np.int64))


def truth_periods(options: SimulationOptions) -> Spans:
    periods = tuple(period_ranges(options.periods, FIRST_YEAR, options.last_year))
    if np.min(periods) < FIRST_YEAR or np.max(periods) > options.last_year:
        raise InputError(_PERIODS_OUTSIDE(first=FIRST_YEAR, last=options.last_year))
    return periods


def closing_day(options: SimulationOptions) -> float:
    """It must come after the last diagnosis, and within the life table."""
    if options.closing_date is None:
        return _new_years_eve(_closing_year(options))
    if options.follow_up_years is not None:
        raise InputError(_TWO_ENDS())
    day = parse_option_date(options.closing_date, "closing_date")
    if not _new_years_eve(options.last_year) <= day <= _new_years_eve(CLOSING_YEAR):
        raise InputError(_CLOSING_DATE_OUTSIDE(first=options.last_year, last=CLOSING_YEAR))
    return day


def _closing_year(options: SimulationOptions) -> int:
    if options.follow_up_years is None:
        return CLOSING_YEAR
    most = CLOSING_YEAR - options.last_year
    if options.follow_up_years > most:
        raise InputError(_FOLLOW_UP_TOO_LONG(most=most, end=CLOSING_YEAR))
    return options.last_year + options.follow_up_years


def _new_years_eve(year: int) -> int:
    return new_years_day(year + 1) - 1
