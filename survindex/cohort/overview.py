"""What was read: patients and deaths by sex, and the ranges of their ages and years."""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.problems import Phrase, Place, Problem, note
from survindex.base.values import SEX_NAMES, period_label

_OVERVIEW = note("patients-read", "Patients: {sexes:list}. Ages {ages}{years}.")


@dataclass(frozen=True)
class SexOverview:
    """Ranges are of completed years, and None where there is no patient or the file does not say."""

    sex: str
    patients: int
    deaths: int
    ages: tuple[int, int] | None
    years: tuple[int, int] | None


def overview_by_sex(sex: Ints, dead: Bools, age: Floats, year: Floats) -> list[SexOverview]:
    """Both sexes are listed, so that a file read as one sex shows it."""
    overviews = []
    for code, name in SEX_NAMES.items():
        own = sex == code
        overviews.append(
            SexOverview(name, int(own.sum()), int((own & dead).sum()), _range(age, own), _range(year, own))
        )
    return overviews


def overview_note(file: str, overviews: list[SexOverview]) -> Problem:
    sexes = [Phrase("{own.patients:,} {own.sex} with {own.deaths:# death}", own=own) for own in overviews]
    years = _span([own.years for own in overviews])
    diagnosed = Phrase(", diagnosed {years}", years=years) if years else ""
    return _OVERVIEW(Place(file), sexes=sexes, ages=_span([own.ages for own in overviews]), years=diagnosed)


def _range(values: Floats, rows: Bools) -> tuple[int, int] | None:
    own = values.compress(rows)
    lowest = own.min(initial=np.inf)
    return (int(lowest), int(own.max())) if np.isfinite(lowest) else None


def _span(ranges: list[tuple[int, int] | None]) -> str:
    ends = [end for own in ranges if own for end in own]
    return period_label(min(ends), max(ends)) if ends else ""
