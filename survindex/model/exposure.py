"""Patients' deaths, and the excess deaths that fitted models expect of them, by period, stratum, age band and step.

A step is a stretch of time since diagnosis. The bands and steps are fixed, so no estimate depends on the times or
age groups that a table asks for.
"""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats, Ints

_STEP_ENDS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15])
_FIRST_DAYS = 0.03  # 11 days, the first interval of the models' grid
_BAND_ENDS = np.array([1.0, 5, 15, 25, 35, 45, 55, 65, 75, 85])
_PATIENTS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Partition:
    """The last band and the last step are open, and so have no end."""

    band_ends: Floats
    step_ends: Floats
    has_first_days: bool = False
    """Whether the first days after diagnosis are a step of their own. Rounded times cannot show them."""

    @classmethod
    def covering(cls, age: Floats, longest: float, unit: float, offset: float) -> "Partition":
        """With rounded times, a step ends where a death's interval does: at `offset` plus a multiple of `unit`."""
        has_first_days = unit < _FIRST_DAYS < longest
        step_ends = np.append(_FIRST_DAYS, _STEP_ENDS) if has_first_days else _STEP_ENDS
        if unit:
            step_ends = np.unique(offset + unit * np.round((step_ends - offset) / unit))
        band_ends = _BAND_ENDS[(age.min() < _BAND_ENDS) & (age.max() >= _BAND_ENDS)]
        return cls(band_ends, step_ends[(step_ends > 0) & (step_ends < longest)], has_first_days)

    @property
    def bands(self) -> int:
        return len(self.band_ends) + 1

    @property
    def steps(self) -> int:
        return len(self.step_ends) + 1

    def band_of(self, age: Floats) -> Ints:
        return np.searchsorted(self.band_ends, age, side="right")

    def step_of(self, times: Floats) -> Ints:
        return np.searchsorted(self.step_ends, times)


def rises_by_step(at_step_ends: Floats, first: Floats | float, last: Floats) -> Floats:
    """The part of a cumulative hazard's rise, from `first` to `last`, in each step. Steps are the last axis."""
    shape = np.broadcast_shapes(at_step_ends.shape[:-1], last.shape)
    reached = np.empty((*shape, at_step_ends.shape[-1] + 2))
    reached[..., 0] = first
    reached[..., -1] = last
    np.minimum(np.maximum(at_step_ends, reached[..., :1]), reached[..., -1:], out=reached[..., 1:-1])
    return np.diff(reached)


@dataclass(frozen=True)
class PatientHazards:
    """Each patient's excess hazard under a fitted model."""

    at_entry: Floats
    """Summed from diagnosis, as is the next."""
    when_last_alive: Floats
    at_death: Floats
    """The yearly rate; 0 for survivors."""
    curve: Ints
    """The patient's row of `curves`."""
    curves: Floats
    """The cumulative hazard at some times, for each period and age of the model's grid."""


@dataclass(frozen=True)
class Tally:
    """Some patients' follow-up. Arrays are by period, stratum, band and step; a place is a flat position in those."""

    expected: Floats
    """The excess deaths that the models expect in the time that the patients were seen alive."""
    place_of_death: Ints
    excess_at_death: Floats
    population_at_death: Floats
    death_window: Floats

    def summed(self, by_death: Floats) -> Floats:
        sums = np.bincount(self.place_of_death, by_death, self.expected.size)
        return sums.astype(np.float64).reshape(self.expected.shape)


@dataclass(frozen=True)
class Exposure:
    """A cohort's patients, of whom any can be tallied."""

    shape: tuple[int, int, int, int]
    first_place: Ints
    """Each patient's place in the first step."""
    last_step: Ints
    hazards: PatientHazards
    """Its curves are at the ends of the steps."""
    population_at_death: Floats
    death_window: Floats

    def tally(self, rows: Ints) -> Tally:
        hazards = self.hazards
        expected = np.zeros(int(np.prod(self.shape)))
        for start in range(0, len(rows), _PATIENTS_AT_ONCE):
            some = rows[start : start + _PATIENTS_AT_ONCE]
            curves = hazards.curves[hazards.curve[some]]
            rises = rises_by_step(curves, hazards.at_entry[some], hazards.when_last_alive[some])
            places = self.first_place[some, None] + np.arange(self.shape[-1])
            expected += np.bincount(places.ravel(), rises.ravel(), len(expected))
        died = rows[hazards.at_death[rows] > 0]
        return Tally(
            expected=expected.reshape(self.shape),
            place_of_death=self.first_place[died] + self.last_step[died],
            excess_at_death=hazards.at_death[died],
            population_at_death=self.population_at_death[died],
            death_window=self.death_window[died],
        )
