"""Funnel limits for the areas' indexes (Quaresma, Coleman and Rachet 2014)."""

import numpy as np
import pandas as pd

from survindex.analyses.index.tables import FUNNEL, rows_split_by
from survindex.base.intervals import FUNNEL_LIMITS, control_limits

_WINSORISED_AT = [0.1, 0.9]
_MEAN_SQUARE_BY_CHANCE = 0.68  # of standard normal scores, so winsorised
_LEAST_AREAS = 3


def funnel_table(index: pd.DataFrame, *, overdispersion: bool) -> pd.DataFrame:
    """An area's z-score is (log(-log S) - log(-log T)) × T log T / se, for its index S and the target T."""
    targets = rows_split_by(index).rename(columns={"estimate": "target"})[["period", "time", "target"]]
    table = rows_split_by(index, "area").merge(targets, how="left", on=["period", "time"])
    target = table["target"].to_numpy()
    estimate = table["estimate"].to_numpy()
    factor = np.ones(len(table))
    if overdispersion:
        with np.errstate(all="ignore"):
            score = np.log(np.log(estimate) / np.log(target)) * target * np.log(target) / table["se"]
        factor = score.groupby([table["period"], table["time"]]).transform(_overdispersion).to_numpy()
    widened_se = table["se"].to_numpy() * np.sqrt(factor)
    for name, z in FUNNEL_LIMITS.items():
        lower, upper = control_limits(target, widened_se, z)
        table[f"lower_{name}"] = lower
        table[f"upper_{name}"] = upper
    outlier = np.select([estimate < table["lower_998"], estimate > table["upper_998"]], ["low", "high"], "no")
    return table.assign(outlier=outlier, overdispersion=factor)[FUNNEL.names]


def _overdispersion(scores: "pd.Series[float]") -> float:
    """The mean squared z-score with the outer tenths pulled in (Spiegelhalter 2005), over its value by chance."""
    known = scores[np.isfinite(scores)]
    if len(known) < _LEAST_AREAS:
        return 1.0
    winsorised = known.clip(*known.quantile(_WINSORISED_AT))
    return max(1.0, float((winsorised**2).mean()) / _MEAN_SQUARE_BY_CHANCE)
