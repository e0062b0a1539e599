"""One published life table, checked: its age groups and the mortality in each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from popmort.errors import InputError
from popmort.published.counts import smooth_counts
from popmort.published.sheet import Sheet
from popmort.published.words import BARE, OPEN
from popmort.values import Floats, Ints
from popmort.wording import counted

LAST_AGE = 100
_THIN_FROM = 80  # from this age, a gap or an absurd rate is put down to small numbers
_ABSURD_RATE = 1.5


@dataclass(frozen=True)
class LifeTable:
    edges: tuple[int, ...]
    """The first age of each closed group, then the age at which the last of them ends."""
    hazard: Floats
    """Each closed group's cumulative hazard, -log(1 - q)."""
    step_rate: Floats
    """Each closed group's central death rate."""
    remaining_years: float
    """Life expectancy where the closed groups end; NaN if it is not known."""
    repaired: bool
    """Whether thin data at the oldest ages were set aside."""
    doubt: str
    """A cell that disagrees with the rest of the table, if there is one."""


def read_life_table(figures: Mapping[str, Any], sheets: Sequence[Sheet]) -> LifeTable:
    grid = _Grid(figures, sheets)
    first = grid.first
    width, is_open = _widths(grid)
    measure = _best_measure(grid)
    values = grid.values(measure)
    ends_open = is_open or (measure in ("mx", "deaths") and width[-1] > 1 and grid.last[-1] == BARE)
    if measure == "deaths":
        measure, values = "mx", smooth_counts(first, width, values, _population(grid, values), ends_open=ends_open)
    elif measure == "Lx":
        measure = "lx"
    else:
        _check_range(grid, measure, values)
    hazard, step_rate = _mortality(measure, values, width, grid)
    closed = len(first) - int(ends_open or not np.isfinite(hazard[-1]))

    closed = min(closed, int(np.searchsorted(first, LAST_AGE, side="right")))
    thin = (first >= _THIN_FROM) & ~((hazard > 0) & (hazard < _ABSURD_RATE * width))
    repaired = bool(thin[:closed].any())
    closed = int(thin.argmax()) if repaired else closed
    fault = "this group has no usable figure, though older groups follow. Fill it in"
    grid.refuse(~np.isfinite(hazard[:closed]), grid.source(measure), fault)
    end = int(first[closed - 1] + width[closed - 1])
    if end < 60:
        fault = "the table stops here, too young to go on from. Give ages up to 60 at least"
        grid.refuse(np.arange(closed) == closed - 1, None, fault)
    open_rate = values[-1] if measure == "mx" else np.nan
    remaining = np.nan if repaired else _remaining_years(grid, closed, hazard, width, open_rate)
    doubt = _compare_with_survivors(grid, hazard[:closed]) if measure == "qx" else ""
    return LifeTable((*first[:closed].tolist(), end), hazard[:closed], step_rate[:closed], remaining, repaired, doubt)


class _Grid:
    """One table's figures by measure and age group."""

    def __init__(self, figures: Mapping[str, Any], sheets: Sequence[Sheet]) -> None:
        self._figures, self._sheets = figures, sheets
        self.first, self._some_entry, self._group = np.unique(figures["first"], return_index=True, return_inverse=True)
        self.last: Ints = figures["last"][self._some_entry]
        self._entries = {m: np.flatnonzero(figures["measure"] == m) for m in set(figures["measure"])}
        for entries in self._entries.values():
            if (counts := np.bincount(self._group[entries])).max() > 1:
                one, other = entries[self._group[entries] == counts.argmax()][:2]
                raise InputError(
                    f"{self._cell(other, 'age_column')}: this age group overlaps that of {self._cell(one, 'column')}, "
                    "for the same sex and period. Remove one, or correct its age, sex or period."
                )

    def values(self, measure: str) -> Floats:
        values = np.full(len(self.first), np.nan)
        if (entries := self._entries.get(measure)) is not None:
            values[self._group[entries]] = self._figures["value"][entries]
        return values

    def has(self, measure: str) -> bool:
        return measure in self._entries and bool(np.isfinite(self.values(measure)).sum() > 1)

    def source(self, measure: str) -> str | None:
        return measure if measure in self._entries else None

    def cell(self, group: int, measure: str | None) -> str:
        """The cell of one group's figure, or with no measure of its age."""
        entries = self._entries[measure] if measure else np.empty(0, np.int64)
        mine = entries[self._group[entries] == group]
        return self._cell(mine[0], "column") if len(mine) else self._cell(self._some_entry[group], "age_column")

    def refuse(self, groups: Any, measure: str | None, fault: str) -> None:
        if groups.any():
            more = f" ({counted(int(groups.sum()), 'cell')} like it in this table)" if groups.sum() > 1 else ""
            raise InputError(f"{self.cell(int(groups.argmax()), measure)}{more}: {fault}.")

    def _cell(self, entry: int, column: str) -> str:
        figures = self._figures
        sheet: Sheet = self._sheets[figures["sheet_number"][entry]]
        return sheet.cell(figures["row"][entry], figures[column][entry])


def _widths(grid: _Grid) -> tuple[Floats, bool]:
    """Each group's width, and whether the last is labelled as open. 1-4 and 1-5 both end at the fifth birthday."""
    first, last = grid.first, grid.last
    if len(first) < 3 or first[0] > 0:
        grid.refuse(first == first[0], None, "the table must cover every age from 0. Add the missing groups")
    gap = np.diff(first).astype(np.float64)
    ranged = last >= 0
    inclusive = (last[:-1] + 1 == first[1:]).sum() > (last[:-1] == first[1:]).sum()
    stated = np.where(ranged, last + inclusive - first, np.where(last == OPEN, np.inf, grid.values("n")))
    stated[(stated < 1) & ~ranged] = np.nan
    if ranged.sum() > len(first) / 2:
        stated[np.isnan(stated)] = 1
    grid.refuse(np.append(False, stated[:-1] > gap), None, "this age group overlaps the one before. Correct the ages")
    after, before = np.append(gap[1:], np.inf), np.append(np.inf, gap[:-1])
    lone_wide_group = (gap > after) | ((after == np.inf) & (gap > before))
    missing = (stated[:-1] < gap) | (np.isnan(stated[:-1]) & lone_wide_group)
    grid.refuse(np.append(False, missing), None, "an age group is missing before this one. Add it")
    return np.append(gap, stated[-1] if np.isfinite(stated[-1]) else gap[-1]), bool(last[-1] == OPEN)


def _best_measure(grid: _Grid) -> str:
    for measure in ("qx", "mx", "px", "lx", "deaths"):
        if grid.has(measure):
            return measure
    births = grid.values("Lx")[0]
    if not (births > 0 and np.log10(births) % 1 == 0):  # then the header's capital L is a slip
        grid.refuse(grid.first == 0, None, "this table has no qx, mx, lx, px or deaths. Fill one in")
    return "Lx"


def _population(grid: _Grid, deaths: Floats) -> Floats:
    population = grid.values("population")
    grid.refuse(~(deaths >= 0), "deaths", "deaths must be a number, 0 or more")
    fault = "deaths need the population or person-years of the same ages, in a column headed population"
    grid.refuse(~(population >= 0) | ((population == 0) & (deaths > 0)), grid.source("population"), fault)
    fault = "more deaths than people. If the population is in thousands, multiply it by 1,000"
    grid.refuse((deaths > population) & (grid.first < 90), "deaths", fault)
    grid.refuse((grid.first == 0) & (deaths.sum() < 50), "deaths", "fewer than 50 deaths in all. Pool several years")
    return population


def _check_range(grid: _Grid, measure: str, values: Floats) -> None:
    grid.refuse(values < 0, measure, f"{measure} is negative. Correct it")
    if measure == "lx":
        grid.refuse(np.diff(values, prepend=np.inf) > 0, measure, "lx rises with age. Correct it")
    else:
        fault = f"{measure} is above 1. Correct it; if the column is per 100, 1,000 or 100,000, divide by that"
        grid.refuse((values > 1) & ((measure != "mx") | (grid.first < _THIN_FROM)), measure, fault)


def _mortality(measure: str, values: Floats, width: Floats, grid: _Grid) -> tuple[Floats, Floats]:
    """Each group's cumulative hazard, and its central rate q / (n - q n / 2)."""
    with np.errstate(all="ignore"):
        if measure == "mx":
            # Greville's years lived in the group by those who die in it, unless the table gives them.
            usual = np.where(grid.first < 5, 0.38 * width, width / 2 - width**2 / 12 * (values - 0.095))
            lived = np.where(np.isfinite(grid.values("ax")), grid.values("ax"), usual)
            q = width * values / (1 + (width - lived) * values)
            return np.where(width == 1, values, -np.log1p(-q)), values
        survivors = np.append(values[1:], np.nan) / values
        q = {"qx": values, "px": 1 - values, "lx": 1 - survivors}[measure]
        return -np.log1p(-q), q / (width - width / 2 * q)


def _remaining_years(grid: _Grid, closed: int, hazard: Floats, width: Floats, open_rate: float) -> float:
    """Life expectancy at the end of the closed groups. For the open group it is nLx / lx, which ex rounds."""
    expectancy = grid.values("ex")
    if closed == len(grid.first):
        surviving = np.exp(-hazard[-1])
        years = (expectancy[-1] - width[-1] * (1 - surviving) / hazard[-1]) / surviving
        return float(years) if years > 0.5 else np.nan
    years = expectancy[closed]
    if closed == len(grid.first) - 1:
        with np.errstate(all="ignore"):
            precise = [
                grid.values("Lx")[-1] / grid.values("lx")[-1],
                *(1 / np.array([open_rate, grid.values("mx")[-1]])),
            ]
        years = next((e for e in precise if np.isfinite(e) and not abs(e - years) > 0.06), years)
    if grid.first[closed] >= 90 and not 0.3 < years < 10:
        return np.nan
    bad = (np.arange(len(grid.first)) == closed) & ((years < 0.3) | (years > 30))
    grid.refuse(bad, grid.source("ex"), "this gives an impossible life expectancy for the open group. Correct it")
    return float(years)


def _compare_with_survivors(grid: _Grid, hazard: Floats) -> str:
    """A mistyped q shows against lx."""
    survivors = grid.values("lx")[: len(hazard) + 1]
    with np.errstate(all="ignore"):
        gap = np.abs(survivors[1:] / survivors[:-1] - np.exp(-hazard[: len(survivors) - 1]))
        odd = (gap > 5e-4 + (survivors[0] >= 1000) / survivors[:-1]) & (survivors[:-1] > 0.02 * survivors[0])
    if odd[0] and grid.first[1] == 5 and grid.last[0] == BARE:
        grid.refuse(grid.first == 5, None, "by lx, the group 1-4 is missing before this one. Add it")
    return grid.cell(int(odd.argmax()), "qx") if odd.any() else ""
