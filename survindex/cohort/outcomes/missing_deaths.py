"""Signs that the deaths of one sex, or of some stretch of time, never reached the file."""

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.base.problems import Messages, Phrase, Place, question
from survindex.cohort.cohort import Cohort
from survindex.cohort.times.heaps import is_beyond_chance

_ADVICE = "If deaths are missing, those patients count as alive and survival is too high. Add the missing deaths."
_OF_ONE_SEX = question("deaths-missing-for-sex", "{place}: almost no {sex} died, unlike the other sex. " + _ADVICE)
_GAP = question(
    "deaths-missing-for-period",
    "{place}: there are almost no deaths in all or part of {years}, but many before and after. " + _ADVICE,
)
_LATE_START = question(
    "deaths-start-late", "{place}: the first death is in {year}, long after the first diagnoses. " + _ADVICE
)

_SEXES = {1: Phrase("men"), 2: Phrase("women")}
_CHANCE = 1e-4
_ALMOST_NONE = 0.1
_NATURAL_RATIO = 1 / 3
"""In a sound file, one group's deaths may be as few as this beside another's."""
_MOST_RECORDS = 50_000
_YEARS = (1900, 2200)


def doubt_missing_deaths(cohort: Cohort, messages: Messages) -> None:
    column = next((cohort.mapping[field] for field in ("death_date", "status") if field in cohort.mapping), None)
    place = Place(cohort.table.name, column)
    sample = slice(None, None, len(cohort) // _MOST_RECORDS + 1)
    dead = cohort.dead[sample]
    if not dead.any():
        return
    sex = cohort.sex[sample]
    cancer = cohort.cancer.codes[sample]
    comparable = np.isin(cancer, np.intersect1d(cancer[sex == 1], cancer[sex == 2])) & (sex > 0)
    for code, name in _SEXES.items():
        ours = comparable & (sex == code)
        theirs = comparable & (sex != code)
        if ours.any() and _are_too_few(dead[ours].sum(), dead[theirs].sum(), ours.sum() / theirs.sum()):
            messages.add(_OF_ONE_SEX(place, sex=name))

    exits = cohort.exit_year[cohort.dead]
    exits = exits[(exits > _YEARS[0]) & (exits < _YEARS[1])]
    if not len(exits):
        return
    if years := _years_with_gaps(exits):
        messages.add(_GAP(place, years=", ".join(map(str, years))))
    year = cohort.year[sample]
    early = year < exits.min() - 1
    later = year >= exits.min()
    died_soon = later & dead & (cohort.time[sample] < 1)
    if later.any() and _are_too_few(0, died_soon.sum(), early.sum() / later.sum()):
        messages.add(_LATE_START(place, year=str(int(exits.min()))))


def _are_too_few(deaths: int, others: int, ratio: float) -> bool:
    """Whether there are almost no deaths, where `ratio` times the others were to be expected."""
    if deaths >= _ALMOST_NONE * ratio * others:
        return False
    return is_beyond_chance(int(others), int(deaths + others), 1 / (1 + _NATURAL_RATIO * ratio), _CHANCE)


def _years_with_gaps(exits: Floats) -> list[int]:
    """Quarters are looked at too, unless the dates crowd into some of them, as when only the year is known."""
    quarters = (exits * 4).astype(np.int64)
    is_spread = np.bincount(quarters % 4, minlength=4).min() > len(exits) / 8
    years = set(_gaps(quarters // 4))
    if is_spread:
        years |= {quarter // 4 for quarter in _gaps(quarters)}
    return sorted(years)


def _gaps(periods: Ints) -> list[int]:
    """The periods in each run that has almost no deaths beside the period before it and the period after."""
    first = int(periods.min())
    counts = np.bincount(periods - first)
    gaps: list[int] = []
    for start in (np.flatnonzero(counts[1:] < _ALMOST_NONE * counts[:-1]) + 1).tolist():
        length = int((counts[start:] >= _ALMOST_NONE * counts[start - 1]).argmax())
        end = start + length
        if length and _are_too_few(counts[start:end].sum(), 2 * min(counts[start - 1], counts[end]), length / 2):
            gaps.extend(range(first + start, first + end))
    return gaps
