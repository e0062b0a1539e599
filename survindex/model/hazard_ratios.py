"""Excess hazard ratios for groups of patients, against a model already fitted to them all."""

from dataclasses import dataclass, replace

import numpy as np

from survindex.base.conventions import Floats, Ints

_PRIOR_VARIANCE = 4.0  # of a log ratio: it only keeps a group with no excess deaths finite
_MOST_STEPS = 50
_LONGEST_STEP = 1
_TOLERANCE = 1e-7
_HIGHEST_EXPONENT = 500


@dataclass(frozen=True)
class PatientHazards:
    """Each patient's hazards under a fitted model."""

    cumulative_excess: Floats
    """The excess hazard summed over the time that the patient was seen alive."""
    excess_at_death: Floats
    """0 for survivors."""
    population_at_death: Floats
    death_window: Floats
    """The width of the interval in which the patient died."""

    def scaled(self, hazard_ratio: Floats) -> "PatientHazards":
        return replace(
            self,
            cumulative_excess=self.cumulative_excess * hazard_ratio,
            excess_at_death=self.excess_at_death * hazard_ratio,
        )


def fit_hazard_ratios(hazards: PatientHazards, group: Ints, size: int) -> tuple[Floats, Floats]:
    """Each group's log ratio b by maximum likelihood, and its information. The likelihood is the model's own.

    With H a patient's cumulative excess hazard, and r and h the excess and population hazards at a death in a
    window of width u, it is the sum of log(1 - exp(-(r e^b + h) u)) over the deaths, less that of H e^b over all.
    """
    expected = np.bincount(group, hazards.cumulative_excess, size)
    died = np.flatnonzero(hazards.excess_at_death > 0)
    group_of_death = group[died]
    baseline = hazards.excess_at_death[died]
    population = hazards.population_at_death[died]
    window = hazards.death_window[died]
    log_ratio = np.zeros(size)
    for _ in range(_MOST_STEPS):
        excess = baseline * np.exp(log_ratio)[group_of_death]
        death_score = excess * window / np.expm1(np.minimum((excess + population) * window, _HIGHEST_EXPONENT))
        death_information = death_score * (death_score + excess * window)
        information = np.bincount(group_of_death, death_information, size) + 1 / _PRIOR_VARIANCE
        observed = np.bincount(group_of_death, death_score, size)
        score = observed - expected * np.exp(log_ratio) - log_ratio / _PRIOR_VARIANCE
        step = np.clip(score / (information + np.maximum(-score, 0)), -_LONGEST_STEP, _LONGEST_STEP)
        log_ratio += step
        if np.abs(step).max() < _TOLERANCE:
            break
    return log_ratio, np.asarray(information, dtype=np.float64)
