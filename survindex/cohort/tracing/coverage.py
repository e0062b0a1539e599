"""Whether a tracing list is whole, and stands for the patients of this run."""

import numpy as np

from survindex.base.conventions import Bools
from survindex.base.problems import InputError, Messages, Phrase, Place, error, warning
from survindex.cohort.tracing.entries import Entries
from survindex.cohort.tracing.layout import DRAWN, OUTCOME, WEIGHT

_DELETED = (
    "{place} lacks {lacking:,} of the {drawn:,} patients drawn. The rest may be unlike them, which biases the "
    "correction. Put those rows back, with an empty outcome or `not found` if need be."
)
_SOME_DELETED = warning("tracing-some-rows-deleted", _DELETED)
_MANY_DELETED = error("tracing-rows-deleted", _DELETED)
_ADD_UP = "{place}: the list stands for {total:,.0f} patients, but {patients:,} in this run are not known to be dead. "
_WEIGHTS_OFF = warning("tracing-weights-off", _ADD_UP + "{advice}")
_WEIGHTS_FAR_OFF = error("tracing-weights-far-off", _ADD_UP + "{advice}")
_TOO_FEW = Phrase(
    "Put back any rows that were deleted. If the list was drawn from fewer patients or with another <closing_date>, "
    "analyse the same patients, with the same <where> and closing date."
)
_TOO_MANY = Phrase("Give one list only, with its weights as drawn, and the case file that it was drawn from.")
_DEATHS_ENTERED = error(
    "tracing-deaths-entered",
    "{place}: these deaths seem to have been copied into the case file. The list would then show too few missed "
    "deaths among those who were not traced. Give the case file as it was when the list was drawn.",
)

_MOST_DELETED = 0.05
_MOST_OFF = 0.1
_ROUNDING = 0.005
"""A spreadsheet saves a weight to a text file with only the decimals that it shows."""
_STANDARD_ERRORS = 3.5


def check_none_deleted(entries: Entries, messages: Messages) -> None:
    """Each row says how many were drawn in its stratum."""
    if DRAWN not in entries.table.frame:
        return
    present = np.bincount(entries.stratum.codes)
    drawn = present.astype(np.float64)
    np.fmax.at(drawn, entries.stratum.codes, entries.table.numbers(DRAWN))
    lacking = int(drawn.sum() - present.sum())
    if lacking:
        kind = _MANY_DELETED if lacking > _MOST_DELETED * drawn.sum() else _SOME_DELETED
        messages.add(kind(Place(entries.table.name), lacking=lacking, drawn=int(drawn.sum())))


def check_weights(entries: Entries, used: Bools, now_dead: Bools, patients: int, messages: Messages) -> None:
    """The weights of the rows used should add up to the patients not known to be dead.

    Where rows are skipped they do so only on average. The variance is then at most that of a Poisson sample, at the
    largest weight, of the patients kept or of those skipped, whichever are fewer.
    """
    total = float(entries.weight[used].sum())
    largest = float(entries.weight.max())
    skipped = float(entries.weight[~used].sum())
    variance = min(patients, skipped + largest) * max(min(largest, patients) - 1, 0)
    beyond_chance = abs(total - patients) - _STANDARD_ERRORS * np.sqrt(variance)
    if beyond_chance <= _ROUNDING * patients:
        return
    entered = now_dead & entries.dead
    if total < patients and entered.sum() > entries.dead.sum() / 2 and entries.weight[entered].sum() > beyond_chance:
        raise InputError(_DEATHS_ENTERED(entries.table.where(OUTCOME, entered)))
    kind = _WEIGHTS_FAR_OFF if beyond_chance > _MOST_OFF * patients else _WEIGHTS_OFF
    advice = _TOO_FEW if total < patients else _TOO_MANY
    messages.add(kind(Place(entries.table.name, WEIGHT), total=total, patients=patients, advice=advice))
