"""Why records are left out. Each is counted once, under the first reason that applies."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Self

import numpy as np
import pandas as pd

from survindex.base.conventions import Ints
from survindex.base.problems import Phrase, Problem, ProblemKind, joined, note, warning
from survindex.cohort.tables import EXCLUDED_ROWS, EXCLUSIONS
from survindex.files.table import ROWS_PER_PART, Table


class Ground(Enum):
    INELIGIBLE = auto()
    """The record was never part of the study."""
    DESIGN = auto()
    """The record is eligible, but this analysis leaves it out."""
    FAULT = auto()
    """Something in the record is missing or wrong."""


class Reason(StrEnum):
    """In the order in which they are applied.

    Each is declared by its text in the tables, the code of its message, its ground, the fields at fault, and its
    words in that message if they name an option.
    """

    ground: Ground
    fields: tuple[str, ...]
    problem_kind: ProblemKind

    def __new__(cls, text: str, code: str, ground: Ground, fields: tuple[str, ...] = (), words: str = "") -> Self:
        reason = str.__new__(cls, text)
        reason._value_ = text
        reason.ground = ground
        reason.fields = fields
        declare = warning if ground is Ground.FAULT else note
        where = "({place.file}, {columns}for example {place.example})"
        reason.problem_kind = declare(code, f"Excluded {{place.count:# record}}: {words or text} {where}.")
        return reason

    UNCONFIRMED = (
        "deleted or unconfirmed record",
        "excluded-unconfirmed",
        Ground.INELIGIBLE,
        ("record_status", "obsolete"),
    )
    WHERE = "not selected by --where", "excluded-not-selected", Ground.INELIGIBLE, (), "not selected by <where>"
    AFTER_CLOSING = "diagnosed after the closing date", "excluded-after-closing", Ground.INELIGIBLE
    NOT_MALIGNANT = "not malignant", "excluded-not-malignant", Ground.INELIGIBLE
    SKIN = "non-melanoma skin cancer", "excluded-skin-cancer", Ground.INELIGIBLE
    AGE_RANGE = "age out of range", "excluded-age-range", Ground.INELIGIBLE
    DEATH_ONLY = "death certificate or autopsy only", "excluded-death-certificate-only", Ground.FAULT
    NO_FOLLOW_UP = "no follow-up", "excluded-no-follow-up", Ground.FAULT, ("exit_date", "time")
    SEX = "unknown sex", "excluded-unknown-sex", Ground.FAULT, ("sex",)
    STATUS = "unknown vital status", "excluded-unknown-status", Ground.FAULT, ("status",)
    DATES = (
        "date or time missing or invalid",
        "excluded-invalid-date",
        Ground.FAULT,
        ("diagnosis_date", "year", "period", "exit_date", "time"),
    )
    ORDER = "exit before diagnosis", "excluded-exit-before-diagnosis", Ground.FAULT, ("exit_date", "time")
    AGE = "age missing or invalid", "excluded-invalid-age", Ground.FAULT, ("age", "birth_date")
    CANCER = "unknown cancer", "excluded-unknown-cancer", Ground.FAULT, ("cancer", "icd10", "topography")
    WRONG_SEX = "sex at odds with site", "excluded-sex-site-conflict", Ground.FAULT, ("sex",)
    DUPLICATE = "duplicate", "excluded-duplicate", Ground.FAULT, ("id",)
    LATER_PRIMARY = "later primary", "excluded-later-primary", Ground.FAULT, ("id", "sequence")
    EARLIER_PRIMARY = "earlier primary", "excluded-earlier-primary", Ground.FAULT, ("id",)
    CANCER_EXCLUDED = (
        "cancer excluded by --exclude-cancer",
        "excluded-named-cancer",
        Ground.DESIGN,
        (),
        "cancer excluded by <exclude_cancer>",
    )
    PERIOD = "diagnosed outside the periods", "excluded-outside-periods", Ground.DESIGN
    SHORT = "too little potential follow-up", "excluded-short-follow-up", Ground.DESIGN
    WINDOW = "no follow-up in the window", "excluded-outside-window", Ground.DESIGN
    TOO_OLD = "older than the life table", "excluded-too-old", Ground.FAULT
    NO_WEIGHT = "sex and cancer not in the weights", "excluded-no-weight", Ground.FAULT, ("sex", "cancer")
    BRATE = "died with no valid brate", "excluded-invalid-brate", Ground.FAULT, ("brate",)

    @property
    def is_ineligible(self) -> bool:
        return self.ground is Ground.INELIGIBLE

    @property
    def by_choice(self) -> bool:
        """Whether the study's design, rather than a fault in the record, leaves it out."""
        return self.ground is not Ground.FAULT


@dataclass(frozen=True)
class Exclusion:
    reason: Reason
    rows: Ints
    """Values of the case table's index."""

    def as_problem(self, cases: Table, mapping: Mapping[str, str]) -> Problem:
        """Its place has a column only if no other could be at fault."""
        columns = [mapping[field] for field in self.reason.fields if field in mapping]
        place = cases.place(self.rows[0], columns[0] if len(columns) == 1 else None, len(self.rows))
        clause = Phrase("column {names}, ", names=joined(" or ", columns)) if columns else ""
        return self.reason.problem_kind(place, columns=clause)


def share_at_fault(exclusions: tuple[Exclusion, ...], kept: int) -> float:
    """The share of the eligible records that faults removed. Each reason is set against the records that it met.

    So a period or a window, which is chosen after most faults are found, does not inflate it. Nor does a range of ages:
    an unknown age is set against every age.
    """
    relevant = [one for one in exclusions if not one.reason.is_ineligible or one.reason is Reason.AGE_RANGE]
    in_order = sorted(relevant, key=lambda exclusion: exclusion.reason is not Reason.AGE)
    met = kept + sum(len(exclusion.rows) for exclusion in in_order)
    sound = 1.0
    for exclusion in in_order:
        if not exclusion.reason.by_choice:
            sound *= 1 - len(exclusion.rows) / met
        met -= len(exclusion.rows)
    return 1 - sound


def count_table(exclusions: tuple[Exclusion, ...]) -> pd.DataFrame:
    rows = [{"reason": exclusion.reason.value, "records": len(exclusion.rows)} for exclusion in exclusions]
    return EXCLUSIONS.frame(rows).astype({"reason": str, "records": np.int64})


def row_table(exclusions: tuple[Exclusion, ...], cases: Table) -> pd.DataFrame:
    """Each excluded record, in the order of the files."""
    index = np.concatenate([np.empty(0, np.int64), *(exclusion.rows for exclusion in exclusions)])
    counts = count_table(exclusions)
    reasons = np.repeat(counts["reason"].to_numpy(), counts["records"].to_numpy())
    order = np.argsort(index)
    part, row = np.divmod(index[order], ROWS_PER_PART)
    files = np.array(cases.parts or (cases.name,), dtype=object)
    table = pd.DataFrame({"row": row, "reason": reasons[order], "file": files[part]})
    return table[EXCLUDED_ROWS.names].astype({"reason": str, "file": str})
