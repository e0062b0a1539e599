"""One published life table's figures by measure and age group, and the widths of those groups."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from popmort.errors import InputError
from popmort.problems import NOTHING, Phrase, Place, ProblemKind, error
from popmort.published.sheet import Sheet
from popmort.published.words import OPEN
from popmort.values import Floats, Ints

_AGE_REPEATED = error(
    "life-table-age-repeated",
    "{place}: this age group overlaps that of {earlier}, for the same sex and period. Remove one, or correct its age, "
    "sex or period.",
)
_NOT_FROM_BIRTH = error(
    "life-table-ages-incomplete", "{cells}: the table must cover every age from 0. Add the missing groups."
)
_AGES_OVERLAP = error("life-table-ages-overlap", "{cells}: this age group overlaps the one before. Correct the ages.")
_AGE_MISSING = error("life-table-age-missing", "{cells}: an age group is missing before this one. Add it.")

_LEAST_GROUPS = 3


class Grid:
    """`first` and `last` are the two ages in each group's label, in order of age."""

    def __init__(self, figures: Mapping[str, Any], sheets: Sequence[Sheet]) -> None:
        self._figures = figures
        self._sheets = sheets
        self.first, self._first_entry, self._group = np.unique(figures["first"], return_index=True, return_inverse=True)
        self.last: Ints = figures["last"][self._first_entry]
        measures = figures["measure"]
        self._entries = {measure: np.flatnonzero(measures == measure) for measure in dict.fromkeys(measures)}
        for entries in self._entries.values():
            self._refuse_repeats(entries)

    def values(self, measure: str) -> Floats:
        """NaN for a group with no such figure."""
        values = np.full(len(self.first), np.nan)
        if measure in self._entries:
            entries = self._entries[measure]
            values[self._group[entries]] = self._figures["value"][entries]
        return values

    def has(self, measure: str) -> bool:
        return measure in self._entries and bool(np.isfinite(self.values(measure)).sum() > 1)

    def cell(self, group: int, measure: str | None = None) -> Place:
        """The cell of one group's figure, or of its age if there is no such figure."""
        if measure in self._entries:
            entries = self._entries[measure]
            of_group = entries[self._group[entries] == group]
            if len(of_group):
                return self._place(of_group[0], "column")
        return self._place(self._first_entry[group], "age_column")

    def refuse(self, groups: NDArray[np.bool_], problem: ProblemKind, measure: str | None = None) -> None:
        """Stop if any group is marked."""
        if groups.any():
            self.stop_at(int(groups.argmax()), problem, measure, count=int(groups.sum()))

    def stop_at(self, group: int, problem: ProblemKind, measure: str | None = None, count: int = 1) -> NoReturn:
        """The problem's facts are `measure` and `cells`, which names this one and counts those like it."""
        place = replace(self.cell(group, measure), count=count)
        more = Phrase(" ({count:# cell} like it in this table)", count=count) if count > 1 else NOTHING
        raise InputError(problem(place, cells=Phrase("{cell}{more}", cell=place, more=more), measure=measure))

    def _refuse_repeats(self, entries: Ints) -> None:
        groups = self._group[entries]
        counts = np.bincount(groups)
        if counts.max() > 1:
            earlier, later = entries[groups == counts.argmax()][:2]
            raise InputError(_AGE_REPEATED(self._place(later, "age_column"), earlier=self._place(earlier, "column")))

    def _place(self, entry: int, column: str) -> Place:
        sheet: Sheet = self._sheets[self._figures["sheet_number"][entry]]
        return sheet.cell(self._figures["row"][entry], self._figures[column][entry])


def group_widths(grid: Grid) -> Floats:
    """The years from each group's first age to the next group's. The last has its stated width, or the one before."""
    if len(grid.first) < _LEAST_GROUPS or grid.first[0] > 0:
        grid.stop_at(0, _NOT_FROM_BIRTH)
    steps = np.diff(grid.first).astype(np.float64)
    stated = _stated_widths(grid)
    grid.refuse(np.append(False, stated[:-1] > steps), _AGES_OVERLAP)

    # Where no width is stated, groups widen with age: one that is wider than the next hides a missing group.
    next_step = np.append(steps[1:], np.inf)
    previous_step = np.append(np.inf, steps[:-1])
    too_wide = (steps > next_step) | ((next_step == np.inf) & (steps > previous_step))
    gap_follows = (stated[:-1] < steps) | (np.isnan(stated[:-1]) & too_wide)
    grid.refuse(np.append(False, gap_follows), _AGE_MISSING)
    return np.append(steps, stated[-1] if np.isfinite(stated[-1]) else steps[-1])


def _stated_widths(grid: Grid) -> Floats:
    """From each label or a column of widths; NaN if neither says. 1-4 and 1-5 both end at the fifth birthday."""
    first = grid.first
    last = grid.last
    is_range = last >= 0
    like_1_to_4 = (last[:-1] + 1 == first[1:]).sum()
    like_1_to_5 = (last[:-1] == first[1:]).sum()
    end = last + 1 if like_1_to_4 > like_1_to_5 else last
    stated = np.where(is_range, end - first, grid.values("n"))
    stated[last == OPEN] = np.inf
    stated[(stated < 1) & ~is_range] = np.nan
    if is_range.sum() > len(first) / 2:  # among ranges, a bare age is a single year
        stated[np.isnan(stated)] = 1
    return stated
