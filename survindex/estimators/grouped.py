"""Pohar Perme's estimate for many groups at once, and its repair for groups too thin to stand alone.

A thin group's risk set can empty. If its last patient was censored at T, then Ŝ(T) S(t) / S(T) is unbiased for S(t).
If they died, Ŝ = 0 is that same unbiased estimate. To drop either kind of group biases a mean of groups. So time
with nobody at risk takes the excess hazard of a reference, and zeros are kept, with an error that is not zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.intervals import Interval
from survindex.estimators.exact import BLOCK_YEARS, tabulate_groups
from survindex.estimators.extinction import peto_size, zero_upper
from survindex.estimators.steps import TIE, Sample, TimeGrid, Weighting, ratio

_PRIOR_YEARS = 1.0  # the person-time in each band for which a wider pool's rate counts in a narrower one's
_PRIOR_DEATHS = 0.5  # Jeffreys's, spread over all follow-up, so that no reference is free of deaths
_LEAST_HAZARD = 1e-9


@dataclass(frozen=True)
class Reference:
    """Excess hazards that are constant in each band of time, with a row for each pool of groups."""

    bands: TimeGrid
    rate: Floats
    pool: Ints
    """Each group's row."""

    @cached_property
    def _ends(self) -> Floats:
        return self.bands.ends(self.rate.shape[1] * self.bands.unit)[: self.rate.shape[1]]

    def cumulative(self, group: Ints, time: Floats) -> Floats:
        to_end = (self.rate * np.diff(self._ends, prepend=0.0)).cumsum(axis=1)
        band = self.bands.position(time)
        place = self.pool[group] * len(self._ends) + band
        return np.asarray(to_end.ravel()[place] - self.rate.ravel()[place] * (self._ends[band] - time))


class GroupedNetSurvival:
    """Results have a row for each group and a column for each of the rising `times`.

    Groups are numbered from 0, with none empty. Time with nobody at risk adds nothing to `estimate` and `se`,
    which are a single curve's wherever `unbroken` holds.

    A time inside an interval of rounding lies between the figures at that interval's start and end.
    """

    def __init__(self, sample: Sample, group: Ints, times: Floats) -> None:
        grid = sample.grid
        start, end = np.where(grid.cuts(times), grid.around(times), times) if grid else (times, times)
        self._bands = grid if grid and grid.unit > BLOCK_YEARS else TimeGrid(BLOCK_YEARS)
        band_ends = self._bands.ends(end[-1])[:-1] if self._bands is grid else np.empty(0)
        self._knots = np.unique(np.round(np.concatenate([start, end, times, band_ends]), 9))
        self._start, self._time, self._end = np.searchsorted(self._knots, np.array([start, times, end]) - TIE)
        self._elapsed = np.where(end > start, ratio(times - start, end - start), 1.0)

        self._groups = int(group.max()) + 1
        self._group, steps = tabulate_groups(sample, group, self._knots, Weighting.INVERSE)
        self._steps = steps
        self._first_step = np.searchsorted(self._group, np.arange(self._groups))
        self._slot = self._group * len(self._knots) + np.searchsorted(self._knots, steps.end - TIE)
        self._at_risk = steps.entered > 0
        self._years = self._increments(steps.end) * self._at_risk
        self._expected_hazard = -np.log(steps.expected)
        self._last_dies = self._at_risk & (steps.survival == 0)
        self._log_survival = np.log(np.where(self._at_risk & ~self._last_dies, steps.survival, 1.0))

        self._above_zero = self._totals(self._last_dies) == 0
        self._own = np.exp(self._totals(self._log_survival + self._expected_hazard)) * self._above_zero
        self.no_deaths: Bools = self._totals(steps.deaths)[:, self._end] == 0
        self.reached_zero: Bools = ~self._above_zero[:, self._end]
        self.years_followed: Floats = self._totals(self._years)[:, self._time]
        """The time for which anyone was at risk."""
        self.unbroken: Bools = self.years_followed > times - 2 * TIE
        self.estimate: Floats = (
            self._own[:, self._start] ** (1 - self._elapsed) * self._own[:, self._end] ** self._elapsed
        )
        self.se: Floats = self.estimate * np.sqrt(self._between(self._totals(steps.variance), self._elapsed))

    def reference(self, poolings: Sequence[Ints]) -> Reference:
        """Weighted excess deaths over weighted person-time, in pools that each lean on the wider one before.

        Each pooling numbers every group's pool, and divides the pools of the one before. All groups form the first.
        """
        steps = self._steps
        bands = len(self._bands.ends(self._knots[-1]))
        _, member, pool_of_group = np.unique(poolings[-1], return_index=True, return_inverse=True)
        place = pool_of_group[self._group] * bands + self._bands.position(steps.end)
        excess_deaths, years = (
            np.bincount(place, values, len(member) * bands).reshape(-1, bands).astype(np.float64)
            for values in (steps.deaths - steps.exposure * self._expected_hazard, steps.exposure * self._years)
        )
        overall = (max(excess_deaths.sum(), 0) + _PRIOR_DEATHS) / (years.sum() + _PRIOR_YEARS)
        rate = np.full(years.shape, overall)
        for pooling in (np.zeros(self._groups, dtype=np.int64), *poolings):
            _, pool = np.unique(pooling[member], return_inverse=True)
            rate = (_pooled(excess_deaths, pool) + _PRIOR_YEARS * rate) / (_pooled(years, pool) + _PRIOR_YEARS)
        return Reference(self._bands, rate, pool_of_group)

    def leaning_on(self, reference: Reference) -> tuple[Floats, Floats]:
        """The estimate with its gaps filled, and a standard error that holds for the smallest group.

        The error is a martingale: a death at u, with the share a of the weight at risk, moves the estimate at t by
        a Ŝ(u-) S(t) / S(u). Greenwood's formula takes S from the group itself, and so finds no error where none or
        all have died. Here S is the reference's, and a² is the mean of what was seen and what was to be expected.
        """
        steps = self._steps
        hazard_followed = self._increments(reference.cumulative(self._group, steps.end)) * self._at_risk
        hazard = reference.cumulative(np.arange(self._groups)[:, None], self._knots)
        filled = self._own * np.exp(self._totals(hazard_followed) - hazard)

        drift = hazard_followed + self._expected_hazard  # of log(Ŝ / S) in a step, before its deaths
        log_ratio = self._before_each_step(drift + self._log_survival)
        above_zero = self._before_each_step(self._last_dies) == 0
        seen = ratio(steps.squares, steps.exposure**2) * np.exp(drift)
        expected = ratio(drift, steps.entered)
        squared_moves = np.exp(2 * log_ratio + drift) * above_zero * (seen + expected) / 2
        variance = np.exp(-2 * hazard) * np.maximum(self._totals(squared_moves), 0)

        in_interval = np.maximum(hazard[:, self._end] - hazard[:, self._start], _LEAST_HAZARD)
        share_of_fall = np.expm1(-self._elapsed * in_interval) / np.expm1(-in_interval)
        return self._between(filled, share_of_fall), np.sqrt(self._between(variance, share_of_fall))

    def limits(self, estimate: Floats, se: Floats, interval: Interval) -> tuple[Floats, Floats]:
        """Where nobody has died, or the last at risk have, they are the exact binomial ones, as for a single curve."""
        lower, upper = interval.around(estimate, se)
        fewest = np.full(self._own.size, np.inf)
        np.minimum.at(fewest, self._slot, np.where(self._at_risk, self._steps.entered, np.inf))
        fewest = np.minimum.accumulate(fewest.reshape(self._own.shape), axis=1)[:, self._time]
        lower = np.where(self.no_deaths, (1 - interval.margin_of_none(fewest)) * estimate, lower)
        upper = np.where(self.no_deaths, np.maximum(self.estimate, estimate), upper)

        ended, first = np.unique(self._group[self._last_dies], return_index=True)
        step = np.flatnonzero(self._last_dies)[first]
        size = peto_size(self._steps.entered[step], np.exp(self._before_each_step(self._log_survival)[step]))
        expected = np.exp(-self._before_each_step(self._expected_hazard)[step]) * self._steps.expected[step]
        upper[ended] = np.where(estimate[ended] == 0, zero_upper(size, expected, interval)[:, None], upper[ended])
        return lower, upper

    def _totals(self, values: Floats | Bools) -> Floats:
        """Sums over each group's steps up to each knot."""
        sums = np.bincount(self._slot, values, self._groups * len(self._knots))
        return np.asarray(sums.reshape(self._groups, -1).cumsum(axis=1), dtype=np.float64)

    def _between(self, at_knots: Floats, share: Floats) -> Floats:
        """So far from the value at the start of each time's interval to that at its end."""
        return (1 - share) * at_knots[:, self._start] + share * at_knots[:, self._end]

    def _increments(self, running: Floats) -> Floats:
        increments = np.diff(running, prepend=0.0)
        increments[self._first_step] = running[self._first_step]
        return increments

    def _before_each_step(self, values: Floats | Bools) -> Floats:
        """Sums over the earlier steps of the same group."""
        running = values.cumsum() - values
        return np.asarray(running - running[self._first_step][self._group])


def _pooled(values: Floats, pool: Ints) -> Floats:
    """For each row, the sum of the rows in its pool."""
    return np.array([np.bincount(pool, column)[pool] for column in values.T], dtype=np.float64).T
