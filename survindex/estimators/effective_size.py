"""How many patients an estimate really rests on.

The effective size is that of an uncensored, unweighted group that would be as informative. Censoring lowers it, and
so do unequal weights. Deaths do not, so to mark an estimate by it is not to pick out the low ones.
"""

import numpy as np

from survindex.base.conventions import Floats
from survindex.estimators.exact import BLOCK_YEARS
from survindex.estimators.extinction import peto_size
from survindex.estimators.steps import TIE, Sample, Steps, Weighting, ratio, running_product

NEARLY_FOLLOWED_YEARS = 0.01  # follow-up that stops this close to a time counts as reaching it
FEW_EVENTS = (6.0, 12.0)
"""Limits allow for the skew of a small count in full up to the first number, and not at all from the second."""


def effective_size(sample: Sample, steps: Steps, times: Floats, survival: Floats, weighting: Weighting) -> Floats:
    """The effective number at risk at each time over `survival` then, or the size at any earlier step if less."""
    in_order, place = np.unique(times, return_inverse=True)
    at_risk = effective_at_risk(sample, in_order, weighting)[place]
    now = np.where(at_risk > 0, peto_size(at_risk, survival), np.inf)
    return np.minimum(np.where(survival > 0, now, np.inf), smallest_size_so_far(steps)[steps.positions(times)])


def effective_at_risk(sample: Sample, times: Floats, weighting: Weighting) -> Floats:
    """(Σ w)² / Σ w² over those at risk at each time (Kish 1965). Weights are as at the start of its quarter-year."""
    if (weighting is Weighting.NONE or sample.paths is None) and np.ptp(sample.weight) == 0:
        return _sums_at_risk(sample, np.ones(len(sample)), times)
    effective = np.zeros(len(times))
    quarter = np.floor(times / BLOCK_YEARS + TIE) * BLOCK_YEARS
    for start in np.unique(quarter):
        sample = sample[sample.exit >= start - NEARLY_FOLLOWED_YEARS]
        weight = sample.weight
        if sample.paths is not None:
            weight = weight * np.exp(int(weighting) * (sample.paths.since_birth(start) - sample.paths.since_birth(0.0)))
        own = quarter == start
        total = _sums_at_risk(sample, weight, times[own])
        effective[own] = ratio(total**2, _sums_at_risk(sample, weight**2, times[own]))
    return effective


def effective_deaths(steps: Steps) -> Floats:
    """The count of deaths that would give the cumulative hazard its precision, by the end of each step."""
    hazard = np.cumsum(ratio(steps.deaths, steps.exposure))
    return ratio(hazard**2, np.cumsum(ratio(steps.squares, steps.exposure**2)))


def smallest_size_so_far(steps: Steps) -> Floats:
    """With late entry, a curve may have passed through fewer patients than it has now."""
    before = np.append(1.0, running_product(steps.survival)[:-1])
    informative = (before > 0) & ~steps.after_a_gap
    return np.minimum.accumulate(np.where(informative, peto_size(steps.entered, before), np.inf))


def _sums_at_risk(sample: Sample, values: Floats, times: Floats) -> Floats:
    """Over those at risk at each of some times, which are in order."""
    first = np.searchsorted(times, sample.entry, side="right")
    after_last = np.searchsorted(times, sample.exit + NEARLY_FOLLOWED_YEARS, side="right")

    def from_the_end(position: np.typing.NDArray[np.intp]) -> Floats:
        return np.asarray(np.bincount(position, values, len(times) + 1)[:0:-1].cumsum()[::-1], dtype=np.float64)

    return from_the_end(after_last) - from_the_end(np.minimum(first, after_last))
