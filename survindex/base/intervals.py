"""Confidence intervals for survival estimates."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from survindex.base.conventions import Floats


@dataclass(frozen=True)
class Interval:
    level: float = 0.95
    scale: str = "log-log"

    def around(self, estimate: Floats, se: Floats) -> tuple[Floats, Floats]:
        return confidence_limits(estimate, se, self.level, self.scale)


def normal_quantile(level: float) -> float:
    return NormalDist().inv_cdf(0.5 + level / 2)


def confidence_limits(estimate: Floats, se: Floats, level: float, scale: str) -> tuple[Floats, Floats]:
    """Limits from the delta method on the scale named.

    log-log: S ** exp(±z se / (S |log S|)).  log: S exp(±z se / S).  plain: S ± z se.

    Log-log is undefined from 1 upward, where the log scale is used. At 0 both are undefined, and the
    plain scale is used. No lower limit is below 0 unless the estimate is.
    """
    margin = normal_quantile(level) * se
    lower, upper = np.where(estimate < 0, estimate - margin, np.maximum(estimate - margin, 0.0)), estimate + margin
    with np.errstate(all="ignore"):
        if scale != "plain":
            factor = np.exp(margin / estimate)
            lower = np.where(estimate > 0, estimate / factor, lower)
            upper = np.where((estimate > 0) & np.isfinite(factor), estimate * factor, upper)
        if scale == "log-log":
            power = np.exp(margin / (estimate * -np.log(estimate)))
            inside = (estimate > 0) & (estimate < 1)
            lower = np.where(inside, estimate**power, lower)
            upper = np.where(inside, estimate ** (1 / power), upper)
    return lower, upper


FUNNEL_LIMITS = {"95": 1.96, "998": 3.09}


def control_limits(target: Floats, se: Floats, z: float) -> tuple[Floats, Floats]:
    """T ** exp(±z se / (T |log T|))."""
    with np.errstate(all="ignore"):
        power = np.exp(z * se / np.abs(target * np.log(target)))
        return target**power, target ** (1 / power)
