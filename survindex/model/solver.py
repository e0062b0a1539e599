"""Penalised maximum likelihood by Newton's method, with the smoothing chosen along the way.

Every penalty is a ridge, 1 / variance, on one term. Variances follow the Fellner-Schall update
(Wood and Fasiolo 2017), which seeks the maximum of the marginal likelihood. One extra degree of
freedom at the term's starting scale keeps a variance from collapsing to zero in a small stratum,
where the intervals would then forget that the term exists.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from survindex.base.conventions import Floats
from survindex.model.design import Design
from survindex.model.likelihood import Likelihood, Point

_MOST_SMOOTHING_STEPS = 25
_MOST_NEWTON_STEPS = 60
_MOST_HALVINGS = 25
_LONGEST_STEP = 2.0
_SMOOTHING_TOLERANCE = 0.05  # in log variance
_NEAR = 10.0  # twice the log likelihood still to be gained, below which smoothing is updated
_TOLERANCE = 1e-6  # the same, at convergence
_NUDGE = 0.01  # the step over which a link's slope is measured
_STARTING_EXCESS_SHARE = 0.8  # of the hazard of death from any cause
_STARTING_CUMULATIVE_HAZARDS = (0.01, 3)  # the least and the most
_STARTING_SHAPE = 0.5  # of a Weibull curve


class FitError(ArithmeticError):
    """The search ended away from a maximum."""


@dataclass(frozen=True)
class Fit:
    likelihood: Likelihood
    point: Point
    root_covariance: Floats
    """R with R R' the inverse of the exact penalised Hessian."""
    edf: float
    variance: Floats
    """The prior variance of each term's parameters."""

    @property
    def aic(self) -> float:
        return 2 * (self.edf - self.point.loglik)


def maximise(likelihood: Likelihood, sibling: Fit | None = None) -> Fit:
    """Fit the model, or raise FitError. `sibling`, the same design under another link, gives a start."""
    design = likelihood.design
    point = likelihood.at(_starting_values(likelihood))
    variance = design.scale**2
    if sibling is not None:
        warm = likelihood.at(_translated(sibling, likelihood))
        point = max(point, warm, key=lambda start: start.loglik)
        variance = sibling.variance
    for _ in range(_MOST_SMOOTHING_STEPS):
        gradient, information = likelihood.derivatives(point, exact=False)
        ridge = 1 / variance[design.term]
        score = gradient - ridge * point.parameters
        root = _root_inverse(information, ridge)
        step = root @ (score @ root)
        point = _climb(likelihood, point, step, ridge)
        if score @ step < _NEAR:
            before = variance
            variance = _smooth(design, variance, point.parameters, _freedom(root, ridge))
            if np.abs(np.log(variance / before)).max() < _SMOOTHING_TOLERANCE:
                break
    ridge = 1 / variance[design.term]
    point, root = _polish(likelihood, point, ridge)
    _, information = likelihood.derivatives(point, exact=False)
    edf = float(_freedom(_root_inverse(information, ridge), ridge).sum())
    return Fit(likelihood, point, root, edf, variance)


def _polish(likelihood: Likelihood, point: Point, ridge: Floats) -> tuple[Point, Floats]:
    """Newton's method on the exact Hessian, with the smoothing held."""
    for _ in range(_MOST_NEWTON_STEPS):
        gradient, information = likelihood.derivatives(point, exact=True)
        score = gradient - ridge * point.parameters
        try:
            root = _root_inverse(information, ridge)
            at_peak = True
        except FitError:
            _, information = likelihood.derivatives(point, exact=False)
            root = _root_inverse(information, ridge)
            at_peak = False
        step = root @ (score @ root)
        if at_peak and score @ step < _TOLERANCE:
            return point, root
        point = _climb(likelihood, point, step, ridge)
    raise FitError("no convergence")


def _starting_values(likelihood: Likelihood) -> Floats:
    """A straight line in log time near the stratum's crude cumulative excess hazard."""
    grid = likelihood.grid
    design = likelihood.design
    counts = grid.deaths_by_interval
    years = grid.person_years.sum(axis=(0, 2)) + counts * grid.widths / 2
    crude = np.cumsum(counts * grid.widths / np.maximum(years, 1e-9))[design.anchor]
    parameters = np.zeros(design.matrix.shape[-1])
    excess = np.clip(_STARTING_EXCESS_SHARE * crude, *_STARTING_CUMULATIVE_HAZARDS)
    line = likelihood.link.predictor(excess * np.array([1.0, 1 + _NUDGE]))
    parameters[0] = line[0]
    parameters[1] = np.log(_STARTING_SHAPE * (line[1] - line[0]) / _NUDGE)
    return parameters


def _translated(sibling: Fit, likelihood: Likelihood) -> Floats:
    """Another link's parameters, by the straight line between the links where the deaths are."""
    point = sibling.point
    deaths = likelihood.grid.deaths
    if not len(deaths.cell):
        return point.parameters
    typical = np.average(point.predictor.ravel()[deaths.cell], weights=deaths.count)
    theirs = typical + np.array([0.0, _NUDGE])
    ours = likelihood.link.predictor(sibling.likelihood.link.cumulative_hazard(theirs))
    ratio = (ours[1] - ours[0]) / _NUDGE
    parameters = np.where(likelihood.design.is_level, ratio, 1.0) * point.parameters
    parameters[0] += ours[0] - ratio * typical
    parameters[1] += np.log(ratio)
    return parameters


def _smooth(design: Design, variance: Floats, parameters: Floats, freedom: Floats) -> Floats:
    """Each term's sum of squares over its degrees of freedom."""
    squares = np.bincount(design.term, parameters**2, len(variance)) + design.scale**2
    return np.where(design.estimated, squares / (np.bincount(design.term, freedom, len(variance)) + 1), variance)


def _freedom(root: Floats, ridge: Floats) -> Floats:
    """Each parameter's effective degrees of freedom."""
    return np.asarray(1 - ridge * np.einsum("ij,ij->i", root, root))


def _root_inverse(information: Floats, ridge: Floats) -> Floats:
    factor, failed = lapack.dpotrf(information + np.diag(ridge))
    if failed or not np.isfinite(factor.diagonal()).all():
        raise FitError("the Hessian is not definite")
    return np.asarray(lapack.dtrtri(factor)[0])


def _climb(likelihood: Likelihood, point: Point, step: Floats, ridge: Floats) -> Point:
    """Take the step, halved until the penalised likelihood does not fall."""

    def height(at: Point) -> float:
        return at.loglik - float(ridge @ at.parameters**2) / 2

    step = step * _LONGEST_STEP / max(float(np.abs(step).max()), _LONGEST_STEP)
    floor = height(point) - 1e-12 * abs(height(point))
    for _ in range(_MOST_HALVINGS):
        trial = likelihood.at(point.parameters + step)
        if np.isfinite(trial.loglik) and height(trial) >= floor:
            return trial
        step = step / 2
    raise FitError("no step improves the fit")
