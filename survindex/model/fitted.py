"""The fitted model of one sex and cancer, and what can be predicted from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.model.design import Form
from survindex.model.exposure import PatientHazards
from survindex.model.grid import FollowUp, Grid
from survindex.model.predict import (
    CaseMix,
    Prediction,
    mean_survival,
    survival_alone,
    survival_at,
    with_link_uncertainty,
)
from survindex.model.solver import Fit

_ROUNDING_ERROR = 1e-12


@dataclass(frozen=True)
class Attempt:
    """One form of the model under one link."""

    form: str
    link: str
    converged: bool
    loglik: float = np.nan
    edf: float = np.nan
    aic: float = np.nan


@dataclass(frozen=True, eq=False)
class ExcessHazardModel:
    """It holds grouped counts and arrays only, and can be pickled.

    Times are years since diagnosis, above zero. Past the follow-up the predictor goes on straight in log time, and
    an age outside the specification's range is taken at the nearer end. Where no fit converged, every prediction
    is NaN.
    """

    grid: Grid
    attempts: tuple[Attempt, ...]
    """In the order tried."""
    fits: tuple[Fit, ...]
    """Those that converged, the least AIC first. They share one form, and differ in their link."""
    too_few_deaths_for: Form | None = None
    """The simplest form that was passed over for want of deaths."""

    @property
    def chosen(self) -> Attempt | None:
        """The attempt that gives the estimates."""
        converged = [attempt for attempt in self.attempts if attempt.converged]
        return min(converged, key=lambda attempt: attempt.aic, default=None)

    @property
    def failed_forms(self) -> list[str]:
        """Those that were tried and converged under no link."""
        tried = dict.fromkeys(attempt.form for attempt in self.attempts)
        converged = {attempt.form for attempt in self.attempts if attempt.converged}
        return [form for form in tried if form not in converged]

    @property
    def excess_share(self) -> float:
        """The share of the deaths that the model puts down to the cancer: the mean of r / (r + h) at them."""
        if not self.fits:
            return np.nan
        deaths = self.grid.deaths
        excess = self.fits[0].point.excess_at_deaths
        return float(deaths.count @ (excess / (excess + deaths.population_hazard)) / max(deaths.count.sum(), 1))

    def survival(self, age: Floats, period: Ints, times: Floats) -> Prediction:
        """Net survival for each pair of age at diagnosis and period. A period that had no patients gives NaN."""
        if not self.fits:
            return Prediction.missing(len(age), len(times))
        return self._predict(lambda fit: survival_at(fit, age, period, times))

    def survival_alone(self, age: Floats, period: Ints, times: Floats) -> Floats:
        """The estimates of `survival`, without the cost of their errors."""
        if not self.fits:
            return Prediction.missing(len(age), len(times)).estimate
        return survival_alone(self.fits[0], age, period, times)

    def log_hazard_loadings(self, age: Floats, period: Ints, ends: Floats) -> Floats:
        """Those of the log of the mean excess hazard between each end and the one before. 0 where it has none."""
        prediction = self.survival(age, period, ends)
        with np.errstate(all="ignore"):
            rise = np.diff(-np.log(prediction.estimate), axis=1, prepend=0.0)[..., None]
            rise_loadings = np.diff(-prediction.loadings / prediction.estimate[..., None], axis=1, prepend=0.0)
            known = (prediction.estimate[..., None] > _ROUNDING_ERROR) & (rise > _ROUNDING_ERROR)
            return np.where(known, rise_loadings / rise, 0.0)

    def mean_survival(self, case_mix: CaseMix, times: Floats) -> Prediction:
        """The mean net survival of each group's patients."""
        if not self.fits:
            return Prediction.missing(case_mix.groups, len(times))
        return self._predict(lambda fit: mean_survival(fit, case_mix, times))

    def _predict(self, predict: Callable[[Fit], Prediction]) -> Prediction:
        best, *rivals = self.fits
        return with_link_uncertainty(best, rivals, predict)

    def patient_hazards(self, patients: FollowUp, times: Floats) -> PatientHazards:
        """Each patient's excess hazard as the likelihood takes it, constant within each cell of the grid.

        The curves are at `times`. Every patient must be of a period that was fitted.
        """
        grid = self.grid
        cumulative = self.fits[0].point.cumulative_hazard.swapaxes(1, 2).reshape(-1, len(grid.edges))
        rates = np.maximum(np.diff(cumulative, prepend=0.0), 0.0) / grid.widths
        curve = np.searchsorted(grid.periods, patients.period) * len(grid.ages) + grid.age_bands.of(patients.age)

        def cumulative_at(rows: Ints, when: Floats) -> Floats:
            interval = grid.interval_of(when)
            return np.asarray(cumulative[rows, interval] - rates[rows, interval] * (grid.edges[interval] - when))

        at_entry = cumulative_at(curve, patients.entry) if patients.entry.any() else np.zeros(len(curve))
        interval_of_death = grid.interval_of(patients.last_alive + patients.death_window / 2)
        return PatientHazards(
            at_entry=at_entry,
            when_last_alive=np.maximum(cumulative_at(curve, patients.last_alive), at_entry),
            at_death=np.where(patients.dead, rates[curve, interval_of_death], 0.0),
            curve=curve,
            curves=cumulative_at(np.arange(len(cumulative))[:, None], times),
        )
