"""The fitted model of one sex and cancer, and what can be predicted from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.model.design import Form
from survindex.model.grid import FollowUp, Grid
from survindex.model.hazard_ratios import PatientHazards
from survindex.model.predict import CaseMix, Prediction, mean_survival, survival_at, with_link_uncertainty
from survindex.model.solver import Fit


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

    def mean_survival(self, case_mix: CaseMix, times: Floats) -> Prediction:
        """The mean net survival of each group's patients."""
        if not self.fits:
            return Prediction.missing(case_mix.groups, len(times))
        return self._predict(lambda fit: mean_survival(fit, case_mix, times))

    def _predict(self, predict: Callable[[Fit], Prediction]) -> Prediction:
        best, *rivals = self.fits
        return with_link_uncertainty(best, rivals, predict)

    def patient_hazards(self, patients: FollowUp) -> PatientHazards:
        """Each patient's excess hazard as the likelihood takes it, constant within each cell of the grid."""
        grid = self.grid
        cumulative = self.fits[0].point.cumulative_hazard if self.fits else np.full(grid.person_years.shape, np.nan)
        rates = np.maximum(np.diff(cumulative, axis=1, prepend=0.0), 0.0) / grid.widths[:, None]
        period = np.minimum(np.searchsorted(grid.periods, patients.period), len(grid.periods) - 1)
        band = grid.age_bands.of(patients.age)

        def cumulative_at(times: Floats) -> Floats:
            interval = grid.interval_of(times)
            still_to_come = rates[period, interval, band] * (grid.edges[interval] - times)
            return np.asarray(cumulative[period, interval, band] - still_to_come)

        while_alive = np.maximum(cumulative_at(patients.last_alive) - cumulative_at(patients.entry), 0.0)
        interval_of_death = grid.interval_of(patients.last_alive + patients.death_window / 2)
        at_death = np.where(patients.dead, rates[period, interval_of_death, band], 0.0)
        unfitted = grid.periods[period] != patients.period
        while_alive[unfitted] = np.nan
        at_death[unfitted] = np.nan
        return PatientHazards(while_alive, at_death, patients.population_hazard, patients.death_window)
