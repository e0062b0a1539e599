"""The weighted risk set in continuous time.

A step ends wherever someone enters or leaves, so the risk set is constant within it. Each patient's
expected cumulative hazard is exact at the ends of quarter-year blocks, and their weight moves in a
straight line between. The cost is patients × blocks, however many distinct times there are.

A death at time t counts in survival at t. Someone censored at t was at risk of it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from popmort.paths import Paths
from survindex.base.conventions import Floats, Ints
from survindex.estimators.steps import TIE, Sample, Steps, Weighting, product_limit, ratio

BLOCK_YEARS = 0.25
_TIE_DECIMALS = 9
_STEEPEST_FALL = -0.999  # in the weight at risk over one step, so that its logarithm is finite


def step_ends(sample: Sample, times: Floats) -> Floats:
    """Every time up to the last of `times` at which something changes."""
    horizon = times.max()
    ends = np.concatenate([sample.exit, sample.entry[sample.entry > 0], times, np.arange(0, horizon, BLOCK_YEARS)])
    ends = np.unique(_snapped(ends[ends <= horizon + TIE]))
    return np.asarray(ends[ends > 0])


def tabulate_exact(sample: Sample, ends: Floats, weighting: Weighting) -> Steps:
    """`ends` must hold those of `step_ends`."""
    sample = sample[np.argsort(sample.exit, kind="stable")]
    risk_sets = _RiskSets(sample, ends)
    if sample.paths is None:
        weights = _Weights(risk_sets.sums(sample.weight), sample.weight, np.zeros(len(ends)))
    else:
        weights = _through_blocks(sample, sample.paths, ends, risk_sets, weighting)
    entered = np.rint(risk_sets.sums(None)).astype(np.int64)
    died = weights.at_exit * sample.dead
    deaths = risk_sets.sums_at_exit(died)
    squares = risk_sets.sums_at_exit(died**2)
    survival, variance = product_limit(weights.at_risk, deaths, squares)
    return Steps(
        end=ends,
        entered=entered,
        exposure=weights.at_risk,
        deaths=deaths,
        squares=squares,
        cancer_deaths=risk_sets.sums_at_exit(died * sample.of_cancer),
        survival=survival,
        variance=variance,
        expected=np.exp(-np.where(entered > 0, weights.expected_hazard, 0.0)),
    )


class _RiskSets:
    """Who is at risk in each step. The patients are in order of exit."""

    def __init__(self, sample: Sample, ends: Floats) -> None:
        self._size = len(ends)
        self.last_step = np.searchsorted(ends, _snapped(sample.exit))  # len(ends) for those who outlast them all
        self._step_before_entry = np.searchsorted(ends, _snapped(sample.entry), side="right") - 1
        self._late_entry = bool((self._step_before_entry >= 0).any())

    def sums(self, values: Floats | None, first: int = 0, steps: slice | None = None) -> Floats:
        """For each of a run of steps, the sum over those at risk. `values` starts at patient `first`; None counts."""
        steps = slice(0, self._size) if steps is None else steps
        not_yet_left = _from_each_step(self.last_step[first:], values, steps)
        if not self._late_entry:
            return not_yet_left
        return not_yet_left - _from_each_step(self._step_before_entry[first:], values, steps)

    def sums_at_exit(self, values: Floats) -> Floats:
        """For each step, the sum over those who leave at its end."""
        return np.asarray(np.bincount(self.last_step, values, self._size + 1)[: self._size])


class _Weights(NamedTuple):
    at_risk: Floats
    """The weight at risk at the end of each step."""
    at_exit: Floats
    """Each patient's weight as they leave."""
    expected_hazard: Floats
    """The weighted mean of the population's hazard, summed over each step."""


def _through_blocks(sample: Sample, paths: Paths, ends: Floats, risk_sets: _RiskSets, weighting: Weighting) -> _Weights:
    """Carry each patient's expected cumulative hazard H, and their weight w = c exp(power × H), from block to block.

    The deaths expected of a patient in a block are ∫ w dH, which is their change in weight over the power.
    """
    power = int(weighting)
    at_risk = risk_sets.sums(sample.weight)
    at_exit = sample.weight.copy()
    expected_hazard = np.zeros(len(ends))

    block_of_step = np.ceil(ends / BLOCK_YEARS).astype(np.int64) - 1
    first_steps = np.searchsorted(block_of_step, np.arange(block_of_step[-1] + 2))
    at_diagnosis = paths.since_birth(0.0)
    hazard = np.zeros(len(sample))
    weight = sample.weight
    for block, (start, stop) in enumerate(pairwise(first_steps)):
        steps = slice(start, stop)
        first, first_stayer = np.searchsorted(risk_sets.last_step, (start, stop)).tolist()
        remaining = len(sample) - first
        if not remaining:
            break
        hazard = hazard[-remaining:]
        weight = weight[-remaining:]
        next_hazard = paths[first:].since_birth((block + 1) * BLOCK_YEARS) - at_diagnosis[first:]
        elapsed = ends[steps] / BLOCK_YEARS - block  # as a share of the block
        width = np.diff(elapsed, prepend=0.0)
        if weighting is Weighting.NONE:
            in_whole_block = risk_sets.sums(weight * (next_hazard - hazard), first, steps)
            expected_hazard[steps] = ratio(in_whole_block * width, at_risk[steps])
        else:
            next_weight = sample.weight[first:] * np.exp(power * next_hazard)
            expected_deaths = (next_weight - weight) / power
            in_whole_block = risk_sets.sums(expected_deaths, first, steps)
            at_risk[steps] = risk_sets.sums(weight, first, steps) + power * in_whole_block * elapsed
            at_step_start = at_risk[steps] - power * in_whole_block * width
            growth = power * ratio(in_whole_block * width, at_step_start)
            expected_hazard[steps] = np.log1p(np.maximum(growth, _STEEPEST_FALL)) / power

            leavers = slice(0, first_stayer - first)
            elapsed_at_exit = elapsed[risk_sets.last_step[first:first_stayer] - start]
            at_exit[first:first_stayer] = weight[leavers] + power * expected_deaths[leavers] * elapsed_at_exit
            weight = next_weight
        hazard = next_hazard
    return _Weights(at_risk, at_exit, expected_hazard)


def _snapped(times: Floats) -> Floats:
    return np.round(times, _TIE_DECIMALS)


def _from_each_step(position: Ints, values: Floats | None, steps: slice) -> Floats:
    """For each step, the sum of the values whose position is that step or later."""
    count = steps.stop - steps.start
    sums = np.bincount(np.clip(position - steps.start + 1, 0, count), values, count + 1)
    return np.asarray(sums[:0:-1].cumsum()[::-1], dtype=np.float64)
