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
_INTERCEPT_RIDGE = 1e-9
_MOST_ITERATIONS = 40
_LONGEST_STEP = 2  # in any log odds ratio, in one iteration
_CONVERGED = 1e-3  # the Newton decrement, which is about the deviance left to gain
_LEAST_SURVIVAL = 1e-12  # so that its logarithm is finite
_NEGLIGIBLE = 1e-9
_FATES = range(3)
_WITHDRAWN, _DIED, _LOST = _FATES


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
    left = _interval_of(sample.exit, breaks)
    closed = np.where(lost, np.maximum(_interval_of(sample.potential, breaks), left), 0)
    fate = np.where(sample.dead, _DIED, np.where(lost, _LOST, _WITHDRAWN))
    stratum = np.zeros(len(sample), dtype=np.int64)
    for column in factors.T:
        _, stratum = np.unique(stratum * (column.max() + 1) + column, return_inverse=True)
    _, first_members = np.unique(stratum, return_index=True)
    levels = factors[first_members]

    shape = (len(levels), len(_FATES), intervals + 1, intervals + 1)
    keys, count = np.unique(np.ravel_multi_index((stratum, fate, left, closed), shape), return_counts=True)
    stratum, fate, left, closed = np.unravel_index(keys, shape)
    return Tally(levels, stratum, fate, left, closed, count, intervals)


def _interval_of(times: Floats, breaks: Floats) -> Ints:
    return np.asarray(np.searchsorted(breaks, times + TIE, side="right").clip(1) - 1)


def adjusted_deaths(tallied: Tally, counts: Ints, *, logistic: bool) -> tuple[Floats, Floats, Bools]:
    """For each row of `counts` and each interval: deaths, the number at risk, and whether a stratum fell back.

    A stratum with nobody left under follow-up takes the rate of all the strata together.
    """
    withdrawn = _leaving(tallied, counts, _WITHDRAWN)
    died = _leaving(tallied, counts, _DIED)
    lost = _leaving(tallied, counts, _LOST)
    entered = (withdrawn + died + lost)[..., ::-1].cumsum(axis=-1)[..., ::-1]
    followed = (entered - lost - withdrawn / 2)[..., :-1]
    died = died[..., :-1]
    followed_in_all = followed.sum(axis=1, keepdims=True)
    if logistic and tallied.levels.any():
        rate = _logistic_rates(tallied.levels, died, followed)
    else:
        overall_rate = ratio(died.sum(axis=1, keepdims=True), followed_in_all)
        rate = np.where(followed > 0, ratio(died, followed), overall_rate)

    pool = _pool_at_risk(tallied, counts, lost, rate)
    pool *= followed_in_all > 0  # with nobody followed there is no rate for the pool to die at
    fell_back = ((followed == 0) & (pool > _NEGLIGIBLE)).any(axis=1)
    if logistic:
        fell_back[:] = False
    deaths = (died + pool * rate).sum(axis=1)
    at_risk = (followed + pool).sum(axis=1)
    return deaths, at_risk, fell_back


def _leaving(tallied: Tally, counts: Ints, fate: int) -> Floats:
    rows = tallied.fate == fate
    return _by_interval(tallied, rows, tallied.left, counts[:, rows])


def _by_interval(tallied: Tally, rows: Bools, interval: Ints, values: Floats | Ints) -> Floats:
    """The values of some of the tally's rows, summed by resample, stratum and interval."""
    resamples = len(values)
    strata = len(tallied.levels)
    intervals = tallied.intervals + 1
    cell = np.arange(resamples)[:, None] * strata * intervals + (tallied.stratum * intervals + interval)[rows]
    sums = np.bincount(cell.ravel(), values.ravel(), resamples * strata * intervals)
    return np.asarray(sums.reshape(resamples, strata, intervals), np.float64)


def _pool_at_risk(tallied: Tally, counts: Ints, lost: Floats, rate: Floats) -> Floats:
    """The lost who are expected to be alive and at risk, by resample, stratum and interval."""
    survival = np.maximum(1 - rate, _LEAST_SURVIVAL)
    log_alive = np.pad(np.log(survival).cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))
    rows = tallied.fate == _LOST
    stratum = tallied.stratum[rows]
    lasts_to_closing = np.exp(log_alive[:, stratum, tallied.closed[rows]] - log_alive[:, stratum, tallied.left[rows]])
    closing = _by_interval(tallied, rows, tallied.closed, counts[:, rows] * lasts_to_closing)
    pool = np.empty_like(rate)
    carried = np.zeros(rate.shape[:2])
    for i in range(tallied.intervals):
        carried = carried + lost[..., i]
        pool[..., i] = carried - closing[..., i] / 2
        carried = np.maximum(carried - closing[..., i], 0) * survival[..., i]
    return pool


def survival_from(deaths: Floats, at_risk: Floats) -> Floats:
    """Cumulative survival along the last axis; NaN once nobody is at risk, unless all have died."""
    survival = np.cumprod(np.maximum(1 - ratio(deaths, at_risk), 0), axis=-1)
    after_a_gap = np.logical_or.accumulate(at_risk <= 0, axis=-1)
    return np.where(after_a_gap & (survival > _NEGLIGIBLE), np.nan, survival)


def _logistic_rates(levels: Ints, died: Floats, followed: Floats) -> Floats:
    """A main-effects logistic model for every interval of every resample, fitted side by side by Newton's method."""
    strata = len(levels)
    dummies = [column[:, None] == np.unique(column)[1:] for column in levels.T]
    design = np.hstack([np.ones((strata, 1)), *dummies])
    size = design.shape[1]
    outer_products = (design[:, :, None] * design[:, None, :]).reshape(strata, -1)
    ridge = np.append(_INTERCEPT_RIDGE, np.full(size - 1, _RIDGE))

    deaths = died.transpose(0, 2, 1).reshape(-1, strata)
    trials = followed.transpose(0, 2, 1).reshape(-1, strata)
    overall = ratio(deaths.sum(axis=1), trials.sum(axis=1))
    rate = np.repeat(overall[:, None], strata, axis=1)
    active = np.flatnonzero((overall > 0) & (overall < 1))
    slopes = np.zeros((len(deaths), size))
    slopes[active, 0] = np.log(overall[active] / (1 - overall[active]))
    for _ in range(_MOST_ITERATIONS):
        if not len(active):
            break
        expected = trials[active] * rate[active]
        information = ((expected * (1 - rate[active])) @ outer_products).reshape(-1, size, size) + np.diag(ridge)
        score = (deaths[active] - expected) @ design - ridge * slopes[active]
        step = np.linalg.solve(information, score[..., None])[..., 0]
        slopes[active] += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        rate[active] = 1 / (1 + np.exp(-slopes[active] @ design.T))
        active = active[(score * step).sum(axis=1) > _CONVERGED]
    return np.asarray(rate.reshape(len(died), -1, strata).transpose(0, 2, 1))
