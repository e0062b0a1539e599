"""Join the patients to their population's mortality."""

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from popmort.checks import warn_of_faults
from popmort.layout import HIGHEST_RATE, further_columns
from popmort.paths import Paths
from popmort.rates import MissingRatesError, PopMort, follow, hazard_of
from survindex.base.conventions import ONE_DAY, Floats, Ints
from survindex.base.problems import (
    InputError,
    Messages,
    Phrase,
    Place,
    ProblemKind,
    as_clause,
    error,
    note,
    question,
    warning,
)
from survindex.base.values import convert, name_key, value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.parsing.quoting import quoted_values
from survindex.estimators.exact import BLOCK_YEARS
from survindex.estimators.steps import Sample
from survindex.files.table import Table

_NEEDS_YEAR = error(
    "popmort-needs-diagnosis-year",
    "<popmort> needs the date or year of diagnosis, and {place} has neither. "
    "Name it with <column=year=NAME>, or give a brate column in place of <popmort>.",
)
_MATCHED_ON = note("popmort-matched-on", "{place} is matched on sex, age, year and {strata:list}.")
_FUTURE_RATES = note(
    "popmort-future-years", "Expected survival to {time:g} years takes the rates of {year} for later years."
)
_LAST_AGE = "{place}: the rate for age {age} is kept for {patients:# patient} at greater ages."
_LAST_AGE_KEPT = note("popmort-last-age-kept", _LAST_AGE)
_LOW_LAST_AGE_KEPT = warning("popmort-low-age-kept", _LAST_AGE)
_YEARS_CARRIED = warning(
    "popmort-years-carried",
    "{place} lacks {years:spans}. The nearest year's rates are carried over, for {records:# record}.",
)
_WITH_EXAMPLE = "{cause} For example, see {place.example} of the cases."

_NO_RATES = error(
    "popmort-or-brate-needed",
    "Net survival needs the population's mortality. Give <popmort=FILE>, or a brate column in {place} "
    "with the population hazard at exit, per year.",
)
_BRATE_TOO_HIGH = error(
    "brate-too-high",
    "{place}: more than one death per person per year. If these are rates per 100, 1,000 or 100,000, divide by that.",
)
_BRATE_PER_DAY = question(
    "brate-too-low",
    "{place}: far too low for a yearly hazard at these ages. If these are rates per day, multiply by 365.25.",
)

_LOWEST_USUAL_LAST_AGE = 95
_OLD_AGE = 70
_FEWEST_OLD_PATIENTS = 20
_DAILY_RATES_WHEN_OLD = (2e-5, 1e-3)
_MOST_IMPOSSIBLE_RATES = 0.01
_MOST_RATES_ABOVE_ONE = 0.2


class Background:
    """One cohort's population mortality. Asking for rates that the table lacks is an InputError."""

    def __init__(self, cohort: Cohort, table: Table, max_age: int | None, extend: bool, messages: Messages) -> None:
        if np.isnan(cohort.year).any():
            raise InputError(_NEEDS_YEAR(Place(cohort.table.name)))
        self._table = table
        self._messages = messages
        self._shared = _shared_strata(cohort.table, table)
        frame = table.with_sex_labels()
        self.rates = PopMort(frame, by=list(self._shared), max_age=max_age, extend=extend, name=table.name)
        warn_of_faults(frame, list(self._shared), table.name, messages)
        if self._shared:
            messages.add(_MATCHED_ON(Place(table.name), strata=list(self._shared)))

    def quietly(self) -> "Background":
        """The same rates, for further tables whose carried years and ages have already been reported."""
        twin = copy.copy(self)
        twin._messages = Messages(silent=True)
        return twin

    def paths(self, cohort: Cohort, needed: Floats, reach: float, *, as_recorded: bool = False) -> Paths:
        """Each patient's path through the rates. Life tables take age `as_recorded`, and the bare year."""
        age = cohort.age if as_recorded else cohort.exact_age
        year = np.floor(cohort.year) if as_recorded else cohort.exact_year
        paths = self._follow(cohort, age, year, needed, reach + cohort.rounding.unit)
        self._say_what_is_carried(age + needed, year, np.maximum(year + needed - 2 * ONE_DAY, year))
        return paths

    def sample_in_exact_time(self, cohort: Cohort, horizon: float) -> Sample:
        """The patients with their rates, for Pohar Perme's estimator up to `horizon`."""
        needed = np.minimum(np.minimum(cohort.time, cohort.likely_time), horizon)
        return cohort.sample(self.paths(cohort, needed, horizon + BLOCK_YEARS))

    def expected_survival(self, cohort: Cohort, time: float) -> Floats:
        """From diagnosis to `time`, whatever became of the patient. Years yet to come take the last year's rates."""
        last_year = self.rates.years[-1]
        if int(cohort.exact_year.max() + time) > last_year:
            self._messages.add(_FUTURE_RATES(Place(self._table.name), time=time, year=last_year))
        needed = np.clip(last_year + 1 - cohort.exact_year, 0, time)
        paths = self._follow(cohort, cohort.exact_age, cohort.exact_year, needed, time)
        return np.exp(paths.since_birth(0.0) - paths.since_birth(time))

    def hazard_at_death(self, cohort: Cohort) -> Floats:
        """Zero for survivors, whose likelihood does not need it. All follow-up must have rates."""
        time = np.minimum(cohort.time, cohort.likely_time)
        self.paths(cohort, time, float(time.max()))
        # The date's own year where there is one, so that no rounding carries an exit into the next.
        reckoned = cohort.exact_year + np.maximum(time - ONE_DAY, 0)
        year = np.where(np.isnan(cohort.exit_year), reckoned, cohort.exit_year)
        dead = cohort.dead
        hazard = np.zeros(len(cohort))
        deaths = {
            "sex": cohort.sex[dead],
            "age": (cohort.exact_age + cohort.likely_time)[dead],
            "year": year[dead],
            "strata": {name: values[dead] for name, values in self._strata(cohort).items()},
        }
        with _naming_a_row(cohort.table, self._shared, np.flatnonzero(dead)):
            hazard[dead] = hazard_of(self.rates, deaths)
        return hazard

    def _follow(self, cohort: Cohort, age: Floats, year: Floats, needed: Floats, reach: float) -> Paths:
        patients = {"sex": cohort.sex, "age": age, "year": year, "strata": self._strata(cohort)}
        with _naming_a_row(cohort.table, self._shared):
            return follow(self.rates, patients, needed, reach)

    def _strata(self, cohort: Cohort) -> dict[str, Any]:
        shared = self._shared.items()
        return {stratum: _in_their_terms(cohort.table, column, self._table, stratum) for stratum, column in shared}

    def _say_what_is_carried(self, attained_age: Floats, start: Floats, end: Floats) -> None:
        """Report the ages and years that take a neighbour's rates. `start` and `end` are in calendar time."""
        place = Place(self._table.name)
        last_age = self.rates.max_age
        older = int((attained_age >= last_age + 1).sum())
        if older:
            kind = _LAST_AGE_KEPT if last_age >= _LOWEST_USUAL_LAST_AGE else _LOW_LAST_AGE_KEPT
            self._messages.add(kind(place, age=last_age, patients=older))
        first_year = start.astype(np.int64)
        last_year = end.astype(np.int64)
        absent = np.setdiff1d(np.arange(first_year.min(), last_year.max() + 1), self.rates.years)
        touched = np.searchsorted(absent, first_year) < np.searchsorted(absent, last_year, side="right")
        if touched.any():
            self._messages.add(_YEARS_CARRIED(place, years=absent.tolist(), records=int(touched.sum())))


@contextmanager
def _naming_a_row(cases: Table, strata: Mapping[str, str], positions: Ints | None = None) -> Iterator[None]:
    """A want of rates keeps its code and options, and gains the place of a patient who needs them."""
    try:
        yield
    except MissingRatesError as missing:
        rows = cases.frame.index if positions is None else cases.frame.index[positions]
        example = rows[int(missing.touched.argmax())]
        place = cases.place(example, count=int(missing.touched.sum()))
        placed = []
        for problem in missing.problems:
            kind = ProblemKind(problem.severity, problem.code, _WITH_EXAMPLE)
            placed.append(kind(place, cause=_without_rare_values(as_clause(problem), cases, strata, example)))
        raise InputError(*placed) from None


def _without_rare_values(cause: Phrase, cases: Table, strata: Mapping[str, str], example: int) -> Phrase:
    """A population that the table lacks is named by its `key`: the sex, and then the example's strata."""
    if "key" not in cause.facts:
        return cause
    key = [cause.facts["key"][0]]
    for column in strata.values():
        (value,) = quoted_values(cases, column, cases.frame.index == example)
        key.append(Phrase("{column} {value}", column=column, value=value))
    return Phrase(cause.template, **{**cause.facts, "key": key})


def with_valid_brate(cohort: Cohort, messages: Messages) -> Cohort:
    """The cohort with a usable population hazard for every death. Survivors need none."""
    if "brate" not in cohort.mapping:
        raise InputError(_NO_RATES(Place(cohort.table.name)))
    rate = cohort.brate
    column = cohort.mapping["brate"]
    if (rate > HIGHEST_RATE).mean() > _MOST_IMPOSSIBLE_RATES or (rate > 1).mean() > _MOST_RATES_ABOVE_ONE:
        raise InputError(_BRATE_TOO_HIGH(cohort.table.where(column, rate > 1)))
    when_old = rate[(cohort.age + cohort.time >= _OLD_AGE) & np.isfinite(rate)]
    lowest, highest = _DAILY_RATES_WHEN_OLD
    if len(when_old) >= _FEWEST_OLD_PATIENTS and lowest < np.median(when_old) < highest and np.ptp(when_old) > 0:
        messages.add(_BRATE_PER_DAY(cohort.table.where(column, rate < highest)))
        messages.settle()
    valid = (rate >= 0) & (rate <= HIGHEST_RATE)
    return cohort.without([(Reason.BRATE, cohort.dead & ~valid)])


def _shared_strata(cases: Table, popmort: Table) -> dict[str, str]:
    """The PopMort file's further columns that the cases have too, each with its name there."""
    in_cases = {name_key(column): column for column in cases.frame.columns}
    strata = further_columns(popmort.frame)
    return {stratum: in_cases[name_key(stratum)] for stratum in strata if name_key(stratum) in in_cases}


def _in_their_terms(cases: Table, column: str, popmort: Table, stratum: str) -> Any:
    """The cases' stratum as the PopMort file codes it. Labels are matched before codes."""
    codes = [value_key(value) for value in popmort.frame[stratum].unique()]
    known = {code: code for code in codes} | {value_key(popmort.label(stratum, code)): code for code in codes}

    def translate(value: object) -> str:
        return known.get(value_key(cases.label(column, value))) or value_key(value)

    return convert(cases.frame[column], translate)
