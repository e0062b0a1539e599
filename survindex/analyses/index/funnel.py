"""Funnel limits for the areas' indexes (Quaresma, Coleman and Rachet 2014)."""

import numpy as np
import pandas as pd

from survindex.analyses.index.tables import rows_split_by
from survindex.base.intervals import FUNNEL_LIMITS, control_limits


def funnel_table(index: pd.DataFrame, *, overdispersion: bool) -> pd.DataFrame:
    targets = rows_split_by(index).rename(columns={"estimate": "target"})[["period", "time", "target"]]
    areas = rows_split_by(index, "area")[["area", "period", "time", "estimate", "se", "status"]]
    table = areas.merge(targets, how="left")
    status, target, estimate = table.pop("status"), table["target"].to_numpy(), table["estimate"].to_numpy()
    factor = np.ones(len(table))
    if overdispersion:
        with np.errstate(all="ignore"):
            score = np.log(np.log(estimate) / np.log(target)) * target * np.log(target) / table["se"]
        factor = score.groupby([table["period"], table["time"]]).transform(_overdispersion).to_numpy()
    for name, z in FUNNEL_LIMITS.items():
        table[f"lower_{name}"], table[f"upper_{name}"] = control_limits(
            target, table["se"].to_numpy() * np.sqrt(factor), z
        )
    outlier = np.select([estimate < table["lower_998"], estimate > table["upper_998"]], ["low", "high"], "no")
    return table.assign(outlier=outlier, overdispersion=factor, status=status)


def _overdispersion(scores: "pd.Series[float]") -> float:
    """The mean squared z-score with the outer tenths pulled in (Spiegelhalter 2005), over 0.68, its value by chance."""
    known = scores[np.isfinite(scores)]
    return max(1.0, float((known.clip(*known.quantile([0.1, 0.9])) ** 2).mean()) / 0.68) if len(known) > 2 else 1.0
