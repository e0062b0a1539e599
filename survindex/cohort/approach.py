"""Which follow-up an analysis uses: complete, cohort, semi-complete, period or hybrid."""

import re
from dataclasses import dataclass, replace

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, ONE_DAY
from survindex.base.problems import InputError, Messages, Phrase, Place, Setting, error, note
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.options import ApproachOptions
from survindex.cohort.times.dates import days_from_years, decimal_years, parse_option_date
from survindex.cohort.times.timeline import NEEDS_YEAR

_WINDOW_MISMATCH = error(
    "approach-window-mismatch", "<approach=period> and hybrid go with <window>, such as <window=1994-1995>."
)
_NOT_A_WINDOW = error(
    "window-invalid", "<window> takes years, such as 1994-1995, or dates, such as 1994-07-01:1995-06-30."
)
_NEEDS_CLOSING_DATE = error(
    "closing-date-needed", "{purpose} needs the end of the study. Give <closing_date>, such as 1995-12-31."
)
_MINIMUM_FOLLOW_UP = note(
    "follow-up-minimum", "Only patients diagnosed at least {years:g} years before the closing date are analysed."
)
_HYBRID_LAG = note(
    "hybrid-lag", "Hybrid: patients diagnosed up to {days:.0f} days before the window count from diagnosis."
)

_UNDER_A_DAY = 0.9 * ONE_DAY
_WINDOW = re.compile(r"(\d{4}(?:-\d\d-\d\d)?)(?:\s*(?:[-–:,/]|to)\s*(\d{4}(?:-\d\d-\d\d)?))?")


@dataclass(frozen=True)
class Approach:
    name: str = "complete"
    window: str | None = None
    min_follow_up: float | None = None

    def __post_init__(self) -> None:
        if (self.name in ("period", "hybrid")) != (self.window is not None):
            raise InputError(_WINDOW_MISMATCH())

    @classmethod
    def from_options(cls, options: ApproachOptions) -> "Approach":
        return cls(options.approach, options.window, options.min_follow_up)

    @property
    def years(self) -> tuple[int, int]:
        first, last = decimal_years(np.array(self._days()))
        return int(first), int(last)

    def apply(self, cohort: Cohort, longest_time: float, messages: Messages) -> Cohort:
        least = max(self.min_follow_up or 0.0, longest_time if self.name == "cohort" else 0.0)
        if least:
            asked_by = Setting("approach", "cohort") if self.name == "cohort" else Setting("min_follow_up")
            need_closing_date(cohort, asked_by)
            messages.add(_MINIMUM_FOLLOW_UP(years=least))
            closing = decimal_years(days_from_years(cohort.exact_year) + cohort.potential * DAYS_PER_YEAR)
            cohort = cohort.without([(Reason.SHORT, closing - cohort.exact_year < least - _UNDER_A_DAY)])
        return cohort if self.window is None else self._through_window(cohort, messages)

    def _through_window(self, cohort: Cohort, messages: Messages) -> Cohort:
        """Follow-up counts only inside the window.

        Where diagnoses stop before the window does, the hybrid approach (Brenner and Rachet 2004) makes up
        the lack of early follow-up: patients diagnosed that much before the window count from diagnosis.
        """
        if np.isnan(cohort.year).any():
            raise InputError(NEEDS_YEAR(Place(cohort.table.name), option=Setting("window")))
        opens, closes = self._days()
        lag = 0.0
        if self.name == "hybrid":
            diagnoses_end = parse_option_date(f"{int(cohort.year.max())}-12-31", "window")
            lag = max(closes - diagnoses_end, 0)
            messages.add(_HYBRID_LAG(days=lag))
        diagnosed = days_from_years(cohort.exact_year)
        entry = np.where(diagnosed >= opens - lag, 0.0, (opens - diagnosed) / DAYS_PER_YEAR)
        until_window_closes = np.maximum((closes - diagnosed) / DAYS_PER_YEAR, -1)
        cohort = replace(cohort, entry=entry).censored_at(until_window_closes)
        return cohort.without([(Reason.WINDOW, (cohort.potential <= entry) | (cohort.likely_time <= entry))])

    def _days(self) -> tuple[float, float]:
        """The window's first and last days, since 1970."""
        found = _WINDOW.fullmatch(str(self.window).strip())
        if found is None:
            raise InputError(_NOT_A_WINDOW())
        first, last = found.groups()
        opens = _day(first, "01-01")
        closes = _day(last or first, "12-31")
        if opens >= closes:
            raise InputError(_NOT_A_WINDOW())
        return opens, closes


def _day(year_or_date: str, month_and_day: str) -> float:
    is_year = year_or_date.isdecimal()
    return parse_option_date(f"{year_or_date}-{month_and_day}" if is_year else year_or_date, "window")


def need_closing_date(cohort: Cohort, purpose: Setting | Phrase | str) -> None:
    """`purpose` is the option or the method that needs it."""
    if np.isinf(cohort.potential).any():
        raise InputError(_NEEDS_CLOSING_DATE(purpose=purpose))
