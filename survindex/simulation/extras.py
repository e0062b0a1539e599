"""What a simulated patient has beyond a cancer: a stage, and perhaps loss to follow-up."""

import numpy as np

from survindex.base.conventions import Floats, Ints

STAGES = ("localised", "regional", "distant")
_LOSS_BY_STAGE = np.array([0.05, 0.3, 1.0])
_OUTLOOK_LIMITS = [0.0, 2.0]
"""In log years: the disease is distant below the first, and localised above the second."""


def draw_stages(cancer_death: Floats, random: np.random.Generator) -> Ints:
    """Stage is a noisy reading of how soon the cancer would kill."""
    outlook = np.log(np.clip(cancer_death, 0.05, 30)) + random.normal(0, 1, len(cancer_death))
    return np.asarray(STAGES.index("distant") - np.searchsorted(_OUTLOOK_LIMITS, outlook))


def draw_losses(stage: Ints, yearly_rate: float, random: np.random.Generator) -> Floats:
    """Years until contact is lost, which depends on stage and on nothing else."""
    return np.asarray(random.exponential(1 / np.maximum(yearly_rate * _LOSS_BY_STAGE[stage], 1e-12)))
