"""The weighted risk set in continuous time.

A step ends wherever someone enters or leaves, so the risk set is constant within it. Each patient's
expected cumulative hazard is exact at the ends of quarter-year blocks, and their weight moves in a
straight line between. The cost is patients × blocks, however many distinct times there are.

A death at time t counts in survival at t. Someone censored at t was at risk of it.
"""

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.estimators.steps import Sample, Steps, product_limit, ratio

BLOCK_YEARS = 0.25


def step_ends(sample: Sample, times: Floats) -> Floats:
    """Every time up to the last of `times` at which something changes."""
    horizon = times.max()
    ends = np.concatenate([sample.exit, sample.entry[sample.entry > 0], times, np.arange(0, horizon, BLOCK_YEARS)])
    ends = np.unique(_snapped(ends[ends <= horizon + 1e-9]))
    return np.asarray(ends[ends > 0])


def _snapped(times: Floats) -> Floats:
    return np.round(times, 9)


def tabulate_exact(sample: Sample, ends: Floats, power: int) -> Steps:
    """`ends` must hold those of `step_ends`."""
    sample = sample[np.argsort(sample.exit, kind="stable")]
    size = len(ends)
    last = np.searchsorted(ends, _snapped(sample.exit))  # the last step at risk; `size` if beyond them all
    before = np.searchsorted(ends, _snapped(sample.entry), side="right") - 1  # the last step not yet at risk
    late = bool((before >= 0).any())

    def in_risk_set(values: Floats | None, first: int, steps: slice) -> Floats:
        """Sums, for each of a run of steps, over the patients from position `first` on."""
        total = _from_each_step(last[first:], values, steps)
        return total - _from_each_step(before[first:], values, steps) if late else total

    at_risk, expected_hazard = in_risk_set(sample.weight, 0, slice(0, size)), np.zeros(size)
    own_weight = sample.weight.copy()
    if (paths := sample.paths) is not None:
        origin, hazard, weight = paths.since_birth(0.0), np.zeros(len(sample)), sample.weight
        block = np.ceil(ends / BLOCK_YEARS).astype(np.int64) - 1
        edges = np.searchsorted(block, np.arange(block[-1] + 2))
        for number, steps in enumerate(map(slice, edges[:-1], edges[1:])):
            first, stayers = np.searchsorted(last, (steps.start, steps.stop))
            if first == len(sample):
                break
            hazard, weight = hazard[first - len(sample) :], weight[first - len(sample) :]
            next_hazard = paths[first:].since_birth((number + 1) * BLOCK_YEARS) - origin[first:]
            next_weight = sample.weight[first:] * np.exp(power * next_hazard) if power else weight
            gain = (next_weight - weight) / power if power else weight * (next_hazard - hazard)
            part = ends[steps] / BLOCK_YEARS - number
            rise, width = in_risk_set(gain, int(first), steps), np.diff(part, prepend=0.0)
            if power:
                at_risk[steps] = in_risk_set(weight, int(first), steps) + power * rise * part
                leavers, leaving_at = slice(0, stayers - first), part[last[first:stayers] - steps.start]
                own_weight[first:stayers] = weight[leavers] + power * gain[leavers] * leaving_at
                growth = ratio(rise * width, at_risk[steps] - power * rise * width)
                expected_hazard[steps] = np.log1p(np.maximum(power * growth, -0.999)) / power
            else:
                expected_hazard[steps] = ratio(rise * width, at_risk[steps])
            hazard, weight = next_hazard, next_weight

    def by_step(values: Floats) -> Floats:
        return np.asarray(np.bincount(last, values, size + 1)[:size])

    died = own_weight * sample.dead
    deaths, squares = by_step(died), by_step(died**2)
    entered = np.rint(in_risk_set(None, 0, slice(0, size))).astype(np.int64)
    survival, variance = product_limit(at_risk, deaths, squares)
    expected = np.exp(-np.where(entered > 0, expected_hazard, 0.0))
    return Steps(
        ends, entered, at_risk, deaths, squares, by_step(died * sample.of_cancer), survival, variance, expected
    )


def _from_each_step(position: Ints, values: Floats | None, steps: slice) -> Floats:
    """For each step, the sum of the values whose position is that step or later."""
    count = steps.stop - steps.start
    sums = np.bincount(np.clip(position - steps.start + 1, 0, count), values, count + 1)
    return np.asarray(sums[:0:-1].cumsum()[::-1], dtype=np.float64)
