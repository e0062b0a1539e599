"""What the two tabulating routines take, and what they give."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from popmort.paths import Paths
from survindex.base.conventions import Bools, Floats, Ints

TIE = 1e-9
"""Times closer than this, in years, are the same time."""


@dataclass(frozen=True)
class _Arrays:
    def __getitem__(self, rows: Any) -> Self:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return replace(self, **{name: value[rows] for name, value in values.items() if value is not None})


@dataclass(frozen=True)
class Sample(_Arrays):
    """Patients, at risk after `entry` and up to `exit`, in years since diagnosis."""

    entry: Floats
    exit: Floats
    dead: Bools
    of_cancer: Bools
    potential: Floats
    weight: Floats
    paths: Paths | None

    def __len__(self) -> int:
        return len(self.exit)

    def at_risk(self, times: Floats) -> Ints:
        """How many are under follow-up at each time."""
        entered = np.searchsorted(np.sort(self.entry), np.maximum(times, TIE) - TIE / 2)
        return np.asarray(entered - np.searchsorted(np.sort(self.exit), times - TIE))


@dataclass(frozen=True)
class Steps(_Arrays):
    """Follow-up in consecutive steps: a life table's intervals, or the gaps between exact times.

    Each patient has the weight c / S* ** power, where c is their own weight and S* their expected survival.
    """

    end: Floats
    entered: Ints
    """The number at risk at some time in the step."""
    exposure: Floats
    """The weighted number at risk, or in the hazard method the person-time over the step's width."""
    deaths: Floats
    squares: Floats
    """The deaths' squared weights."""
    cancer_deaths: Floats
    survival: Floats
    variance: Floats
    """Of the log of `survival`."""
    expected: Floats


def running_product(values: Floats) -> Floats:
    return np.asarray(np.cumprod(values), dtype=np.float64)


def ratio(top: Floats | Ints, bottom: Floats | Ints) -> Floats:
    """top / bottom, and 0 where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def product_limit(at_risk: Floats, deaths: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """A step's survival, and Greenwood's variance of its log with weights."""
    left = np.where(deaths < at_risk * (1 - 1e-9), at_risk - deaths, 0.0)
    return ratio(left, at_risk), ratio(squares, at_risk * left)
