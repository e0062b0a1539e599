"""Years of diagnosis that lie outside the registry's own, as a mistyped date does."""

from dataclasses import replace

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.problems import Messages, Setting, question
from survindex.cohort.cohort import Cohort

_STRAY = question(
    "years-stray",
    "{place}: diagnosed outside {first}-{last}, the years that hold the registry's patients. Periods are counted from "
    "the years present, and the latest gives the weights. Mend those rows, or leave them out with {selection}.",
)

_THIN = 0.05
"""A year is thin with no more than this share of the patients of the full years beside it."""
_MOST_STRAY = 0.02
_HANDFUL = 4
_FULL_YEARS = 3
_CHANCE = 1e-4


def check_stray_years(everyone: Cohort, included: Bools, messages: Messages, *, set_periods: bool) -> None:
    """It is a question if the years set the periods, because one record then moves every headline."""
    year = everyone.year[included]
    if not len(year) or np.isnan(year).any():
        return
    earliest = int(year.min())
    counts = np.bincount(year.astype(np.int64) - earliest)
    early = _stray_at_start(counts)
    late = _stray_at_start(counts[::-1])
    first = earliest + early
    last = earliest + len(counts) - 1 - late
    if not (early or late) or first > last:
        return
    stray = included & ((everyone.year < first) | (everyone.year >= last + 1))
    conditions = []
    if early:
        conditions.append(f"year>={first}")
    if late:
        conditions.append(f"year<={last}")
    column = everyone.mapping.get("diagnosis_date") or everyone.mapping["year"]
    selection = Setting("where", tuple(conditions))
    problem = _STRAY(everyone.table.where(column, stray), first=first, last=last, selection=selection)
    messages.add(problem if set_periods else replace(problem, severity="warning"))


def _stray_at_start(counts: Ints) -> int:
    """How many of the first years are thin, and together hold far fewer patients than chance could leave them.

    Chance is judged by the Chernoff bound on the Poisson tail, exp(-m) (e m / n) ** n, where n is their patients and
    m is what they would hold at half the rate of the full years. A registry that grew year by year is not caught.
    """
    most = max(_HANDFUL, _MOST_STRAY * counts.sum())
    so_far = counts.cumsum()
    for years in reversed(range(1, min(int(np.searchsorted(so_far, most, side="right")) + 1, len(counts)))):
        full = counts[years : years + _FULL_YEARS]
        thin = max(1.0, _THIN * full.mean())
        if counts[years] <= thin or counts[:years].max() > max(thin, _HANDFUL if counts[years - 1] == 0 else 0):
            continue
        patients = so_far[years - 1]
        expected = years * full.mean() / 2
        if patients < expected and patients * (1 + np.log(expected / patients)) - expected < np.log(_CHANCE):
            return years
    return 0
