"""Follow-up grouped on a fine grid of period, time and age.

The likelihood needs only the person-time in each grid cell and the deaths in it, so the cost of a
fit hardly grows with the number of patients. Within a cell the excess hazard is taken as constant.
"""

from dataclasses import dataclass, replace

import numpy as np

from survindex.base.conventions import Bools, Floats, Ints

_TIME_SHIFT_YEARS = 0.25
_TIME_STEP = 0.11  # in log(t + shift): 11 days at diagnosis, 7 weeks at one year, 7 months at five
_AGE_BANDS = 32
_HAZARD_STEP = 0.05  # deaths in one cell share a row when their population hazards are this close
_HAZARD_FLOOR = 1e-6
_ROUNDING_ERROR = 1e-9


@dataclass(frozen=True)
class FollowUp:
    """One stratum's patients. Times are years since diagnosis."""

    age: Floats
    period: Ints
    entry: Floats
    last_alive: Floats
    """The censoring time, or the start of the interval in which the patient died."""
    death_window: Floats
    """The width of that interval: a day for exact times, else the rounding unit."""
    dead: Bools
    population_hazard: Floats
    unit: float = 0.0
    """Rounded death intervals end at `offset` plus multiples of `unit`; 0 for exact times."""
    offset: float = 0.0


@dataclass(frozen=True)
class Deaths:
    """Rows of deaths that share a grid cell and, nearly, a population hazard."""

    cell: Ints
    count: Floats
    population_hazard: Floats
    window: Floats


@dataclass(frozen=True)
class AgeBands:
    """Bands of equal width, of which the grid keeps those that hold patients."""

    youngest: float
    span: float
    position: Ints
    """Each band's position in the grid. An empty band has that of the nearest."""

    @classmethod
    def covering(cls, age: Floats) -> "AgeBands":
        bands = np.arange(_AGE_BANDS)
        every = cls(float(age.min()), max(float(np.ptp(age)), _ROUNDING_ERROR), bands)
        occupied = np.flatnonzero(np.bincount(every.of(age)))
        return replace(every, position=np.abs(bands[:, None] - occupied).argmin(axis=1))

    def of(self, age: Floats) -> Ints:
        band = np.clip((age - self.youngest) / self.span * _AGE_BANDS, 0, _AGE_BANDS - 1)
        return self.position[band.astype(np.int64)]


@dataclass(frozen=True)
class Grid:
    edges: Floats
    """The end of each time interval; the first starts at diagnosis."""
    age_bands: AgeBands
    ages: Floats
    """The mean age at diagnosis in each age band."""
    periods: Ints
    """The periods that hold patients, in order."""
    person_years: Floats
    """Indexed by period, time interval and age band."""
    deaths: Deaths

    @property
    def widths(self) -> Floats:
        return np.diff(self.edges, prepend=0.0)

    @property
    def deaths_by_interval(self) -> Floats:
        _, interval, _ = np.unravel_index(self.deaths.cell, self.person_years.shape)
        return np.asarray(np.bincount(interval, self.deaths.count, len(self.edges)))

    def interval_of(self, times: Floats) -> Ints:
        return _interval_of(times, self.edges)


def spread_times(first: float, last: float, step: float) -> Floats:
    """Times from `first` to `last`, close together soon after diagnosis, where hazards change fast."""
    low = np.log(first + _TIME_SHIFT_YEARS)
    high = np.log(last + _TIME_SHIFT_YEARS)
    intervals = max(2, round((high - low) / step))
    times = np.exp(np.linspace(low, high, intervals + 1)) - _TIME_SHIFT_YEARS
    times[0] = first
    times[-1] = last
    return np.asarray(times)


def group_follow_up(patients: FollowUp) -> Grid:
    """Sum person-time and deaths over the grid. Late entry only removes person-time."""
    ends = patients.last_alive + np.where(patients.dead, patients.death_window, 0.0)
    edges = _time_edges(float(ends.max()), patients.unit, patients.offset)
    age_bands = AgeBands.covering(patients.age)
    band = age_bands.of(patients.age)
    ages = np.asarray(np.bincount(band, patients.age) / np.bincount(band))
    period, periods = _renumber(patients.period)
    shape = (len(periods), len(edges), len(ages))

    def cells(times: Floats, rows: Bools | slice) -> Ints:
        interval = _interval_of(times, edges)
        return np.asarray((period[rows] * len(edges) + interval) * len(ages) + band[rows])

    def years_up_to(times: Floats) -> Floats:
        cell = cells(times, slice(None))
        size = int(np.prod(shape))
        leavers = np.bincount(cell, minlength=size).reshape(shape)
        stayers = leavers[:, ::-1].cumsum(axis=1)[:, ::-1] - leavers
        starts = np.append(0.0, edges[:-1])[:, None]
        part_years = np.bincount(cell, times, size).reshape(shape) - leavers * starts
        return np.asarray(stayers * (edges[:, None] - starts) + part_years)

    person_years = years_up_to(patients.last_alive)
    if patients.entry.any():
        person_years = person_years - years_up_to(patients.entry)
    dead = patients.dead
    window = patients.death_window[dead]
    death_cells = cells(patients.last_alive[dead] + window / 2, dead)
    deaths = _group_deaths(death_cells, patients.population_hazard[dead], window)
    return Grid(edges, age_bands, ages, periods, np.maximum(person_years, 0.0), deaths)


def _time_edges(longest: float, unit: float, offset: float) -> Floats:
    """Interval ends. With rounded times they fall between, never inside, the deaths' intervals."""
    edges = spread_times(0.0, longest, _TIME_STEP)[1:]
    if unit == 0:
        return edges
    steps = np.round((edges - offset) / unit)
    steps[-1] = np.ceil((longest - offset) / unit - _ROUNDING_ERROR)
    first = 0 if offset else 1
    steps = np.append(np.maximum(steps, first), [first, first + 1])
    return np.asarray(offset + unit * np.unique(steps))


def _interval_of(times: Floats, edges: Floats) -> Ints:
    """A time past the last edge is in the last interval."""
    return np.minimum(np.searchsorted(edges, times), len(edges) - 1)


def _renumber(codes: Ints) -> tuple[Ints, Ints]:
    """Small non-negative codes as 0, 1, 2 ... with no gaps, and the codes that were present."""
    present = np.bincount(codes) > 0
    return (np.cumsum(present) - 1)[codes], np.flatnonzero(present)


def _group_deaths(cell: Ints, hazard: Floats, window: Floats) -> Deaths:
    level = (np.log1p(hazard / _HAZARD_FLOOR) / _HAZARD_STEP).astype(np.int64)
    levels = int(level.max(initial=0)) + 1
    keys, row = np.unique(cell * levels + level, return_inverse=True)
    count = np.bincount(row).astype(np.float64)
    mean_hazard = np.bincount(row, hazard) / count
    mean_window = np.bincount(row, window) / count
    return Deaths(keys // levels, count, mean_hazard, mean_window)
