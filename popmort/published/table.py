"""One published life table, checked: its age groups and the mortality in each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from popmort.problems import Place, error
from popmort.published.counts import smooth_counts
from popmort.published.grid import Grid, group_widths
from popmort.published.measures import MORTALITY
from popmort.published.sheet import Sheet
from popmort.published.words import BARE, OPEN
from popmort.values import LAST_AGE, Floats

_FIGURE_MISSING = error(
    "life-table-figure-missing", "{cells}: this group has no usable figure, though older groups follow. Fill it in."
)
_STOPS_YOUNG = error(
    "life-table-stops-young", "{cells}: the table stops here, too young to go on from. Give ages up to 60 at least."
)
_UNFILLED = error("life-table-unfilled", "{cells}: this table has no qx, mx, lx, px or deaths. Fill one in.")
_DEATHS_INVALID = error("life-table-deaths-invalid", "{cells}: deaths must be a number, 0 or more.")
_LACKS_POPULATION = error(
    "life-table-lacks-population",
    "{cells}: deaths need the population or person-years of the same ages, in a column headed population.",
)
_TOO_MANY_DEATHS = error(
    "life-table-excess-deaths",
    "{cells}: more deaths than people. If the population is in thousands, multiply it by 1,000.",
)
_FEW_DEATHS = error("life-table-few-deaths", "{cells}: fewer than 50 deaths in all. Pool several years.")
_NEGATIVE = error("life-table-figure-negative", "{cells}: {measure} is negative. Correct it.")
_SURVIVORS_RISE = error("life-table-lx-rises", "{cells}: lx rises with age. Correct it.")
_ABOVE_ONE = error(
    "life-table-above-one",
    "{cells}: {measure} is above 1. Correct it; if the column is per 100, 1,000 or 100,000, divide by that.",
)
_EXPECTANCY_IMPOSSIBLE = error(
    "life-table-expectancy-impossible",
    "{cells}: this gives an impossible life expectancy for the open group. Correct it.",
)
_LACKS_1_TO_4 = error("life-table-lacks-children", "{cells}: by lx, the group 1-4 is missing before this one. Add it.")

_LEAST_END_AGE = 60
_THIN_FROM = 80  # from this age, a gap or an absurd rate is put down to small numbers
_VERY_OLD = 90
_ABSURD_RATE = 1.5
_LEAST_DEATHS = 50
_SHORTEST_EXPECTANCY = 0.3
_LONGEST_EXPECTANCY = 30
_LONGEST_EXPECTANCY_WHEN_VERY_OLD = 10
_EXPECTANCY_ROUNDING = 0.06
_QX_ROUNDING = 5e-4


@dataclass(frozen=True, kw_only=True)
class LifeTable:
    edges: tuple[int, ...]
    """The first age of each closed group, then the age at which the last of them ends."""
    hazard: Floats
    """Each closed group's cumulative hazard, -log(1 - q)."""
    central_rate: Floats
    """Each closed group's deaths per person-year."""
    remaining_years: float
    """Life expectancy where the closed groups end; NaN if it is not known."""
    repaired: bool
    """Whether thin data at the oldest ages were set aside."""
    doubtful_qx: Place | None
    """The first qx that disagrees with lx."""
    measure: str
    """What the rates were taken from."""
    expectancy_at_birth: float
    """As the source prints it; NaN if it does not."""
    expectancy_cell: Place


def read_life_table(figures: Mapping[str, Any], sheets: Sequence[Sheet]) -> LifeTable:
    grid = Grid(figures, sheets)
    first = grid.first
    width = group_widths(grid)
    measure = _best_measure(grid)
    source = measure
    values = grid.values(measure)
    ends_in_bare_rate = measure in ("mx", "deaths") and width[-1] > 1 and grid.last[-1] == BARE
    ends_open = bool(grid.last[-1] == OPEN or ends_in_bare_rate)
    if measure == "deaths":
        values = smooth_counts(first, width, values, _population(grid, values), ends_open=ends_open)
        measure = "mx"
    elif measure == "Lx":
        measure = "lx"
    else:
        _check_range(grid, measure, values)
    hazard, central_rate = _mortality(measure, values, width, grid)

    closed = len(first) - 1 if ends_open or not np.isfinite(hazard[-1]) else len(first)
    closed = min(closed, int(np.searchsorted(first, LAST_AGE, side="right")))
    plausible = (hazard > 0) & (hazard < _ABSURD_RATE * width)
    thin = (first >= _THIN_FROM) & ~plausible
    repaired = bool(thin[:closed].any())
    if repaired:
        closed = int(thin.argmax())
    grid.refuse(~np.isfinite(hazard[:closed]), _FIGURE_MISSING, measure)
    end = int(first[closed - 1] + width[closed - 1])
    if end < _LEAST_END_AGE:
        grid.stop_at(closed - 1, _STOPS_YOUNG)

    if repaired:
        remaining_years = np.nan
    elif closed == len(first):
        remaining_years = _expectancy_after_last_group(grid, hazard[-1], width[-1])
    else:
        remaining_years = _expectancy_at(grid, closed, open_rate=values[-1] if measure == "mx" else np.nan)
    return LifeTable(
        edges=(*first[:closed].tolist(), end),
        hazard=hazard[:closed],
        central_rate=central_rate[:closed],
        remaining_years=remaining_years,
        repaired=repaired,
        doubtful_qx=_compare_with_survivors(grid, hazard[:closed]) if measure == "qx" else None,
        measure=source,
        expectancy_at_birth=float(grid.values("ex")[0]),
        expectancy_cell=grid.cell(0, "ex"),
    )


def _best_measure(grid: Grid) -> str:
    for measure in MORTALITY:
        if grid.has(measure):
            return measure
    births = grid.values("Lx")[0]
    starts_at_radix = births > 0 and np.log10(births) % 1 == 0
    if not starts_at_radix:
        grid.stop_at(0, _UNFILLED)
    return "Lx"  # it is lx, and the header's capital L is a slip


def _population(grid: Grid, deaths: Floats) -> Floats:
    population = grid.values("population")
    grid.refuse(~(deaths >= 0), _DEATHS_INVALID, "deaths")
    grid.refuse(~(population >= 0) | ((population == 0) & (deaths > 0)), _LACKS_POPULATION, "population")
    grid.refuse((deaths > population) & (grid.first < _VERY_OLD), _TOO_MANY_DEATHS, "deaths")
    if deaths.sum() < _LEAST_DEATHS:
        grid.stop_at(0, _FEW_DEATHS, "deaths")
    return population


def _check_range(grid: Grid, measure: str, values: Floats) -> None:
    grid.refuse(values < 0, _NEGATIVE, measure)
    if measure == "lx":
        grid.refuse(np.diff(values, prepend=np.inf) > 0, _SURVIVORS_RISE, measure)
    elif measure == "mx":
        grid.refuse((values > 1) & (grid.first < _THIN_FROM), _ABOVE_ONE, measure)
    else:
        grid.refuse(values > 1, _ABOVE_ONE, measure)


def _mortality(measure: str, values: Floats, width: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """Each group's cumulative hazard -log(1 - q), and its central rate, which from q is q / (n - q n / 2)."""
    with np.errstate(all="ignore"):
        if measure == "mx":
            return _hazard_from_central_rate(values, width, grid), values
        if measure == "lx":
            q = 1 - np.append(values[1:], np.nan) / values
        elif measure == "px":
            q = 1 - values
        else:
            q = values
        return -np.log1p(-q), q / (width - width / 2 * q)


def _hazard_from_central_rate(rate: Floats, width: Floats, grid: Grid) -> Floats:
    """By q = n m / (1 + (n - a) m), where a is the years lived in the group by those who die in it.

    Unless the table gives a, it is Greville's n / 2 - n² (m - 0.095) / 12, and 0.38 n under age 5. A single year's
    rate is its hazard.
    """
    greville = width / 2 - width**2 / 12 * (rate - 0.095)
    usual = np.where(grid.first < 5, 0.38 * width, greville)
    stated = grid.values("ax")
    lived = np.where(np.isfinite(stated), stated, usual)
    q = width * rate / (1 + (width - lived) * rate)
    return np.where(width == 1, rate, -np.log1p(-q))


def _expectancy_after_last_group(grid: Grid, hazard: float, width: float) -> float:
    """For a table with no open group: (ex - the years lived in the last group) / the share who survive it."""
    surviving = np.exp(-hazard)
    lived = width * (1 - surviving) / hazard
    years = (grid.values("ex")[-1] - lived) / surviving
    return float(years) if years > 0.5 else np.nan


def _expectancy_at(grid: Grid, group: int, open_rate: float) -> float:
    """Life expectancy at the start of a group. An impossible one among the very old is put down to small numbers."""
    is_last = group == len(grid.first) - 1
    years = _open_group_expectancy(grid, open_rate) if is_last else grid.values("ex")[group]
    if grid.first[group] >= _VERY_OLD and not _SHORTEST_EXPECTANCY < years < _LONGEST_EXPECTANCY_WHEN_VERY_OLD:
        return np.nan
    if years < _SHORTEST_EXPECTANCY or years > _LONGEST_EXPECTANCY:
        grid.stop_at(group, _EXPECTANCY_IMPOSSIBLE, "ex")
    return float(years)


def _open_group_expectancy(grid: Grid, open_rate: float) -> float:
    """nLx / lx or 1 / mx, which have more digits than ex, unless they differ from it by more than its rounding."""
    stated = grid.values("ex")[-1]
    with np.errstate(all="ignore"):
        from_person_years = grid.values("Lx")[-1] / grid.values("lx")[-1]
        from_rates = 1 / np.array([open_rate, grid.values("mx")[-1]])
    for years in (from_person_years, *from_rates):
        if np.isfinite(years) and (np.isnan(stated) or abs(years - stated) <= _EXPECTANCY_ROUNDING):
            return float(years)
    return float(stated)


def _compare_with_survivors(grid: Grid, hazard: Floats) -> Place | None:
    """A mistyped q shows against lx, until so few are left that lx's own rounding hides it."""
    survivors = grid.values("lx")[: len(hazard) + 1]
    radix = survivors[0]
    entering = survivors[:-1]
    survivor_rounding = 1 if radix >= 1000 else 0  # a smaller radix is written with decimals
    with np.errstate(all="ignore"):
        difference = np.abs(survivors[1:] / entering - np.exp(-hazard[: len(entering)]))
        disagrees = (difference > _QX_ROUNDING + np.divide(survivor_rounding, entering)) & (entering > 0.02 * radix)
    if disagrees[0] and grid.first[1] == 5 and grid.last[0] == BARE:
        grid.stop_at(1, _LACKS_1_TO_4)
    return grid.cell(int(disagrees.argmax()), "qx") if disagrees.any() else None
