"""A window of calendar time, and where it falls in each patient's follow-up."""

import re
from dataclasses import dataclass, replace

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, ONE_DAY, Floats
from survindex.base.options import Many, comma_separated, several
from survindex.base.problems import InputError, Messages, error, warning
from survindex.base.values import period_label
from survindex.cohort.cohort import Cohort
from survindex.cohort.times.dates import day_of_month, days_from_years, decimal_years, parse_option_date
from survindex.estimators.steps import TIE

_NOT_A_WINDOW = error(
    "window-invalid", "<window> takes years, such as 1994-1995, or dates, such as 1994-07-01:1995-06-30."
)
_COMMA_JOINS = warning(
    "window-comma-is-range",
    "<window={given}> is one window, from {first} to {last}. For two, give <window={first}:{first},{last}:{last}>.",
)

_YEAR_OR_DATE = r"(\d{4}(?:-\d\d-\d\d)?)"
_WINDOW = re.compile(rf"{_YEAR_OR_DATE}(?:\s*(?:[-–:,/]|to)\s*{_YEAR_OR_DATE})?")
_LAST_DAY_AND_LEAP_DAY = 2.5 * ONE_DAY


@dataclass(frozen=True)
class Window:
    """From its first day to the day after its last, where the next window opens. Days count from 1970.

    As in Stata's stset, follow-up holds its end and not its start: a death on the day that two windows share is in
    the earlier.
    """

    first_day: float
    last_day: float

    @classmethod
    def from_option(cls, text: object) -> "Window":
        found = _WINDOW.fullmatch(str(text).strip())
        if found is None:
            raise InputError(_NOT_A_WINDOW())
        first, last = found.groups()
        window = cls(_day(first, "01-01"), _day(last or first, "12-31"))
        if window.first_day >= window.last_day:
            raise InputError(_NOT_A_WINDOW())
        return window

    @property
    def years(self) -> tuple[int, int]:
        first, last = decimal_years(np.array([self.first_day, self.last_day]))
        return int(first), int(last)

    @property
    def calendar_span(self) -> tuple[float, float]:
        """When it opens and closes, such as 1994.0 and 1996.0."""
        opens, closes = decimal_years(np.array([self.first_day, self.last_day + 1]))
        return float(opens), float(closes)

    @property
    def label(self) -> str:
        """Its years if it is whole years, and otherwise its dates."""
        first, last = (str(np.datetime64(int(day), "D")) for day in (self.first_day, self.last_day))
        whole_years = first.endswith("01-01") and last.endswith("12-31")
        return period_label(*self.years) if whole_years else f"{first}:{last}"

    def follow_up_of(self, cohort: Cohort, lag_days: float) -> Cohort:
        """Follow-up cut to the window. Those diagnosed up to `lag_days` before it count from diagnosis.

        Those who never reach it are still there, with no time between entry and exit.
        """
        yearly = _diagnosed_once_a_year(cohort)
        opens = _years_until(self.first_day, cohort, by_calendar=yearly)
        closes = _years_until(self.last_day + 1, cohort, by_calendar=yearly)
        from_diagnosis = days_from_years(cohort.exact_year) >= self.first_day - lag_days
        entry = np.where(from_diagnosis, 0.0, _between_rounded_times(opens, cohort))
        end = _between_rounded_times(closes, cohort).clip(-1)
        if yearly and cohort.rounding.grid is None:
            cohort = _followed_through_last_day(cohort, end)
        return _ended_at(end, replace(cohort, entry=entry))


def listed_windows(value: Many, messages: Messages) -> list[str]:
    """The label of each window asked for, once. A comma between just two years or dates joins them."""
    windows: list[str] = []
    for item in several(value):
        joined = _WINDOW.fullmatch(item) if "," in item else None
        if joined:
            messages.add(_COMMA_JOINS(given=item, first=joined[1], last=joined[2]))
        windows += [item] if joined else comma_separated(item) or [item]
    return list(dict.fromkeys(Window.from_option(window).label for window in windows))


def _day(year_or_date: str, month_and_day: str) -> float:
    is_year = year_or_date.isdecimal()
    return parse_option_date(f"{year_or_date}-{month_and_day}" if is_year else year_or_date, "window")


def _diagnosed_once_a_year(cohort: Cohort) -> bool:
    """Whether the file gives only the year, or one date that stands for each year.

    In a window of a year, each year's patients then take over just where the next year's leave off.
    """
    days = days_from_years(np.unique(cohort.exact_year))
    if "diagnosis_date" not in cohort.mapping:
        return cohort.year_offset > 0
    months = days.astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12
    return len(days) > 1 and np.ptp(months) == 0 and np.ptp(day_of_month(days)) == 0


def _years_until(day: float, cohort: Cohort, *, by_calendar: bool) -> Floats:
    """From each diagnosis to the start of this day. By the calendar, leap days leave no gaps."""
    if not by_calendar:
        return (day - days_from_years(cohort.exact_year)) / DAYS_PER_YEAR
    whole_years, part_of_year = np.divmod(cohort.exact_year, 1)
    return np.asarray(decimal_years(np.array([day])) - whole_years - np.median(part_of_year))


def _between_rounded_times(edges: Floats, cohort: Cohort) -> Floats:
    """Nobody knows when in its interval a rounded death fell, so each interval goes to the window of its middle."""
    grid = cohort.rounding.grid
    if grid is None:
        return edges
    start, end = grid.around(edges)
    return np.where(grid.middle(edges) <= edges + TIE, end, start)


def _ended_at(end: Floats, cohort: Cohort) -> Cohort:
    """A time that was rounded down may be at the end, and yet stand for an exit after it."""
    leaves_later = cohort.likely_time > end + TIE
    ended = replace(cohort, time=np.where(leaves_later, np.inf, cohort.time)).censored_at(end)
    if cohort.rounding.grid:  # a survivor whose record stops sooner was not seen until the window closed
        ended = replace(ended, potential=np.where(leaves_later | cohort.dead, ended.potential, cohort.potential))
    if ended.cut is None or not cohort.rounding.down:
        return ended
    return replace(ended, cut=ended.cut & ~leaves_later)  # a cut would count the interval that starts at the end


def _followed_through_last_day(cohort: Cohort, end: Floats) -> Cohort:
    """Someone last known alive on the window's last day is at risk to the end of it."""
    nearly = ~cohort.dead & (cohort.time < end) & (cohort.time > end - _LAST_DAY_AND_LEAP_DAY)
    potential = np.where(cohort.potential > end - _LAST_DAY_AND_LEAP_DAY, np.inf, cohort.potential)
    return replace(cohort, time=np.where(nearly, end, cohort.time), potential=potential)
