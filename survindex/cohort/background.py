"""Join the patients to their population's mortality."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from popmort.checks import warn_of_faults
from popmort.layout import HIGHEST_RATE, further_columns
from popmort.paths import Paths
from popmort.rates import MissingRatesError, PopMort, follow
from survindex.base.conventions import ONE_DAY, Floats, Ints
from survindex.base.problems import InputError, Messages
from survindex.base.values import convert, counted, listed, name_key, spans, value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.estimators.exact import BLOCK_YEARS
from survindex.estimators.steps import Sample
from survindex.files.table import Table


class Background:
    """One cohort's population mortality. Asking for rates that the table lacks is an InputError."""

    def __init__(self, cohort: Cohort, table: Table, max_age: int | None, extend: bool, messages: Messages) -> None:
        if np.isnan(cohort.year).any():
            raise InputError(
                f"--popmort needs the date or year of diagnosis, and {cohort.table.name} has neither. "
                "Name it with --column year=NAME, or give a brate column in place of --popmort."
            )
        self._table, self._messages = table, messages
        in_cases = {name_key(column): column for column in cohort.table.frame.columns}
        self._shared = {c: in_cases[name_key(c)] for c in further_columns(table.frame) if name_key(c) in in_cases}
        frame = table.with_sex_labels()
        self.rates = PopMort(frame, by=list(self._shared), max_age=max_age, extend=extend, name=table.name)
        warn_of_faults(frame, list(self._shared), table.name, messages)
        if self._shared:
            messages.note(f"{table.name} is matched on sex, age, year and {listed(self._shared)}.")

    def quietly(self) -> "Background":
        """The same rates, for further tables whose carried years and ages have already been reported."""
        twin = copy.copy(self)
        twin._messages = Messages(silent=True)
        return twin

    def paths(self, cohort: Cohort, needed: Floats, reach: float, *, as_recorded: bool = False) -> Paths:
        """Each patient's path through the rates. Life tables take age `as_recorded`, and the bare year."""
        age, year = (cohort.age, np.floor(cohort.year)) if as_recorded else (cohort.exact_age, cohort.exact_year)
        paths = self._follow(cohort, age, year, needed, reach)
        self._say_what_is_carried(age + needed, year, np.maximum(year + needed - 2 * ONE_DAY, year))
        return paths

    def sample_in_exact_time(self, cohort: Cohort, horizon: float) -> Sample:
        """The patients with their rates, for Pohar Perme's estimator up to `horizon`."""
        needed = np.minimum(np.minimum(cohort.time, cohort.likely_time), horizon)
        return cohort.sample(self.paths(cohort, needed, horizon + BLOCK_YEARS))

    def expected_survival(self, cohort: Cohort, time: float) -> Floats:
        """From diagnosis to `time`, whatever became of the patient. Years yet to come take the last year's rates."""
        if int(cohort.exact_year.max() + time) > self.rates.years[-1]:
            self._messages.note(
                f"Expected survival to {time:g} years takes the rates of {self.rates.years[-1]} for later years."
            )
        needed = np.clip(self.rates.years[-1] + 1 - cohort.exact_year, 0, time)
        paths = self._follow(cohort, cohort.exact_age, cohort.exact_year, needed, time)
        return np.exp(paths.since_birth(0.0) - paths.since_birth(time))

    def hazard_at_death(self, cohort: Cohort) -> Floats:
        """Zero for survivors, whose likelihood does not need it. All follow-up must have rates."""
        time = np.minimum(cohort.time, cohort.likely_time)
        self.paths(cohort, time, float(time.max()))
        # The date's own year where there is one, so that no rounding carries an exit into the next.
        reckoned = cohort.exact_year + np.maximum(time - ONE_DAY, 0)
        year, dead = np.where(np.isnan(cohort.exit_year), reckoned, cohort.exit_year), cohort.dead
        hazard = np.zeros(len(cohort))
        with _naming_a_row(cohort.table, np.flatnonzero(dead)):
            hazard[dead] = self.rates.hazard(
                sex=cohort.sex[dead],
                age=(cohort.exact_age + cohort.likely_time)[dead],
                year=year[dead],
                strata={name: values[dead] for name, values in self._strata(cohort).items()},
            )
        return hazard

    def _follow(self, cohort: Cohort, age: Floats, year: Floats, needed: Floats, reach: float) -> Paths:
        patients = {"sex": cohort.sex, "age": age, "year": year, "strata": self._strata(cohort)}
        with _naming_a_row(cohort.table):
            return follow(self.rates, patients, needed, reach)

    def _strata(self, cohort: Cohort) -> dict[str, Any]:
        shared = self._shared.items()
        return {stratum: _in_their_terms(cohort.table, column, self._table, stratum) for stratum, column in shared}

    def _say_what_is_carried(self, attained: Floats, start: Floats, end: Floats) -> None:
        name, last_age, messages = self._table.name, self.rates.max_age, self._messages
        if older := int((attained >= last_age + 1).sum()):
            say = messages.note if last_age >= 95 else messages.warn
            say(f"{name}: the rate for age {last_age} is kept for {counted(older, 'patient')} at greater ages.")
        first, last = start.astype(np.int64), end.astype(np.int64)
        absent = np.setdiff1d(np.arange(first.min(), last.max() + 1), self.rates.years)
        touched = np.searchsorted(absent, first) < np.searchsorted(absent, last, side="right")
        if touched.any():
            messages.warn(
                f"{name} lacks {spans(absent)}. The nearest year's rates are carried over, "
                f"for {counted(int(touched.sum()), 'record')}."
            )


@contextmanager
def _naming_a_row(cases: Table, positions: Ints | None = None) -> Iterator[None]:
    try:
        yield
    except MissingRatesError as error:
        rows = cases.frame.index if positions is None else cases.frame.index[positions]
        raise InputError(
            f"{error} For example, see {cases.place(rows[int(error.touched.argmax())]).example} of the cases."
        ) from None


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
