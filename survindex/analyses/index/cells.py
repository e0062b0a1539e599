"""Cell estimates with their covariance, the reasons to read some with care, and the filling of gaps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import Bools, Floats, Ints


@dataclass(frozen=True)
class Flag:
    status: str
    reason: str
    applies: Bools
    """Broadcasts over the estimates."""


@dataclass(frozen=True)
class Cells:
    """Indexed by stratum, period, age group and time. NaN where a cell has no estimate of its own."""

    estimate: Floats
    loadings: Floats
    """One more axis. Within a stratum, two estimates' covariance is the dot product of their loadings."""
    flags: tuple[Flag, ...]
    limits: Floats | None = None
    """The lower and upper limits, where the estimator has better ones than the standard error gives."""

    def flat(self, values: NDArray[Any]) -> NDArray[Any]:
        """Any array that broadcasts over the cells, as one row per cell and one column per time."""
        return np.broadcast_to(values, self.estimate.shape).reshape(-1, self.estimate.shape[-1])


@dataclass(frozen=True)
class CellEstimates:
    """Cells with their gaps filled: a row for each cell and a column for each time."""

    estimate: Floats
    errors: list[sparse.csr_array]
    """For each time, every cell's loadings on all the independent errors."""
    flags: tuple[Flag, ...]
    limits: Floats | None = None

    def sums(self, weights: sparse.csr_array) -> tuple[Floats, Floats]:
        """The estimate and standard error of each row of weights, at each time."""
        estimate = weights @ np.nan_to_num(self.estimate)
        variance = np.array([(weights @ errors).power(2).sum(axis=1) for errors in self.errors]).T
        lacking = (abs(weights) @ np.isnan(self.estimate) > 0) | (abs(weights).sum(axis=1) == 0)[:, None]
        return np.where(lacking, np.nan, estimate), np.where(lacking, np.nan, np.sqrt(variance))

    def at(self, times: Ints) -> "CellEstimates":
        """The cells at some of their times."""
        flags = tuple(Flag(flag.status, flag.reason, flag.applies[:, times]) for flag in self.flags)
        limits = None if self.limits is None else self.limits[..., times]
        return CellEstimates(self.estimate[:, times], [self.errors[time] for time in times], flags, limits)

    def has(self, status: str) -> Bools:
        marked = [flag.applies for flag in self.flags if flag.status == status]
        return np.asarray(np.any([np.zeros(self.estimate.shape, dtype=bool), *marked], axis=0))


def fill(cells: Cells, layout: CrossClassification) -> CellEstimates:
    """Let each cell without an estimate borrow one. It takes its donor's errors and flags too."""
    position = {stratum: i for i, stratum in enumerate(layout.strata)}
    other_sex = np.array([position.get((cancer, 3 - sex), -1) for cancer, sex in layout.strata])
    times = np.arange(cells.estimate.shape[-1])
    found = [find_donors(np.isfinite(cells.estimate[..., time]), other_sex) for time in times]
    donor = np.array([donors for donors, _ in found]).T
    source = np.where(donor < 0, np.arange(len(donor))[:, None], donor)
    borrowing = [
        Flag(same[0].status, same[0].reason, np.array([flag.applies.ravel() for flag in same]).T)
        for same in zip(*(flags for _, flags in found), strict=True)
    ]
    inherited = [Flag(flag.status, flag.reason, cells.flat(flag.applies)[source, times]) for flag in cells.flags]
    size = int(np.prod(layout.shape[1:]))
    blocks = ([sparse.csr_array(own[:, :, t].reshape(size, -1)) for own in cells.loadings] for t in times)
    errors = [sparse.csr_array(sparse.block_diag(own, format="csr"))[source[:, t]] for t, own in enumerate(blocks)]
    limits = None if cells.limits is None else np.array([cells.flat(limit)[source, times] for limit in cells.limits])
    flags = tuple(flag for flag in (*borrowing, *inherited) if flag.applies.any())
    return CellEstimates(cells.flat(cells.estimate)[source, times], errors, flags, limits)


def find_donors(known: Bools, other_sex: Ints) -> tuple[Ints, tuple[Flag, ...]]:
    """The cell whose estimate each cell uses, as a flat position; -1 if there is none.

    A cell with no estimate takes the nearest age group's (Table 1 of Quaresma, Rubio and Rachet 2024).
    If its whole period has none, it takes the nearest period's, and failing that the other sex's.
    Ties go to the older group and the earlier period. A period with no estimate at all borrows nothing.
    """
    own = np.arange(known.size).reshape(known.shape)
    donor = np.where(known, own, -1)
    flags = []
    steps = (
        ("the nearest age group's", lambda: _nearest(donor[..., ::-1], axis=2)[..., ::-1]),
        ("the nearest period's", lambda: _nearest(donor, axis=1)),
        ("the other sex's", lambda: np.where((other_sex >= 0)[:, None, None], donor[other_sex], -1)),
    )
    for whose, find in steps:
        found = find()
        takes = (donor < 0) & (found >= 0) & known.any(axis=(0, 2), keepdims=True)
        donor = np.where(takes, found, donor)
        flags.append(Flag("borrowed", f"no estimate of its own: takes {whose}", takes[..., None]))
    flags.append(Flag("not-estimable", "no estimate, and none to borrow", (donor < 0)[..., None]))
    return donor.ravel(), tuple(flags)


def _nearest(donor: Ints, axis: int) -> Ints:
    """Along an axis, the nearest entry that is not -1; the first of two that are as near."""
    lined = np.moveaxis(donor, axis, -1)
    steps = np.arange(lined.shape[-1])
    distance = np.where(lined[..., None, :] >= 0, np.abs(steps[:, None] - steps), len(steps))
    return np.moveaxis(np.take_along_axis(lined, distance.argmin(axis=-1), axis=-1), -1, axis)
