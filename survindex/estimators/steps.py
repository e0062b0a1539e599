"""What the two tabulating routines take, and what they give."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np

from popmort.paths import Paths
from survindex.base.conventions import Bools, Floats, Ints

TIE = 1e-9
"""Times closer than this, in years, are the same time."""
_ROUNDING_ERROR = 1e-9  # in a sum of weights, as a share of it


class Weighting(IntEnum):
    """Each patient has the weight c / S* ** power, where c is their own weight and S* their expected survival."""

    NONE = 0
    INVERSE = 1
    """Pohar Perme's: it makes up for those whom other causes have taken."""
    EXPECTED = -1
    """For matches in the population: each counts as far as they are expected to be alive."""


@dataclass(frozen=True)
class _Arrays:
    def __getitem__(self, rows: Any) -> Self:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray | Paths)}
        return replace(self, **{name: value[rows] for name, value in arrays.items()})


@dataclass(frozen=True)
class TimeGrid:
    """The intervals to which exits were rounded. They end at `offset` plus multiples of `unit`, and start from 0."""

    unit: float
    offset: float = 0.0

    def around(self, times: Floats) -> tuple[Floats, Floats]:
        """The start and end of each time's interval, which holds its end and not its start."""
        end = self.offset + np.ceil((np.maximum(times, 2 * TIE) - TIE - self.offset) / self.unit) * self.unit
        return np.maximum(end - self.unit, 0.0), end

    def position(self, times: Floats) -> Ints:
        """The number of each time's interval, from 0."""
        return np.asarray((times - TIE + -self.offset % self.unit) / self.unit, dtype=np.int64)

    def middle(self, times: Floats) -> Floats:
        start, end = self.around(times)
        return (start + end) / 2

    def at_middle(self, times: Floats) -> Bools:
        return np.asarray(np.isfinite(times) & np.isclose(times, self.middle(times), rtol=0, atol=TIE))

    def cuts(self, times: Floats) -> Bools:
        """Whether each time lies inside an interval, so that nobody knows which of its deaths came before it."""
        return (times > TIE) & (times < self.around(times)[1] - TIE)

    def ends(self, horizon: float, parts: int = 1) -> Floats:
        """Those of the intervals, or of equal parts of them, until `horizon` is reached."""
        step = self.unit / parts
        first = self.offset % step if self.offset % step > TIE else step
        return np.asarray(first + step * np.arange(max(np.ceil((horizon - TIE - first) / step), 0) + 1))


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
    grid: TimeGrid | None = None
    """Where there is one, an exit at the middle of an interval stands for any time in it."""

    def __len__(self) -> int:
        return len(self.exit)

    def without_rates(self) -> Self:
        return replace(self, paths=None)

    def other_deaths_censored(self) -> Self:
        return replace(self, dead=self.of_cancer)

    def at_risk(self, times: Floats) -> Ints:
        """How many are under follow-up at each time."""
        entered = np.searchsorted(np.sort(self.entry), np.maximum(times, TIE) - TIE / 2)
        left = np.searchsorted(np.sort(self.exit), times - TIE)
        return np.asarray(entered - left)


@dataclass(frozen=True)
class Steps(_Arrays):
    """Follow-up in consecutive steps: a life table's intervals, or the gaps between exact times."""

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
    """The population's survival over the step."""

    @property
    def after_a_gap(self) -> Bools:
        """The first step with nobody at risk, and all that follow it."""
        return np.logical_or.accumulate(self.entered == 0)

    @property
    def fewest_at_risk(self) -> Ints:
        """The smallest number at risk so far, and at least one."""
        return np.maximum(np.minimum.accumulate(self.entered), 1)

    def positions(self, times: Floats) -> np.typing.NDArray[np.intp]:
        """The step that ends at each time."""
        return np.searchsorted(self.end, times - TIE)


def running_product(values: Floats) -> Floats:
    return np.asarray(np.cumprod(values), dtype=np.float64)


def ratio(top: Floats | Ints, bottom: Floats | Ints) -> Floats:
    """top / bottom, and 0 where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def product_limit(at_risk: Floats, deaths: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """A step's survival, and Greenwood's variance of its log with weights."""
    survivors = np.where(deaths < at_risk * (1 - _ROUNDING_ERROR), at_risk - deaths, 0.0)
    return ratio(survivors, at_risk), ratio(squares, at_risk * survivors)
