"""Tests of a difference in survival between groups."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survindex.base.conventions import Floats
from survindex.estimators.steps import Steps, ratio

_FEW_FOR_OWN_VARIANCE = 30  # deaths expected of a group if the groups do not differ
_FEW_FOR_CHI_SQUARED = 5
_LEAST_EXCESS = 1e-3  # as a share of the deaths expected; below it a count's skew is lost in rounding


class ChiSquared(NamedTuple):
    statistic: float
    df: int
    p_value: float


def log_rank(strata: Sequence[Sequence[Steps]], *, net: bool, tied: bool = False) -> ChiSquared:
    """The log-rank test, or for `net` survival the log-rank-type test of Grafféo and others (Biometrics 2016).

    Each stratum holds every group's steps, on the same exact times or, if `tied`, the same intervals of rounding. The
    arrays here have a row for each group, and a column for each step of each stratum.
    """
    from scipy.special import chdtrc

    def stacked(name: str) -> Floats:
        return np.hstack([[getattr(steps, name) for steps in groups] for groups in strata]).astype(np.float64)

    entered = stacked("entered")
    at_risk = np.where(entered > 0, stacked("exposure"), 0.0)
    deaths = stacked("deaths")
    share = ratio(at_risk, at_risk.sum(axis=0))
    population = stacked("expected")
    # Over a whole interval, deaths less this are the number at risk times the net chance of death, 1 - p / p*.
    background = (at_risk - deaths) * (1 / population - 1) if tied else -at_risk * np.log(population)
    expected = background + share * (deaths - background).sum(axis=0)
    score = (deaths - expected).sum(axis=1)

    mean_weight = ratio(at_risk, entered)
    expected_count = ratio(expected, mean_weight).sum(axis=1)
    skew = np.where(expected_count < _FEW_FOR_CHI_SQUARED, _pearson_over_deviance(score, expected.sum(axis=1)), 1.0)
    if net:
        squares = stacked("squares")
        under_null = np.array([share * squares.sum(axis=0), np.maximum(expected * mean_weight, 0.0)])
        variance = _net_variance(squares, under_null * skew[:, None], expected_count)
        if tied:
            variance = variance * _allowance_for_ties(at_risk, deaths, entered) / population**2
    else:
        everyone = at_risk.sum(axis=0)
        variance = skew[:, None] * expected * ratio(everyone - deaths.sum(axis=0), everyone - 1)

    cross = variance @ share.T
    covariance = np.diag(variance.sum(axis=1)) - cross - cross.T + (share * variance.sum(axis=0)) @ share.T
    # The scores sum to zero, so the first group's is left out.
    freedom = int(np.linalg.matrix_rank(covariance[1:, 1:]))
    if not freedom:
        return ChiSquared(np.nan, 0, np.nan)
    statistic = float(score[1:] @ np.linalg.pinv(covariance[1:, 1:]) @ score[1:])
    return ChiSquared(statistic, freedom, float(chdtrc(freedom, statistic)))


def _allowance_for_ties(at_risk: Floats, deaths: Floats, entered: Floats) -> Floats:
    """(n - d) / (n - 1), with weights. It makes a Poisson variance a hypergeometric one."""
    surviving = 1 - ratio(deaths.sum(axis=0), at_risk.sum(axis=0))
    patients = entered.sum(axis=0)
    return np.asarray(surviving * ratio(patients, patients - 1))


def _net_variance(squares: Floats, under_null: Floats, expected_count: Floats) -> Floats:
    """Grafféo's variance is from a group's own deaths, and is 0 if it has none.

    So where few are expected, it is the largest of that and those `under_null`.
    """
    candidates = np.array([squares, *under_null])
    chosen = np.where(expected_count < _FEW_FOR_OWN_VARIANCE, candidates.sum(axis=2).argmax(axis=0), 0)
    return np.asarray(candidates[chosen, np.arange(len(chosen))])


def _pearson_over_deviance(score: Floats, expected: Floats) -> Floats:
    """How far chi-squared overstates a Poisson count that is above what is expected. One death for 0.05 is not rare."""
    excess = np.maximum(ratio(score, expected), _LEAST_EXCESS)
    deviance = 2 * ((1 + excess) * np.log1p(excess) - excess)
    return np.where(excess > _LEAST_EXCESS, excess**2 / deviance, 1.0)


def z_test(difference: Floats, se: Floats) -> tuple[Floats, Floats]:
    """The statistic and its two-sided p-value."""
    from scipy.special import ndtr

    statistic = difference / np.where(se > 0, se, np.nan)
    return statistic, 2 * ndtr(-np.abs(statistic))
