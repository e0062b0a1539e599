"""The shares of patients lost, or excluded for want of follow-up, that every estimate reports."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats
from survindex.cohort.cohort import Cohort

LOST = "lost to follow-up"
EXCLUDED = "excluded as death certificate only or without follow-up"


@dataclass(frozen=True)
class LossThresholds:
    """The shares above which an estimate is unreliable."""

    lost: float
    excluded: float

    def mark(self, table: pd.DataFrame, lost: Floats, excluded: Floats, *, passive: bool) -> pd.DataFrame:
        """Add the shares to a table of estimates, with a status and a note where they are too high."""
        shown = table["estimate"].notna().to_numpy()
        note = table["note"].to_numpy(dtype=object, copy=True)
        status = table["status"].to_numpy(dtype=object, copy=True)
        for share, limit, what in ((lost, self.lost, LOST), (excluded, self.excluded, EXCLUDED)):
            rows = shown & (share > limit)
            note[rows] += [f"; {part:.0%} of patients were {what}" for part in share[rows]]
            status[rows] = "unreliable"
        if passive:
            note[shown] += "; loss is not measurable under passive follow-up"
        hidden = status == "suppressed"
        return table.assign(
            status=list(status),
            note=[text.removeprefix("; ") for text in note],
            lost_share=np.where(hidden, np.nan, lost),
            excluded_share=np.where(hidden, np.nan, excluded),
        )


def lost_before(cohort: Cohort, time: float) -> Bools:
    return cohort.lost & (cohort.likely_time < time)


def with_lost(cohort: Cohort, fate: str, rows: Bools | None = None) -> Cohort:
    """The cohort with the lost, or these rows, taken as `dead` when last seen or `alive` at the closing date."""
    rows = cohort.lost if rows is None else rows
    if fate == "dead":
        return replace(cohort, dead=cohort.dead | rows, lost=cohort.lost & ~rows)
    closing = np.where(np.isfinite(cohort.potential), cohort.potential, cohort.time.max())
    time = np.where(rows, np.maximum(closing, cohort.time), cohort.time)
    exit_year = np.where(rows, np.nan, cohort.exit_year)
    return replace(cohort, time=time, exit_year=exit_year, dead=cohort.dead & ~rows, lost=cohort.lost & ~rows)


def with_closing_date(cohort: Cohort) -> Cohort:
    """Where no closing date was given, the latest exit in the file stands for it."""
    if np.isfinite(cohort.potential).all() or np.isnan(cohort.year).any():
        return cohort
    latest_exit = (cohort.exact_year + cohort.time).max()
    return replace(cohort, potential=np.maximum(latest_exit - cohort.exact_year, cohort.time))
