"""Tables from each completed cohort, as one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from survindex.base.intervals import Interval
from survindex.base.tables import Role, TableSchema


def pooled_rows(tables: Sequence[pd.DataFrame], schema: TableSchema, spread: float, interval: Interval) -> pd.DataFrame:
    """The first table's rows, with the mean of each figure. `se` is that of the first figure, and gains its spread."""
    first = tables[0]
    if len(tables) == 1 or first.empty:
        return first
    labels = schema.with_role(Role.LABEL, Role.OWN_LABEL)
    figures = schema.with_role(Role.FIGURE)
    lined_up = [first[labels].merge(table, how="left") for table in tables]
    values = np.array([table[[*figures, "se"]].to_numpy(float) for table in lined_up])
    values = np.where(np.isnan(values), values[0], values)
    mean = values.mean(axis=0)
    between = spread**2 * ((values[..., 0] - mean[:, 0]) ** 2).sum(axis=0)
    se = np.sqrt((values[..., -1] ** 2).mean(axis=0) + between)
    pooled = first.assign(**dict(zip(figures, mean.T, strict=False)), se=se)
    if "lower" in first:
        lower, upper = interval.around(mean[:, 0], se)
        pooled = pooled.assign(lower=np.fmin(lower, pooled["lower"]), upper=np.fmax(upper, pooled["upper"]))
    return pooled
