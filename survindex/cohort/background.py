"""Join the patients to their population's mortality."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from popmort.checks import warn_of_faults
from popmort.errors import InputError
from popmort.layout import HIGHEST_RATE, further_columns
from popmort.messages import Messages
from popmort.rates import MissingRatesError, PopMort
from popmort.values import convert, counted, listed, name_key, spans, value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.conventions import ONE_DAY, Floats
from survindex.files.table import Table


class Background:
    """The population mortality of one cohort's patients, checked to cover all their follow-up."""

    def __init__(self, cohort: Cohort, table: Table, max_age: int | None, extend: bool, messages: Messages) -> None:
        if np.isnan(cohort.year).any():
            raise InputError(
                f"--popmort needs the date or year of diagnosis, and {cohort.table.name} has neither. "
                "Name it with --column year=NAME, or give a brate column in place of --popmort."
            )
        self._cohort = cohort
        in_cases = {name_key(column): column for column in cohort.table.frame.columns}
        shared = {c: in_cases[name_key(c)] for c in further_columns(table.frame) if name_key(c) in in_cases}
        frame = table.with_sex_labels()
        self.rates = PopMort(frame, by=list(shared), max_age=max_age, extend=extend, name=table.name)
        warn_of_faults(frame, list(shared), table.name, messages)
        self.strata = {ours: _in_their_terms(cohort.table, theirs, table, ours) for ours, theirs in shared.items()}
        if shared:
            messages.note(f"{table.name} is matched on sex, age, year and {listed(shared)}.")
        start, end = cohort.exit_intervals()
        self._exit = (start + end) / 2
        self.cumulative_hazard(np.minimum(cohort.time, self._exit))  # stops at any gap
        self._say_what_is_carried(table.name, messages)

    def cumulative_hazard(self, time: Floats) -> Floats:
        cohort = self._cohort
        with self._naming_a_row(np.arange(len(cohort))):
            return self.rates.cumulative_hazard(
                sex=cohort.sex, age=cohort.exact_age, year=cohort.exact_year, time=time, strata=self.strata
            )

    def hazard_at_death(self) -> Floats:
        """Zero for survivors, whose likelihood does not need it."""
        cohort, rows = self._cohort, np.flatnonzero(self._cohort.dead)
        hazard = np.zeros(len(cohort))
        with self._naming_a_row(rows):
            hazard[rows] = self.rates.hazard(
                sex=cohort.sex[rows],
                age=(cohort.exact_age + self._exit)[rows],
                year=self._exit_years()[rows],
                strata={name: values[rows] for name, values in self.strata.items()},
            )
        return hazard

    def _exit_years(self) -> Floats:
        """The date's own year where there is one, so that no rounding carries an exit into the next."""
        cohort = self._cohort
        reckoned = np.maximum(cohort.exact_year + np.minimum(cohort.time, self._exit) - ONE_DAY, cohort.exact_year)
        return np.where(np.isnan(cohort.exit_year), reckoned, cohort.exit_year)

    @contextmanager
    def _naming_a_row(self, positions: Any) -> Iterator[None]:
        try:
            yield
        except MissingRatesError as error:
            table = self._cohort.table
            row = table.frame.index[positions[error.touched.argmax()]]
            raise InputError(f"{error} For example, see row {row} of {table.name}.") from None

    def _say_what_is_carried(self, name: str, messages: Messages) -> None:
        cohort, last_age = self._cohort, self.rates.max_age
        if older := int((cohort.exact_age + self._exit >= last_age + 1).sum()):
            say = messages.note if last_age >= 95 else messages.warn
            say(f"{name}: the rate for age {last_age} is kept for {counted(older, 'patient')} who lived longer.")
        first, last = cohort.exact_year.astype(np.int64), self._exit_years().astype(np.int64)
        absent = np.setdiff1d(np.arange(first.min(), last.max() + 1), self.rates.years)
        touched = np.searchsorted(absent, first) < np.searchsorted(absent, last, side="right")
        if touched.any():
            messages.warn(
                f"{name} lacks {spans(absent)}. The nearest year's rates are carried over, "
                f"for {counted(int(touched.sum()), 'record')}."
            )


def with_valid_brate(cohort: Cohort) -> Cohort:
    """The cohort with a usable population hazard for every death. Survivors need none."""
    if "brate" not in cohort.mapping:
        raise InputError(
            f"Net survival needs the population's mortality. Give --popmort FILE, or a brate column in "
            f"{cohort.table.name} with the population hazard at exit, per year."
        )
    rate, column = cohort.brate, cohort.mapping["brate"]
    old = rate[(cohort.age + cohort.time >= 70) & np.isfinite(rate)]
    if (rate > HIGHEST_RATE).mean() > 0.01 or (rate > 1).mean() > 0.2:
        raise InputError(
            f"{cohort.table.where(column, rate > 1)}: more than one death per person per year. "
            "If these are rates per 100, 1,000 or 100,000, divide by that."
        )
    if len(old) >= 20 and 2e-5 < np.median(old) < 1e-3 and np.ptp(old) > 0:
        raise InputError(
            f"{cohort.table.where(column, rate < 1e-3)}: far too low for a yearly hazard at these ages. "
            "If these are rates per day, multiply by 365.25."
        )
    return cohort.without([(Reason.BRATE, cohort.dead & ~((rate >= 0) & (rate <= HIGHEST_RATE)))])


def _in_their_terms(cases: Table, column: str, popmort: Table, stratum: str) -> Any:
    """The cases' stratum as the PopMort file codes it. Labels are matched before codes."""
    codes = [value_key(value) for value in popmort.frame[stratum].unique()]
    known = {code: code for code in codes} | {value_key(popmort.label(stratum, code)): code for code in codes}

    def translate(value: object) -> str:
        return known.get(value_key(cases.label(column, value))) or value_key(value)

    return convert(cases.frame[column], translate)
