"""Why records are left out. Each is counted once, under the first reason that applies."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from survindex.conventions import Ints


class Reason(StrEnum):
    """In the order in which they are applied."""

    WHERE = "not selected by --where"
    AFTER_CLOSING = "diagnosed after the closing date"
    AGE_RANGE = "age out of range"
    NO_FOLLOW_UP = "no follow-up"
    SEX = "unknown sex"
    STATUS = "unknown vital status"
    DATES = "date or time missing or invalid"
    ORDER = "exit before diagnosis"
    AGE = "age missing or invalid"
    CANCER = "unknown cancer"
    CANCER_EXCLUDED = "cancer excluded by --exclude-cancer"
    PERIOD = "diagnosed outside the periods"
    SHORT = "too little potential follow-up"
    WINDOW = "no follow-up in the window"
    TOO_OLD = "older than the life table"
    NO_WEIGHT = "sex and cancer not in the weights"
    BRATE = "died with no valid brate"

    @property
    def by_choice(self) -> bool:
        """Whether the study's design, rather than a fault in the record, leaves it out."""
        return self.name in ("WHERE", "AFTER_CLOSING", "AGE_RANGE", "CANCER_EXCLUDED", "PERIOD", "SHORT", "WINDOW")


@dataclass(frozen=True)
class Exclusion:
    reason: Reason
    rows: Ints


def count_table(exclusions: tuple[Exclusion, ...]) -> pd.DataFrame:
    counts = [(exclusion.reason.value, len(exclusion.rows)) for exclusion in exclusions]
    return pd.DataFrame(counts, columns=["reason", "records"]).astype({"reason": str, "records": np.int64})


def row_table(exclusions: tuple[Exclusion, ...]) -> pd.DataFrame:
    rows = np.concatenate([np.empty(0, np.int64), *(exclusion.rows for exclusion in exclusions)])
    counts = count_table(exclusions)
    reasons = np.repeat(counts["reason"].to_numpy(), counts["records"].to_numpy())
    table = pd.DataFrame({"row": rows, "reason": reasons}).astype({"reason": str})
    return table.sort_values("row", ignore_index=True)
