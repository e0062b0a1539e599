"""The weighted life table, with the conventions of Stata's strs.

An interval holds its start and not its end. A patient's expected survival over an interval of width k
is prob ** k, at the age and year in which the interval starts. Among rounded times, a survivor who was seen
to the very end of an interval has no part in the next.
"""

from itertools import pairwise

import numpy as np

from survindex.base.conventions import Bools, Floats
from survindex.estimators.rounded import between_breaks
from survindex.estimators.steps import TIE, Sample, Steps, Weighting, product_limit, ratio


def tabulate_intervals(
    sample: Sample, breaks: Floats, weighting: Weighting, *, by_hazard: bool, late_entry: bool
) -> Steps:
    """Actuarial: 1 - d / (n - w / 2). By hazard: exp(-k d / y), with y the person-time.

    `late_entry` says whether anyone in the analysis enters late; if not, strs gives those who leave half
    an interval in Pohar Perme's person-time. It takes those weights at the middle of the interval.
    """
    table = _tabulate(sample, breaks, weighting, by_hazard, late_entry)
    if not sample.grid or not sample.grid.cuts(breaks).any():
        return table
    own_breaks = np.append(0.0, sample.grid.ends(breaks[-1]))
    return between_breaks(table, _tabulate(sample, own_breaks, weighting, by_hazard, late_entry))


def _tabulate(sample: Sample, breaks: Floats, weighting: Weighting, by_hazard: bool, late_entry: bool) -> Steps:
    sample = sample[np.argsort(sample.exit, kind="stable")]
    pohar_perme = weighting is Weighting.INVERSE
    exact_person_time = by_hazard and (late_entry or not pohar_perme)
    gone_by_break = np.searchsorted(sample.exit, breaks - TIE)
    seen_to_the_end = ~sample.dead & ~sample.grid.cuts(sample.exit) if sample.grid else np.zeros(len(sample), bool)
    cumulative_hazard = np.zeros(len(sample))
    intervals = len(breaks) - 1
    entered = np.zeros(intervals, dtype=np.int64)
    exposure, deaths, squares, cancer_deaths = np.zeros((4, intervals))
    expected = np.ones(intervals)

    for i, (start, end) in enumerate(pairwise(breaks)):
        first = gone_by_break[i]
        remaining = sample[first:]
        if not len(remaining):
            break
        listed = remaining.entry < end - TIE
        present = listed & ~(seen_to_the_end[first:] & (remaining.exit < start + TIE))
        leaves = np.arange(first, len(sample)) < gone_by_break[i + 1]
        dies = leaves & remaining.dead

        hazard = np.zeros(len(remaining)) if remaining.paths is None else remaining.paths.hazard(start) * (end - start)
        hazard_so_far = cumulative_hazard[first:] + hazard / 2 if pohar_perme else cumulative_hazard[first:]
        weight = remaining.weight * present * np.exp(int(weighting) * hazard_so_far)
        cumulative_hazard[first:] += hazard

        if exact_person_time:
            followed = (np.minimum(remaining.exit, end) - np.maximum(remaining.entry, start)).clip(0) / (end - start)
        else:
            followed = _half_where(leaves)
        died = weight * dies
        entered[i] = listed.sum() if present.any() else 0
        exposure[i] = weight @ (followed if by_hazard else _half_where(leaves & ~dies))
        deaths[i] = died.sum()
        squares[i] = died @ died
        cancer_deaths[i] = died @ remaining.of_cancer
        if entered[i]:
            expected[i] = _expected_survival(hazard, weight, followed, leaves, weighting)

    survival, variance = product_limit(exposure, deaths, squares)
    if by_hazard:
        survival = np.where(exposure > 0, np.exp(-ratio(deaths, exposure)), deaths == 0)
        variance = ratio(squares, exposure**2)
    elif pohar_perme:  # strs takes its variance from the hazard here too
        variance = ratio(squares, (exposure - deaths / 2) ** 2)
    return Steps(
        end=breaks[1:],
        entered=entered,
        exposure=exposure,
        deaths=deaths,
        squares=squares,
        cancer_deaths=cancer_deaths,
        survival=survival,
        variance=variance,
        expected=expected,
    )


def _half_where(leaves: Bools) -> Floats:
    return np.where(leaves, 0.5, 1.0)


def _expected_survival(hazard: Floats, weight: Floats, followed: Floats, leaves: Bools, weighting: Weighting) -> float:
    """Over one interval. `followed` is the share of it for which each patient is at risk."""
    if weighting is Weighting.INVERSE:  # Pohar Perme: from the weighted mean hazard
        return float(np.exp(-ratio(np.array((weight * followed) @ hazard), np.array(weight @ followed))))
    if weighting is Weighting.NONE:  # Ederer II: the mean survival of those at risk
        return float(weight @ np.exp(-hazard) / weight.sum())
    return _chiang(hazard, weight, leaves)


def _chiang(hazard: Floats, weight: Floats, leaves: Bools) -> float:
    """For Ederer I and Hakulinen (1982): Chiang's estimate from the deaths and withdrawals expected.

    Those due to leave are at risk for half the interval, which makes the root of its survival the solution of a
    quadratic.
    """
    followed = _half_where(leaves)
    alive = weight * np.exp(-hazard * followed)
    at_risk = followed @ weight
    survivors = followed @ alive
    half_deaths = (weight - alive)[leaves].sum() / 2
    return float((2 * survivors / (half_deaths + np.sqrt(half_deaths**2 + 4 * at_risk * survivors))) ** 2)
