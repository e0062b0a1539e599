"""Age groups. They are half-open: 44.6 is in 15-44."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.base.options import Many, numbers
from survindex.base.problems import InputError, error
from survindex.base.values import as_text

_NOT_BOUNDS = error(
    "age-groups-invalid",
    "<age_groups> takes rising whole numbers: the start of each group, then the end of the last, "
    "such as 15,45,55,65,75,100.",
)

OPEN_END = 100
"""Where a last group with no stated end, such as 75+, stops."""


@dataclass(frozen=True)
class AgeGroups:
    bounds: tuple[int, ...] = (15, 45, 55, 65, 75, OPEN_END)

    @classmethod
    def from_option(cls, value: Many) -> "AgeGroups":
        bounds = numbers(value, "age_groups", "15,45,55,65,75,100")
        whole = all(bound % 1 == 0 for bound in bounds)
        rising = all(start < end for start, end in pairwise(bounds))
        if len(bounds) < 2 or bounds[0] < 0 or not whole or not rising:
            raise InputError(_NOT_BOUNDS())
        return cls(tuple(map(int, bounds)))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __str__(self) -> str:
        return ",".join(map(str, self.bounds))

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(f"{start}-{end - 1}" for start, end in pairwise(self.bounds))

    @property
    def range(self) -> tuple[int, int]:
        return self.bounds[0], self.bounds[-1]

    def assign(self, age: Floats) -> Ints:
        return np.searchsorted(self.bounds, age, side="right").astype(np.int64) - 1

    def coarser(self) -> "AgeGroups":
        """Neighbouring groups joined in pairs, from the youngest."""
        return AgeGroups((*self.bounds[:-1:2], self.bounds[-1]))


def parse_age_label(label: object) -> tuple[int, int | None] | None:
    """The first and any last age in `15-44`, `15 to 44`, `75+` or `15`. None if it is no such thing."""
    found = re.fullmatch(r"'?(\d{1,3}) ?(?:\+|(?:[-–—]|to) ?(\d{1,3}))?(?: years)?", as_text(label).lower())
    if found is None:
        return None
    first, last = found.groups()
    return int(first), int(last) if last else None
