"""Links between the predictor and net survival, g(S) = eta.

Each gives the cumulative excess hazard H = -log S with its first two derivatives in eta
(Eletti and others 2022, as used in equation 6 of Quaresma, Rubio and Rachet 2024).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from survindex.base.conventions import Floats

HIGHEST_PREDICTOR = 100.0
"""Survival is 0 long before this. It keeps ages and times that nobody reached from overflowing."""


@dataclass(frozen=True)
class Link:
    name: str
    cumulative_hazard: Callable[[Floats], Floats]
    derivatives: Callable[[Floats, Floats], tuple[Floats, Floats]]
    """dH/d eta and d²H/d eta², from eta and H."""
    predictor: Callable[[Floats], Floats]
    """eta from H."""


def _ph_derivatives(_eta: Floats, cumulative: Floats) -> tuple[Floats, Floats]:
    return cumulative, cumulative


def _po_hazard(eta: Floats) -> Floats:
    return np.asarray(np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta))))


def _po_derivatives(eta: Floats, cumulative: Floats) -> tuple[Floats, Floats]:
    first = np.exp(eta - cumulative)
    return first, first * (1 - first)


def _po_predictor(cumulative: Floats) -> Floats:
    return np.asarray(np.log(np.expm1(cumulative)))


def _probit_hazard(eta: Floats) -> Floats:
    return np.asarray(-special.log_ndtr(-eta))


def _probit_derivatives(eta: Floats, cumulative: Floats) -> tuple[Floats, Floats]:
    first = np.exp(cumulative - eta**2 / 2) / np.sqrt(2 * np.pi)
    return first, first * (first - eta)


def _probit_predictor(cumulative: Floats) -> Floats:
    return np.asarray(-special.ndtri_exp(-cumulative))


LINKS = {
    "ph": Link("ph", np.exp, _ph_derivatives, np.log),  # S = exp(-exp(eta))
    "po": Link("po", _po_hazard, _po_derivatives, _po_predictor),  # S = 1 / (1 + exp(eta))
    "probit": Link("probit", _probit_hazard, _probit_derivatives, _probit_predictor),  # S = Phi(-eta)
}
