"""Confidence intervals for survival estimates."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from survindex.base.conventions import Floats, Ints

CLEAR_OF_BOUND = (2.0, 4.0)
"""In standard errors from a bound that an estimate can pass. Log-log limits come in between the two."""
_CLEAR_OF_ZERO = (0.5, 1.0)
"""In standard errors above 0. Limits are plain up to the first. No Kaplan-Meier estimate is nearer than the second."""
_MOST_SKEW = 1.03
"""A little over the most that a Kaplan-Meier estimate can have, which is after one death of two."""


@dataclass(frozen=True)
class Interval:
    level: float = 0.95
    scale: str = "log-log"

    def around(self, estimate: Floats, se: Floats, *, bounded: bool = False) -> tuple[Floats, Floats]:
        """`bounded` says that the estimator cannot pass 1, as observed and modelled survival cannot."""
        return confidence_limits(estimate, se, self.level, self.scale, bounded=bounded)

    def margin_of_none(self, size: Floats | Ints | float) -> Floats:
        """The exact binomial upper limit of a proportion, when none of `size` had the event."""
        return np.asarray(1 - ((1 - self.level) / 2) ** (1 / size))


def normal_quantile(level: float) -> float:
    return NormalDist().inv_cdf(0.5 + level / 2)


def confidence_limits(
    estimate: Floats, se: Floats, level: float, scale: str, *, bounded: bool = False
) -> tuple[Floats, Floats]:
    """Limits from the delta method on the scale named.

    log-log: S ** exp(±z se / (S |log S|)).  log: S exp(±z se / S).  plain: S ± z se.

    A scale fails within a few standard errors of where it is undefined. So log-log gives way by degrees to log near 1,
    and both to plain near 0. No lower limit is below 0 unless the estimate is, and no `bounded` one is above 1.
    """
    z = normal_quantile(level)
    lower = np.where(estimate < 0, estimate - z * se, np.maximum(estimate - z * se, 0.0))
    upper = estimate + z * se
    if scale != "plain":
        with np.errstate(all="ignore"):
            log_se = se / estimate
            skew = _log_log_skew(-np.log(estimate) / log_se, bounded) if scale == "log-log" else np.zeros_like(log_se)
            share = np.where(se > 0, ramp(estimate / se, _CLEAR_OF_ZERO), 0.0)
        skewed_lower, skewed_upper = _skewed_limits(estimate, se, skew, level)
        lower = blend(lower, skewed_lower, share)
        upper = blend(upper, skewed_upper, share)
    return lower, np.minimum(upper, np.maximum(estimate, 1.0)) if bounded else upper


def _skewed_limits(estimate: Floats, se: Floats, skew: Floats, level: float) -> tuple[Floats, Floats]:
    """S exp(-s (exp(±z k) - 1) / k), where s = se / S, and the skew k is how fast s grows as log S falls.

    k = 0 is the log scale, and k = s / |log S| the log-log.
    """
    z = normal_quantile(level)
    with np.errstate(all="ignore"):
        down = np.where(skew > 0, np.expm1(z * skew) / skew, z)
        up = np.where(skew > 0, -np.expm1(-z * skew) / skew, z)
        return estimate * np.exp(-down * se / estimate), estimate * np.exp(up * se / estimate)


def _log_log_skew(distance: Floats, bounded: bool) -> Floats:
    """`distance` is how many standard errors log S is below 0."""
    skew = 1 / np.maximum(distance, 1 / _MOST_SKEW)
    return skew if bounded else skew * ramp(distance, CLEAR_OF_BOUND)


def ramp(values: Floats, between: tuple[float, float]) -> Floats:
    """0 up to the first bound, 1 from the second, and a straight line between."""
    start, end = between
    return np.asarray(np.clip((values - start) / (end - start), 0.0, 1.0))


def blend(one: Floats, other: Floats, share: Floats) -> Floats:
    """`share` of the way from one to the other, which need not be a number where it has no share."""
    other = np.where(share > 0, other, one)
    return np.asarray((1 - share) * one + share * other)


FUNNEL_LIMITS = {"95": 1.96, "998": 3.09}


def control_limits(target: Floats, se: Floats, z: float) -> tuple[Floats, Floats]:
    """T ** exp(±z se / (T |log T|))."""
    with np.errstate(all="ignore"):
        power = np.exp(z * se / np.abs(target * np.log(target)))
        return target**power, target ** (1 / power)
