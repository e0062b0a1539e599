"""The one day of the month, or of the year, on which a case file puts its dates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from survindex.base.conventions import Floats
from survindex.cohort.times.dates import day_of_month
from survindex.cohort.times.timeline import on_one_day

_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class FixedDay:
    """Days are counted since 1970."""

    day: int
    month: int | None
    """From 0, where only the year of a date is real."""

    @classmethod
    def of(cls, days: Floats) -> "FixedDay | None":
        """None if these dates are exact."""
        if not on_one_day(days):
            return None
        by_month = np.bincount(_months(days).astype(np.int64) % 12)
        month = int(by_month.argmax()) if by_month.max() > _NEARLY_ALL * len(days) else None
        return cls(int(np.bincount(day_of_month(days)).argmax()), month)

    def period_starts(self, days: Floats) -> Floats:
        """The first day of each date's month, or of its year."""
        months = _months(days)
        return _first_days(months if self.month is None else months.astype("datetime64[Y]"))

    def moved(self, days: Floats) -> Floats:
        """Each date as the file would have it."""
        months = _months(self.period_starts(days)) + (self.month or 0)
        return np.minimum(_first_days(months) + self.day, _first_days(months + 1)) - 1


def _months(days: Floats) -> NDArray[np.datetime64]:
    return days.astype(np.int64).astype("datetime64[D]").astype("datetime64[M]")


def _first_days(periods: NDArray[np.datetime64]) -> Floats:
    return periods.astype("datetime64[D]").astype(np.float64)
