"""Expected mortality for arrays of patients."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from popmort import layout
from popmort.errors import InputError
from popmort.paths import Diagonals, Paths
from popmort.values import Floats, Ints, as_text, convert, value_key
from popmort.wording import counted, listed, spans

_SLACK_YEARS = 2 / 365.25
"""Follow-up in years of 365.25 days can end this far past the calendar date that it stands for."""


class MissingRatesError(InputError):
    """Some patients need rates that the table lacks. `touched` marks them."""

    def __init__(self, message: str, touched: NDArray[np.bool_]) -> None:
        super().__init__(message)
        self.touched = touched


class PopMort:
    """Population death rates by sex, calendar year, year of age and any further strata.

    `table` has the columns `sex`, `_year`, `_age`, and `rate` or `prob`; `by` names its strata. Ages
    above `max_age`, by default the table's last, use that age's rate. With `extend`, a year that the
    table lacks takes the nearest year's rates; without it, needing that year is an InputError.
    `name` is what messages call the table.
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
        self._name, self._extend = name, extend
        rows = layout.tidy(table, self.by, name)
        layout.check_units(rows, name)
        layout.check_keys(rows, self.by, [c for c in layout.further_columns(table) if c not in self.by], name)
        if max_age is not None and max_age < rows["age"].min():
            raise InputError(f"--max-age {max_age} is below the first age in {name}.")
        self.max_age = int(min(rows["age"].max(), 130 if max_age is None else max_age))
        self.years: tuple[int, ...] = tuple(np.unique(rows["year"]).tolist())
        rows = rows[rows["age"] <= self.max_age]
        keys = [rows["sex"].to_numpy(), *(convert(rows[column], value_key) for column in self.by)]
        population, self._populations = pd.MultiIndex.from_arrays(keys).factorize()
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
        population, ages, years = self._patients(sex, strata, age, year)
        cell = (population, np.floor(ages).astype(np.int64), np.floor(years).astype(np.int64))
        rates, missing = self._look_up(*cell)
        if missing.any():
            raise self._gap(missing, *(part[missing] for part in cell))
        return rates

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
        population, ages, years, times = self._patients(sex, strata, age, year, time)
        if not len(ages):
            return np.empty(0)
        paths = self._paths(population, ages, years, times, float(times.max()))
        return paths.since_birth(times) - paths.since_birth(0.0)

    def _paths(self, population: Ints, ages: Floats, years: Floats, needed: Floats, reach: float) -> Paths:
        """Paths that can be followed for `reach` years, and are checked to have rates for the time `needed`."""
        born, late = np.divmod(years - ages, 1.0)
        first = int(born.min())
        cohort = born.astype(np.int64) - first
        every_age = np.arange(int(ages.max() + reach) + 2)
        cohorts = first + np.arange(cohort.max() + 2)
        cells = np.broadcast_arrays(
            np.arange(len(self._populations))[:, None, None], every_age, cohorts[:, None] + every_age
        )
        rates, missing = self._look_up(*cells)
        start = (population * len(cohorts) + cohort) * len(every_age)
        gaps = Paths(Diagonals.of(missing.astype(np.float64)), start, ages, late)
        if (touched := gaps.since_birth(needed) - gaps.since_birth(0.0) > _SLACK_YEARS).any():
            raise self._gap_on_path(touched, population, ages, years, needed)
        return Paths(Diagonals.of(rates), start, ages, late)

    def _patients(self, sex: ArrayLike, strata: Mapping[str, Any] | None, *numbers: ArrayLike) -> list[Any]:
        """Each patient's population in the table, then the numbers, as arrays of one length."""
        if strata is None:
            strata = {}
        if lacking := [column for column in self.by if column not in strata]:
            raise InputError(f"{self._name} is split by {listed(lacking)}: give it in `strata`.")
        sexes, *arrays = np.broadcast_arrays(np.atleast_1d(sex), *(np.asarray(n, np.float64) for n in numbers))
        if not all((np.isfinite(array) & (array >= 0)).all() for array in arrays):
            raise InputError("Ages, years and times must be numbers, and not negative.")
        columns = [pd.Series(strata[column]).reset_index(drop=True) for column in self.by]
        levels: list[Any] = [pd.factorize(sexes), *(pd.factorize(c, use_na_sentinel=False) for c in columns)]
        shape = [len(values) for _, values in levels]
        known = np.full(shape, -1)
        names = [[value_key(value) for value in values] for _, values in levels]
        for position, key in enumerate(self._populations):
            hits = [np.array(level, dtype=object) == str(part) for level, part in zip(names, key, strict=True)]
            known[np.ix_(*hits)] = position
        codes = np.broadcast_arrays(*(code for code, _ in levels))
        population = known[tuple(codes)]
        if (unknown := population < 0).any():
            example = int(unknown.argmax())
            parts = zip(("sex", *self.by), levels, codes, strict=True)
            key = ", ".join(f"{c} {as_text(level[1][code[example]]) or '(empty)'}" for c, level, code in parts)
            raise MissingRatesError(
                f"{self._name} has no rows for the population of {counted(int(unknown.sum()), 'record')}, "
                f"such as {key}. Add them, or code the two files alike.",
                unknown,
            )
        return [population, *arrays]

    def _look_up(self, population: Ints, age: Ints, year: Ints) -> tuple[Floats, NDArray[np.bool_]]:
        inside = np.clip(year, self.years[0], self.years[-1])
        rates = self._rates[population, np.minimum(age, self.max_age), inside - self.years[0]]
        missing = np.isnan(rates) if self._extend else np.isnan(rates) | (inside != year)
        return np.nan_to_num(rates), missing

    def _carry_years(self) -> None:
        for rates in self._rates:
            held = np.flatnonzero(~np.isnan(rates).all(axis=0))
            if len(held):
                nearest = np.abs(np.arange(rates.shape[1])[:, None] - held).argmin(axis=1)
                rates[:] = rates[:, held[nearest]]

    def _gap_on_path(
        self, touched: NDArray[np.bool_], population: Ints, ages: Floats, years: Floats, times: Floats
    ) -> MissingRatesError:
        """Walk a sample of the patients touched, month by month, to name the keys that they lack."""
        sample = np.flatnonzero(touched)[:: max(1, int(touched.sum()) // 2000)]
        steps = np.minimum(np.arange(0, times[sample].max() + 0.1, 1 / 12), times[sample, None])
        attained, calendar = ((start[sample, None] + steps).astype(np.int64) for start in (ages, years))
        cell = np.broadcast_arrays(population[sample, None], attained, calendar)
        missing = self._look_up(*cell)[1]
        return self._gap(touched, *(part[missing] for part in cell))

    def _gap(self, touched: NDArray[np.bool_], population: Ints, age: Ints, year: Ints) -> MissingRatesError:
        records = counted(int(touched.sum()), "record")
        absent = np.setdiff1d(year, self.years)
        if len(absent) and not self._extend:
            fault = f"year {spans(absent)}, needed for {records}. It holds {spans(self.years)}"
            fix = "Add those years, or use --extend-popmort to carry the nearest year over them."
        else:
            sexes = listed(sorted({self._populations[p][0] for p in np.unique(population)}))
            ages = spans(np.minimum(age, self.max_age))
            fault = f"sex {sexes}, age {ages}, year {spans(year)}, needed for {records}"
            fix = "Add the missing rows. If only the oldest ages are missing, lower --max-age."
        return MissingRatesError(f"{self._name} has no rate for {fault}. {fix}", touched)


def follow(rates: PopMort, patients: Mapping[str, Any], needed: Floats, reach: float) -> Paths:
    """The paths of `patients` (sex, age, year and strata). A function, to keep it out of PopMort's public names."""
    population, ages, years = rates._patients(patients["sex"], patients["strata"], patients["age"], patients["year"])
    return rates._paths(population, ages, years, needed, reach)
