"""Which groups are hidden and why, and rule 5: which group goes when a second one must."""

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Self

import numpy as np

from survindex.base.conventions import ALL, Bools, Floats, Ints
from survindex.publish.disclosure.groups import NONE, AllGroups

LARGE = 250
"""The patients in a row whose loss gets a warning. No figure of so large a row tells its count."""
MOSTLY = 0.9
"""One sex has nearly all of a cancer's patients from this share."""
_FOR_EACH_LABEL = 4.0


class Reason(IntEnum):
    SHOWN = 0
    RARE_LABEL = auto()
    SMALL = auto()
    SMALL_IN_WEIGHTS = auto()
    """It is small in the period that gave the weights."""
    COVERS_REST = auto()
    """Its total, less it and the other parts, would leave a small group's survival."""
    COVERS_MEAN = auto()
    """With the other weighted means, it would give a small group's survival."""
    COVERS_COUNT = auto()
    TOO_FINE = auto()
    """Counts are not rounded, and its own is finer than an area's total for a cancer."""
    FEW_SURVIVORS = auto()
    COVERS_SURVIVORS = auto()


@dataclass(frozen=True)
class Hidden:
    """Each array has an entry for every group."""

    reason: Ints
    cause: Ints
    """The group that it is hidden to protect, or NONE if that is itself."""
    keeps_figures: Bools
    """Whether its count alone is hidden."""

    @classmethod
    def nothing(cls, groups: AllGroups) -> Self:
        return cls(np.zeros(len(groups), np.int64), np.full(len(groups), NONE), np.zeros(len(groups), bool))

    def copy(self) -> "Hidden":
        return Hidden(self.reason.copy(), self.cause.copy(), self.keeps_figures.copy())

    @property
    def counts(self) -> Bools:
        return np.asarray(self.reason != Reason.SHOWN)

    @property
    def rows(self) -> Bools:
        return self.counts & ~self.keeps_figures

    def hide(self, groups: Ints, reason: Reason, cause: Ints | int = NONE) -> None:
        """One that is hidden already keeps its first reason."""
        is_new = (self.reason[groups] == Reason.SHOWN) | self.keeps_figures[groups]
        self.reason[groups[is_new]] = reason
        self.cause[groups[is_new]] = np.broadcast_to(cause, groups.shape)[is_new]
        self.keeps_figures[groups[is_new]] = False

    def hide_counts(self, groups: Ints, reason: Reason, cause: Ints | int = NONE) -> None:
        """These groups, which are shown, keep their other figures."""
        self.hide(groups, reason, cause)
        self.keeps_figures[groups] = True

    def first_cause(self, group: int) -> int:
        while self.cause[group] != NONE:
            group = self.cause[group]
        return group


def readership(groups: AllGroups) -> Floats:
    """How much each row is likely to be read: by its patients, divided by four for each label that sets it apart.

    Where one sex has nearly all of a cancer's patients, its rows stand for the cancer, and count double. Those for
    both sexes nearly repeat them, and are read least of all.
    """
    readers = groups.size / _FOR_EACH_LABEL**groups.depth
    for cancer, sex in mostly_of_one_sex(groups).items():
        is_of_cancer = groups.standardised & groups.has("cancer", cancer)
        readers[is_of_cancer & groups.has("sex", sex)] *= 2 * _FOR_EACH_LABEL
        readers[is_of_cancer & groups.has("sex", ALL)] /= groups.size.max()
    return np.asarray(readers)


def mostly_of_one_sex(groups: AllGroups, fewest: int = 1) -> dict[str, str]:
    """The cancers of at least so many patients, of whom nearly all but not all are of one sex; and that sex."""
    cancers = groups.levels["cancer"]
    is_whole = groups.standardised & groups.has("area", ALL) & groups.has("age_group", ALL) & ~groups.has("cancer", ALL)

    def patients(sex: str) -> Floats:
        sizes = groups.size * (is_whole & groups.has("sex", sex))
        return np.bincount(groups.codes["cancer"], sizes, len(cancers)).astype(np.float64)

    both = patients(ALL)
    found: dict[str, str] = {}
    for sex in groups.levels["sex"][1:]:
        own = patients(sex)
        found |= dict.fromkeys(cancers[(own >= MOSTLY * both) & (own < both) & (both >= fewest)], sex)
    return found
