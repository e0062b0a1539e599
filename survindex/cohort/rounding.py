"""Rounded follow-up times: find the unit, and the interval that each death lies in."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, ONE_DAY, ONE_MONTH, Bools, Floats
from survindex.base.problems import InputError, Messages, Place, error, warning
from survindex.estimators.steps import TimeGrid

_NO_GRID = error(
    "times-on-no-grid", "<time_rounding={asked}>: the death times lie on no regular grid. Use auto or none."
)
_COARSE = warning(
    "times-coarse",
    "{place}: times are {rounding}. Survival at a time inside such an interval is interpolated, and can be several "
    "points too high in the first two years of a lethal cancer. Use fuller dates if you have them.",
)

LONGEST_FINE_UNIT = 0.25
_CALENDAR_SLACK = 3.5 * ONE_DAY  # calendar months differ in length
_NUMERIC_SLACK = 0.05 * ONE_DAY
_FLOAT_ERROR = 1e-9
_SHORTEST_MONTH = 27.5 * ONE_DAY
_LEAST_SHARE = 0.95
_CHANCE = 1e-4
_FEWEST_TIMES_WITH_SURVIVORS = 3
_USUAL_UNITS = (1.0, ONE_MONTH, 0.5, 0.25, 0.1, 0.01)


@dataclass(frozen=True)
class Rounding:
    """Times are recorded at (k + phase) × unit. A unit of 0 means exact to the day."""

    unit: float = 0.0
    phase: float = 0.0
    down: bool = False
    """Whether a time is the start of its interval, rather than the middle."""
    slack: float = _NUMERIC_SLACK
    of_dates: bool = False
    """Whether a time is the gap between two dates that were each rounded."""
    up: bool = False
    """Whether the file has the ends of the intervals. The cohort has their starts, so `down` holds too."""

    @property
    def grid(self) -> TimeGrid | None:
        """The intervals that the non-parametric estimators allow for.

        Anything finer than a month is taken as it stands. So is the middle of a month, as Stata and R take it.
        """
        as_it_stands = self.unit < _SHORTEST_MONTH or (self.unit <= ONE_MONTH and self.phase and not self.down)
        return None if as_it_stands else TimeGrid(self.unit, self.offset)

    @property
    def offset(self) -> float:
        """Intervals end at this time plus multiples of the unit."""
        return (self.phase + (0.0 if self.down else 0.5)) % 1 * self.unit

    def fits(self, times: Floats) -> Bools:
        steps = times / self.unit - self.phase
        return np.asarray(np.abs(steps - np.round(steps)) * self.unit <= self.slack)

    def rounded(self, times: Floats) -> Floats:
        """Exact times as a cohort with this rounding has them."""
        steps = np.floor((times - self.offset + _FLOAT_ERROR) / self.unit)
        within = 0.0 if self.down else 0.5
        return np.maximum(self.offset + (steps + within) * self.unit, 0.0)

    def intervals(self, times: Floats) -> tuple[Floats, Floats]:
        """The start and end of the interval that each time stands for."""
        if not self.unit:
            return np.maximum(times - ONE_DAY / 2, 0.0), times + ONE_DAY / 2
        steps = np.floor((times - self.offset + (self.slack if self.down else 0.0)) / self.unit)
        start = self.offset + steps * self.unit
        return np.maximum(start, 0.0), start + self.unit

    def __str__(self) -> str:
        if not self.unit:
            return "exact to the day"
        unit = {1.0: "year", ONE_MONTH: "month"}.get(self.unit)
        if unit is None:
            days = self.unit * DAYS_PER_YEAR
            unit = f"{days:.0f} days" if abs(days - round(days)) < 0.01 else f"{self.unit:.3g} years"
        if self.down:
            return f"rounded {'up' if self.up else 'down'} to the {unit}"
        return f"the middle of a whole {unit}" if self.phase else f"rounded to the nearest {unit}"


def find_rounding(time: Floats, dead: Bools, asked: str, *, from_rounded_dates: bool) -> Rounding:
    """The coarsest grid that the deaths lie on, beyond chance.

    Whole months and years are taken as completed ones, unless they are the gap between two dates
    that were each rounded, which is as often too long as too short.
    """
    if asked == "none":
        return Rounding()
    values, counts = np.unique(_telling_times(time, dead), return_counts=True)
    for grid in _grids(values):
        fits = grid.fits(values)
        if not fits.any() or counts[fits].sum() < _LEAST_SHARE * counts.sum():
            continue
        if asked != "auto":
            return replace(grid, down=asked in ("down", "up"), up=asked == "up", of_dates=from_rounded_dates)
        if _chance_of_fitting(grid, values[fits]) < _CHANCE:
            completed = grid.slack == _CALENDAR_SLACK and not grid.phase and not from_rounded_dates
            return replace(grid, down=completed, of_dates=from_rounded_dates)
    whole_days = Rounding(ONE_DAY).fits(values).all()
    if asked != "auto" and not whole_days:
        raise InputError(_NO_GRID(asked=asked))
    return Rounding()


def interval_starts(rounding: Rounding, time: Floats, dead: Bools, potential: Floats) -> Floats:
    """Times that were rounded up, as they would be if rounded down.

    Survivors' times may be exact though the deaths' are not. And a heap of survivors at the longest time is taken
    for a cut of the whole file's follow-up, which they completed.
    """
    rounded = rounding.fits(time)
    alive = ~dead & np.isfinite(time)
    if not alive.any() or rounded[alive].mean() <= 0.5:
        rounded &= dead
    units_short = np.rint((time[alive].max(initial=0.0) - time) / rounding.unit)
    longest = alive & (units_short == 0)
    if longest.sum() > 2 * (alive & (units_short == 1)).sum():
        rounded &= ~(longest & (potential > time - rounding.slack))
    return np.where(rounded & (time > 0), np.maximum(time - rounding.unit, 0.0), time)


def warn_if_coarse(rounding: Rounding, place: Place, messages: Messages) -> None:
    if rounding.unit > LONGEST_FINE_UNIT:
        messages.add(_COARSE(place, rounding=rounding))


def _telling_times(time: Floats, dead: Bools) -> Floats:
    """The deaths' times. If they are all 0, they fit any grid, and survivors' whole months or years say which."""
    if not dead.any() or time[dead].any():
        return time[dead]
    whole = Rounding(ONE_MONTH, slack=_CALENDAR_SLACK).fits(time).mean() >= _LEAST_SHARE
    return time if whole and len(np.unique(time)) >= _FEWEST_TIMES_WITH_SURVIVORS else time[dead]


def _chance_of_fitting(grid: Rounding, times: Floats) -> float:
    """The chance that so many unrounded times would lie so near the grid: p ** n.

    p is the share of a unit that is as near as the farthest of them, and at least a day. n is their number, less
    one unless the unit is a calendar month or year, since any other may have been fitted to them.
    """
    farthest = np.abs((times / grid.unit - grid.phase + 0.5) % 1 - 0.5).max()
    chance_of_one = max(2 * farthest, ONE_DAY / grid.unit)
    free_times = len(times) if grid.slack == _CALENDAR_SLACK else len(times) - 1
    return float(chance_of_one**free_times)


def _grids(values: Floats) -> Iterator[Rounding]:
    """The usual units, and any that the smallest gap between these sorted times suggests, coarsest first."""
    units = list(_USUAL_UNITS)
    gaps = np.diff(values)
    gaps = gaps[gaps > _NUMERIC_SLACK]
    if len(gaps) and gaps.min() > 1.5 * ONE_DAY:
        span = values[-1] - values[0]
        suggested = float(span / round(span / gaps.min()))
        if all(abs(suggested - usual) > ONE_DAY / 4 for usual in _USUAL_UNITS):
            units.append(suggested)
    for unit in sorted(units, reverse=True):
        for phase in (0.0, 0.5):
            yield Rounding(unit, phase, slack=_CALENDAR_SLACK if unit in (1.0, ONE_MONTH) else _NUMERIC_SLACK)
