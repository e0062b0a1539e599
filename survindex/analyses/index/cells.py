"""Cell estimates with their covariance, and the borrowing that fills their gaps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from survindex.analyses.index.covariance import Errors
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import STATUSES, Bools, Floats, Ints, first_status
from survindex.cohort.model_flags import STATUS_SHARE, Flag
from survindex.cohort.strata import Stratum

_OTHER_SEX = {1: 2, 2: 1}


@dataclass(frozen=True)
class OwnEstimates:
    """What an estimator gives, by stratum, period, age group and time. NaN where a cell has none of its own."""

    estimate: Floats
    errors: tuple[Errors, ...]
    """Its sources of error, which are independent of each other."""
    flags: tuple[Flag, ...]
    limits: Floats | None = None
    """The lower and upper limits, where the estimator has better ones than the standard error gives."""

    def by_cell(self, values: NDArray[Any]) -> NDArray[Any]:
        """Any array that broadcasts over the estimates, as one row per cell and one column per time."""
        return np.broadcast_to(values, self.estimate.shape).reshape(-1, self.estimate.shape[-1])


@dataclass(frozen=True)
class CellEstimates:
    """Own or borrowed estimates: a row for each cell and a column for each time."""

    estimate: Floats
    errors: tuple[Errors, ...]
    flags: tuple[Flag, ...]
    limits: Floats | None = None

    @property
    def bounded(self) -> bool:
        """Whether no estimate can pass 1. Only Pohar Perme's can, and only they come with limits of their own."""
        return self.limits is None

    def weighted_sums(self, weights: sparse.csr_array) -> tuple[Floats, Floats]:
        """For each row of weights w and each time, w S and its standard error.

        Both are NaN if the row has no weight, or has any on a cell with no estimate.
        """
        estimate = weights @ np.nan_to_num(self.estimate)
        variance = np.sum([errors.variances_of_sums(weights) for errors in self.errors], axis=0)
        has_gap = abs(weights) @ np.isnan(self.estimate) > 0
        weightless = abs(weights).sum(axis=1) == 0
        lacking = has_gap | weightless[:, None]
        return np.where(lacking, np.nan, estimate), np.where(lacking, np.nan, np.sqrt(variance))

    def variances(self) -> Floats:
        return np.asarray(np.sum([errors.variances() for errors in self.errors], axis=0))

    def at(self, times: Ints) -> "CellEstimates":
        """The estimates at these positions among their times."""
        flags = tuple(replace(flag, applies=flag.applies[:, times]) for flag in self.flags)
        limits = None if self.limits is None else self.limits[..., times]
        return CellEstimates(self.estimate[:, times], tuple(errors.at(times) for errors in self.errors), flags, limits)

    def flagged(self, cells: CrossClassification, *by_period: Flag) -> "CellEstimates":
        """With more flags, which broadcast over periods and times. They pass over a cell with no estimate."""
        period = cells.cell_block % len(cells.periods)
        known = np.isfinite(self.estimate)
        added = (replace(flag, applies=flag.applies[period] & known) for flag in by_period if flag.applies.any())
        return replace(self, flags=(*self.flags, *added))

    def statuses(self, shares: sparse.csr_array, estimate: Floats) -> NDArray[np.str_]:
        """Those of a figure for each row of `shares` and each time. A row has each cell's share of the figure."""
        applies = {status: shares @ self.has(status).astype(float) > STATUS_SHARE for status in STATUSES}
        applies["not-estimable"] = np.isnan(estimate)
        return first_status(applies, estimate.shape)

    def has(self, status: str) -> Bools:
        marked = np.zeros(self.estimate.shape, dtype=bool)
        for flag in self.flags:
            if flag.status == status:
                marked |= flag.applies
        return marked


def borrow_for_gaps(own: OwnEstimates, cells: CrossClassification) -> CellEstimates:
    """Let each cell without an estimate borrow one. It takes its donor's errors and flags too."""
    source, flags = sources(own, cells)
    times = np.arange(own.estimate.shape[-1])

    def from_source(values: NDArray[Any]) -> NDArray[Any]:
        return own.by_cell(values)[source, times]

    flags += [replace(flag, applies=from_source(flag.applies)) for flag in own.flags]
    errors = tuple(own_errors.borrowed_from(source) for own_errors in own.errors)
    limits = None if own.limits is None else np.array([from_source(limit) for limit in own.limits])
    in_use = tuple(flag for flag in flags if flag.applies.any())
    return CellEstimates(from_source(own.estimate), errors, in_use, limits)


def sources(own: OwnEstimates, cells: CrossClassification) -> tuple[Ints, list[Flag]]:
    """As `find_donors`, with a column for each time. A cell with no donor is its own source."""
    position = {stratum: i for i, stratum in enumerate(cells.strata)}
    other_sex = np.array([position.get(Stratum(cancer, _OTHER_SEX[sex]), -1) for cancer, sex in cells.strata])
    donors = []
    flags_by_time = []
    for time in range(own.estimate.shape[-1]):
        donor, found = find_donors(np.isfinite(own.estimate[..., time]), other_sex)
        donors.append(np.where(donor < 0, np.arange(len(cells)), donor))
        flags_by_time.append(found)
    flags = []
    for same_reason in zip(*flags_by_time, strict=True):
        applies = np.array([flag.applies.ravel() for flag in same_reason]).T
        flags.append(replace(same_reason[0], applies=applies))
    return np.array(donors).T, flags


def find_donors(known: Bools, other_sex: Ints) -> tuple[Ints, list[Flag]]:
    """The cell whose estimate each cell uses, as a flat position; -1 if there is none.

    A cell with no estimate takes the nearest age group's (Table 1 of Quaresma, Rubio and Rachet 2024).
    If its whole period has none, it takes the nearest period's, and failing that the other sex's.
    Ties go to the older group and the earlier period. A period with no estimate at all borrows nothing.
    """

    def nearest_age_group(donor: Ints) -> Ints:
        return _nearest(donor[..., ::-1], axis=2)[..., ::-1]

    def nearest_period(donor: Ints) -> Ints:
        return _nearest(donor, axis=1)

    def opposite_sex(donor: Ints) -> Ints:
        return np.where((other_sex >= 0)[:, None, None], donor[other_sex], -1)

    donor = np.where(known, np.arange(known.size).reshape(known.shape), -1)
    period_has_any = known.any(axis=(0, 2), keepdims=True)
    flags = []
    for find, reason in (
        (nearest_age_group, "no estimate of its own: takes the nearest age group's"),
        (nearest_period, "no estimate of its own: takes the nearest period's"),
        (opposite_sex, "no estimate of its own: takes the other sex's"),
    ):
        found = find(donor)
        borrows = (donor < 0) & (found >= 0) & period_has_any
        donor = np.where(borrows, found, donor)
        flags.append(Flag("borrowed", reason, borrows))
    flags.append(Flag("not-estimable", "no estimate, and none to borrow", donor < 0))
    return donor.ravel(), flags


def _nearest(donor: Ints, axis: int) -> Ints:
    """Along an axis, the nearest entry that is not -1; the first of two that are as near."""
    lined = np.moveaxis(donor, axis, -1)
    steps = np.arange(lined.shape[-1])
    distance = np.where(lined[..., None, :] >= 0, np.abs(steps[:, None] - steps), len(steps))
    return np.moveaxis(np.take_along_axis(lined, distance.argmin(axis=-1), axis=-1), -1, axis)
