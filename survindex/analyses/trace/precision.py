"""The margins that a tracing sample can be expected to leave, before anyone has been traced."""

import numpy as np
import pandas as pd

from survindex.analyses.trace.tables import PRECISION
from survindex.base.conventions import ALL, Bools, Floats, Ints
from survindex.cohort.categories import Categories, rows_by_code
from survindex.cohort.cohort import Cohort

ASSUMED_MISSED = 0.2
_YEARS = 5
_Z = 1.96
_MOST_DEAD = 0.5
"""Of those not known to be dead. No share has a greater variance."""


def precision_table(cohort: Cohort, areas: Categories | None, weight: Floats, drawn: Bools) -> pd.DataFrame:
    """`weight` is that of each patient's stratum, and 1 for the dead."""
    groups = [(ALL, np.arange(len(cohort)))]
    if areas is not None:
        groups += zip(areas.labels, rows_by_code(areas.codes, len(areas.labels)), strict=True)
    return PRECISION.frame(
        (name, len(rows), (~cohort.dead[rows]).sum(), drawn[rows].sum(), *_margins(cohort, rows, weight))
        for name, rows in groups
    )


def _margins(cohort: Cohort, rows: Ints, weight: Floats) -> tuple[float, float]:
    """On the share of deaths missed and on survival, if deaths are missed at random and all who are drawn are found.

    Where a share p of a stratum of N is dead, its estimated deaths have the variance N (weight - 1) p (1 - p).
    """
    dead = cohort.dead[rows]
    deaths = int(dead.sum())
    others = len(rows) - deaths
    if not deaths or not others:
        return np.nan, np.nan
    spread = float((weight[rows] - 1).sum())
    share_dead = min(deaths * ASSUMED_MISSED / (1 - ASSUMED_MISSED) / others, _MOST_DEAD)
    all_deaths = deaths + share_dead * others
    on_missed = _margin_of_count(spread, share_dead) * deaths / all_deaths**2
    if cohort.potential[rows].max() < _YEARS:
        return on_missed, np.nan
    share_dead_early = share_dead * float((cohort.time[rows][dead] <= _YEARS).mean())
    return on_missed, _margin_of_count(spread, share_dead_early) / len(rows)


def _margin_of_count(spread: float, share: float) -> float:
    return float(_Z * np.sqrt(spread * share * (1 - share)))
