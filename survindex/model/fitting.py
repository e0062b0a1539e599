"""Fit one sex and cancer: try each link, and step down to a simpler form where a model cannot be fitted."""

from dataclasses import dataclass

import numpy as np

from survindex.model.design import FORMS, Design, Form
from survindex.model.fitted import Attempt, ExcessHazardModel
from survindex.model.grid import Grid
from survindex.model.likelihood import Likelihood
from survindex.model.links import LINKS
from survindex.model.solver import Fit, FitError, maximise


@dataclass(frozen=True)
class Specification:
    """A model to fit, with its data. It is all that a worker is sent: grouped counts, and no patient's record."""

    grid: Grid
    age_range: tuple[float, float]
    """The ages that the spline in age spans."""
    form: str = FORMS[0].name
    """The first form to try."""
    links: tuple[str, ...] = tuple(LINKS)
    lean: bool = False
    """Whether the periods lean toward a smooth trend. A departure that all strata share must then undo any common
    part of that."""


def fit_model(specification: Specification) -> ExcessHazardModel:
    """A failure is a model with no fits, never an exception."""
    deaths = int(specification.grid.deaths.count.sum())
    first = [form.name for form in FORMS].index(specification.form)
    too_few_deaths_for = None
    attempts: list[Attempt] = []
    fits: list[Fit] = []
    for form in FORMS[first:]:
        if deaths < form.least_deaths:
            too_few_deaths_for = form
            continue
        tried, fits = _fit_each_link(specification, form)
        attempts += tried
        if fits:
            break
    fits.sort(key=lambda fit: fit.aic)
    return ExcessHazardModel(specification.grid, tuple(attempts), tuple(fits), too_few_deaths_for)


def _fit_each_link(specification: Specification, form: Form) -> tuple[list[Attempt], list[Fit]]:
    """Each link starts from the last one that converged."""
    grid = specification.grid
    design = Design(grid, form, specification.age_range, lean=specification.lean)
    attempts = []
    fits: list[Fit] = []
    for link in specification.links:
        sibling = fits[-1] if fits else None
        try:
            with np.errstate(all="ignore"):
                fit = maximise(Likelihood(grid, design, LINKS[link]), sibling)
        except FitError:
            attempts.append(Attempt(form.name, link, converged=False))
        else:
            attempts.append(Attempt(form.name, link, converged=True, loglik=fit.point.loglik, edf=fit.edf, aic=fit.aic))
            fits.append(fit)
    return attempts, fits
