"""Which follow-up an analysis uses: complete, cohort, semi-complete, period or hybrid."""

import re
from dataclasses import dataclass, replace

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, ONE_DAY
from survindex.base.problems import InputError, Messages
from survindex.cohort.cohort import Cohort
from survindex.cohort.dates import days_from_years, decimal_years, parse_option_date
from survindex.cohort.exclusions import Reason
from survindex.cohort.options import ApproachOptions

_WINDOW = re.compile(r"(\d{4}(?:-\d\d-\d\d)?)(?:\s*(?:[-–:,/]|to)\s*(\d{4}(?:-\d\d-\d\d)?))?")


@dataclass(frozen=True)
class Approach:
    name: str = "complete"
    window: str | None = None
    min_follow_up: float | None = None
    presume_alive: bool = False

    def __post_init__(self) -> None:
        if (self.name in ("period", "hybrid")) != (self.window is not None):
            raise InputError("--approach period and hybrid go with --window, such as --window 1994-1995.")

    @classmethod
    def from_options(cls, options: ApproachOptions) -> "Approach":
        return cls(options.approach, options.window, options.min_follow_up, options.presume_alive)

    @property
    def years(self) -> tuple[int, int]:
        first, last = decimal_years(np.array(self._days()))
        return int(first), int(last)

    def apply(self, cohort: Cohort, longest_time: float, messages: Messages) -> Cohort:
        if self.presume_alive:
            need_closing_date(cohort, "--presume-alive")
            messages.note("Everyone not known to have died is presumed alive at the closing date.")
            time = np.where(cohort.dead, cohort.time, cohort.potential)
            cohort = replace(cohort, time=time, lost=np.zeros_like(cohort.lost))
        least = max(self.min_follow_up or 0.0, longest_time if self.name == "cohort" else 0.0)
        if least:
            need_closing_date(cohort, "--approach cohort" if self.name == "cohort" else "--min-follow-up")
            messages.note(f"Only patients diagnosed at least {least:g} years before the closing date are analysed.")
            closing = decimal_years(days_from_years(cohort.exact_year) + cohort.potential * DAYS_PER_YEAR)
            cohort = cohort.without([(Reason.SHORT, closing - cohort.exact_year < least - 0.9 * ONE_DAY)])
        return cohort if self.window is None else self._through_window(cohort, messages)

    def _through_window(self, cohort: Cohort, messages: Messages) -> Cohort:
        """Follow-up counts only inside the window.

        Where diagnoses stop before the window does, the hybrid approach (Brenner and Rachet 2004) makes up
        the lack of early follow-up: patients diagnosed that much before the window count from diagnosis.
        """
        if np.isnan(cohort.year).any():
            raise InputError(f"--window needs a date or year of diagnosis, and {cohort.table.name} has neither.")
        opens, closes = self._days()
        diagnosed = days_from_years(cohort.exact_year)
        lag = max(closes - parse_option_date(f"{int(cohort.year.max())}-12-31", "--window"), 0)
        if self.name == "hybrid":
            messages.note(f"Hybrid: patients diagnosed up to {lag:.0f} days before the window count from diagnosis.")
        from_start = diagnosed >= opens - (lag if self.name == "hybrid" else 0)
        entry = np.where(from_start, 0.0, (opens - diagnosed) / DAYS_PER_YEAR)
        cohort = replace(cohort, entry=entry).censored_at(np.maximum((closes - diagnosed) / DAYS_PER_YEAR, -1))
        return cohort.without([(Reason.WINDOW, (cohort.potential <= entry) | (cohort.likely_time <= entry))])

    def _days(self) -> tuple[float, float]:
        if found := _WINDOW.fullmatch(str(self.window).strip()):
            first, last = found[1], found[2] or found[1]
            days = (parse_option_date(text, "--window") for text in (f"{first}-01-01", f"{last}-12-31"))
            if (opens := next(days)) < (closes := next(days)):
                return opens, closes
        raise InputError("--window takes years, such as 1994-1995, or dates, such as 1994-07-01:1995-06-30.")


def need_closing_date(cohort: Cohort, purpose: str) -> None:
    if np.isinf(cohort.potential).any():
        raise InputError(f"{purpose} needs the end of the study. Give --closing-date, such as 1995-12-31.")
