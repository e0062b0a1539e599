"""Loss-adjusted survival (Ganesh 1995; Swaminathan 2012, section 4.3.5).

In each interval, those still followed in a stratum die at the rate q' = d / (n - l - w / 2). Everyone lost so
far and not yet counted as dead forms a pool that dies at that rate too, and leaves at the closing date, counting
half in that interval. The interval's q is observed plus expected deaths, over followed plus pool.
"""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Bools, Floats, Ints
from survindex.estimators.steps import TIE, Sample, ratio

_RIDGE = 1e-4  # only enough to keep a level with no deaths finite
_WITHDRAWN, _DIED, _LOST = range(3)


@dataclass(frozen=True)
class Tally:
    """Patients who share a stratum and a fate, so that resampling them is resampling counts."""

    levels: Ints
    """Each stratum's level of each factor."""
    stratum: Ints
    fate: Ints
    left: Ints
    """The interval of exit; the number of intervals for those who outlast them."""
    closed: Ints
    """For the lost, the interval in which the closing date falls."""
    count: Ints
    intervals: int


def tally(sample: Sample, lost: Bools, factors: Ints, breaks: Floats) -> Tally:
    """`factors` has a row for each patient and a column of level numbers for each factor."""
    intervals = len(breaks) - 1
    left, closed = (np.searchsorted(breaks, t + TIE, side="right").clip(1) - 1 for t in (sample.exit, sample.potential))
    stratum = np.zeros(len(sample), dtype=np.int64)
    for column in factors.T:
        stratum = np.unique(stratum * (column.max() + 1) + column, return_inverse=True)[1]
    levels = factors[np.unique(stratum, return_index=True)[1]]
    fate = np.where(sample.dead, _DIED, np.where(lost, _LOST, _WITHDRAWN))
    shape = (len(levels), 3, intervals + 1, intervals + 1)
    keys, count = np.unique(
        np.ravel_multi_index((stratum, fate, left, np.maximum(closed, left) * lost), shape), return_counts=True
    )
    stratum, fate, left, closed = np.unravel_index(keys, shape)
    return Tally(levels, stratum, fate, left, closed, count, intervals)


def adjusted_deaths(tallied: Tally, counts: Ints, *, logistic: bool) -> tuple[Floats, Floats, Bools]:
    """For each row of `counts` and each interval: deaths, the number at risk, and whether a stratum fell back.

    A stratum with nobody left under follow-up takes the rate of all the strata together.
    """
    shape = (len(counts), len(tallied.levels), tallied.intervals + 1)

    def by_interval(rows: Bools, interval: Ints, values: Floats | Ints) -> Floats:
        cell = np.arange(shape[0])[:, None] * shape[1] * shape[2] + (tallied.stratum * shape[2] + interval)[rows]
        return np.asarray(np.bincount(cell.ravel(), values.ravel(), int(np.prod(shape))).reshape(shape), np.float64)

    withdrawn, died, lost = (
        by_interval(tallied.fate == f, tallied.left, counts[:, tallied.fate == f]) for f in range(3)
    )
    entered = (withdrawn + died + lost)[..., ::-1].cumsum(axis=-1)[..., ::-1]
    followed, died = (entered - lost - withdrawn / 2)[..., :-1], died[..., :-1]
    anyone = followed.sum(axis=1, keepdims=True)
    if logistic and tallied.levels.any():
        rate = _logistic_rates(tallied.levels, died, followed)
    else:
        rate = np.where(followed > 0, ratio(died, followed), ratio(died.sum(axis=1, keepdims=True), anyone))

    survive = np.maximum(1 - rate, 1e-12)
    log_alive = np.pad(np.log(survive).cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))
    rows = tallied.fate == _LOST
    stratum = tallied.stratum[rows]
    lasting = np.exp(log_alive[:, stratum, tallied.closed[rows]] - log_alive[:, stratum, tallied.left[rows]])
    closing = by_interval(rows, tallied.closed, counts[:, rows] * lasting)
    pool, carried = np.empty_like(rate), np.zeros(shape[:2])
    for i in range(tallied.intervals):
        carried = carried + lost[..., i]
        pool[..., i] = carried - closing[..., i] / 2
        carried = np.maximum(carried - closing[..., i], 0) * survive[..., i]
    pool *= anyone > 0
    fell_back = ((followed == 0) & (pool > 1e-9)).any(axis=1) & (not logistic)
    return (died + pool * rate).sum(axis=1), (followed + pool).sum(axis=1), fell_back


def survival_from(deaths: Floats, at_risk: Floats) -> Floats:
    """Cumulative survival along the last axis; NaN once nobody is at risk, unless all have died."""
    survival = np.cumprod(np.maximum(1 - ratio(deaths, at_risk), 0), axis=-1)
    return np.where(np.logical_or.accumulate(at_risk <= 0, axis=-1) & (survival > 1e-9), np.nan, survival)


def _logistic_rates(levels: Ints, died: Floats, followed: Floats) -> Floats:
    """A main-effects logistic model for every interval of every resample, fitted side by side by Newton's method."""
    dummies = [column[:, None] == np.unique(column)[1:] for column in levels.T]
    design = np.hstack([np.ones((len(levels), 1)), *dummies])
    size = design.shape[1]
    pairs = (design[:, :, None] * design[:, None, :]).reshape(len(levels), -1)
    deaths, trials = (values.transpose(0, 2, 1).reshape(-1, len(levels)) for values in (died, followed))
    overall = ratio(deaths.sum(axis=1), trials.sum(axis=1))
    rate, active = np.repeat(overall[:, None], len(levels), axis=1), np.flatnonzero((overall > 0) & (overall < 1))
    slopes = np.zeros((len(deaths), size))
    slopes[active, 0] = np.log(overall[active] / (1 - overall[active]))
    ridge = np.append(1e-9, np.full(size - 1, _RIDGE))
    for _ in range(40):
        if not len(active):
            break
        expected = trials[active] * rate[active]
        information = ((expected * (1 - rate[active])) @ pairs).reshape(-1, size, size) + np.diag(ridge)
        score = (deaths[active] - expected) @ design - ridge * slopes[active]
        step = np.linalg.solve(information, score[..., None])[..., 0]
        slopes[active] += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
        rate[active] = 1 / (1 + np.exp(-slopes[active] @ design.T))
        active = active[(score * step).sum(axis=1) > 1e-3]
    return np.asarray(rate.reshape(len(died), -1, len(levels)).transpose(0, 2, 1))
