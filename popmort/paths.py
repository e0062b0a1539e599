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
    rate: Floats
    total: Floats

    @classmethod
    def of(cls, rates: Floats) -> "Diagonals":
        return cls(rates.shape[-1], rates.ravel(), (rates.cumsum(axis=-1) - rates).ravel())


@dataclass(frozen=True)
class Paths:
    """Index it like an array to get some of the patients."""

    diagonals: Diagonals
    start: Ints
    """Where each patient's first diagonal starts."""
    age: Floats
    late: Floats
    """How far into its calendar year each birthday falls."""

    def __getitem__(self, rows: Any) -> "Paths":
        return replace(self, start=self.start[rows], age=self.age[rows], late=self.late[rows])

    def since_birth(self, time: Floats | float) -> Floats:
        """The hazard summed from birth to `time` years after diagnosis. Only differences have meaning."""
        table, attained = self.diagonals, self.age + time
        years = attained.astype(np.int64)
        early = self.start + years
        later = early + table.ages
        part = attained - years
        before = np.minimum(part, 1 - self.late)
        total = table.total[early]
        total += self.late * (table.total[later] - total)
        return np.asarray(total + before * table.rate[early] + (part - before) * table.rate[later])

    def hazard(self, time: float) -> Floats:
        """The rate in force at `time`. A hair's breadth is added, so that 12 twelfths make a year."""
        attained = self.age + time + 1e-9
        years = attained.astype(np.int64)
        new_year = attained - years + self.late >= 1
        return self.diagonals.rate[self.start + years + new_year * self.diagonals.ages]
