"""Why records are left out. Each is counted once, under the first reason that applies."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from survindex.base.conventions import Ints
from survindex.files.table import ROWS_PER_PART, Table


class Reason(StrEnum):
    """In the order in which they are applied."""

    WHERE = "not selected by --where"
    AFTER_CLOSING = "diagnosed after the closing date"
    NOT_MALIGNANT = "not malignant"
    SKIN = "non-melanoma skin cancer"
    AGE_RANGE = "age out of range"
    DEATH_ONLY = "death certificate or autopsy only"
    NO_FOLLOW_UP = "no follow-up"
    SEX = "unknown sex"
    STATUS = "unknown vital status"
    DATES = "date or time missing or invalid"
    ORDER = "exit before diagnosis"
    AGE = "age missing or invalid"
    CANCER = "unknown cancer"
    WRONG_SEX = "sex at odds with site"
    DUPLICATE = "duplicate"
    LATER_PRIMARY = "later primary"
    EARLIER_PRIMARY = "earlier primary"
    CANCER_EXCLUDED = "cancer excluded by --exclude-cancer"
    PERIOD = "diagnosed outside the periods"
    SHORT = "too little potential follow-up"
    WINDOW = "no follow-up in the window"
    TOO_OLD = "older than the life table"
    NO_WEIGHT = "sex and cancer not in the weights"
    BRATE = "died with no valid brate"

    @property
    def is_ineligible(self) -> bool:
        """Whether the record was never part of the study."""
        return self.name in ("WHERE", "AFTER_CLOSING", "NOT_MALIGNANT", "SKIN", "AGE_RANGE")

    @property
    def by_choice(self) -> bool:
        """Whether the study's design, rather than a fault in the record, leaves it out."""
        return self.is_ineligible or self.name in ("CANCER_EXCLUDED", "PERIOD", "SHORT", "WINDOW")


@dataclass(frozen=True)
class Exclusion:
    reason: Reason
    rows: Ints


def count_table(exclusions: tuple[Exclusion, ...]) -> pd.DataFrame:
    counts = [(exclusion.reason.value, len(exclusion.rows)) for exclusion in exclusions]
    return pd.DataFrame(counts, columns=["reason", "records"]).astype({"reason": str, "records": np.int64})


def row_table(exclusions: tuple[Exclusion, ...], cases: Table) -> pd.DataFrame:
    index = np.concatenate([np.empty(0, np.int64), *(exclusion.rows for exclusion in exclusions)])
    counts, order = count_table(exclusions), np.argsort(index)
    reasons = np.repeat(counts["reason"].to_numpy(), counts["records"].to_numpy())[order]
    part, row = np.divmod(index[order], ROWS_PER_PART)
    files = np.array(cases.parts or (cases.name,), dtype=object)[part]
    return pd.DataFrame({"row": row, "reason": reasons, "file": files}).astype({"reason": str, "file": str})
