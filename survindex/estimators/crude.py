"""Crude probabilities of death from the cancer and from other causes. With survival they sum to one.

In the formulas, C is survival at the start of a step, p survival over it, and p* the population's.
Variances are by the delta method in each step's log p, and in the share of its deaths that other causes have.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from survindex.base.conventions import Floats
from survindex.base.intervals import CLEAR_OF_BOUND, Interval, blend, ramp
from survindex.estimators.curves import NO_VARIANCE, Curve, Limits, survival_curve
from survindex.estimators.effective_size import FEW_EVENTS, effective_deaths, smallest_size_so_far
from survindex.estimators.steps import Steps, ratio, running_product

_ZERO_PROBABILITY = 1e-12


@dataclass(frozen=True)
class OtherDeaths:
    """What other causes take in each step."""

    probability: Floats
    slope: Floats | float = 0.0
    """Its derivative in the step's own log p."""
    share_variance: Floats | float = 0.0
    """The variance that it has from the division of the step's deaths by cause."""
    recorded: bool = False
    """Whether it comes from causes of death, and not from the population's rates."""


def by_recorded_cause(steps: Steps) -> OtherDeaths:
    """C (1 - p) × their share of the deaths (Aalen and Johansen 1978)."""
    before, after = _alive(steps)
    dying = before - after
    share = ratio(steps.deaths - steps.cancer_deaths, steps.deaths)
    share_variance = dying**2 * share * (1 - share) * ratio(steps.squares, steps.deaths**2)
    return OtherDeaths(dying * share, -after * share, share_variance, recorded=True)


def expected_by_interval(steps: Steps) -> OtherDeaths:
    """C (1 - p*)(1 + p / p*) / 2 (Cronin and Feuer 2000)."""
    before, after = _alive(steps)
    slope = after * (1 / steps.expected - 1) / 2
    return OtherDeaths(before * (1 - steps.expected) / 2 + slope, slope)


def expected_in_exact_time(steps: Steps) -> OtherDeaths:
    """C × the expected hazard."""
    before, _ = _alive(steps)
    return OtherDeaths(-before * np.log(steps.expected))


def from_cancer(steps: Steps, other_deaths: OtherDeaths, interval: Interval) -> Curve:
    alive = running_product(steps.survival)
    other = np.cumsum(other_deaths.probability)
    se = _standard_error(steps, other_deaths, other + alive)
    if other_deaths.recorded:
        return _with_limits(1 - alive - other, se, steps, interval, partial(interval.around, bounded=True))
    curve = _with_limits(1 - alive - other, se, steps, interval, partial(_around_an_excess, interval))
    return _as_wide_as_all_deaths(curve, steps, interval)


def from_other_causes(
    steps: Steps, other_deaths: OtherDeaths, interval: Interval, case_mix_variance: Floats | float = 0.0
) -> Curve:
    other = np.cumsum(other_deaths.probability)
    se = np.sqrt(_standard_error(steps, other_deaths, other) ** 2 + case_mix_variance)
    return _with_limits(other, se, steps, interval, partial(interval.around, bounded=True))


def _around_an_excess(interval: Interval, estimate: Floats, se: Floats) -> tuple[Floats, Floats]:
    """Deaths less those expected can pass 0, as net survival can pass 1. So near 0 the limits are plain."""
    plain_lower, plain_upper = replace(interval, scale="plain").around(estimate, se, bounded=True)
    lower, upper = interval.around(estimate, se, bounded=True)
    share = ramp(ratio(estimate, se), CLEAR_OF_BOUND)
    return blend(plain_lower, lower, share), blend(plain_upper, upper, share)


def _as_wide_as_all_deaths(curve: Curve, steps: Steps, interval: Interval) -> Curve:
    """With few deaths or few survivors, each limit is as many standard errors away as that of death from any cause."""
    alive = survival_curve(steps, 1.0, interval, as_ratio=True)
    scale = np.where(alive.se > 0, ratio(curve.se, alive.se), 1.0)
    lower = np.maximum(curve.estimate - scale * (alive.upper - alive.estimate), 0.0)
    upper = np.minimum(curve.estimate + scale * (alive.estimate - alive.lower), 1.0)
    share = 1 - ramp(np.minimum(effective_deaths(steps), steps.entered), FEW_EVENTS)
    return replace(
        curve,
        lower=blend(curve.lower, np.minimum(curve.lower, lower), share),
        upper=blend(curve.upper, np.maximum(curve.upper, upper), share),
    )


def _alive(steps: Steps) -> tuple[Floats, Floats]:
    """Survival to the start of each step, and to its end."""
    after = running_product(steps.survival)
    return np.append(1.0, after[:-1]), after


def _standard_error(steps: Steps, other_deaths: OtherDeaths, later: Floats) -> Floats:
    """Up to sign, the derivative of the estimate at step j in the log p of step i ≤ j is later[j] + earlier[i].

    The square of that sum is expanded, so that three running totals serve for every j.
    """
    earlier = other_deaths.slope - np.cumsum(other_deaths.probability)
    variance = (
        later**2 * steps.variance.cumsum()
        + 2 * later * (earlier * steps.variance).cumsum()
        + (earlier**2 * steps.variance + other_deaths.share_variance).cumsum()
    )
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


def _with_limits(estimate: Floats, se: Floats, steps: Steps, interval: Interval, around: Limits) -> Curve:
    """Where there is no variance, the margin is the exact binomial one for no events."""
    estimate = np.where(np.abs(estimate) < _ZERO_PROBABILITY, 0.0, estimate)
    lower, upper = around(estimate, se)
    margin = interval.margin_of_none(smallest_size_so_far(steps))
    no_variance = se < NO_VARIANCE
    lower = np.where(no_variance, np.minimum(estimate, np.maximum(estimate - margin, 0)), lower)
    upper = np.where(no_variance, np.minimum(np.maximum(estimate, 0) + margin, np.maximum(estimate, 1)), upper)
    curve = Curve(estimate, se, lower, upper, around=around, ceiling=1.0)
    return curve.remark("ok", "no variance: exact binomial margin", no_variance, own=True)
