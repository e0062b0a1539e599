"""Tests of a difference in survival between groups."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from survindex.base.conventions import Floats
from survindex.estimators.steps import Steps, ratio


class ChiSquared(NamedTuple):
    statistic: float
    df: int
    p_value: float


def log_rank(strata: Sequence[Sequence[Steps]]) -> ChiSquared:
    """The log-rank-type test of Grafféo and others (Biometrics 2016).

    Each stratum holds every group's steps, on the same exact times. With Pohar Perme's weights this
    tests net survival; with none it is the log-rank test, without the correction for ties.
    """
    from scipy.special import chdtrc

    size = len(strata[0])
    score = np.zeros(size)
    covariance = np.zeros((size, size))
    for groups in strata:
        at_risk = np.array([np.where(steps.entered > 0, steps.exposure, 0.0) for steps in groups])
        deaths = np.array([steps.deaths for steps in groups])
        squares = np.array([steps.squares for steps in groups])
        excess = deaths + at_risk * np.log([steps.expected for steps in groups])
        share = ratio(at_risk, at_risk.sum(axis=0))
        score += (excess - share * excess.sum(axis=0)).sum(axis=1)
        cross = squares @ share.T
        covariance += np.diag(squares.sum(axis=1)) - cross - cross.T + (share * squares.sum(axis=0)) @ share.T
    # The scores sum to zero, so the first group's is left out.
    freedom = int(np.linalg.matrix_rank(covariance[1:, 1:]))
    if not freedom:
        return ChiSquared(np.nan, 0, np.nan)
    statistic = float(score[1:] @ np.linalg.pinv(covariance[1:, 1:]) @ score[1:])
    return ChiSquared(statistic, freedom, float(chdtrc(freedom, statistic)))


def z_test(difference: Floats, se: Floats) -> tuple[Floats, Floats]:
    """The statistic and its two-sided p-value."""
    from scipy.special import ndtr

    statistic = difference / np.where(se > 0, se, np.nan)
    return statistic, 2 * ndtr(-np.abs(statistic))
