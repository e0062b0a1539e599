"""Each area's cells: the whole population's curves, raised to the area's own excess hazard ratio.

A ratio belongs to one area, period and cancer where enough excess deaths are expected. An area's other cancers
in that period share one. No ratio is pulled toward the whole population's, or toward another period's.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from survindex.analyses.index.cells import CellEstimates, Flag
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import ALL, Bools, Floats, Ints
from survindex.base.intervals import normal_quantile
from survindex.base.problems import InputError, Messages
from survindex.cohort.categories import Categories, read_categories
from survindex.cohort.cohort import Cohort
from survindex.estimators.steps import ratio
from survindex.model.levels import Exposure, fit_levels

_MOST_AREAS = 1000
_ENOUGH_FOR_A_CANCER, _ENOUGH_FOR_A_POOL, _ENOUGH_AT_ALL = 30, 10, 2
"""Excess deaths expected at the whole population's rates. They go by numbers of patients, not by outcomes."""


def read_areas(cohort: Cohort, messages: Messages) -> Categories:
    table, column = cohort.table, cohort.mapping["area"]
    areas = read_categories(table, column)
    if not 0 < len(areas.labels) <= _MOST_AREAS:
        raise InputError(f"--area: column {column} has {len(areas.labels):,} areas. It must have 1 to {_MOST_AREAS:,}.")
    if ALL in areas.labels:
        place = table.where(column, areas.codes == areas.labels.index(ALL))
        raise InputError(f"{place}: the results keep the label `all` for the total. Rename this area.")
    if (unplaced := areas.codes < 0).any():
        messages.warn(f"{table.where(column, unplaced)}: no area. These patients count only in the whole population.")
    return areas


@dataclass(frozen=True)
class AreaHazardRatios:
    """For each area and cell."""

    group: Ints
    """Which ratio the cell takes; -1 if the area has nothing of its own to go on."""
    pooled: Bools
    log_ratio: Floats
    """For each ratio."""
    information: Floats
    shape_share: Floats
    """For each cell and time, the part of the whole population's error that an area's own ratio does not replace."""

    def _ratios(self, area: int) -> Floats:
        return np.where(self.group[area] >= 0, np.exp(self.log_ratio[self.group[area]]), 1.0)[:, None]

    def estimate(self, area: int, whole: CellEstimates) -> Floats:
        return whole.estimate ** self._ratios(area)

    def cells(self, area: int, whole: CellEstimates) -> CellEstimates:
        own, power, estimate = self.group[area] >= 0, self._ratios(area), self.estimate(area, whole)
        shared = np.where(own[:, None], self.shape_share * power * ratio(estimate, np.nan_to_num(whole.estimate)), 1.0)
        errors = [
            sparse.csr_array(
                sparse.hstack([sparse.diags_array(np.nan_to_num(shared[:, t])) @ theirs, ours], format="csr")
            )
            for t, (theirs, ours) in enumerate(zip(whole.errors, self.own_errors(area, estimate), strict=True))
        ]
        flags = (
            (
                "borrowed",
                "too few patients in the area: takes the whole population's",
                ~own & np.isfinite(estimate[:, 0]),
            ),
            ("ok", "shares a level with the area's other cancers", own & self.pooled[area]),
        )
        new = (Flag(status, reason, np.broadcast_to(where[:, None], estimate.shape)) for status, reason, where in flags)
        return CellEstimates(estimate, errors, (*new, *whole.flags))

    def own_errors(self, area: int, estimate: Floats) -> list[sparse.csr_array]:
        """Each cell's loading on its ratio's error, at each time."""
        cell = np.flatnonzero(self.group[area] >= 0)
        groups, column = np.unique(self.group[area, cell], return_inverse=True)
        loading = _slope(estimate[cell]) / np.sqrt(self.information[groups[column]])[:, None]
        return [sparse.csr_array((at, (cell, column)), shape=(len(estimate), max(len(groups), 1))) for at in loading.T]


def _slope(survival: Floats) -> Floats:
    """The derivative of S ** ratio in the log ratio."""
    return np.asarray(np.nan_to_num(survival * np.log(np.maximum(survival, 1e-300))))


def fit_areas(
    areas: Categories, layout: CrossClassification, exposure: Exposure, whole: CellEstimates, shares: Floats
) -> AreaHazardRatios:
    strata, periods, ages = layout.shape
    block, size = layout.cell // ages, len(areas.labels)  # a block is one stratum in one period
    overall, information = fit_levels(exposure, block, strata * periods)
    exposure = exposure.scaled(np.exp(overall)[block])  # so that the areas together average a ratio of one

    cancer = pd.factorize(np.array([name for name, _ in layout.strata]))[0]
    per_patient = ratio(np.bincount(block, exposure.cumulative, strata * periods), layout.count().sum(axis=2).ravel())
    shape, placed = (size, cancer.max() + 1, periods), areas.codes >= 0
    place = np.ravel_multi_index(
        (areas.codes[placed], cancer[block[placed] // periods], block[placed] % periods), shape
    )
    expected = np.bincount(place, per_patient[block[placed]], int(np.prod(shape))).reshape(shape)
    alone = expected >= _ENOUGH_FOR_A_CANCER
    rest = (expected * ~alone).sum(axis=1, keepdims=True)
    smallest = np.where(alone, expected, np.inf).min(axis=1, keepdims=True)
    alone &= ~((rest > 0) & (rest < _ENOUGH_FOR_A_POOL) & (expected == smallest))  # it joins a pool that is too thin
    each = np.arange(expected.size).reshape(shape)
    group = np.where(alone, each, expected.size + each[:, :1])
    level = np.full(len(block), 2 * expected.size)
    level[placed] = group.ravel()[place]
    log_ratio, area_information = fit_levels(exposure, level, 2 * expected.size + 1)

    usable = (expected > 0) & (expected.sum(axis=1, keepdims=True) >= _ENOUGH_AT_ALL)
    pooled = ~alone & ((~alone & usable).sum(axis=1, keepdims=True) > 1)
    by_cell = (
        np.repeat(values[:, cancer].reshape(size, -1), ages, axis=1) for values in (np.where(usable, group, -1), pooled)
    )
    return AreaHazardRatios(
        next(by_cell), next(by_cell), log_ratio, area_information, _shape_share(layout, whole, shares, information)
    )


def _shape_share(layout: CrossClassification, whole: CellEstimates, shares: Floats, information: Floats) -> Floats:
    weight = np.broadcast_to(shares[:, None, :], layout.shape).ravel() + 1e-12
    cell = np.arange(len(weight))
    blocks = sparse.csr_array((weight, (cell // layout.shape[2], cell)))
    from_level = np.asarray(blocks @ _slope(whole.estimate)) ** 2 / information[:, None]
    left = 1 - ratio(from_level, np.nan_to_num(whole.sums(blocks)[1]) ** 2)
    return np.repeat(np.sqrt(np.clip(left, 0, 1)), layout.shape[2], axis=0)


def avoidable_table(
    area: str, layout: CrossClassification, gap: CellEstimates, survivors: Floats, patients: Ints, level: float
) -> pd.DataFrame:
    """Deaths that would not happen at the whole population's net survival: Σ expected survivors × the gap in it.

    `gap` has one time, and `survivors` is how many of each cell's patients their own life table would leave alive.
    """
    keys = layout.keys()[["period", "cancer"]]
    stacked = pd.concat([keys.assign(cancer=ALL), keys])
    group = stacked.groupby(["period", "cancer"], sort=False).ngroup().to_numpy()
    members = sparse.csr_array((np.ones(len(group)), (group, np.tile(np.arange(len(keys)), 2))))
    deaths, se = (figure.ravel() for figure in gap.sums(sparse.csr_array(members * survivors)))
    margin, counts = normal_quantile(level) * se, (members @ patients).astype(np.int64)
    table = stacked.drop_duplicates().assign(
        patients=counts, avoidable=deaths, se=se, lower=deaths - margin, upper=deaths + margin
    )
    table.insert(0, "area", area)
    return table[counts > 0]
