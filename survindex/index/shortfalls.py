"""Loss and exclusion, counted in the index's cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from popmort.values import value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.shortfalls import Limits, lost_before
from survindex.conventions import Floats, Ints
from survindex.estimators.steps import ratio
from survindex.index.layout import Layout, stratum_positions
from survindex.index.periods import assign_periods


@dataclass(frozen=True)
class Shortfalls:
    patients: Ints
    lost: dict[float, Floats]
    """Those lost before each time; NaN if that is not known."""
    set_aside: Ints
    limits: Limits
    passive: bool

    @classmethod
    def count(cls, cohort: Cohort, layout: Layout, times: Floats, limits: Limits, *, passive: bool) -> "Shortfalls":
        known = 1.0 if cohort.knows_loss else np.nan
        lost = {time: layout.count(lost_before(cohort, time)).ravel() * known for time in times}
        return cls(layout.count().ravel(), lost, _set_aside(cohort, layout), limits, passive)

    def mark(self, table: pd.DataFrame, members: sparse.csr_array, times: Floats) -> pd.DataFrame:
        """`table` has a row for each row of `members` and each time."""
        patients, aside = members @ self.patients, members @ self.set_aside
        lost = np.array([members @ self.lost[time] for time in times]).T / np.maximum(patients, 1)[:, None]
        excluded = np.repeat(ratio(aside, patients + aside), len(times))
        return self.limits.mark(table, lost.ravel(), excluded, passive=self.passive)


def _set_aside(cohort: Cohort, layout: Layout) -> Ints:
    """A record whose sex, age, cancer or period is unknown belongs to no cell."""
    counts, aside, dated = np.zeros(layout.shape, dtype=np.int64), cohort.set_aside, not np.isnan(cohort.year).any()
    if aside is not None:
        known = (aside.sex > 0) & np.isfinite(aside.age) & (aside.cancer.codes >= 0)
        aside = aside.take(known & (np.isfinite(aside.year) if dated else aside.period.codes >= 0))
    if aside is not None and len(aside):
        periods = assign_periods(aside, layout.periods if dated else None)
        position = {value_key(label): i for i, label in enumerate(layout.periods)}
        period = np.array([*(position.get(value_key(label), -1) for label in periods.labels), -1])[periods.codes]
        place = np.array([stratum_positions(aside, layout.strata), period, layout.age_groups.assign(aside.age)])
        np.add.at(counts, tuple(place[:, (place >= 0).all(axis=0)]), 1)
    return counts.ravel()
