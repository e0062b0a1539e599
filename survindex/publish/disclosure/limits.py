"""The numbers that the rules rest on."""

from dataclasses import dataclass

FEWEST = 5
"""The fewest patients who hold a published label, values that a hidden count may have, and survivors in a figure."""
ROUNDING = 5
DECIMALS = 3
"""Those of a published proportion: 0.1 point."""
LEAST_ERROR = 0.025
"""The standard error that is left in the best reckoning of a small group's survival: ±5 points at 95%."""
LEAST_SHARE = 10.0**-DECIMALS / 6**0.5 / LEAST_ERROR
"""About 1.6%. A group with less of a total is lost in the rounding of the total and of the other part."""


@dataclass(frozen=True)
class Limits:
    """An office's own choices."""

    minimum: int
    """The fewest people that a published figure may rest on."""
    max_se: float
    round_counts: bool = True

    @property
    def fewest(self) -> int:
        """A minimum of 5 or under leaves a small count fewer values than five, and then it must keep them all."""
        return min(FEWEST, self.minimum - 1)
