"""The excess-hazard log likelihood on a grid, with its analytic derivatives.

With r the excess hazard in a grid cell, Y the cell's person-years, and h a patient's population
hazard, a death in a window of width u adds

    log((1 - exp(-(r + h) u)) / u)        and the cell adds        -r Y.

Over a patient's follow-up this sums to log(S(a) - exp(-h u) S(b)) - log S(entry) - log u for a death
in (a, b]. As u shrinks it becomes the usual log(h + r) + log S(exit) - log S(entry).
"""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats
from survindex.model.design import Design
from survindex.model.grid import Grid
from survindex.model.links import HIGHEST_PREDICTOR, Link


@dataclass(frozen=True)
class Point:
    """The model evaluated at one set of parameters."""

    parameters: Floats
    coefficients: Floats
    predictor: Floats
    cumulative_hazard: Floats
    excess_at_deaths: Floats
    chance_of_death: Floats
    loglik: float


class Likelihood:
    def __init__(self, grid: Grid, design: Design, link: Link) -> None:
        self.grid = grid
        self.design = design
        self.link = link
        self._widths = grid.widths[:, None]
        time = design.time_basis(grid.edges)
        age = design.age_basis(grid.ages)
        self._time = time
        self._age = age
        neighbours = _row_products(time[1:], time[:-1]) + _row_products(time[:-1], time[1:])
        self._time_pairs = np.vstack([_row_products(time, time), neighbours]).T.copy()
        self._age_pairs = _row_products(age, age)
        self._constant = float(grid.deaths.count @ np.log(grid.deaths.window))

    def at(self, parameters: Floats) -> Point:
        """Evaluate the model. Parameters too wild to evaluate give a log likelihood of minus infinity."""
        deaths = self.grid.deaths
        with np.errstate(all="ignore"):
            coefficients = self.design.coefficients(parameters)
            predictor = np.minimum(self._time @ coefficients @ self._age.T, HIGHEST_PREDICTOR)
            cumulative = self.link.cumulative_hazard(predictor)
            rate = cumulative.copy()
            rate[:, 1:] -= cumulative[:, :-1]
            rate = np.maximum(rate, 0.0) / self._widths  # only rounding error can be negative
            excess = rate.ravel()[deaths.cell]
            chance = -np.expm1(-(excess + deaths.population_hazard) * deaths.window)
            loglik = float(deaths.count @ np.log(chance) - np.vdot(rate, self.grid.person_years))
        loglik = loglik - self._constant if np.isfinite(loglik) else -np.inf
        return Point(parameters, coefficients, predictor, cumulative, excess, chance, loglik)

    def derivatives(self, point: Point, *, exact: bool) -> tuple[Floats, Floats]:
        """The gradient and minus the Hessian.

        Without `exact`, the Hessian's terms of mean zero are left out (Gauss-Newton), which leaves a
        matrix that is never indefinite.
        """
        score, weight = self._in_increments(point)
        first, second = self.link.derivatives(point.predictor, point.cumulative_hazard)
        # The cumulative hazard at an edge ends one interval and starts the next.
        score[:, :-1] -= score[:, 1:].copy()
        diagonal = weight.copy()
        diagonal[:, :-1] += weight[:, 1:]
        diagonal *= first**2
        if exact:
            diagonal -= score * second
        beside = -weight[:, 1:] * first[:, 1:] * first[:, :-1]

        periods, times, ages, size = self.design.matrix.shape
        gradient = self._time.T @ (score * first) @ self._age
        pairs = self._time_pairs @ (np.concatenate([diagonal, beside], axis=1) @ self._age_pairs)
        blocks = pairs.reshape(periods, times, times, ages, ages).transpose(0, 1, 3, 2, 4)
        jacobian = self.design.jacobian(point.coefficients).reshape(periods, times * ages, size)
        product = blocks.reshape(periods, times * ages, times * ages) @ jacobian
        if exact:
            bend = gradient.copy()
            bend[:, 0] = 0  # levels are linear in the parameters; slopes are exponential
            product -= (self.design.matrix * bend[..., None]).reshape(product.shape)
        flat = jacobian.reshape(-1, size)
        return gradient.ravel() @ flat, flat.T @ product.reshape(-1, size)

    def _in_increments(self, point: Point) -> tuple[Floats, Floats]:
        """The first derivative, and minus the second, in each cell's rise of cumulative hazard."""
        deaths = self.grid.deaths
        years = self.grid.person_years
        ratio = deaths.window / point.chance_of_death
        death_score = deaths.count * (ratio - deaths.window)
        score = np.bincount(deaths.cell, death_score, years.size).reshape(years.shape) - years
        weight = np.bincount(deaths.cell, death_score * ratio, years.size).reshape(years.shape)
        return score / self._widths, weight / self._widths**2


def _row_products(left: Floats, right: Floats) -> Floats:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
