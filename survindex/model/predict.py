"""Net survival from a fit, for single patients or as the mean of groups, with its covariance by the delta method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.model.links import HIGHEST_PREDICTOR
from survindex.model.solver import Fit

_LEAST_AKAIKE_WEIGHT = 1e-8


@dataclass(frozen=True)
class Prediction:
    """Net survival, with time as its last axis. NaN where there is none."""

    estimate: Floats
    loadings: Floats
    """One more axis: each estimate's dependence on independent standard normal errors.

    The covariance of any two estimates from one model is the dot product of their loadings.
    """

    @classmethod
    def missing(cls, rows: int, times: int) -> "Prediction":
        return cls(np.full((rows, times), np.nan), np.empty((rows, times, 0)))

    @property
    def se(self) -> Floats:
        return np.where(np.isnan(self.estimate), np.nan, np.linalg.norm(self.loadings, axis=-1))


@dataclass(frozen=True)
class CaseMix:
    """Groups of patients to average over, as rows that share a group, a period and a year of age."""

    groups: int
    group: Ints
    period: Ints
    age: Floats
    """The row's mean age."""
    share: Floats
    """The row's part of its group."""

    @classmethod
    def of(cls, group: Ints, groups: int, period: Ints, age: Floats, weight: Floats | None = None) -> "CaseMix":
        """From each patient's group, period and age. There are `groups` groups, of which some may be empty."""
        if weight is None:
            weight = np.ones(len(age))
        year_of_age = age.astype(np.int64)
        shape = (groups, int(period.max()) + 1, int(year_of_age.max()) + 1)
        key = np.ravel_multi_index((group, period, year_of_age), shape)
        total = np.bincount(key, weight)
        rows = np.flatnonzero(total)
        row_group, row_period, _ = np.unravel_index(rows, shape)
        mean_age = np.bincount(key, age * weight)[rows] / total[rows]
        share = total[rows] / np.bincount(group, weight)[row_group]
        return cls(groups, row_group, row_period, mean_age, share)

    @property
    def age_range(self) -> tuple[float, float]:
        return float(self.age.min()), float(self.age.max())


class _Surface:
    """One fit at some times. Periods are known by their position among those of the fit."""

    def __init__(self, fit: Fit, times: Floats) -> None:
        design = fit.likelihood.design
        self.periods = fit.likelihood.grid.periods
        self.errors = fit.root_covariance.shape[-1]
        self.age_basis = design.age_basis
        self._link = fit.likelihood.link
        self._time = design.time_basis(times)
        self._coefficients = fit.point.coefficients
        self._fit = fit

    @cached_property
    def _coefficient_loadings(self) -> Floats:
        return self._fit.likelihood.design.jacobian(self._coefficients) @ self._fit.root_covariance

    def survival(self, position: int, age_basis: Floats) -> tuple[Floats, Floats]:
        """S = exp(-H(eta)) by time and age, and its fall per unit of the predictor, S dH/d eta."""
        predictor = np.minimum(self._time @ self._coefficients[position] @ age_basis.T, HIGHEST_PREDICTOR)
        cumulative = self._link.cumulative_hazard(predictor)
        survival = np.exp(-cumulative)
        slope, _ = self._link.derivatives(predictor, cumulative)
        return survival, survival * slope

    def loadings(self, position: int, fall_by_age: Floats) -> Floats:
        """The chain rule, from each estimate's fall per unit of each age coefficient at each time."""
        by_time = np.tensordot(self._time, self._coefficient_loadings[position], 1)
        return np.asarray(-np.einsum("gtk,tkn->gtn", fall_by_age, by_time))


def survival_alone(fit: Fit, age: Floats, period: Ints, times: Floats) -> Floats:
    """A row for each pair of age and period. A period that was not fitted gives NaN."""
    surface = _Surface(fit, times)
    age_basis = surface.age_basis(age)
    estimate = np.full((len(age), len(times)), np.nan)
    for position, fitted_period in enumerate(surface.periods):
        rows = period == fitted_period
        estimate[rows] = surface.survival(position, age_basis[rows])[0].T
    return estimate


def survival_at(fit: Fit, age: Floats, period: Ints, times: Floats) -> Prediction:
    """As `survival_alone`, with the errors."""
    surface = _Surface(fit, times)
    estimate = np.full((len(age), len(times)), np.nan)
    loadings = np.zeros((*estimate.shape, surface.errors))
    for position, fitted_period in enumerate(surface.periods):
        rows = np.flatnonzero(period == fitted_period)
        age_basis = surface.age_basis(age[rows])
        survival, fall = surface.survival(position, age_basis)
        estimate[rows] = survival.T
        loadings[rows] = surface.loadings(position, fall.T[:, :, None] * age_basis[:, None, :])
    return Prediction(estimate, loadings)


def mean_survival(fit: Fit, case_mix: CaseMix, times: Floats) -> Prediction:
    """A row for each group. An empty group gives NaN, as does one with patients in a period that was not fitted."""
    surface = _Surface(fit, times)
    estimate = np.zeros((case_mix.groups, len(times)))
    loadings = np.zeros((*estimate.shape, surface.errors))
    for position, fitted_period in enumerate(surface.periods):
        rows = np.flatnonzero(case_mix.period == fitted_period)
        present, member = np.unique(case_mix.group[rows], return_inverse=True)
        belongs = member == np.arange(len(present))[:, None]
        shares = belongs * case_mix.share[rows]
        age_basis = surface.age_basis(case_mix.age[rows])
        survival, fall = surface.survival(position, age_basis)
        estimate[present] += shares @ survival.T
        loadings[present] += surface.loadings(position, (shares[:, None, :] * fall) @ age_basis)
    estimate[np.bincount(case_mix.group, minlength=case_mix.groups) == 0] = np.nan
    estimate[case_mix.group[~np.isin(case_mix.period, surface.periods)]] = np.nan
    return Prediction(estimate, loadings)


def with_link_uncertainty(best: Fit, rivals: Sequence[Fit], predict: Callable[[Fit], Prediction]) -> Prediction:
    """The prediction of the fit with the least AIC, with the doubt about that choice in its loadings.

    Each rival adds its Akaike weight times its squared distance from the chosen estimate to the
    variance, after Buckland, Burnham and Augustin (1997).
    """
    chosen = predict(best)
    odds = np.exp([(best.aic - rival.aic) / 2 for rival in rivals])
    akaike_weights = odds / (1 + odds.sum())
    loadings = [chosen.loadings]
    for rival, weight in zip(rivals, akaike_weights, strict=True):
        if weight > _LEAST_AKAIKE_WEIGHT:
            distance = np.nan_to_num(predict(rival).estimate - chosen.estimate)
            loadings.append(np.sqrt(weight) * distance)
    return Prediction(chosen.estimate, np.dstack(loadings))
