"""How some patients' excess hazard departs from that of models already fitted: a ratio for each period, which varies
by time since diagnosis, by age and by cancer.

The log ratio is linear in parameters with independent standard normal priors. Periods have separate parameters, so
none is pulled toward another. The likelihood is the models' own: with H the excess deaths expected, and r and h the
excess and population hazards at a death in a window of width u, a log ratio b gives

    the sum over deaths of log(1 - exp(-(r e^b + h) u)),    less H e^b.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.model.exposure import Partition, Tally
from survindex.model.splines import constant, wiggles

_MOST_STEPS = 100
_LONGEST_STEP = 1.0  # in any log ratio
_TOLERANCE = 1e-5  # twice the log likelihood still to be gained
_HIGHEST_EXPONENT = 500


@dataclass(frozen=True)
class Spread:
    """How far a log ratio may be expected to stray, as prior standard deviations. A term with 0 is left out."""

    level: float
    time: float
    age: float
    time_by_age: float
    sex: float = 0.0
    cancer: float = 0.0
    cancer_by_time: float = 0.0
    cancer_by_age: float = 0.0
    first_days: float = 0.0
    """For all cancers together, and again for each."""


def _curves_in_time(partition: Partition, most: int | None = None) -> Floats:
    """Smooth columns over the steps. The first days go with the step after them."""
    first_days = int(partition.has_first_days)
    curves = wiggles(partition.steps - first_days, 1, most)
    return np.vstack([curves[:first_days], curves])


class DepartureDesign:
    """Every stratum has the same columns over bands and steps. Strata differ in the parameters that those take."""

    def __init__(self, partition: Partition, cancer: Ints, sex: Ints, spread: Spread) -> None:
        """`cancer` and `sex` number each stratum's from 0."""
        any_age = constant(partition.bands)
        any_time = constant(partition.steps)
        first_days = np.eye(partition.steps, int(partition.has_first_days))
        everyone = np.zeros_like(cancer)
        terms = (
            (spread.level, everyone, any_age, any_time),
            (spread.time, everyone, any_age, _curves_in_time(partition)),
            (spread.age, everyone, wiggles(partition.bands, 1), any_time),
            (spread.time_by_age, everyone, wiggles(partition.bands, 1, most=3), _curves_in_time(partition, most=3)),
            (spread.sex, sex, any_age, any_time),
            (spread.cancer, cancer, any_age, any_time),
            (spread.cancer_by_time, cancer, any_age, _curves_in_time(partition, most=2)),
            (spread.cancer_by_age, cancer, wiggles(partition.bands, 1, most=1), any_time),
            (spread.first_days, everyone, any_age, first_days),
            (spread.first_days, cancer, any_age, first_days),
        )
        columns = []
        positions = []
        self.size = 0
        for scale, owner, by_age, by_time in terms:
            if scale:
                columns.append(scale * np.kron(by_age, by_time))
                width = columns[-1].shape[1]
                positions.append(self.size + owner[:, None] * width + np.arange(width))
                self.size += (int(owner.max()) + 1) * width
        self._flat = np.hstack(columns)
        self.columns: Floats = self._flat.reshape(partition.bands, partition.steps, -1)
        self.position: Ints = np.hstack(positions)
        """By stratum and column, the parameter that it takes. Parameter 0 is the level."""
        self._products = (self._flat[:, :, None] * self._flat[:, None, :]).reshape(len(self._flat), -1)
        self._pair = (self.position[:, :, None] * self.size + self.position[:, None, :]).ravel()

    def log_ratios(self, parameters: Floats) -> Floats:
        """By period, stratum, band and step."""
        return np.asarray(np.tensordot(parameters[:, self.position], self.columns, (2, 2)))

    def variance_of_mean(self, shares: Floats, root: Floats) -> Floats:
        """By period and stratum, that of the mean log ratio over bands and steps, from the parameters' loadings."""
        by_column = np.tensordot(shares, self.columns, 2)
        loadings = by_column[:, :, None, :] @ root[:, self.position]
        return np.asarray((loadings**2).sum(axis=(2, 3)))

    def score(self, in_places: Floats) -> Floats:
        """By period and parameter, from the derivative in each place's log ratio."""
        by_column = np.tensordot(in_places, self.columns, 2)
        return np.array([np.bincount(self.position.ravel(), period.ravel(), self.size) for period in by_column])

    def information(self, in_places: Floats) -> Floats:
        """A matrix for each period, from the information on each place's log ratio. The prior is not in it."""
        by_pair = (in_places.reshape(-1, len(self._flat)) @ self._products).reshape(len(in_places), -1)
        matrices = [np.bincount(self._pair, period, self.size**2) for period in by_pair]
        return np.reshape(matrices, (-1, self.size, self.size))


@dataclass(frozen=True)
class Departure:
    """Arrays are by period, stratum, band and step."""

    log_ratio: Floats
    information: Floats
    expected: Floats
    """The excess deaths expected at this ratio."""
    surplus: Floats
    """Those seen, less those expected."""

    @cached_property
    def shares(self) -> Floats:
        """Each band and step's share of the excess deaths expected in its period and stratum."""
        total = self.expected.sum(axis=(2, 3), keepdims=True)
        return np.asarray(self.expected / np.where(total > 0, total, 1.0))


def fit_departure(
    design: DepartureDesign, tally: Tally, start: Floats | float = 0.0, allowance: Floats | float = 0.0
) -> Departure:
    """Newton's method, from the log ratio `start`, which is the centre of the prior and part of the result.

    `allowance` is a surplus of deaths that the departure is not to account for.
    """
    parameters = np.zeros((len(tally.expected), design.size))
    log_ratio = start + design.log_ratios(parameters)
    for _ in range(_MOST_STEPS):
        departure = _departure_at(log_ratio, tally)
        score = design.score(departure.surplus - allowance) - parameters
        curvature = design.information(np.maximum(departure.information - departure.surplus, 0)) + np.eye(design.size)
        step = np.asarray(np.linalg.solve(curvature, score[..., None])[..., 0])
        change = design.log_ratios(step)
        length = _LONGEST_STEP / np.maximum(np.abs(change).max(axis=(1, 2, 3)), _LONGEST_STEP)
        parameters += length[:, None] * step
        log_ratio = log_ratio + length[:, None, None, None] * change
        if (score * step).sum(axis=1).max() < _TOLERANCE:
            break
    return _departure_at(log_ratio, tally)


def _departure_at(log_ratio: Floats, tally: Tally) -> Departure:
    ratio = np.exp(log_ratio)
    excess = tally.excess_at_death * ratio.ravel()[tally.place_of_death] * tally.death_window
    any_cause = excess + tally.population_at_death * tally.death_window
    seen = excess / np.expm1(np.minimum(any_cause, _HIGHEST_EXPONENT))
    expected = tally.expected * ratio
    return Departure(log_ratio, tally.summed(seen * (seen + excess)), expected, tally.summed(seen) - expected)


def added_error_of_whole(design: DepartureDesign, departure: Departure, model_errors: list[Floats]) -> Floats:
    """What a departure that is fitted to the models' own patients adds to those models' errors.

    With Z the design, W the information and H = Z'WZ + I, the parameters' covariance would be 1/H if the models were
    known. The models have already drawn on these deaths, and their share, B B' with B = Z'W L, is taken off:

        1/H (H - B B') 1/H

    L holds a stratum's `model_errors`: the loadings of its log hazard by period, band and step. They tie the periods
    together. The result is a root of that covariance, by period, parameter and error.
    """
    periods = len(departure.information)
    total = periods * design.size
    curvature = design.information(departure.information) + np.eye(design.size)
    inverse = np.linalg.inv(curvature)
    covariance = np.einsum("pq,pij->piqj", np.eye(periods), inverse).reshape(total, total)
    for stratum, errors in enumerate(model_errors):
        weighted = departure.information[:, stratum, ..., None] * errors
        shared = np.einsum("bkc,pbkn->pcn", design.columns, weighted, optimize=True)
        already_known = (inverse[:, :, design.position[stratum]] @ shared).reshape(total, -1)
        covariance -= already_known @ already_known.T
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > 0
    return np.asarray(directions[:, kept] * np.sqrt(variances[kept])).reshape(periods, design.size, -1)
