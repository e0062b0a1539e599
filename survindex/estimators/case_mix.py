"""The doubt that a small group's own ages leave in its probability of death from other causes.

strs and relsurv take the mean expected hazard of those at risk as known. In a small group it is a mean of few
patients, and that is most of the error. It is added in full up to 500 patients, and not at all from 1,000, where the
standard errors are those tools'.
"""

import numpy as np

from survindex.base.conventions import Floats
from survindex.base.intervals import ramp
from survindex.estimators.exact import BLOCK_YEARS
from survindex.estimators.steps import Sample, ratio

_SMALL_GROUP = (500, 1000)


def case_mix_variance(sample: Sample, start: float, ends: Floats, other_deaths: Floats) -> Floats:
    """The sum of the patients' squared influences on `other_deaths`, the probability from `start` to each of `ends`.

    In each quarter-year a patient's influence is its rise, times their share of the expected deaths less their share
    of the time at risk. The largest counts twice, since a small group has often missed its oldest kind of patient.
    """
    share = 1 - ramp(np.array(len(sample)), _SMALL_GROUP)
    if sample.paths is None or not share:
        return np.zeros(len(ends))
    edges = np.append(np.arange(start, ends[-1], BLOCK_YEARS), ends[-1])
    followed_to = np.minimum(np.maximum(edges[:, None], sample.entry), np.minimum(sample.exit, ends[-1]))
    time = sample.weight * np.diff(followed_to, axis=0)
    deaths = sample.weight * np.diff(sample.paths.since_birth(followed_to), axis=0)
    rise = np.diff(np.interp(edges, np.append(start, ends), np.append(0.0, other_deaths)))
    influence = (rise[:, None] * (_shares(deaths) - _shares(time))).cumsum(axis=0)
    squares = influence**2
    error = np.append(0.0, np.sqrt(squares.sum(axis=1) + squares.max(axis=1)))
    return np.asarray(share * np.interp(ends, edges, error) ** 2)


def _shares(values: Floats) -> Floats:
    return ratio(values, values.sum(axis=1, keepdims=True))
