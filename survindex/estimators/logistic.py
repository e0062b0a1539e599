"""Logistic regression with a normal prior on each coefficient."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from survindex.base.conventions import Bools, Floats

_MOST_STEPS = 50
_LONGEST_STEP = 2.0
_CONVERGED = 1e-6


@dataclass(frozen=True)
class LogisticFit:
    """The design's columns are scaled by their priors' standard deviations, so each prior is standard normal."""

    coefficients: Floats
    information: Floats

    def draw(self, random: np.random.Generator) -> Floats:
        """Coefficients from their approximate posterior."""
        root = np.linalg.cholesky(self.information)
        return np.asarray(self.coefficients + np.linalg.solve(root.T, random.standard_normal(len(root))))


def fit_logistic(
    design: sparse.csr_array, outcome: Bools, weight: Floats, offset: Floats | float = 0.0, ceiling: float = 1.0
) -> LogisticFit:
    """The chance of the outcome is ceiling × expit(offset + design × coefficients). By Fisher's scoring."""
    coefficients = np.zeros(design.shape[1])
    for _ in range(_MOST_STEPS):
        share = special.expit(offset + design @ coefficients)
        gain = weight * (1 - share) / np.maximum(1 - ceiling * share, np.finfo(float).eps)
        score = design.T @ (gain * (outcome - ceiling * share)) - coefficients
        curvature = sparse.diags_array(gain * ceiling * share * (1 - share))
        information = (design.T @ (curvature @ design)).toarray() + np.eye(len(coefficients))
        step = np.linalg.solve(information, score)
        coefficients += step / max(np.abs(design @ step).max(initial=0) / _LONGEST_STEP, 1)
        if score @ step < _CONVERGED:
            break
    return LogisticFit(coefficients, information)
