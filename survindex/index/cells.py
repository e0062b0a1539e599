"""Cell estimates with their covariance, and the reasons to read some with care."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survindex.conventions import Bools, Floats, Ints


@dataclass(frozen=True)
class Flag:
    status: str
    reason: str
    applies: Bools
    """Broadcasts over stratum, period, age group and time."""


@dataclass(frozen=True)
class Cells:
    """Indexed by stratum, period, age group and time. NaN where a cell has no estimate of its own."""

    estimate: Floats
    loadings: Floats
    """One more axis. Within a stratum, two estimates' covariance is the dot product of their loadings."""
    flags: tuple[Flag, ...]
    limits: Floats | None = None
    """The lower and upper limits, where the estimator has better ones than the standard error gives."""

    def at(self, time: int) -> "Cells":
        """The cells at one of their times."""
        only = slice(time, time + 1)
        flags = tuple(
            replace(f, applies=np.broadcast_to(f.applies, self.estimate.shape)[..., only]) for f in self.flags
        )
        limits = None if self.limits is None else self.limits[..., only]
        return Cells(self.estimate[..., only], self.loadings[..., only, :], flags, limits)

    def flat(self, values: NDArray[Any]) -> NDArray[Any]:
        """Any array that broadcasts over the cells, as one row per cell and one column per time."""
        return np.broadcast_to(values, self.estimate.shape).reshape(-1, self.estimate.shape[-1])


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
