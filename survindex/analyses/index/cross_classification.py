"""The cells of an index: every stratum (sex and cancer), period and age group."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Ints
from survindex.base.values import SEX_NAMES
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort

Stratum = tuple[str, int]
"""A cancer and a sex code."""


@dataclass(frozen=True)
class CrossClassification:
    """Arrays over cells are indexed by stratum, period and age group."""

    strata: tuple[Stratum, ...]
    periods: tuple[str, ...]
    age_groups: AgeGroups
    cell: Ints
    """Each patient's cell, as a position in the flattened array."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.strata), len(self.periods), len(self.age_groups)

    def count(self, rows: Bools | None = None) -> Ints:
        cells = self.cell if rows is None else self.cell[rows]
        return np.bincount(cells, minlength=int(np.prod(self.shape))).reshape(self.shape)

    def keys(self) -> pd.DataFrame:
        """The labels of each cell, in flattened order."""
        stratum, period, age = np.indices(self.shape).reshape(3, -1)
        return pd.DataFrame(
            {
                "period": np.array(self.periods)[period],
                "sex": np.array([SEX_NAMES[sex] for _, sex in self.strata])[stratum],
                "age_group": np.array(self.age_groups.labels)[age],
                "cancer": np.array([cancer for cancer, _ in self.strata])[stratum],
            }
        )


def stratum_name(stratum: Stratum) -> str:
    return f"{stratum[0]} ({SEX_NAMES[stratum[1]]})"


def strata_present(cohort: Cohort) -> tuple[Stratum, ...]:
    present = np.flatnonzero(np.bincount(cohort.cancer.codes * 2 + cohort.sex - 1))
    return tuple((cohort.cancer.labels[code // 2], int(code % 2) + 1) for code in present)


def stratum_positions(cohort: Cohort, strata: tuple[Stratum, ...]) -> Ints:
    """Each patient's position in `strata`; -1 if theirs is not there."""
    position = {stratum: i for i, stratum in enumerate(strata)}
    table = np.array([[position.get((cancer, sex), -1) for sex in SEX_NAMES] for cancer in cohort.cancer.labels])
    return np.asarray(table[cohort.cancer.codes, cohort.sex - 1])


def lay_out(
    cohort: Cohort, strata: tuple[Stratum, ...], periods: Categories, age_groups: AgeGroups
) -> CrossClassification:
    place = (stratum_positions(cohort, strata), periods.codes, age_groups.assign(cohort.age))
    cell = np.ravel_multi_index(place, (len(strata), len(periods.labels), len(age_groups)))
    return CrossClassification(strata, periods.labels, age_groups, np.asarray(cell, dtype=np.int64))
