"""The least and the greatest value that a reader can give each count, by adding and subtracting those published."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Bools, Floats, Ints
from survindex.publish.disclosure.groups import NONE, Split

_MOST_SWEEPS = 20


def values_between(low: Floats, high: Floats) -> Floats:
    """The whole numbers from one to the other, besides 0."""
    return np.asarray(high - np.maximum(low, 1) + 1)


@dataclass(frozen=True)
class Sums:
    """The lines of a split, as equations: total = parts + unlisted. The unlisted are taken as known."""

    split: Split
    unlisted: Floats

    @classmethod
    def of(cls, split: Split, size: Ints) -> "Sums":
        return cls(split, size[split.totals] - split.summed(size))

    def of_parts(self, values: Floats) -> Floats:
        return self.split.summed(values) + self.unlisted


class Bounds:
    """Bounds pass from totals to parts and back until none moves."""

    def __init__(self, sums: Sequence[Sums], low: Floats, high: Floats) -> None:
        self._sums = sums
        self._given = {"low": low, "high": high}
        self.low = low.copy()
        self.high = high.copy()
        for _ in range(_MOST_SWEEPS):
            before = (self.high - self.low).sum()
            for own in sums:
                self._narrow(own)
            if (self.high - self.low).sum() == before:
                break

    def _narrow(self, sums: Sums) -> None:
        totals, parts, line = sums.split.totals, sums.split.parts, sums.split.line
        least = sums.of_parts(self.low)
        most = sums.of_parts(self.high)
        self.low[totals] = np.maximum(self.low[totals], least)
        self.high[totals] = np.minimum(self.high[totals], most)
        room_above = (self.high[totals] - least)[line]
        room_below = (most - self.low[totals])[line]
        low, high = self.low[parts], self.high[parts]
        self.high[parts] = np.minimum(high, low + room_above)
        self.low[parts] = np.maximum(low, high - room_below)

    def resting_on(self, groups: Ints, is_shown: Bools) -> Iterator[tuple[int, Ints]]:
        """For each of these groups, the nearest shown counts that its bounds rest on."""
        lines = [_Lines(own, self.low, self.high) for own in self._sums]
        for group in groups:
            waiting = [(group, "low"), (group, "high")]
            seen = set(waiting)
            shown: list[int] = []
            while waiting and not shown:
                moved = [(own, side) for own, side in waiting if getattr(self, side)[own] != self._given[side][own]]
                sources = [source for bound in moved for own in lines for source in own.sources_of(*bound)]
                shown = [own for own, _ in sources if is_shown[own]]
                waiting = [source for source in dict.fromkeys(sources) if source not in seen]
                seen.update(waiting)
            yield group, np.array(shown, dtype=np.int64)


class _Lines:
    """The lines of one split, to look up one at a time."""

    def __init__(self, sums: Sums, low: Floats, high: Floats) -> None:
        self._split = split = sums.split
        self._bounds = {"low": low, "high": high}
        self._of_parts = {"low": sums.of_parts(low), "high": sums.of_parts(high)}
        self._starts = np.searchsorted(split.line, np.arange(len(split.totals) + 1))
        self._line_as_part = np.full(len(low), NONE)
        self._line_as_part[split.parts] = split.line
        self._line_as_total = np.full(len(low), NONE)
        self._line_as_total[split.totals] = np.arange(len(split.totals))

    def sources_of(self, group: int, side: str) -> Iterator[tuple[int, str]]:
        """The bounds of other groups that give this bound through one of these lines."""
        opposite = "high" if side == "low" else "low"
        bound = self._bounds[side][group]
        line = self._line_as_total[group]
        if line != NONE and self._of_parts[side][line] == bound:
            yield from ((part, side) for part in self._parts(line))
        line = self._line_as_part[group]
        if line != NONE:
            total = self._split.totals[line]
            others = self._of_parts[opposite][line] - self._bounds[opposite][group]
            if self._bounds[side][total] - others == bound:
                yield total, side
                yield from ((part, opposite) for part in self._parts(line) if part != group)

    def _parts(self, line: int) -> list[int]:
        return list(self._split.parts[self._starts[line] : self._starts[line + 1]].tolist())
