"""A simulated registry's areas: who lives in each, and how its excess hazard differs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.base.options import Many, numbers
from survindex.base.problems import InputError, Setting, error
from survindex.cohort.age_groups import AgeGroups
from survindex.simulation.options import SimulationOptions
from survindex.simulation.truth import CELL_SHARES, STRATA

_BAD_AREA_FACTORS = error("area-factors-unfit", "{option} takes a factor above 0 for each of the first <areas>.")
_BAD_AREA_SIZES = error("area-sizes-unfit", "<area_sizes> takes one number above 0 for each of the <areas>.")

_MIDDLE_AGE = 65
_AGE_SPAN = 30
"""From age 50 to age 80."""
_RAKING_ROUNDS = 50
"""The case mixes differ little, so these bring the sizes to within rounding error."""


class Departure(NamedTuple):
    """The factors on an area's excess hazard. Each is one number, or an array for several areas or patients."""

    hazard: Floats
    trend: Floats
    """How many times greater the factor is at the last diagnosis than at the first."""
    ages: Floats
    """How many times greater it is at age 80 than at age 50."""
    early: Floats
    """A further factor in the first half year."""

    def factor(self, age: Floats, era: Floats) -> Floats:
        """What holds throughout follow-up, given the age and era of diagnosis."""
        return np.asarray(self.hazard * self.trend**era * self.ages ** age_contrast(age))


def age_contrast(age: Floats) -> Floats:
    """It is 0 at age 65, and rises by 1 from age 50 to age 80."""
    return (age - _MIDDLE_AGE) / _AGE_SPAN


@dataclass(frozen=True)
class Areas:
    """Areas differ in size, in their mix of ages and cancers, and by factors on the excess hazard."""

    count: int
    """With 0, everyone lives in one area."""
    factors: tuple[tuple[float, ...], ...]
    """A row for each area, in the order of `Departure`'s fields."""
    sizes: tuple[float, ...] | None

    @classmethod
    def from_options(cls, options: SimulationOptions) -> "Areas":
        count = options.areas
        hazard = _factors(options.area_hazards, "area_hazards", count)
        trend = _factors(options.area_trends, "area_trends", count)
        ages = _factors(options.area_ages, "area_ages", count)
        early = _factors(options.area_early, "area_early", count)
        return cls(count, tuple(zip(hazard, trend, ages, early, strict=True)), _sizes(options.area_sizes, count))

    @property
    def names(self) -> list[str]:
        return [f"District {number}" for number in range(1, len(self.factors) + 1)]

    @cached_property
    def shares(self) -> Floats:
        """Each area's share of each stratum and age group. It depends on the count and the sizes, and on no seed."""
        count = len(self.factors)
        random = np.random.default_rng(self.count)
        age_tilt = random.normal(0, 0.12, (count, 1, 1)) * np.arange(-2, len(AgeGroups()) - 2)
        cancer_mix = random.normal(0, 0.25, (count, len(STRATA), 1))
        log_size = np.linspace(0.6, -0.6, count)[:, None, None]
        odds = np.exp(log_size + cancer_mix + age_tilt)
        shares = odds / odds.sum(axis=0)
        return np.asarray(shares if self.sizes is None else _raked(shares, np.array(self.sizes)))

    def draw(self, stratum: Ints, age: Floats, random: np.random.Generator) -> Ints:
        """Each patient's area, by inversion. Cell k's cumulative shares run from k to k + 1, so one search serves."""
        areas, strata, age_groups = self.shares.shape
        cell = stratum * age_groups + AgeGroups().assign(age)
        cumulative = self.shares.reshape(areas, -1).T.cumsum(axis=1) + np.arange(strata * age_groups)[:, None]
        within_cell = cell + 1e-9 + random.random(len(age)) * (1 - 2e-9)
        return np.asarray(np.searchsorted(cumulative.ravel(), within_cell) % areas)

    def departure(self, area: Ints) -> Departure:
        """Its arrays have the shape of `area`."""
        return Departure(*np.array(self.factors).T[:, area])


def _raked(shares: Floats, sizes: Floats) -> Floats:
    """Scale each area until its expected share of all patients is in proportion to its size."""
    for _ in range(_RAKING_ROUNDS):
        expected = (shares * CELL_SHARES).sum(axis=(1, 2))
        odds = shares * (sizes / expected)[:, None, None]
        shares = odds / odds.sum(axis=0)
    return shares


def _factors(given: Many, option: str, count: int) -> tuple[float, ...]:
    """A factor for each area: those given, then 1."""
    values = () if given is None else numbers(given, option, "1.25,0.8")
    if len(values) > count or any(value <= 0 for value in values):
        raise InputError(_BAD_AREA_FACTORS(option=Setting(option)))
    return values + (1.0,) * (max(count, 1) - len(values))


def _sizes(given: Many, count: int) -> tuple[float, ...] | None:
    """Relative to the largest."""
    if given is None:
        return None
    sizes = numbers(given, "area_sizes", "2,1,1")
    if len(sizes) != count or min(sizes) <= 0:
        raise InputError(_BAD_AREA_SIZES())
    largest = max(sizes)
    return tuple(size / largest for size in sizes)
