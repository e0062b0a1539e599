"""Units, array types and labels that every part of the package agrees on."""

from typing import Final

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

DAYS_PER_YEAR: Final = 365.25
ONE_DAY: Final = 1 / DAYS_PER_YEAR
ONE_MONTH: Final = 1 / 12

ALL: Final = "all"
"""The label of a total, in every output column."""

STATUSES: Final = ("not-estimable", "suppressed", "unreliable", "projected", "borrowed", "ok")
"""An estimate's status is the first of these that applies."""


def first_status(applies: dict[str, Bools], shape: tuple[int, ...]) -> NDArray[np.str_]:
    """The first status that applies to each entry, in the order of STATUSES."""
    return np.select([np.broadcast_to(applies.get(s, False), shape) for s in STATUSES[:-1]], STATUSES[:-1], "ok")
