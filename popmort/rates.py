"""Expected mortality for arrays of patients."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from popmort import layout
from popmort.errors import InputError
from popmort.paths import Diagonals, Paths
from popmort.problems import Phrase, Place, Problem, Setting, error
from popmort.values import OLDEST_AGE, Floats, Ints, as_text, convert, value_key
from popmort.wording import listed, spans

_MAX_AGE_TOO_LOW = error("max-age-too-low", "<max_age={max_age}> is below the first age in {place}.")
_STRATA_NOT_GIVEN = error("strata-not-given", "{place} is split by {columns:list}: give it in `strata`.")
_VALUES_INVALID = error("patient-values-invalid", "Ages, years and times must be numbers, and not negative.")
_LACKS_POPULATION = error(
    "popmort-lacks-population",
    "{place} has no rows for the population of {count:# record}, such as {key:list 99}. Add them, or code the two "
    "files alike.",
)
_LACKS_YEARS = error(
    "popmort-lacks-years",
    "{place} has no rate for year {years:spans}, needed for {count:# record}. It holds {held:spans}. Add those years, "
    "or use {extend} to carry the nearest year over them.",
)
_LACKS_RATES = error(
    "popmort-lacks-rates",
    "{place} has no rate for sex {sexes:list}, age {ages:spans}, year {years:spans}, needed for {count:# record}. Add "
    "the missing rows. If only the oldest ages are missing, lower <max_age>.",
)

_EXTEND = Setting("extend", True)
_EXTEND_IN_ANALYSES = Setting("extend_popmort", True)

_SLACK_YEARS = 2 / 365.25
"""Follow-up in years of 365.25 days can end this far past the calendar date that it stands for."""
_SAMPLE_SIZE = 2000


class MissingRatesError(InputError):
    """Some patients need rates that the table lacks. `touched` marks them."""

    def __init__(self, problem: Problem, touched: NDArray[np.bool_]) -> None:
        super().__init__(problem)
        self.touched = touched


class _Patients(NamedTuple):
    """Arrays of one length. `population` is a position in the table's list of sexes and strata."""

    population: Ints
    age: Floats
    year: Floats
    time: Floats


class _Cells(NamedTuple):
    """Places in the table of rates, as arrays of one shape."""

    population: Ints
    age: Ints
    year: Ints

    def where(self, chosen: NDArray[np.bool_]) -> "_Cells":
        return _Cells(self.population[chosen], self.age[chosen], self.year[chosen])


class PopMort:
    """Population death rates by sex, calendar year, year of age and any further strata.

    Parameters
    ----------
    table : DataFrame
        The columns `sex`, `_year`, `_age`, and `rate` or `prob`.
    by : one name or a list, optional
        The table's columns of strata.
    max_age : int, optional
        Greater ages take this age's rate. Default: the table's last age.
    extend : bool, default False
        Give a year that the table lacks the nearest year's rates. Otherwise needing that year is an InputError.
    name : str
        What messages call the table.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        *,
        by: Sequence[str] = (),
        max_age: int | None = None,
        extend: bool = False,
        name: str = "The PopMort table",
    ) -> None:
        self.by = (by,) if isinstance(by, str) else tuple(by)
        self._place = Place(name)
        self._extend = extend
        rows = layout.tidy(table, self.by, name)
        layout.check_units(rows, name)
        unmatched = [column for column in layout.further_columns(table) if column not in self.by]
        layout.check_keys(rows, self.by, unmatched, name)
        if max_age is not None and max_age < rows["age"].min():
            raise InputError(_MAX_AGE_TOO_LOW(self._place, max_age=max_age))
        self.max_age = int(min(rows["age"].max(), OLDEST_AGE if max_age is None else max_age))
        self.years: tuple[int, ...] = tuple(np.unique(rows["year"]).tolist())

        rows = rows[rows["age"] <= self.max_age]
        strata = [convert(rows[column], value_key) for column in self.by]
        population, self._populations = pd.MultiIndex.from_arrays([rows["sex"].to_numpy(), *strata]).factorize()
        self._rates = np.full((len(self._populations), self.max_age + 1, self.years[-1] - self.years[0] + 1), np.nan)
        self._rates[population, rows["age"], rows["year"] - self.years[0]] = layout.yearly_rates(rows)
        if extend:
            self._carry_years()

    def __repr__(self) -> str:
        strata = f", by {listed(self.by)}" if self.by else ""
        return f"<PopMort: years {spans(self.years)}, ages to {self.max_age}{strata}>"

    def hazard(
        self, *, sex: ArrayLike, age: ArrayLike, year: ArrayLike, strata: Mapping[str, Any] | None = None
    ) -> Floats:
        """Deaths per person-year at these attained ages and calendar times, such as 70.5 and 2000.75."""
        return self._hazard(self._patients(sex, age, year, strata), _EXTEND)

    def cumulative_hazard(
        self,
        *,
        sex: ArrayLike,
        age: ArrayLike,
        year: ArrayLike,
        time: ArrayLike,
        strata: Mapping[str, Any] | None = None,
    ) -> Floats:
        """The exact sum of the hazard over `time` years. Rates change at birthdays and new years."""
        patients = self._patients(sex, age, year, strata, time)
        if not len(patients.age):
            return np.empty(0)
        paths = self._paths(patients, float(patients.time.max()), _EXTEND)
        return paths.since_birth(patients.time) - paths.since_birth(0.0)

    def _hazard(self, patients: _Patients, extend: Setting) -> Floats:
        age = np.floor(patients.age).astype(np.int64)
        year = np.floor(patients.year).astype(np.int64)
        cells = _Cells(patients.population, age, year)
        rates, missing = self._look_up(cells)
        if missing.any():
            raise self._missing_rates(missing, cells.where(missing), extend)
        return rates

    def _paths(self, patients: _Patients, reach: float, extend: Setting) -> Paths:
        """Paths that can be followed for `reach` years, and are checked to have rates for each patient's `time`."""
        birth_year, birthday = np.divmod(patients.year - patients.age, 1.0)
        first_cohort = int(birth_year.min())
        cohort = birth_year.astype(np.int64) - first_cohort
        cohorts = first_cohort + np.arange(cohort.max() + 2)
        ages = np.arange(int(patients.age.max() + reach) + 2)
        populations = np.arange(len(self._populations))
        cells = _Cells(*np.broadcast_arrays(populations[:, None, None], ages, cohorts[:, None] + ages))
        rates, missing = self._look_up(cells)
        start = (patients.population * len(cohorts) + cohort) * len(ages)

        # With 1 for a missing rate and 0 for any other, the cumulative hazard is the time spent without a rate.
        gaps = Paths(Diagonals.of(missing.astype(np.float64)), start, patients.age, birthday)
        touched = gaps.since_birth(patients.time) - gaps.since_birth(0.0) > _SLACK_YEARS
        if touched.any():
            raise self._missing_rates(touched, self._gaps_on_paths(patients, touched), extend)
        return Paths(Diagonals.of(rates), start, patients.age, birthday)

    def _patients(
        self, sex: ArrayLike, age: ArrayLike, year: ArrayLike, strata: Mapping[str, Any] | None, time: ArrayLike = 0.0
    ) -> _Patients:
        if strata is None:
            strata = {}
        if lacking := [column for column in self.by if column not in strata]:
            raise InputError(_STRATA_NOT_GIVEN(self._place, columns=lacking))
        given = [np.asarray(values, np.float64) for values in (age, year, time)]
        sexes, *numbers = np.broadcast_arrays(np.atleast_1d(sex), *given)
        if not all((np.isfinite(values) & (values >= 0)).all() for values in numbers):
            raise InputError(_VALUES_INVALID())
        return _Patients(self._population_of(sexes, strata), *numbers)

    def _population_of(self, sexes: NDArray[Any], strata: Mapping[str, Any]) -> Ints:
        """Each distinct combination of sex and strata is matched to the table once."""
        factors: list[Any] = [pd.factorize(sexes)]
        factors += [pd.factorize(pd.Series(strata[column]), use_na_sentinel=False) for column in self.by]
        codes = np.broadcast_arrays(*(code for code, _ in factors))
        levels = [values for _, values in factors]
        level_keys = [np.array([value_key(value) for value in values], dtype=object) for values in levels]

        positions = np.full([len(values) for values in levels], -1)
        for position, key in enumerate(self._populations):
            matches = [keys == str(part) for keys, part in zip(level_keys, key, strict=True)]
            positions[np.ix_(*matches)] = position
        population: Ints = positions[tuple(codes)]

        unknown = population < 0
        if unknown.any():
            example = int(unknown.argmax())
            key = [
                Phrase("{column} {value}", column=column, value=as_text(values[code[example]]) or Phrase("(empty)"))
                for column, values, code in zip(("sex", *self.by), levels, codes, strict=True)
            ]
            raise MissingRatesError(_LACKS_POPULATION(self._place, count=int(unknown.sum()), key=key), unknown)
        return population

    def _look_up(self, cells: _Cells) -> tuple[Floats, NDArray[np.bool_]]:
        """The rates, and which of them are missing."""
        nearest_year = np.clip(cells.year, self.years[0], self.years[-1])
        rates = self._rates[cells.population, np.minimum(cells.age, self.max_age), nearest_year - self.years[0]]
        missing = np.isnan(rates)
        if not self._extend:
            missing |= nearest_year != cells.year
        return np.nan_to_num(rates), missing

    def _carry_years(self) -> None:
        for rates in self._rates:
            held = np.flatnonzero(~np.isnan(rates).all(axis=0))
            if len(held):
                distance = np.abs(np.arange(rates.shape[1])[:, None] - held)
                rates[:] = rates[:, held[distance.argmin(axis=1)]]

    def _gaps_on_paths(self, patients: _Patients, touched: NDArray[np.bool_]) -> _Cells:
        """Walk a sample of the patients touched, month by month, to find the cells that they lack."""
        stride = max(1, int(touched.sum()) // _SAMPLE_SIZE)
        sample = np.flatnonzero(touched)[::stride]
        months = np.arange(0, patients.time[sample].max() + 0.1, 1 / 12)
        elapsed = np.minimum(months, patients.time[sample, None])
        age = (patients.age[sample, None] + elapsed).astype(np.int64)
        year = (patients.year[sample, None] + elapsed).astype(np.int64)
        cells = _Cells(*np.broadcast_arrays(patients.population[sample, None], age, year))
        _, missing = self._look_up(cells)
        return cells.where(missing)

    def _missing_rates(self, touched: NDArray[np.bool_], gaps: _Cells, extend: Setting) -> MissingRatesError:
        """`extend` is that option as the caller knows it."""
        count = int(touched.sum())
        absent = np.setdiff1d(gaps.year, self.years)
        if len(absent) and not self._extend:
            problem = _LACKS_YEARS(self._place, years=absent, count=count, held=self.years, extend=extend)
        else:
            sexes = sorted({self._populations[position][0] for position in np.unique(gaps.population)})
            ages = np.unique(np.minimum(gaps.age, self.max_age))
            problem = _LACKS_RATES(self._place, sexes=sexes, ages=ages, years=np.unique(gaps.year), count=count)
        return MissingRatesError(problem, touched)


# For survindex's analyses, whose users know `extend` as `extend_popmort`. As functions, they stay out of PopMort's
# public names. `patients` holds sex, age, year and strata.


def follow(rates: PopMort, patients: Mapping[str, Any], needed: Floats, reach: float) -> Paths:
    """Paths that can be followed for `reach` years, and are checked to have rates for the time `needed`."""
    return rates._paths(rates._patients(**patients)._replace(time=needed), reach, _EXTEND_IN_ANALYSES)


def hazard_of(rates: PopMort, patients: Mapping[str, Any]) -> Floats:
    """As `PopMort.hazard`."""
    return rates._hazard(rates._patients(**patients), _EXTEND_IN_ANALYSES)
