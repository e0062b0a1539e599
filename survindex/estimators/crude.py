"""Crude probabilities of death from the cancer and from other causes. With survival they sum to one.

In the formulas, C is survival at the start of a step, p survival over it, and p* the population's.
Variances are by the delta method in each step's log p, and in the share of its deaths that other causes have.
"""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats
from survindex.base.intervals import Interval
from survindex.estimators.curves import Curve
from survindex.estimators.steps import Steps, ratio, running_product

_ZERO_PROBABILITY = 1e-12
_ZERO_SE = 1e-9


@dataclass(frozen=True)
class OtherDeaths:
    """What other causes take in each step."""

    probability: Floats
    slope: Floats | float = 0.0
    """Its derivative in the step's own log p."""
    share_variance: Floats | float = 0.0
    """The variance that it has from the division of the step's deaths by cause."""


def by_recorded_cause(steps: Steps) -> OtherDeaths:
    """C (1 - p) × their share of the deaths (Aalen and Johansen 1978)."""
    before, after = _alive(steps)
    dying = before - after
    share = ratio(steps.deaths - steps.cancer_deaths, steps.deaths)
    share_variance = dying**2 * share * (1 - share) * ratio(steps.squares, steps.deaths**2)
    return OtherDeaths(dying * share, -after * share, share_variance)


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
    return _with_limits(1 - alive - other, se, steps, interval)


def from_other_causes(steps: Steps, other_deaths: OtherDeaths, interval: Interval) -> Curve:
    other = np.cumsum(other_deaths.probability)
    return _with_limits(other, _standard_error(steps, other_deaths, other), steps, interval)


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


def _with_limits(estimate: Floats, se: Floats, steps: Steps, interval: Interval) -> Curve:
    """Where there is no variance, the margin is the exact binomial one for no events."""
    estimate = np.where(np.abs(estimate) < _ZERO_PROBABILITY, 0.0, estimate)
    lower, upper = interval.around(estimate, se)
    tail = (1 - interval.level) / 2
    margin = 1 - tail ** (1 / steps.fewest_at_risk)
    no_variance = se < _ZERO_SE
    lower = np.where(no_variance, np.minimum(estimate, np.maximum(estimate - margin, 0)), lower)
    upper = np.where(no_variance, np.minimum(estimate + margin, np.maximum(estimate, 1)), upper)
    curve = Curve(estimate, se, lower, upper)
    return curve.remark("ok", "no variance: exact binomial margin", no_variance, on_limits=True)
