"""The weighted risk set in continuous time.

A step ends wherever someone enters or leaves, so the risk set is constant within it. Each patient's
expected cumulative hazard is exact at the ends of quarter-year blocks, and their weight moves in a
straight line between. The cost is patients × blocks, however many distinct times there are,
and however many groups are tabulated side by side.

A death at time t counts in survival at t. Someone censored at t was at risk of it.
Rounded times differ in both: see `rounded.py`.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from popmort.paths import Paths
from survindex.base.conventions import Floats, Ints
from survindex.estimators.rounded import spread_deaths
from survindex.estimators.steps import TIE, Sample, Steps, TimeGrid, Weighting, product_limit, ratio

BLOCK_YEARS = 0.25
_TICKS_PER_YEAR = 10**9  # times in the same tick are tied
_TICKS_PER_BLOCK = round(BLOCK_YEARS * _TICKS_PER_YEAR)
_NEVER_YEARS = 1e6  # stands for an infinite time
_PARTS_OF_A_ROUNDING = 16  # at which a curve is given, so that a median is not rounded too
_STEEPEST_FALL = -0.999  # in the weight at risk over one step, so that its logarithm is finite


def step_ends(sample: Sample, times: Floats) -> Floats:
    """Every time up to the last of `times` at which something changes."""
    horizon = times.max()
    ends = np.concatenate([sample.exit, sample.entry[sample.entry > 0], times, np.arange(0, horizon, BLOCK_YEARS)])
    if sample.grid:
        ends = np.append(ends, sample.grid.ends(horizon, _PARTS_OF_A_ROUNDING))
    ticks = np.unique(_ticks(ends[ends <= horizon + TIE]))
    return np.asarray(ticks[ticks > 0] / _TICKS_PER_YEAR)


def tabulate_exact(sample: Sample, ends: Floats, weighting: Weighting) -> Steps:
    """`ends` must hold those of `step_ends`."""
    if not sample.grid:
        return _tabulate_one(sample, ends, weighting)
    _, end_of_last = sample.grid.around(ends[-1:])
    further = step_ends(sample, end_of_last)
    steps = _tabulate_one(sample, np.append(ends, further[further > ends[-1] + TIE]), weighting)
    return spread_deaths(steps, sample.grid)[: len(ends)]


def _tabulate_one(sample: Sample, ends: Floats, weighting: Weighting) -> Steps:
    layout = _Layout.of(_keys(_ticks(ends), np.zeros(len(ends), dtype=np.int64), 1), 1)
    return _tabulate(sample, np.zeros(len(sample), dtype=np.int64), layout, weighting)


def tabulate_groups(sample: Sample, group: Ints, times: Floats, weighting: Weighting) -> tuple[Ints, Steps]:
    """Each step's group, and the steps of one group after another. Groups are numbered from 0, with none empty.

    A group's steps are those that it would have alone, as far as its last exit. Rounded deaths are not spread.
    """
    groups = int(group.max()) + 1
    fixed = step_ends(replace(sample[:0], grid=None), times)
    last_exit = np.zeros(groups)
    np.maximum.at(last_exit, group, sample.exit)
    which_fixed, reached_by = np.nonzero(fixed[:, None] < last_exit + TIE)
    late = sample.entry > 0
    ticks = _ticks(np.concatenate([fixed[which_fixed], sample.exit, sample.entry[late]]))
    owner = np.concatenate([reached_by, group, group[late]])
    keys = np.sort(_keys(ticks, owner, groups)[ticks <= _ticks(fixed[-1:])])
    layout = _Layout.of(keys[np.diff(keys, prepend=-1) > 0], groups)
    by_group = np.argsort(layout.group, kind="stable")
    return layout.group[by_group], _tabulate(sample, group, layout, weighting)[by_group]


def _ticks(times: Floats) -> Ints:
    return np.asarray(np.rint(np.minimum(times, _NEVER_YEARS) * _TICKS_PER_YEAR), dtype=np.int64)


def _keys(ticks: Ints, group: Ints, groups: int) -> Ints:
    """Whole numbers that sort by block, then by group, and then by time. A block holds its end and not its start."""
    before = np.maximum(ticks - 1, 0)
    block = before // _TICKS_PER_BLOCK
    return np.asarray(before + (block * (groups - 1) + group) * _TICKS_PER_BLOCK)


@dataclass(frozen=True)
class _Layout:
    """All the groups' steps, in the order of their keys."""

    keys: Ints
    groups: int
    block: Ints
    group: Ints
    end: Floats

    @classmethod
    def of(cls, keys: Ints, groups: int) -> "_Layout":
        run = keys // _TICKS_PER_BLOCK
        block = run // groups
        ticks = keys + 1 - (run - block) * _TICKS_PER_BLOCK
        return cls(keys, groups, block, run - block * groups, ticks / _TICKS_PER_YEAR)

    def __len__(self) -> int:
        return len(self.keys)

    def blocks(self) -> list[slice]:
        first_steps = np.searchsorted(self.block, np.arange(self.block[-1] + 2)).tolist()
        return [slice(start, stop) for start, stop in pairwise(first_steps)]

    def step_ending_at(self, times: Floats, group: Ints) -> Ints:
        """One past the last step, for a time after them all."""
        ticks = _ticks(times)
        last = _ticks(self.end.max(keepdims=True))
        keys = _keys(np.minimum(ticks, last), group, self.groups)
        rising = np.argsort(keys)  # a search is several times faster in order
        step = np.empty(len(keys), dtype=np.int64)
        step[rising] = np.searchsorted(self.keys, keys[rising])
        return np.where(ticks > last, len(self), step)


def _tabulate(sample: Sample, group: Ints, layout: _Layout, weighting: Weighting) -> Steps:
    last_step = layout.step_ending_at(sample.exit, group)
    by_exit = np.argsort(last_step)
    sample = sample[by_exit]
    follow_up = _FollowUp(sample, group[by_exit], last_step[by_exit], layout)
    if sample.paths is None:
        weights = _unchanging_weights(sample, follow_up)
    else:
        weights = _through_blocks(sample, sample.paths, follow_up, weighting)
    died = weights.at_exit * sample.dead
    deaths = follow_up.sums_at_exit(died)
    squares = follow_up.sums_at_exit(died**2)
    exposed = weights.at_risk
    if sample.grid:
        exposed = exposed + _for_the_withdrawn(sample, sample.grid, follow_up, weights.at_exit)
    survival, variance = product_limit(exposed, deaths, squares)
    return Steps(
        end=layout.end,
        entered=weights.entered,
        exposure=weights.at_risk,
        deaths=deaths,
        squares=squares,
        cancer_deaths=follow_up.sums_at_exit(died * sample.of_cancer),
        survival=survival,
        variance=variance,
        expected=np.exp(-np.where(weights.entered > 0, weights.expected_hazard, 0.0)),
    )


def _for_the_withdrawn(sample: Sample, grid: TimeGrid, follow_up: "_FollowUp", weight: Floats) -> Floats:
    """What to add to the weight at risk at each interval's middle, so that they count for their share of it."""
    layout = follow_up.layout
    rows = np.flatnonzero(~sample.dead & (follow_up.last_step < len(layout)))
    start, end = grid.around(sample.exit[rows])
    middle = (start + end) / 2
    group = follow_up.group[rows]
    step = np.minimum(layout.step_ending_at(middle, group), len(layout) - 1)
    matters = (layout.keys[step] == _keys(_ticks(middle), group, layout.groups)) & (sample.entry[rows] < middle - TIE)
    share = (sample.exit[rows] - start) / (end - start)
    counted = follow_up.last_step[rows] >= step
    return np.asarray(np.bincount(step, matters * weight[rows] * (share - counted), len(layout)), dtype=np.float64)


class _FollowUp:
    """Where on the layout each patient enters and leaves. The patients are in the order of their last steps."""

    def __init__(self, sample: Sample, group: Ints, last_step: Ints, layout: _Layout) -> None:
        self.layout = layout
        self.group = group
        self.last_step = last_step
        late = _ticks(sample.entry) > 0
        self.step_before_entry = np.where(late, layout.step_ending_at(sample.entry, group), -1) if late.any() else None

    def sums_at_exit(self, values: Floats) -> Floats:
        """For each step, the sum over those who leave at its end."""
        return np.asarray(np.bincount(self.last_step, values, len(self.layout) + 1)[:-1], dtype=np.float64)


class _RiskSets:
    """Who is at risk in each of a run of steps, in which each group's steps are together."""

    def __init__(self, follow_up: _FollowUp, steps: slice) -> None:
        self.first, self.first_stayer = np.searchsorted(follow_up.last_step, (steps.start, steps.stop)).tolist()
        self._steps = steps
        self._groups = follow_up.layout.groups
        self._group_of_step = follow_up.layout.group[steps]
        self._group = follow_up.group[self.first :]
        steps_of_each = np.bincount(self._group_of_step, minlength=self._groups)
        self._past_own_group = steps_of_each.cumsum()[self._group_of_step]
        self._exits = self._slots(follow_up.last_step)
        self._entries = None if follow_up.step_before_entry is None else self._slots(follow_up.step_before_entry)

    def sums(self, values: Floats | None) -> Floats:
        """For each step, the sum over those at risk. `values` starts at patient `first`; None counts."""
        not_yet_left = self._from_each_step(self._exits, values)
        if self._entries is None:
            return not_yet_left
        return not_yet_left - self._from_each_step(self._entries, values)

    def counts(self) -> Ints:
        return np.asarray(np.rint(self.sums(None)), dtype=np.int64)

    def _slots(self, position: Ints) -> Ints:
        """One slot for all that lies before these steps, one for each step, and one for each group's later steps."""
        count = len(self._group_of_step)
        within = np.maximum(position[self.first :] - (self._steps.start - 1), 0)
        return np.where(within > count, count + 1 + self._group, within)

    def _from_each_step(self, slots: Ints, values: Floats | None) -> Floats:
        """For each step, the sum of its group's values whose position is that step or later."""
        count = len(self._group_of_step)
        sums = np.bincount(slots, values, count + 1 + self._groups)
        onward = np.append(sums[count:0:-1].cumsum()[::-1], 0.0)
        return np.asarray(onward[:-1] - onward[self._past_own_group] + sums[count + 1 :][self._group_of_step])


class _Weights(NamedTuple):
    entered: Ints
    at_risk: Floats
    """The weight at risk at the end of each step."""
    at_exit: Floats
    """Each patient's weight as they leave."""
    expected_hazard: Floats
    """The weighted mean of the population's hazard, summed over each step."""

    @classmethod
    def at_first(cls, sample: Sample, steps: int) -> "_Weights":
        return cls(np.zeros(steps, dtype=np.int64), np.zeros(steps), sample.weight.copy(), np.zeros(steps))


def _unchanging_weights(sample: Sample, follow_up: _FollowUp) -> _Weights:
    layout = follow_up.layout
    weights = _Weights.at_first(sample, len(layout))
    for steps in [slice(0, len(layout))] if layout.groups == 1 else layout.blocks():
        risk_sets = _RiskSets(follow_up, steps)
        weights.entered[steps] = risk_sets.counts()
        weights.at_risk[steps] = risk_sets.sums(sample.weight[risk_sets.first :])
    return weights


def _through_blocks(sample: Sample, paths: Paths, follow_up: _FollowUp, weighting: Weighting) -> _Weights:
    """Carry each patient's expected cumulative hazard H, and their weight w = c exp(power × H), from block to block.

    The deaths expected of a patient in a block are ∫ w dH, which is their change in weight over the power.
    """
    power = int(weighting)
    layout = follow_up.layout
    entered, at_risk, at_exit, expected_hazard = weights = _Weights.at_first(sample, len(layout))

    at_diagnosis = paths.since_birth(0.0)
    hazard = np.zeros(len(sample))
    weight = sample.weight
    for block, steps in enumerate(layout.blocks()):
        risk_sets = _RiskSets(follow_up, steps)
        first, first_stayer = risk_sets.first, risk_sets.first_stayer
        remaining = len(sample) - first
        if not remaining:
            break
        hazard = hazard[-remaining:]
        weight = weight[-remaining:]
        next_hazard = paths[first:].since_birth((block + 1) * BLOCK_YEARS) - at_diagnosis[first:]
        elapsed = layout.end[steps] / BLOCK_YEARS - block  # as a share of the block
        width = np.where(np.diff(layout.group[steps], prepend=-1) > 0, elapsed, np.diff(elapsed, prepend=0.0))
        entered[steps] = risk_sets.counts()
        at_risk[steps] = risk_sets.sums(weight)
        if weighting is Weighting.NONE:
            in_whole_block = risk_sets.sums(weight * (next_hazard - hazard))
            expected_hazard[steps] = ratio(in_whole_block * width, at_risk[steps])
        else:
            next_weight = sample.weight[first:] * np.exp(power * next_hazard)
            expected_deaths = (next_weight - weight) / power
            in_whole_block = risk_sets.sums(expected_deaths)
            at_risk[steps] += power * in_whole_block * elapsed
            at_step_start = at_risk[steps] - power * in_whole_block * width
            growth = power * ratio(in_whole_block * width, at_step_start)
            expected_hazard[steps] = np.log1p(np.maximum(growth, _STEEPEST_FALL)) / power

            leavers = slice(0, first_stayer - first)
            elapsed_at_exit = elapsed[follow_up.last_step[first:first_stayer] - steps.start]
            at_exit[first:first_stayer] = weight[leavers] + power * expected_deaths[leavers] * elapsed_at_exit
            weight = next_weight
        hazard = next_hazard
    return weights
