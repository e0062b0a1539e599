"""One sex and cancer: try each link, keep the least AIC, and step down where a model cannot be fitted."""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats
from survindex.model.design import FORMS, Design
from survindex.model.grid import Grid
from survindex.model.likelihood import Likelihood
from survindex.model.links import LINKS
from survindex.model.predict import Groups, predict_from_best
from survindex.model.solver import Fit, FitError, maximise


@dataclass(frozen=True)
class Task:
    """All that a worker is sent: grouped counts, with nothing that identifies a patient."""

    grid: Grid
    groups: Groups
    times: Floats
    form: str
    links: tuple[str, ...]
    yearly: bool = False
    """Whether the periods are single years, whose effect is then a smooth curve."""


@dataclass(frozen=True)
class Attempt:
    form: str
    link: str
    converged: bool
    loglik: float = np.nan
    edf: float = np.nan
    aic: float = np.nan


@dataclass(frozen=True)
class Outcome:
    attempts: tuple[Attempt, ...]
    chosen: Attempt | None
    step_down: str
    """Why the form asked for was not used; empty if it was."""
    estimate: Floats
    loadings: Floats
    excess_share: float
    """The share of the deaths that the model puts down to the cancer."""
    cumulative_hazard: Floats | None = None
    """The fitted excess hazard, summed to each edge of the grid."""


def fit_stratum(task: Task) -> Outcome:
    """Fit and predict. A failure is an outcome with no estimates, never an exception."""
    deaths = int(task.grid.deaths.count.sum())
    age_range = (float(task.groups.age.min()), float(task.groups.age.max()))
    attempts: list[Attempt] = []
    reasons: list[str] = []
    for form in FORMS[[form.name for form in FORMS].index(task.form) :]:
        if deaths < form.least_deaths:
            reasons = [f"fewer than {form.least_deaths} deaths"]
            continue
        design = Design(task.grid, form, age_range, yearly=task.yearly)
        fits: dict[Attempt, Fit] = {}
        for link in task.links:
            try:
                with np.errstate(all="ignore"):
                    fit = maximise(Likelihood(task.grid, design, LINKS[link]), next(reversed(fits.values()), None))
            except FitError:
                attempts.append(Attempt(form.name, link, converged=False))
            else:
                attempts.append(Attempt(form.name, link, True, fit.point.loglik, fit.edf, fit.aic))
                fits[attempts[-1]] = fit
        if fits:
            chosen = min(fits, key=lambda attempt: attempt.aic)
            estimate, loadings = predict_from_best(list(fits.values()), task.groups, task.times)
            share = _excess_share(task.grid, fits[chosen])
            return Outcome(
                tuple(attempts),
                chosen,
                ", and ".join(reasons),
                estimate,
                loadings,
                share,
                fits[chosen].point.cumulative_hazard,
            )
        reasons.append(f"the {form.name} model did not converge")
    empty = np.full((task.groups.size, len(task.times)), np.nan)
    return Outcome(tuple(attempts), None, ", and ".join(reasons), empty, np.empty((*empty.shape, 0)), np.nan)


def _excess_share(grid: Grid, fit: Fit) -> float:
    deaths, excess = grid.deaths, fit.point.excess_at_deaths
    return float(deaths.count @ (excess / (excess + deaths.population_hazard)) / max(deaths.count.sum(), 1))
