"""The one rule for a curve whose last patients at risk all die.

Its 0 rests on those few patients, however many there were at first. `peto_size`, `zero_stands` and `zero_upper` work
on arrays of any shape, with one entry for each curve.
"""

from typing import NamedTuple

import numpy as np

from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.intervals import Interval
from survindex.estimators.steps import TIE, Sample, Steps, ratio, running_product

DIED_OUT = "the last patients at risk died, and others were censored"
_LEAST_SIZE_FOR_ZERO = 35  # none alive of 35 has a 95% limit of 10%


def peto_size(at_risk: Floats | Ints, observed: Floats) -> Floats:
    """The size of an uncensored group that would have this many at risk at this survival (Peto and others 1977)."""
    return np.maximum(ratio(at_risk, observed), 1.0)


def zero_stands(size: Floats, all_died: Bools) -> Bools:
    """Whether 0 is given, from the last death onward: if nobody was censored, or hardly any can be alive.

    `size` is `peto_size` just before the last deaths. Where 0 does not stand there is no estimate.
    """
    return np.asarray(all_died | (size >= _LEAST_SIZE_FOR_ZERO))


def zero_upper(size: Floats, expected: Floats | float, interval: Interval) -> Floats:
    """The upper limit of that 0: the exact binomial one for none alive of `size`, over expected survival by then."""
    return np.asarray(interval.margin_of_none(size) / expected)


class LastStep(NamedTuple):
    """The step after which a curve has nothing more to go on."""

    position: int
    size: Floats
    """`peto_size` at its start."""


def last_step(steps: Steps) -> LastStep:
    """The first step that nobody survives, or else the last with anyone at risk."""
    survival = running_product(steps.survival)
    before = np.append(1.0, survival[:-1])
    position = max(int((~steps.after_a_gap & (before > 0)).sum()) - 1, 0)
    return LastStep(position, peto_size(steps.entered[position], before[position]))


def dies_out(steps: Steps, sample: Sample, position: int, start: float) -> bool:
    """Whether everyone at risk in this step dies in it. The first step begins at `start`."""
    if not steps.entered[position]:
        return False
    if steps.survival[position] == 0:
        return True
    # The hazard method's survival never reaches 0, so the patients themselves are asked.
    left = sample.exit >= np.append(start, steps.end)[position] - TIE
    return bool((sample.dead & (sample.exit < steps.end[position] - TIE))[left].all())
