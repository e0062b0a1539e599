"""Patients, deaths, losses and exclusions, counted in the index's cells."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import ALL, Bools, Floats, Ints
from survindex.base.values import value_key
from survindex.cohort.categories import Categories, read_categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.losses import LossThresholds, lost_before
from survindex.cohort.periods import assign_periods
from survindex.cohort.strata import stratum_positions
from survindex.estimators.steps import ratio


def _who_is_counted(cohort: Cohort) -> dict[str, Bools | slice]:
    """The patients that each column of counts takes. A table has those columns that its schema declares."""
    return {"patients": slice(None), "deaths": cohort.dead}


@dataclass(frozen=True)
class CellCounts:
    """One area's counts, with an entry for each cell."""

    columns: dict[str, Ints]
    lost: Floats
    """Those lost before each time; NaN if that is not known."""
    followed: Ints
    """Those who enter before each time."""
    set_aside: Ints
    """The records excluded as death certificate only or without follow-up."""
    from_diagnosis: Ints
    """The patients that those records stand against. In a window, the survivors who enter late are not among them."""
    thresholds: LossThresholds
    passive: bool

    def at(self, time: int) -> "CellCounts":
        """The counts at this position among their times."""
        return replace(self, lost=self.lost[:, [time]], followed=self.followed[:, [time]])

    def add_to(self, table: pd.DataFrame, members: sparse.csr_array) -> pd.DataFrame:
        """The table with its counts, and with the shares lost and excluded and any status that those bring.

        `members` marks the cells in each group, and `table` has a row for each group and time.
        """
        times = self.lost.shape[1]
        totals = {name: members @ counts for name, counts in self.columns.items()}
        table = table.assign(**{name: np.repeat(total, times) for name, total in totals.items()})
        set_aside = members @ self.set_aside
        lost_share = members @ self.lost / np.maximum(members @ self.followed, 1)
        excluded_share = np.repeat(ratio(set_aside, members @ self.from_diagnosis + set_aside), times)
        return self.thresholds.mark(table, lost_share.ravel(), excluded_share, passive=self.passive)


def count_cells(
    cohort: Cohort,
    cells: CrossClassification,
    areas: Categories | None,
    times: Floats,
    thresholds: LossThresholds,
    *,
    passive: bool,
) -> dict[str, CellCounts]:
    """By area, with the whole population's under `all`."""
    labels = areas.labels if areas else ()

    def tally(cell: Ints, area: Ints | None) -> Ints:
        """A row for the whole population, then one for each area."""
        whole = np.bincount(cell, minlength=len(cells))
        if area is None:
            return whole[None]
        by_area = np.bincount((area * len(cells) + cell)[area >= 0], minlength=len(labels) * len(cells))
        return np.vstack([whole, by_area.reshape(-1, len(cells))])

    def among(rows: Bools | slice) -> Ints:
        return tally(cells.patient_cell[rows], areas.codes[rows] if areas else None)

    columns = {name: among(rows) for name, rows in _who_is_counted(cohort).items()}
    lost = np.stack([among(lost_before(cohort, time)) for time in times], axis=-1).astype(np.float64)
    followed = np.stack([among(cohort.entry < time) for time in times], axis=-1)
    if not cohort.knows_loss:
        lost[:] = np.nan
    set_aside = tally(*_place_set_aside(cohort, cells, areas))
    from_diagnosis = among(cohort.entry == 0)
    counts = {}
    for row, area in enumerate((ALL, *labels)):
        own_columns = {name: column[row] for name, column in columns.items()}
        counts[area] = CellCounts(
            own_columns, lost[row], followed[row], set_aside[row], from_diagnosis[row], thresholds, passive
        )
    return counts


def _place_set_aside(cohort: Cohort, cells: CrossClassification, areas: Categories | None) -> tuple[Ints, Ints | None]:
    """Their cells and areas. A record whose sex, age, cancer or period is unknown belongs to no cell."""
    records = cohort.set_aside
    dated = not np.isnan(cohort.year).any()
    if records is not None:
        has_period = np.isfinite(records.year) if dated else records.period.codes >= 0
        records = records.take((records.sex > 0) & np.isfinite(records.age) & (records.cancer.codes >= 0) & has_period)
    if records is None or not len(records):
        nobody = np.empty(0, dtype=np.int64)
        return nobody, nobody if areas else None
    period = _positions(assign_periods(records, cells.periods if dated else None), cells.periods)
    position = np.array([stratum_positions(records, cells.strata), period, cells.age_groups.assign(records.age)])
    placed = (position >= 0).all(axis=0)
    cell = np.asarray(np.ravel_multi_index(tuple(position[:, placed]), cells.shape))
    if areas is None:
        return cell, None
    area = _positions(read_categories(records.table, cohort.mapping["area"]), areas.labels)
    return cell, area[placed]


def _positions(found: Categories, labels: tuple[str, ...]) -> Ints:
    """Each record's position in `labels`; -1 if its label is missing or not there."""
    position = {value_key(label): i for i, label in enumerate(labels)}
    renumbered = [position.get(value_key(label), -1) for label in found.labels]
    return np.array([*renumbered, -1])[found.codes]
