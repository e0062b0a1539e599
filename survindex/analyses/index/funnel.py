"""Funnel limits for the areas' indexes (Quaresma, Coleman and Rachet 2014)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survindex.analyses.index.tables import FUNNEL
from survindex.base.conventions import Floats
from survindex.base.intervals import FUNNEL_LIMITS, control_limits

_WINSORISED_AT = [0.1, 0.9]
_MEAN_SQUARE_BY_CHANCE = 0.68  # of standard normal scores, so winsorised
_LEAST_AREAS = 3


def funnel_rows(index: pd.DataFrame, target: Floats, gap: Mapping[str, NDArray[Any]]) -> pd.DataFrame:
    """One area's index, with the error of its gap to the target. An unreliable gap makes the row so."""
    status = index["status"].mask(gap["status"] == "unreliable", "unreliable")
    return index.assign(target=target, se_gap=gap["se"], status=status)


def funnel_table(areas: pd.DataFrame, missing_deaths: Sequence[str], *, overdispersion: bool) -> pd.DataFrame:
    """From each area's index S, the target T, and the standard error of the gap between them.

    An area's z-score is (log(-log S) - log(-log T)) × T log T / se_gap. One of `missing_deaths` is never called high,
    and widens no limits.
    """
    table = areas.copy()
    target = table["target"].to_numpy()
    estimate = table["estimate"].to_numpy()
    is_doubted = table["area"].isin(missing_deaths).to_numpy()
    factor = np.ones(len(table))
    if overdispersion:
        with np.errstate(all="ignore"):
            score = np.log(np.log(estimate) / np.log(target)) * target * np.log(target) / table["se_gap"]
        factor = score.mask(is_doubted).groupby([table["period"], table["time"]]).transform(_overdispersion).to_numpy()
    widened_se = table["se_gap"].to_numpy() * np.sqrt(factor)
    for name, z in FUNNEL_LIMITS.items():
        lower, upper = control_limits(target, widened_se, z)
        table[f"lower_{name}"] = lower
        table[f"upper_{name}"] = upper
    is_high = (estimate > table["upper_998"]) & ~is_doubted
    outlier = np.select([estimate < table["lower_998"], is_high], ["low", "high"], "no")
    return table.assign(outlier=outlier, overdispersion=factor)[FUNNEL.names]


def _overdispersion(scores: "pd.Series[float]") -> float:
    """The mean squared z-score with the outer tenths pulled in (Spiegelhalter 2005), over its value by chance."""
    known = scores[np.isfinite(scores)]
    if len(known) < _LEAST_AREAS:
        return 1.0
    winsorised = known.clip(*known.quantile(_WINSORISED_AT))
    return max(1.0, float((winsorised**2).mean()) / _MEAN_SQUARE_BY_CHANCE)
