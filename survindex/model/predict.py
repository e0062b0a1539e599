"""Mean net survival of groups of patients, with its covariance by the delta method."""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.model.links import HIGHEST_PREDICTOR
from survindex.model.solver import Fit

_AGE_STEP_YEARS = 1.0


@dataclass(frozen=True)
class Groups:
    """The patients to average over, as rows that share a group, a period and a year of age."""

    size: int
    group: Ints
    period: Ints
    age: Floats
    share: Floats
    """The row's part of its group."""


def summarise_groups(group: Ints, size: int, period: Ints, age: Floats, weight: Floats | None = None) -> Groups:
    """Reduce patients to their mean age within each year of age, in each of `size` groups."""
    weight = np.ones(len(age)) if weight is None else weight
    year = (age / _AGE_STEP_YEARS).astype(np.int64)
    shape = (size, int(period.max()) + 1, int(year.max()) + 1)
    key = np.ravel_multi_index((group, period, year), shape)
    count = np.bincount(key, weight)
    rows = np.flatnonzero(count)
    row_group, row_period, _ = np.unravel_index(rows, shape)
    share = count[rows] / np.bincount(group, weight)[row_group]
    return Groups(size, row_group, row_period, np.bincount(key, age * weight)[rows] / count[rows], share)


def predict(fit: Fit, groups: Groups, times: Floats) -> tuple[Floats, Floats]:
    """Each group's mean survival at each time, and its loadings.

    Loadings are an estimate's dependence on independent standard normal errors, so the covariance
    of any two estimates from one fit is the dot product of theirs. An empty group gives NaN.
    """
    design, link = fit.likelihood.design, fit.likelihood.link
    coefficients = fit.point.coefficients
    spread = design.jacobian(coefficients) @ fit.root_covariance
    time = design.time_basis(times)
    estimate = np.zeros((groups.size, len(times)))
    loadings = np.zeros((*estimate.shape, spread.shape[-1]))
    for position, period in enumerate(fit.likelihood.grid.periods):
        rows = np.flatnonzero(groups.period == period)
        present, member = np.unique(groups.group[rows], return_inverse=True)
        shares = (member == np.arange(len(present))[:, None]) * groups.share[rows]
        age = design.age_basis(groups.age[rows])
        predictor = np.minimum(time @ coefficients[position] @ age.T, HIGHEST_PREDICTOR)
        cumulative = link.cumulative_hazard(predictor)
        survival = np.exp(-cumulative)
        falls = survival * link.derivatives(predictor, cumulative)[0]
        estimate[present] += shares @ survival.T
        by_age = (shares[:, None, :] * falls) @ age
        loadings[present] -= np.einsum("gtk,tkn->gtn", by_age, np.tensordot(time, spread[position], 1))
    estimate[np.bincount(groups.group, minlength=groups.size) == 0] = np.nan
    return estimate, loadings


def predict_from_best(fits: list[Fit], groups: Groups, times: Floats) -> tuple[Floats, Floats]:
    """The predictions of the fit with the least AIC, with the doubt about that choice in their loadings.

    Each rival adds its Akaike weight times its squared distance from the chosen estimate to the
    variance, after Buckland, Burnham and Augustin (1997).
    """
    best, *rivals = sorted(fits, key=lambda fit: fit.aic)
    estimate, loadings = predict(best, groups, times)
    odds = np.exp([(best.aic - rival.aic) / 2 for rival in rivals])
    doubts = [
        np.sqrt(weight) * np.nan_to_num(predict(rival, groups, times)[0] - estimate)
        for rival, weight in zip(rivals, odds / (1 + odds.sum()), strict=True)
        if weight > 1e-8
    ]
    return estimate, np.dstack([loadings, *doubts])
