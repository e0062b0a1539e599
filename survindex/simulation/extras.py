"""What a simulated registry may have beyond its cancers: areas, stage, and loss to follow-up."""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.base.options import Many, numbers
from survindex.base.problems import InputError, Setting, error
from survindex.cohort.age_groups import AgeGroups
from survindex.simulation.truth import STRATA, era_of

_BAD_AREA_FACTORS = error("area-factors-unfit", "{option} takes a factor above 0 for each of the first <areas>.")

STAGES = ("localised", "regional", "distant")
_LOSS_BY_STAGE = np.array([0.05, 0.3, 1.0])
_OUTLOOK_LIMITS = [0.0, 2.0]
"""In log years: the disease is distant below the first, and localised above the second."""


@dataclass(frozen=True)
class Areas:
    """Areas differ in size, in their mix of ages and cancers, and by a factor on the excess hazard."""

    hazard: Floats
    trend: Floats
    """How many times greater the factor is at the last diagnosis than at the first."""
    shares: Floats
    """Each area's share of each stratum and age group."""

    @classmethod
    def make(cls, count: int, hazards: Many, trends: Many) -> "Areas":
        """With a `count` of 0 there is one area. The mix depends on the count alone, and on no seed."""
        hazard = _factors(hazards, "area_hazards", count)
        trend = _factors(trends, "area_trends", count)
        size = len(hazard)
        random = np.random.default_rng(count)
        age_tilt = random.normal(0, 0.12, (size, 1, 1)) * np.arange(-2, len(AgeGroups()) - 2)
        cancer_mix = random.normal(0, 0.25, (size, len(STRATA), 1))
        log_size = np.linspace(0.6, -0.6, size)[:, None, None]
        odds = np.exp(log_size + cancer_mix + age_tilt)
        return cls(hazard, trend, shares=odds / odds.sum(axis=0))

    @property
    def names(self) -> list[str]:
        return [f"District {number}" for number in range(1, len(self.hazard) + 1)]

    def draw(self, stratum: Ints, age: Floats, random: np.random.Generator) -> Ints:
        """Each patient's area, by inversion. Cell k's cumulative shares run from k to k + 1, so one search serves."""
        areas, strata, age_groups = self.shares.shape
        cell = stratum * age_groups + AgeGroups().assign(age)
        cumulative = self.shares.reshape(areas, -1).T.cumsum(axis=1) + np.arange(strata * age_groups)[:, None]
        within_cell = cell + 1e-9 + random.random(len(age)) * (1 - 2e-9)
        return np.asarray(np.searchsorted(cumulative.ravel(), within_cell) % areas)

    def factor(self, area: Ints, year: Floats) -> Floats:
        return np.asarray(self.hazard[area] * self.trend[area] ** era_of(year))


def _factors(given: Many, option: str, count: int) -> Floats:
    """A factor for each area: those given, then 1."""
    values = () if given is None else numbers(given, option, "1.25,0.8")
    if len(values) > count or any(value <= 0 for value in values):
        raise InputError(_BAD_AREA_FACTORS(option=Setting(option)))
    factors = np.ones(max(count, 1))
    factors[: len(values)] = values
    return factors


def draw_stages(cancer_death: Floats, random: np.random.Generator) -> Ints:
    """Stage is a noisy reading of how soon the cancer would kill."""
    outlook = np.log(np.clip(cancer_death, 0.05, 30)) + random.normal(0, 1, len(cancer_death))
    return np.asarray(STAGES.index("distant") - np.searchsorted(_OUTLOOK_LIMITS, outlook))


def draw_losses(stage: Ints, yearly_rate: float, random: np.random.Generator) -> Floats:
    """Years until contact is lost, which depends on stage and on nothing else."""
    return np.asarray(random.exponential(1 / np.maximum(yearly_rate * _LOSS_BY_STAGE[stage], 1e-12)))
