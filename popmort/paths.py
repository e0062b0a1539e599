"""Each patient's path through the table of rates, for estimators that ask about it many times."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from popmort.values import Floats, Ints


@dataclass(frozen=True)
class Diagonals:
    """Rates by population, year of birth and age, flattened.

    Someone born a fraction f into year c spends 1 - f of each age a in year c + a, and the rest in the
    next. Running sums along those two diagonals give their cumulative hazard in a fixed number of steps.
    """

    ages: int
    """The length of each diagonal."""
    rate: Floats
    total: Floats
    """The sum of the rates at the younger ages of the same diagonal."""

    @classmethod
    def of(cls, rates: Floats) -> "Diagonals":
        total = rates.cumsum(axis=-1) - rates
        return cls(ages=rates.shape[-1], rate=rates.ravel(), total=total.ravel())


@dataclass(frozen=True)
class Paths:
    """Index it like an array to get some of the patients."""

    diagonals: Diagonals
    start: Ints
    """Where each patient's first diagonal starts."""
    age: Floats
    birthday: Floats
    """How far into its calendar year each birthday falls."""

    def __getitem__(self, rows: Any) -> "Paths":
        return replace(self, start=self.start[rows], age=self.age[rows], birthday=self.birthday[rows])

    def since_birth(self, time: Floats | float) -> Floats:
        """The hazard summed from birth to `time` years after diagnosis. Only differences have meaning."""
        table = self.diagonals
        attained = self.age + time
        completed = attained.astype(np.int64)
        before_new_year = self.start + completed
        after_new_year = before_new_year + table.ages
        total = table.total[before_new_year]
        total += self.birthday * (table.total[after_new_year] - total)

        since_birthday = attained - completed
        time_before = np.minimum(since_birthday, 1 - self.birthday)
        total += time_before * table.rate[before_new_year]
        total += (since_birthday - time_before) * table.rate[after_new_year]
        return np.asarray(total)

    def hazard(self, time: float) -> Floats:
        """The rate in force at `time`. A hair's breadth is added, so that 12 twelfths make a year."""
        attained = self.age + time + 1e-9
        completed = attained.astype(np.int64)
        past_new_year = attained - completed + self.birthday >= 1
        to_next_diagonal = np.where(past_new_year, self.diagonals.ages, 0)
        return np.asarray(self.diagonals.rate[self.start + completed + to_next_diagonal])
