"""What a simulated registry may have beyond its cancers: areas, stage, and loss to follow-up."""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.base.options import Many, numbers
from survindex.base.problems import InputError
from survindex.cohort.age_groups import AgeGroups
from survindex.simulation.truth import STRATA, era_of

STAGES = ("localised", "regional", "distant")
_LOSS_BY_STAGE = np.array([0.05, 0.3, 1.0])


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
        factors = np.ones((2, max(count, 1)))
        for row, (given, option) in enumerate(((hazards, "--area-hazards"), (trends, "--area-trends"))):
            values = () if given is None else numbers(given, option[2:].replace("-", "_"), "1.25,0.8")
            if not 0 <= count <= 1000 or len(values) > count or any(value <= 0 for value in values):
                raise InputError(
                    f"{option} takes a factor above 0 for each of the first --areas, which is at most 1,000."
                )
            factors[row, : len(values)] = values
        random, size = np.random.default_rng(count), factors.shape[1]
        ages = random.normal(0, 0.12, (size, 1, 1)) * np.arange(-2, len(AgeGroups()) - 2)
        odds = np.exp(
            np.linspace(0.6, -0.6, size)[:, None, None] + random.normal(0, 0.25, (size, len(STRATA), 1)) + ages
        )
        return cls(factors[0], factors[1], odds / odds.sum(axis=0))

    @property
    def names(self) -> list[str]:
        return [f"District {number}" for number in range(1, len(self.hazard) + 1)]

    def draw(self, stratum: Ints, age: Floats, random: np.random.Generator) -> Ints:
        cell = stratum * self.shares.shape[2] + AgeGroups().assign(age)
        steps = self.shares.reshape(len(self.hazard), -1).T.cumsum(axis=1) + np.arange(self.shares[0].size)[:, None]
        return np.asarray(
            np.searchsorted(steps.ravel(), cell + 1e-9 + random.random(len(age)) * (1 - 2e-9)) % len(self.hazard)
        )

    def factor(self, area: Ints, year: Floats) -> Floats:
        return np.asarray(self.hazard[area] * self.trend[area] ** era_of(year))


def draw_stages(cancer_death: Floats, random: np.random.Generator) -> Ints:
    """Stage is a noisy reading of how soon the cancer would kill."""
    outlook = np.log(np.clip(cancer_death, 0.05, 30)) + random.normal(0, 1, len(cancer_death))
    return np.asarray(2 - np.searchsorted([0.0, 2.0], outlook))


def draw_losses(stage: Ints, yearly_rate: float, random: np.random.Generator) -> Floats:
    """Years until contact is lost, which depends on stage and on nothing else."""
    return np.asarray(random.exponential(1 / np.maximum(yearly_rate * _LOSS_BY_STAGE[stage], 1e-12)))
