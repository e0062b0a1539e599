"""Excess hazard ratios for groups of patients, against a model already fitted to them all."""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats, Ints

_PRIOR_VARIANCE = 4.0  # of a log ratio: it only keeps a group with no excess deaths finite


@dataclass(frozen=True)
class Exposure:
    """What the model expects of each patient, and what happened."""

    cumulative: Floats
    """The excess hazard summed over the time that the patient was seen alive."""
    rate: Floats
    """The excess hazard at death; 0 for survivors."""
    population_hazard: Floats
    window: Floats

    def scaled(self, factor: Floats) -> "Exposure":
        return Exposure(self.cumulative * factor, self.rate * factor, self.population_hazard, self.window)


def fit_levels(exposure: Exposure, group: Ints, size: int) -> tuple[Floats, Floats]:
    """Each group's log ratio by maximum likelihood, and its information. The likelihood is the model's own."""
    expected, died = np.bincount(group, exposure.cumulative, size), np.flatnonzero(exposure.rate > 0)
    group = group[died]
    rate, hazard, window = exposure.rate[died], exposure.population_hazard[died], exposure.window[died]
    level = np.zeros(size)
    for _ in range(50):
        excess = rate * np.exp(level)[group]
        pull = excess * window / np.expm1(np.minimum((excess + hazard) * window, 500))
        information = np.bincount(group, pull * (pull + excess * window), size) + 1 / _PRIOR_VARIANCE
        score = np.bincount(group, pull, size) - expected * np.exp(level) - level / _PRIOR_VARIANCE
        step = np.clip(score / (information + np.maximum(-score, 0)), -1, 1)
        level += step
        if np.abs(step).max() < 1e-7:
            break
    return level, np.asarray(information, dtype=np.float64)
