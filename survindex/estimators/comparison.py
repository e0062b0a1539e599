"""Tests of a difference in survival between groups."""

from collections.abc import Sequence

import numpy as np

from survindex.base.conventions import Floats
from survindex.estimators.steps import Steps, ratio


def log_rank(strata: Sequence[Sequence[Steps]]) -> tuple[float, int, float]:
    """The chi-squared statistic, degrees of freedom and p-value of Grafféo and others (Biometrics 2016).

    Each stratum holds every group's steps, on the same exact times. With Pohar Perme's weights this
    tests net survival; with none it is the log-rank test, without the correction for ties.
    """
    from scipy.special import chdtrc

    size = len(strata[0])
    score, covariance = np.zeros(size), np.zeros((size, size))
    for groups in strata:
        at_risk = np.array([np.where(steps.entered > 0, steps.exposure, 0.0) for steps in groups])
        excess = np.array([steps.deaths for steps in groups]) + at_risk * np.log([steps.expected for steps in groups])
        squares, share = np.array([steps.squares for steps in groups]), ratio(at_risk, at_risk.sum(axis=0))
        score += (excess - share * excess.sum(axis=0)).sum(axis=1)
        cross = squares @ share.T
        covariance += np.diag(squares.sum(axis=1)) - cross - cross.T + (share * squares.sum(axis=0)) @ share.T
    freedom = int(np.linalg.matrix_rank(covariance[1:, 1:]))
    if not freedom:
        return np.nan, 0, np.nan
    statistic = float(score[1:] @ np.linalg.pinv(covariance[1:, 1:]) @ score[1:])
    return statistic, freedom, float(chdtrc(freedom, statistic))


def z_test(difference: Floats, se: Floats) -> tuple[Floats, Floats]:
    """The statistic and its two-sided p-value."""
    from scipy.special import ndtr

    statistic = difference / np.where(se > 0, se, np.nan)
    return statistic, 2 * ndtr(-np.abs(statistic))
