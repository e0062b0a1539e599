"""From `trace_results` to a cohort that is ready to be corrected."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from survindex.base.options import Source
from survindex.base.problems import InputError, Messages, Place, error, note, warning
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import read_factor
from survindex.cohort.losses import with_closing_date
from survindex.cohort.options import CaseOptions
from survindex.cohort.tracing.correction import Correction
from survindex.cohort.tracing.returned import read_returned

_NEEDS_YEAR = error(
    "tracing-needs-diagnosis-year",
    "<trace_results> needs the date or year of diagnosis, and {place} has neither. Name it with <column=year=NAME>.",
)
_CLOSING_TAKEN = note(
    "tracing-closing-date-taken",
    "Traced outcomes are censored at the latest exit in {place}. Give <closing_date> if follow-up closed otherwise.",
)
_TRACED = note(
    "tracing-used",
    "{place}: of {listed:# listed patient}, {found:,} were found, and {dead:,} of those had died by the closing date.",
)
_FEW_FOUND = warning(
    "tracing-half-resolved",
    "{place}: in some strata under half the listed patients were found, so the estimates that rest on them are "
    "unreliable. Trace the rest.",
)


def with_tracing(
    cohort: Cohort,
    source: Source | None,
    reported_by: Sequence[str | Categories],
    options: CaseOptions,
    messages: Messages,
) -> Cohort:
    """The cohort with its `correction`, if there is a list. Results are split by the columns `reported_by`."""
    if source is None:
        return cohort
    if np.isnan(cohort.year).any():
        raise InputError(_NEEDS_YEAR(Place(cohort.table.name)))
    if not np.isfinite(cohort.potential).all():
        messages.add(_CLOSING_TAKEN(Place(cohort.table.name)))
        cohort = with_closing_date(cohort)
    is_unseen = ~cohort.dead & (cohort.potential - cohort.time > options.lost_after + cohort.rounding.unit)
    recorded = replace(cohort, lost=cohort.lost | is_unseen)
    known, returned = read_returned(source, recorded, options, messages)
    groups = [read_factor(recorded, by, None, None) if isinstance(by, str) else by for by in reported_by]
    correction = Correction(recorded, known, returned, groups)

    place = Place(returned.table.name)
    dead = int((known.dead[returned.rows] | returned.undated).sum())
    messages.add(_TRACED(place, listed=len(returned.rows), found=int(returned.found.sum()), dead=dead))
    if correction.is_unresolved.any():
        messages.add(_FEW_FOUND(place))
    return replace(correction.cohort, correction=correction)
