"""Which follow-up an analysis uses: complete, cohort, semi-complete, period or hybrid."""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, ONE_DAY, Bools
from survindex.base.problems import InputError, Messages, Phrase, Place, Setting, error, note, warning
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.options import ApproachOptions
from survindex.cohort.set_aside import narrowed_set_aside
from survindex.cohort.times.dates import days_from_years, decimal_years, parse_option_date
from survindex.cohort.times.timeline import NEEDS_YEAR
from survindex.cohort.windows import Window
from survindex.estimators.steps import TIE

_WINDOW_MISMATCH = error(
    "approach-window-mismatch", "<approach=period> and hybrid go with <window>, such as <window=1994-1995>."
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
_NO_DIAGNOSES = warning(
    "window-without-diagnoses",
    "Nobody in {place} was diagnosed in the window {window}, so the deaths soon after diagnosis are missed. "
    "Give <approach=hybrid>, which takes them from the latest patients.",
)

_UNDER_A_DAY = 0.9 * ONE_DAY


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
        return Window.from_option(self.window).years

    def apply(self, cohort: Cohort, longest_time: float, messages: Messages) -> Cohort:
        """The records set aside are narrowed with the patients, to those diagnosed at the same times."""
        cohort = self.with_enough_follow_up(cohort, longest_time, messages)
        return self.through_window(cohort, messages)

    def with_enough_follow_up(self, cohort: Cohort, longest_time: float, messages: Messages) -> Cohort:
        least = max(self.min_follow_up or 0.0, longest_time if self.name == "cohort" else 0.0)
        if not least:
            return cohort
        need_closing_date(cohort, Setting("approach", "cohort") if self.name == "cohort" else Setting("min_follow_up"))
        messages.add(_MINIMUM_FOLLOW_UP(years=least))

        def early_enough(records: Cohort) -> Bools:
            closing = decimal_years(days_from_years(records.exact_year) + records.potential * DAYS_PER_YEAR)
            return closing - records.exact_year >= least - _UNDER_A_DAY

        return narrowed_set_aside(cohort.without([(Reason.SHORT, ~early_enough(cohort))]), early_enough)

    def through_window(self, cohort: Cohort, messages: Messages) -> Cohort:
        """Follow-up counts only inside the window, if there is one.

        Where diagnoses stop before the window does, the hybrid approach (Brenner and Rachet 2004) makes up
        the lack of early follow-up: patients diagnosed that much before the window count from diagnosis.
        """
        if self.window is None:
            return cohort
        if np.isnan(cohort.year).any():
            raise InputError(NEEDS_YEAR(Place(cohort.table.name), option=Setting("window")))
        window = Window.from_option(self.window)
        lag = 0.0
        if self.name == "hybrid":
            diagnoses_end = parse_option_date(f"{int(cohort.year.max())}-12-31", "window")
            lag = max(window.last_day - diagnoses_end, 0)
            messages.add(_HYBRID_LAG(days=lag))

        def counts_from_diagnosis(records: Cohort) -> Bools:
            diagnosed = days_from_years(records.exact_year)
            return (diagnosed >= window.first_day - lag) & (diagnosed <= window.last_day)

        cohort = window.follow_up_of(cohort, lag)
        outside = np.minimum(cohort.potential, cohort.likely_time) <= cohort.entry + TIE
        cohort = cohort.without([(Reason.WINDOW, outside)])
        if self.name == "period" and cohort.entry.all():
            messages.add(_NO_DIAGNOSES(Place(cohort.table.name), window=window.label))
        return narrowed_set_aside(cohort, counts_from_diagnosis)


def need_closing_date(cohort: Cohort, purpose: Setting | Phrase | str) -> None:
    """`purpose` is the option or the method that needs it."""
    if np.isinf(cohort.potential).any():
        raise InputError(_NEEDS_CLOSING_DATE(purpose=purpose))
