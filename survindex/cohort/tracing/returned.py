"""A tracing list that has come back filled in."""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, Bools, Floats, Ints
from survindex.base.options import Sources
from survindex.base.problems import InputError, Messages, Place, error, note, question, warning
from survindex.cohort.cohort import Cohort
from survindex.cohort.options import CaseOptions
from survindex.cohort.tracing.coverage import check_none_deleted, check_weights
from survindex.cohort.tracing.entries import Entries, read_entries
from survindex.cohort.tracing.layout import OUTCOME_DATE, ROW
from survindex.cohort.tracing.matching import match_patients, one_row_each
from survindex.cohort.tracing.outcomes import with_outcomes
from survindex.files.table import Table

_EXCLUDED = note("tracing-patients-excluded", "{place}: these patients are not in this analysis, and are skipped.")
_NOW_DEAD = note(
    "tracing-patients-now-dead",
    "{place}: {cases} now has these patients as dead. They keep the death recorded there, and are skipped.",
)
_NONE_USABLE = error(
    "tracing-none-in-analysis",
    "{place}: none of the patients found alive or dead is among those in this analysis who are not known to be dead. "
    "Analyse the patients that the list was drawn from.",
)
_UNDATED = warning(
    "tracing-deaths-undated",
    "{place}: deaths with no date. Their times are estimated. Give at least the year, if it can be found.",
)
_HEAPED = question(
    "tracing-dates-heaped",
    "{place}: most deaths share one date, or a date on which the living were seen. For the dead, give the date of "
    "death, and not that of the visit.",
)

_FEWEST_TO_DOUBT = 10
_MOST_HEAPED = 0.6
_LATE = 0.95


@dataclass(frozen=True)
class Returned:
    """One entry for each listed patient who is in the cohort given, and is not known there to be dead."""

    rows: Ints
    """Positions in that cohort, in rising order."""
    stratum: Ints
    """Codes from 0."""
    weight: Floats
    found: Bools
    """Whether the outcome is alive or dead."""
    undated: Bools
    """Dead, but with no date."""
    table: Table
    """The file, for run.json's inputs."""


def read_returned(source: Sources, cohort: Cohort, options: CaseOptions, messages: Messages) -> tuple[Cohort, Returned]:
    """The cohort with the outcomes that were found, and the list. Everyone's `potential` must be finite.

    A death with no date changes nothing in the cohort.
    """
    listed = read_entries(source, options, messages)
    listed.need_some_found()
    position = match_patients(listed.table, cohort, messages)
    single = one_row_each(listed, position, messages)
    entries, rows = _usable(listed.take(single), position[single], cohort, messages)
    undated = entries.dead & np.isnan(entries.dates.days)
    if undated.any():
        messages.add(_UNDATED(entries.table.where(OUTCOME_DATE, undated)))
    _doubt_dates_of_visits(entries, messages)
    timed = entries.found & ~undated
    traced = with_outcomes(cohort, rows[timed], entries.take(timed), options, messages)
    messages.settle()
    order = np.argsort(rows)
    return traced, Returned(
        rows=rows[order],
        stratum=entries.stratum.codes[order],
        weight=entries.weight[order],
        found=entries.found[order],
        undated=undated[order],
        table=listed.table,
    )


def _doubt_dates_of_visits(entries: Entries, messages: Messages) -> None:
    """Deaths do not heap on one day, nor on the very days on which the living were seen."""
    days = entries.dates.days
    dated = entries.dead & np.isfinite(days)
    if dated.sum() < _FEWEST_TO_DOUBT:
        return
    values, counts = np.unique(days[dated], return_counts=True)
    visits = days[entries.found & ~entries.dead & (days >= np.nanquantile(days, _LATE) - DAYS_PER_YEAR)]
    heaped = dated & np.isin(days, [values[counts.argmax()], *visits])
    if heaped.sum() > _MOST_HEAPED * dated.sum():
        messages.add(_HEAPED(entries.table.where(OUTCOME_DATE, heaped)))


def _usable(entries: Entries, position: Ints, cohort: Cohort, messages: Messages) -> tuple[Entries, Ints]:
    """The entries for this run's patients who are not known to be dead, with their positions."""
    check_none_deleted(entries, messages)
    excluded = position < 0
    if excluded.any():
        messages.add(_EXCLUDED(entries.table.where(ROW, excluded)))
    now_dead = ~excluded & cohort.dead[position]
    if now_dead.any():
        messages.add(_NOW_DEAD(entries.table.where(ROW, now_dead), cases=cohort.table.name))
    used = ~excluded & ~now_dead
    if not (used & entries.found).any():
        raise InputError(_NONE_USABLE(Place(entries.table.name)))
    check_weights(entries, used, now_dead, int((~cohort.dead).sum()), messages)
    return entries.take(used), position[used]
