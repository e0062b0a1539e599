"""The exact least and greatest value of each hidden count, by linear programming. It is for counts left unrounded.

Exact counts can be chained through any number of sums, which `bounds` does not follow. A solution here is a whole
table that fits all that is shown. It stays one when more is hidden, so the values seen in solutions are kept.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog
from scipy.sparse.csgraph import connected_components

from survindex.base.conventions import Bools, Floats, Ints
from survindex.publish.disclosure.bounds import Bounds, Sums, values_between

_ROUNDING_ERROR = 1e-6
_SHARE_AIMED = 0.5
"""The others are free to make room for them."""


class ExactBounds:
    def __init__(self, sums: Sequence[Sums], size: Ints, fewest: int, is_checked: Bools) -> None:
        self._size = size.astype(np.float64)
        self._fewest = fewest * is_checked
        self._equations = sparse.vstack([_equations(own, len(size)) for own in sums], format="csc")
        self._lowest_seen = self._size.copy()
        self._highest_seen = self._size.copy()
        self._random = np.random.default_rng(0)

    def too_narrow(self, is_hidden: Bools, bounds: Bounds) -> Iterator[tuple[int, Ints]]:
        """Each hidden count that is checked and has too few values, and the shown counts that narrow it."""
        hidden = np.flatnonzero(is_hidden & (np.diff(self._equations.indptr) > 0))
        if not self._lacking(hidden).any():
            return
        involved = abs(self._equations[:, hidden])
        _, puzzle_of = connected_components(involved.T @ involved)
        by_line = self._equations.tocsr()
        for number in np.unique(puzzle_of[self._lacking(hidden) > 0]):
            is_in_puzzle = puzzle_of == number
            equations = by_line[involved @ is_in_puzzle > 0]
            puzzle = _Puzzle(equations, hidden[is_in_puzzle], self._size, bounds)
            self._push_many(puzzle)
            for group, binding in self._push_each(puzzle):
                shown = binding[~is_hidden[binding]]
                if not len(shown):
                    shown = np.concatenate([own for _, own in bounds.resting_on(binding, ~is_hidden)])
                yield group, shown

    def _push_many(self, puzzle: "_Puzzle") -> None:
        """Many doubtful counts at once, for as long as that settles more than taking them one at a time would."""
        unknowns = puzzle.unknowns
        doubtful = np.count_nonzero(self._lacking(unknowns))
        while doubtful:
            for direction, seen in ((1, self._highest_seen), (-1, self._lowest_seen)):
                lacking = self._lacking(unknowns)
                is_aimed = (lacking > 0) & (self._random.random(len(unknowns)) < _SHARE_AIMED)
                aim = np.abs(seen - self._size)[unknowns] + lacking
                self._see(unknowns, puzzle.pushed(direction, is_aimed * aim))
            before, doubtful = doubtful, np.count_nonzero(self._lacking(unknowns))
            if before - doubtful < 2:
                return

    def _push_each(self, puzzle: "_Puzzle") -> Iterator[tuple[int, Ints]]:
        """Each count that stays too narrow, with the counts in the sums that stop it."""
        for place, group in enumerate(puzzle.unknowns):
            binding = [puzzle.unknowns[[place]]]
            for direction in (1, -1):
                if self._lacking(binding[0]):
                    shifts, counts = puzzle.extreme(place, direction)
                    self._see(puzzle.unknowns, shifts)
                    binding.append(counts)
            if self._lacking(binding[0]):
                yield group, np.concatenate(binding)

    def _see(self, groups: Ints, shifts: Floats) -> None:
        values = self._size[groups] + shifts
        self._lowest_seen[groups] = np.minimum(self._lowest_seen[groups], np.ceil(values - _ROUNDING_ERROR))
        self._highest_seen[groups] = np.maximum(self._highest_seen[groups], np.floor(values + _ROUNDING_ERROR))

    def _lacking(self, groups: Ints) -> Floats:
        """How many more values each count needs."""
        values = values_between(self._lowest_seen[groups], self._highest_seen[groups])
        return np.asarray(np.maximum(self._fewest[groups] - values, 0))


class _Puzzle:
    """Hidden counts that the sums tie together. The unknowns are their shifts from the true values."""

    def __init__(self, equations: sparse.csr_array, unknowns: Ints, size: Floats, bounds: Bounds) -> None:
        self.unknowns = unknowns
        self._in_all_counts = equations
        self._equations = equations[:, unknowns]
        self._room = np.column_stack([bounds.low - size, bounds.high - size])[unknowns]

    def extreme(self, place: int, direction: int) -> tuple[Floats, Ints]:
        """The shifts that take one count furthest, and the counts in the sums that stop it."""
        solution = _solved(-direction * (np.arange(len(self.unknowns)) == place), self._equations, self._room)
        return solution.x, np.flatnonzero(np.abs(solution.eqlin.marginals @ self._in_all_counts) > _ROUNDING_ERROR)

    def pushed(self, direction: int, aim: Floats) -> Floats:
        """Shifts that take as many counts as may be towards their aims. The shift up to an aim is a second unknown."""
        aim = np.minimum(aim, np.abs(self._room[:, int(direction > 0)]))
        aimed = np.flatnonzero(aim)
        room = self._room.copy()
        room[aimed, int(direction > 0)] -= direction * aim[aimed]
        room[aimed, int(direction < 0)] = 0
        room = np.vstack([room, np.column_stack([np.zeros(len(aimed)), aim[aimed]])])
        equations = sparse.hstack([self._equations, direction * self._equations[:, aimed]], format="csr")
        gains = np.concatenate([np.zeros(len(aim)), 1 / aim[aimed]])
        shifts, gained = np.split(_solved(-gains, equations, room).x, [len(aim)])
        shifts[aimed] += direction * gained
        return shifts


def _solved(costs: Floats, equations: sparse.csr_array, room: Floats) -> OptimizeResult:
    """No shift at all is always a solution, so there is one."""
    system: dict[str, Any] = {"A_eq": equations, "b_eq": np.zeros(equations.shape[0]), "bounds": room}
    solution: OptimizeResult = linprog(costs, **system)
    return solution


def _equations(sums: Sums, groups: int) -> sparse.csr_array:
    split = sums.split
    lines = np.concatenate([split.line, np.arange(len(split.totals))])
    signs = np.concatenate([np.ones(len(split.parts)), -np.ones(len(split.totals))])
    return sparse.csr_array((signs, (lines, np.concatenate([split.parts, split.totals]))), (len(split.totals), groups))
