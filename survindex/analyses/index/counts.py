"""Patients, deaths, losses and exclusions, counted in the index's cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from survindex.analyses.index.cross_classification import CrossClassification, stratum_positions
from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.values import value_key
from survindex.cohort.categories import Categories, read_categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.losses import LossThresholds, lost_before
from survindex.cohort.periods import assign_periods
from survindex.estimators.steps import ratio


@dataclass(frozen=True)
class Counts:
    """An entry for each cell."""

    patients: Ints
    deaths: Ints
    lost: Floats
    """Those lost before each time; NaN if that is not known."""
    set_aside: Ints
    limits: LossThresholds
    passive: bool

    def mark(self, table: pd.DataFrame, members: sparse.csr_array) -> pd.DataFrame:
        """`table` has a row for each row of `members` and each time."""
        patients, aside = members @ self.patients, members @ self.set_aside
        lost = members @ self.lost / np.maximum(patients, 1)[:, None]
        excluded = np.repeat(ratio(aside, patients + aside), self.lost.shape[1])
        return self.limits.mark(table, lost.ravel(), excluded, passive=self.passive)


def count_cells(
    cohort: Cohort,
    layout: CrossClassification,
    areas: Categories | None,
    times: Floats,
    limits: LossThresholds,
    *,
    passive: bool,
) -> list[Counts]:
    """The whole population's counts, then each area's."""
    size, labels = int(np.prod(layout.shape)), areas.labels if areas else ()

    def tally(cell: Ints, area: Ints | None) -> Ints:
        whole = np.bincount(cell, minlength=size)
        if area is None:
            return whole[None]
        parts = np.bincount((area * size + cell)[area >= 0], minlength=len(labels) * size)
        return np.vstack([whole, parts.reshape(-1, size)])

    def among(rows: Bools | slice) -> Ints:
        return tally(layout.cell[rows], areas.codes[rows] if areas else None)

    lost = np.stack([among(lost_before(cohort, time)) for time in times], axis=-1) * (
        1.0 if cohort.knows_loss else np.nan
    )
    columns = zip(among(slice(None)), among(cohort.dead), lost, tally(*_set_aside(cohort, layout, areas)), strict=True)
    return [Counts(*counts, limits, passive) for counts in columns]


def _set_aside(cohort: Cohort, layout: CrossClassification, areas: Categories | None) -> tuple[Ints, Ints | None]:
    """Their cells and areas. A record whose sex, age, cancer or period is unknown belongs to no cell."""
    aside, dated, none = cohort.set_aside, not np.isnan(cohort.year).any(), np.empty(0, dtype=np.int64)
    if aside is not None:
        known = (aside.sex > 0) & np.isfinite(aside.age) & (aside.cancer.codes >= 0)
        aside = aside.take(known & (np.isfinite(aside.year) if dated else aside.period.codes >= 0))
    if aside is None or not len(aside):
        return none, none if areas else None
    period = _positions(assign_periods(aside, layout.periods if dated else None), layout.periods)
    place = np.array([stratum_positions(aside, layout.strata), period, layout.age_groups.assign(aside.age)])
    placed = (place >= 0).all(axis=0)
    area = _positions(read_categories(aside.table, cohort.mapping["area"]), areas.labels)[placed] if areas else None
    return np.asarray(np.ravel_multi_index(tuple(place[:, placed]), layout.shape)), area


def _positions(found: Categories, labels: tuple[str, ...]) -> Ints:
    position = {value_key(label): i for i, label in enumerate(labels)}
    return np.array([*(position.get(value_key(label), -1) for label in found.labels), -1])[found.codes]
