"""The cells of an index: every stratum (sex and cancer), period and age group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.values import SEX_NAMES
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.strata import Stratum, stratum_positions
from survindex.estimators.steps import ratio


@dataclass(frozen=True)
class CrossClassification:
    """Arrays over cells are indexed by stratum, period and age group, or flattened in that order.

    A block is one stratum in one period: a run of cells that differ only in age.
    """

    strata: tuple[Stratum, ...]
    periods: tuple[str, ...]
    age_groups: AgeGroups
    patient_cell: Ints
    """Each patient's cell, as a position in the flattened array."""

    def __len__(self) -> int:
        return self.blocks * len(self.age_groups)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.strata), len(self.periods), len(self.age_groups)

    @property
    def blocks(self) -> int:
        return len(self.strata) * len(self.periods)

    @property
    def cell_block(self) -> Ints:
        return np.arange(len(self)) // len(self.age_groups)

    @property
    def patient_block(self) -> Ints:
        return self.patient_cell // len(self.age_groups)

    @property
    def patient_period(self) -> Ints:
        return self.patient_block % len(self.periods)

    @property
    def cancers(self) -> list[str]:
        return list(dict.fromkeys(stratum.cancer for stratum in self.strata))

    @cached_property
    def patients(self) -> Ints:
        return self.count()

    def count(self, rows: Bools | Ints | None = None) -> Ints:
        """The patients in each cell, or those of them that `rows` picks."""
        cell = self.patient_cell if rows is None else self.patient_cell[rows]
        return np.bincount(cell, minlength=len(self)).reshape(self.shape)

    def mean_by_period(self, by_patient: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Over all the patients, or those that `rows` picks. 0 for a period with none."""
        periods = len(self.periods)
        period = self.patient_cell[rows] // len(self.age_groups) % periods
        return ratio(np.bincount(period, by_patient[rows], periods), np.bincount(period, minlength=periods))

    def in_every_period(self, shares: Floats) -> Floats:
        """Weights by stratum and age group, as a weight for each cell."""
        return np.broadcast_to(shares[:, None, :], self.shape).ravel()

    def labels(self) -> pd.DataFrame:
        """A row for each cell."""
        stratum, period, age_group = np.indices(self.shape).reshape(3, -1)
        return pd.DataFrame(
            {
                "period": np.array(self.periods)[period],
                "sex": np.array([SEX_NAMES[sex] for _, sex in self.strata])[stratum],
                "age_group": np.array(self.age_groups.labels)[age_group],
                "cancer": np.array([cancer for cancer, _ in self.strata])[stratum],
            }
        )


def cross_classify(
    cohort: Cohort, strata: tuple[Stratum, ...], periods: Categories, age_groups: AgeGroups
) -> CrossClassification:
    position = (stratum_positions(cohort, strata), periods.codes, age_groups.assign(cohort.age))
    cell = np.ravel_multi_index(position, (len(strata), len(periods.labels), len(age_groups)))
    return CrossClassification(strata, periods.labels, age_groups, np.asarray(cell, dtype=np.int64))
