"""The weighted life table, with the conventions of Stata's strs.

An interval holds its start and not its end. A patient's expected survival over an interval of width k
is prob ** k, at the age and year in which the interval starts.
"""

from itertools import pairwise

import numpy as np

from survindex.base.conventions import Bools, Floats
from survindex.estimators.steps import TIE, Sample, Steps, product_limit, ratio


def tabulate_intervals(sample: Sample, breaks: Floats, power: int, *, by_hazard: bool, late_entry: bool) -> Steps:
    """Actuarial: 1 - d / (n - w / 2). By hazard: exp(-k d / y), with y the person-time.

    `late_entry` says whether anyone in the analysis enters late; if not, strs gives those who leave half
    an interval in Pohar Perme's person-time.
    """
    sample = sample[np.argsort(sample.exit, kind="stable")]
    edges = np.searchsorted(sample.exit, breaks - TIE)
    so_far = np.zeros(len(sample))
    sums = np.zeros((6, len(breaks) - 1))
    for i, (start, end) in enumerate(pairwise(breaks)):
        here = sample[edges[i] :]
        if not len(here):
            break
        hazard = here.paths.hazard(start) * (end - start) if here.paths else np.zeros(len(here))
        present, leaves = here.entry < end - TIE, np.arange(len(here)) < edges[i + 1] - edges[i]
        weight = here.weight * present * np.exp(power * (so_far[edges[i] :] + hazard * (power > 0) / 2))
        so_far[edges[i] :] += hazard
        dies = leaves & here.dead
        share = np.where(leaves, 0.5, 1.0)
        if by_hazard and (late_entry or power <= 0):
            share = (np.minimum(here.exit, end) - np.maximum(here.entry, start)).clip(0) / (end - start)
        died = weight * dies
        exposure = weight @ share if by_hazard else weight @ np.where(leaves & ~dies, 0.5, 1.0)
        matched = _expected(hazard, weight, share, leaves, power) if present.any() else 1.0
        sums[:, i] = present.sum(), exposure, died.sum(), died @ died, died @ here.of_cancer, matched
    entered, exposure, deaths, squares, cancer_deaths, expected = sums
    survival, variance = product_limit(exposure, deaths, squares)
    if by_hazard:
        survival = np.where(exposure > 0, np.exp(-ratio(deaths, exposure)), deaths == 0)
        variance = ratio(squares, exposure**2)
    elif power > 0:  # strs takes Pohar Perme's variance from the hazard here too
        variance = ratio(squares, (exposure - deaths / 2) ** 2)
    expected = np.where(entered > 0, expected, 1.0)
    return Steps(
        breaks[1:], entered.astype(np.int64), exposure, deaths, squares, cancer_deaths, survival, variance, expected
    )


def _expected(hazard: Floats, weight: Floats, share: Floats, leaves: Bools, power: int) -> float:
    if power > 0:  # Pohar Perme: the weighted mean hazard
        return float(np.exp(-ratio(np.array((weight * share) @ hazard), np.array(weight @ share))))
    if power == 0:  # Ederer II: the mean survival of those at risk
        return float(weight @ np.exp(-hazard) / weight.sum())
    # Ederer I and Hakulinen (1982): Chiang's estimate from the deaths and withdrawals expected. Those due to leave
    # are at risk for half the interval, which makes the root of its survival the solution of a quadratic.
    part = np.where(leaves, 0.5, 1.0)
    alive = weight * np.exp(-hazard * part)
    at_risk, survivors, half_deaths = part @ weight, part @ alive, (weight - alive)[leaves].sum() / 2
    return float((2 * survivors / (half_deaths + np.sqrt(half_deaths**2 + 4 * at_risk * survivors))) ** 2)
