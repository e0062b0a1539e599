"""Periods that rest on a handful of patients, beside periods that do not."""

import numpy as np

from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import Ints
from survindex.base.problems import Messages, Phrase, Place, question, warning
from survindex.cohort.cohort import Cohort

_WEIGHTS_FROM_FEW = question(
    "weights-from-few",
    "{place}: the latest period has only these patients, against about {usual:,.0f} in the others, and its case mix "
    "would be the weights of every period. {leave_out}, or give fixed <weights=FILE>.",
)
_THIN_PERIOD = warning(
    "period-of-few",
    "{place}: these are all the patients of their period, against about {usual:,.0f} in the others. Check their "
    "dates, or choose other <periods>.",
)

_HANDFUL = 10
_TOO_FEW_FOR_WEIGHTS = 30
_FAR_FEWER = 0.2
_NEXT_TO_NONE = 0.03


def check_thin_periods(cohort: Cohort, cells: CrossClassification, messages: Messages, *, gives_weights: bool) -> None:
    """A registry that is small throughout is not questioned: its intervals say so."""
    period = cells.patient_period
    counts = np.bincount(period)
    held = np.flatnonzero(counts).tolist()
    for own in held if len(held) > 1 else ():
        usual = np.median([counts[other] for other in held if other != own])
        share = counts[own] / usual
        if gives_weights and own == held[-1]:
            if share < _NEXT_TO_NONE or (share < _FAR_FEWER and counts[own] < _TOO_FEW_FOR_WEIGHTS):
                leave_out = _way_to_leave_out(cohort, [cells.periods[other] for other in held[:-1]])
                messages.add(_WEIGHTS_FROM_FEW(_place(cohort, period, own), usual=usual, leave_out=leave_out))
        elif share < _FAR_FEWER and counts[own] < _HANDFUL:
            messages.add(_THIN_PERIOD(_place(cohort, period, own), usual=usual))


def _way_to_leave_out(cohort: Cohort, others: list[str]) -> Phrase:
    if "period" in cohort.mapping:
        return Phrase("Leave it out with <where>")
    return Phrase("Leave it out with <periods={others}>", others=",".join(others))


def _place(cohort: Cohort, period: Ints, own: int) -> Place:
    column = next(cohort.mapping[field] for field in ("diagnosis_date", "year", "period") if field in cohort.mapping)
    return cohort.table.where(column, period == own)
