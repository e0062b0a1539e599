"""Each area's cells: the whole population's curves, raised to the area's own excess hazard ratio.

A ratio belongs to one area, period and cancer where enough excess deaths are expected. An area's other cancers
in that period share one. No ratio is pulled toward the whole population's, or toward another period's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import ALL, Bools, Floats, Ints
from survindex.base.problems import InputError, Messages, Place, error, warning
from survindex.cohort.categories import Categories, read_categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.model_flags import Flag
from survindex.cohort.parsing.near_matches import near_matches
from survindex.estimators.steps import ratio
from survindex.model.hazard_ratios import PatientHazards, fit_hazard_ratios

_NUMBER_OF_AREAS = error(
    "areas-number-unusable", "<area>: column {place.column} has {areas:,} areas. It must have 1 to {most:,}."
)
_AREA_NAMED_ALL = error("area-named-all", "{place}: the results keep the label `all` for the total. Rename this area.")
_NO_AREA = warning("area-missing", "{place}: no area. These patients count only in the whole population.")

_MOST_AREAS = 1000

# Excess deaths expected at the whole population's rates. They go by numbers of patients, not by outcomes.
_ENOUGH_FOR_A_CANCER = 30
_ENOUGH_FOR_A_POOL = 10
_ENOUGH_AT_ALL = 2

_TINY_SURVIVAL = 1e-300
_TINY_WEIGHT = 1e-12  # so that a stratum with no weight still has a mean


def read_areas(cohort: Cohort, messages: Messages) -> Categories:
    table = cohort.table
    column = cohort.mapping["area"]
    areas = read_categories(table, column)
    if not 0 < len(areas.labels) <= _MOST_AREAS:
        raise InputError(_NUMBER_OF_AREAS(Place(table.name, column), areas=len(areas.labels), most=_MOST_AREAS))
    if ALL in areas.labels:
        raise InputError(_AREA_NAMED_ALL(table.where(column, areas.codes == areas.labels.index(ALL))))
    near_matches(table, column, messages)
    unplaced = areas.codes < 0
    if unplaced.any():
        messages.add(_NO_AREA(table.where(column, unplaced)))
    return areas


@dataclass(frozen=True)
class AreaHazardRatios:
    """Areas are known by their position."""

    which: Ints
    """By area and cell, the ratio that it takes; -1 if the area has nothing of its own to go on."""
    pooled: Bools
    """By area and cell, whether other cancers share that ratio."""
    log_ratio: Floats
    """For each ratio."""
    information: Floats
    shape_share: Floats
    """By cell and time, the part of the whole population's error that an area's own ratio does not replace."""

    def _ratios(self, area: int) -> Floats:
        which = self.which[area]
        return np.where(which >= 0, np.exp(self.log_ratio[which]), 1.0)[:, None]

    def survival(self, area: int, whole: CellEstimates) -> Floats:
        return whole.estimate ** self._ratios(area)

    def estimates(self, area: int, whole: CellEstimates) -> CellEstimates:
        """With the ratio's own error, and the shape's share of the whole population's: d(S^r) = r S^r / S dS."""
        has_ratio = self.which[area] >= 0
        survival = self.survival(area, whole)
        carried = self.shape_share * self._ratios(area) * ratio(survival, np.nan_to_num(whole.estimate))
        carried = np.nan_to_num(np.where(has_ratio[:, None], carried, 1.0))
        loadings = []
        for time, own in enumerate(self.own_loadings(area, survival)):
            inherited = sparse.diags_array(carried[:, time]) @ whole.loadings[time]
            loadings.append(sparse.csr_array(sparse.hstack([inherited, own], format="csr")))

        def at_every_time(marked: Bools) -> Bools:
            return np.broadcast_to(marked[:, None], survival.shape)

        borrows = at_every_time(~has_ratio & np.isfinite(survival[:, 0]))
        shares_ratio = at_every_time(has_ratio & self.pooled[area])
        flags = (
            Flag("borrowed", "too few patients in the area: takes the whole population's", borrows),
            Flag("ok", "shares a level with the area's other cancers", shares_ratio),
            *whole.flags,
        )
        return CellEstimates(survival, loadings, flags)

    def own_loadings(self, area: int, survival: Floats) -> list[sparse.csr_array]:
        """Each cell's loading on its ratio's error, at each time."""
        cell = np.flatnonzero(self.which[area] >= 0)
        ratios, column = np.unique(self.which[area, cell], return_inverse=True)
        loading = _slope(survival[cell]) / np.sqrt(self.information[ratios[column]])[:, None]
        shape = (len(survival), max(len(ratios), 1))
        return [sparse.csr_array((at_time, (cell, column)), shape=shape) for at_time in loading.T]


def _slope(survival: Floats) -> Floats:
    """S log S: the derivative of survival in the log of its excess hazard ratio."""
    return np.asarray(np.nan_to_num(survival * np.log(np.maximum(survival, _TINY_SURVIVAL))))


def fit_areas(
    areas: Categories, cells: CrossClassification, hazards: PatientHazards, whole: CellEstimates, shares: Floats
) -> AreaHazardRatios:
    block = cells.patient_block
    block_log_ratio, block_information = fit_hazard_ratios(hazards, block, cells.blocks)
    hazards = hazards.scaled(np.exp(block_log_ratio)[block])  # so that the areas together average a ratio of one

    # From here on, arrays are by area, cancer and period.
    cancers = cells.cancers
    shape = (len(areas.labels), len(cancers), len(cells.periods))
    size = int(np.prod(shape))
    cancer_of_stratum = np.array([cancers.index(stratum.cancer) for stratum in cells.strata])
    placed = areas.codes >= 0
    stratum, period = np.divmod(block[placed], len(cells.periods))
    position = np.ravel_multi_index((areas.codes[placed], cancer_of_stratum[stratum], period), shape)
    expected_in_block = np.bincount(block, hazards.cumulative_excess, cells.blocks)
    expected_per_patient = ratio(expected_in_block, cells.count().sum(axis=2).ravel())
    expected = np.bincount(position, expected_per_patient[block[placed]], size).astype(np.float64).reshape(shape)

    # The cancers' own ratios are numbered first, then the pools, and last one for the patients with no area.
    alone = _stands_alone(expected)
    own_ratio = np.arange(size).reshape(shape)
    pool_ratio = size + own_ratio[:, :1]
    no_area = 2 * size
    which = np.where(alone, own_ratio, pool_ratio)
    patient_ratio = np.full(len(block), no_area)
    patient_ratio[placed] = which.ravel()[position]
    log_ratio, information = fit_hazard_ratios(hazards, patient_ratio, no_area + 1)

    usable = (expected > 0) & (expected.sum(axis=1, keepdims=True) >= _ENOUGH_AT_ALL)
    cancers_in_pool = (~alone & usable).sum(axis=1, keepdims=True)
    pooled = ~alone & (cancers_in_pool > 1)
    cell_stratum, cell_period = np.divmod(cells.cell_block, len(cells.periods))
    cell_cancer = cancer_of_stratum[cell_stratum]
    return AreaHazardRatios(
        which=np.where(usable, which, -1)[:, cell_cancer, cell_period],
        pooled=pooled[:, cell_cancer, cell_period],
        log_ratio=log_ratio,
        information=information,
        shape_share=_shape_share(cells, whole, shares, block_information),
    )


def _stands_alone(expected: Floats) -> Bools:
    """Which cancers have a ratio of their own. Where the pool of the rest is too thin, the smallest joins it."""
    large = expected >= _ENOUGH_FOR_A_CANCER
    in_pool = np.where(large, 0.0, expected).sum(axis=1, keepdims=True)
    pool_too_thin = (in_pool > 0) & (in_pool < _ENOUGH_FOR_A_POOL)
    smallest = np.where(large, expected, np.inf).min(axis=1, keepdims=True)
    return np.asarray(large & ~(pool_too_thin & (expected == smallest)))


def _shape_share(cells: CrossClassification, whole: CellEstimates, shares: Floats, information: Floats) -> Floats:
    """The part of the whole population's standard error that comes from the curves' shape, not their level.

    An area estimates its own level, so it inherits only the rest. For one stratum and period, with weights w over
    its age groups and I the `information` on its log excess hazard ratio, the delta method gives the level's part
    of the variance of sum(w S) as sum(w S log S)² / I. So at each time, for each of its cells,

        share = sqrt(1 - sum(w S log S)² / I / var(sum(w S))),

    with what is under the root kept between 0 and 1.
    """
    weight = cells.in_every_period(shares) + _TINY_WEIGHT
    block_weights = sparse.csr_array((weight, (cells.cell_block, np.arange(len(cells)))))
    level_variance = np.asarray(block_weights @ _slope(whole.estimate)) ** 2 / information[:, None]
    _, se = whole.weighted_sums(block_weights)
    shape_part = 1 - ratio(level_variance, np.nan_to_num(se) ** 2)
    return np.asarray(np.sqrt(np.clip(shape_part, 0, 1))[cells.cell_block])
