"""When a patient who was not traced died, given that they did.

The recorded deaths of like patients give the spread of times. A traced death stands at some rank in that spread, within
the time for which its patient was unseen. An imputed death takes a traced one's rank, so if early deaths are missed
more than late ones, that carries over.
"""

from typing import NamedTuple

import numpy as np

from survindex.base.conventions import ONE_DAY, Bools, Floats, Ints
from survindex.cohort.categories import Categories, rows_by_code
from survindex.cohort.cohort import Cohort

_FEWEST_DEATHS = 40
_OLD = 70
_FEWEST_DONORS = 20
_UNLIKE_IN_LOSS = 20
"""As unlike as so many years of diagnosis. So are the next two."""
_UNLIKE_IN_GROUP = 6
_UNLIKE_IN_AGE = 4


class DeathTimes:
    """Each patient is set against their cancer, stage and age if those have enough deaths, or else a wider group."""

    def __init__(self, recorded: Cohort, stage: Categories) -> None:
        self._potential = recorded.potential
        self._span = 2 * (recorded.potential.max() + recorded.time.max())
        cancer = recorded.cancer.codes
        with_stage = cancer * (len(stage.labels) + 1) + stage.codes + 1
        self._group = np.zeros(len(recorded), dtype=np.int64)
        places, weights, times = [], [], []
        first = 0
        for group in (self._group.copy(), cancer, with_stage, 2 * with_stage + (recorded.age >= _OLD)):
            of_deaths = (first + group)[recorded.dead]
            time = recorded.time[recorded.dead]
            followed = np.sort(self._place(first + group, recorded.potential + ONE_DAY))
            ends = (np.searchsorted(followed, self._place(of_deaths, until)) for until in (time, self._span / 2))
            weights.append(1 / np.maximum(np.diff(list(ends), axis=0)[0], 1))
            places.append(self._place(of_deaths, time))
            times.append(time)
            has_enough = np.bincount(group, recorded.dead)[group] >= _FEWEST_DEATHS
            self._group[has_enough] = first + group[has_enough]
            first += group.max() + 1
        order = np.argsort(np.concatenate(places), kind="stable")
        self._places = np.concatenate(places)[order]
        self._times = np.concatenate(times)[order]
        self._running = np.append(0.0, np.concatenate(weights)[order].cumsum())
        """The share of a group that has died by each death. Each counts against those who could be followed so long."""

    def _place(self, group: Ints, time: Floats | float) -> Floats:
        """One number that sorts by group and then by time."""
        return np.asarray(group * self._span + time)

    def _dead_by(self, rows: Ints, time: Floats) -> Floats:
        return self._running[np.searchsorted(self._places, self._place(self._group[rows], time))]

    def _window(self, rows: Ints, unseen_from: Floats) -> tuple[Floats, Floats]:
        return self._dead_by(rows, unseen_from), self._dead_by(rows, self._potential[rows] + ONE_DAY / 2)

    def ranks(self, rows: Ints, unseen_from: Floats, time: Floats) -> Floats:
        """From 0 to 1, of these patients' deaths. Those tied with recorded deaths take the middle of them."""
        start, end = self._window(rows, unseen_from)
        middle = (self._dead_by(rows, time - ONE_DAY / 2) + self._dead_by(rows, time + ONE_DAY / 2)) / 2
        return np.where(end > start, (middle - start) / np.maximum(end - start, 1e-12), 0.5).clip(0, 1)

    def at_ranks(self, rows: Ints, unseen_from: Floats, rank: Floats) -> Floats:
        """The time of a recorded death, so that it is rounded like the rest. With none to take, the rank is of time."""
        start, end = self._window(rows, unseen_from)
        evenly = unseen_from + rank.clip(0.01, 1) * (self._potential[rows] - unseen_from)
        if not len(self._times):
            return np.asarray(evenly)
        death = np.searchsorted(self._running, start + rank.clip(1e-6, 1 - 1e-6) * (end - start)) - 1
        return np.asarray(np.where(end > start, self._times[death.clip(0, len(self._times) - 1)], evenly))


class Traits(NamedTuple):
    """What bears on the rank of a patient's death."""

    is_lost: Bools
    group: Ints
    great_age: Ints
    years: Ints
    """From diagnosis to the closing date. It matters if deaths were missed in some years only."""


def nearest_donors(traits: Traits, donors: Ints) -> tuple[list[Ints], Ints]:
    """For each kind of patient, its nearest donors, with any that are as near. And each patient's kind."""
    kinds, kind = np.unique(np.column_stack(traits), axis=0, return_inverse=True)
    if len(donors) < _FEWEST_DONORS:
        return [], kind
    of_donors = kinds[kind[donors]]
    nearest = []
    for own in kinds:
        is_lost, group, great_age, years = np.abs(of_donors - own).T
        distance = _UNLIKE_IN_LOSS * is_lost + _UNLIKE_IN_GROUP * (group > 0) + _UNLIKE_IN_AGE * great_age + years
        nearest.append(np.flatnonzero(distance <= np.partition(distance, _FEWEST_DONORS - 1)[_FEWEST_DONORS - 1]))
    return nearest, kind


def borrowed_ranks(
    ranks: Floats, weight: Floats, nearest: list[Ints], kind: Ints, random: np.random.Generator
) -> Floats:
    """Each patient draws from the nearest donors. With none, all ranks are as likely.

    The donors' weights are shaken by the Bayesian bootstrap, so that the doubt about them reaches the intervals.
    """
    drawn = random.random(len(kind))
    shaken = weight * random.exponential(size=len(weight))
    for donors, takers in zip(nearest, rows_by_code(kind, kind.max() + 1), strict=False):
        running = shaken[donors].cumsum()
        drawn[takers] = ranks[donors[np.searchsorted(running, drawn[takers] * running[-1])]]
    return drawn
