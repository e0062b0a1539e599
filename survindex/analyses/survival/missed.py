"""The search for missed deaths among an analysis's patients, and the groups that it marks."""

import re
from dataclasses import replace

import numpy as np

from survindex.analyses.survival.analysis import Analysis, Marks
from survindex.analyses.survival.groups import Group, read_factors
from survindex.base.conventions import Bools
from survindex.base.options import several
from survindex.base.problems import InputError, Messages, note
from survindex.base.progress import ignore, watched_by
from survindex.base.values import name_key
from survindex.cohort.background import Background
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.missed_deaths.tables import NOT_SEEN
from survindex.cohort.missed_deaths.verdicts import DEATHS_MISSED, MissedDeaths, judge_missed_deaths
from survindex.cohort.parsing.filters import name_in
from survindex.cohort.reading import read_cohort

_MOST_AREAS = 200
_OF_THE_PATIENT = ("sex", "age", "age_group", "cancer", "icd10", "topography", "morphology", "stage")
"""What says nothing of where or when deaths were registered."""
_OF_TIME = ("year", "period")
_PLACE = re.compile(
    "(area|district|region|county|province|state|country|municipality|city|town|zone|registry)(name|code|id)?"
)
"""Other columns may part patients by prognosis, as treatment does, so their levels are not set against each other."""

_WITH_OTHERS = note(
    "missed-deaths-with-others",
    "Missed deaths were judged with the file's patients of other cancers, stages, sexes and ages, who show them.",
)


def marks_for_missed(analysis: Analysis) -> Marks:
    """Each `by` column that may hold areas is searched by itself. A group is marked if any of its levels is."""
    if analysis.background is None:
        return {}
    search = _Search(analysis, analysis.background)
    names = [name for name in analysis.by if search.may_hold_areas(name)]
    has_places = any(map(_is_place, names))
    verdicts = {name: search.verdicts(name, spreads=not has_places) for name in names}
    whole = next(iter(verdicts.values()), None) or search.verdicts(None, spreads=False)

    def is_marked(group: Group) -> bool:
        if group.is_total or not names:
            return whole[None]
        return any(verdicts[name][group.labels[name]] for name in names)

    return {(group.key, None): DEATHS_MISSED for group in analysis.groups if is_marked(group)}


class _Search:
    """Among the patients analysed; and if they were chosen by cancer or the like, among those not chosen too."""

    def __init__(self, analysis: Analysis, background: Background) -> None:
        self._analysis = analysis
        self._background = background
        self._wider = _with_other_patients(analysis)

    def may_hold_areas(self, name: str) -> bool:
        mapping = self._analysis.cohort.mapping
        fields = (*_OF_THE_PATIENT, *_OF_TIME, *mapping)
        levels = {group.labels[name] for group in self._analysis.groups}
        return not _names_a_field(name, fields, self._analysis.cohort) and len(levels) <= _MOST_AREAS

    def verdicts(self, name: str | None, *, spreads: bool) -> dict[str | None, bool]:
        """Whether each level of the column is marked, and under None the whole.

        If a mark on the whole `spreads`, a level is spared only where missed deaths are `not-seen`.
        """
        own = self._judged(self._analysis.cohort, name)
        levels = _levels(own)
        is_marked = _marked(own, spreads)
        reported = own
        if self._wider is not None and not is_marked.all():
            wider = self._judged(self._wider, name)
            least_if_marked = dict(
                zip(_levels(wider), zip(_marked(wider, spreads), wider.shares.lower, strict=True), strict=True)
            )
            for position, level in enumerate(levels):
                marked, least = least_if_marked.get(level, (False, 0.0))
                if marked and not is_marked[position] and own.shares.upper[position] > least:
                    is_marked[position] = True
                    reported = wider
        if reported is not own:
            self._analysis.messages.add(_WITH_OTHERS())
        if reported is own or own.is_marked.any():
            own.report(self._analysis.messages)
        reported.report(self._analysis.messages)
        return dict(zip(levels, is_marked.tolist(), strict=True))

    def _judged(self, cohort: Cohort, name: str | None) -> MissedDeaths:
        areas: Categories | None = None
        if name is not None:
            options = replace(self._analysis.options, by=name, total=False)
            areas = read_factors(cohort, options, Messages(silent=True))[name]
        return judge_missed_deaths(cohort, self._background, areas, alike=_is_place(name or ""))


def _levels(missed: MissedDeaths) -> list[str | None]:
    return [None, *missed.search.areas[1:]]


def _marked(missed: MissedDeaths, spreads: bool) -> Bools:
    is_marked = missed.is_marked
    if spreads and is_marked[0]:
        return np.asarray(is_marked | (missed.shares.verdict != NOT_SEEN))
    return is_marked


def _is_place(name: str) -> bool:
    return _PLACE.fullmatch(name_key(name)) is not None


def _names_a_field(name: str, fields: tuple[str, ...], cohort: Cohort) -> bool:
    columns = [cohort.mapping[field] for field in fields if field in cohort.mapping]
    return name_key(name) in map(name_key, (*fields, *columns))


def _with_other_patients(analysis: Analysis) -> Cohort | None:
    """Those of the same places and times, of any cancer, stage, sex and age.

    None if that adds nobody, or if their records raise a question or an error.
    """
    options = analysis.options
    conditions = several(options.where)
    kept = [own for own in conditions if not _names_a_field(name_in(own), _OF_THE_PATIENT, analysis.cohort)]
    if len(kept) == len(conditions) and options.age_range is None and options.age_groups is None:
        return None
    quiet = Messages(options.accepted, silent=True)
    try:
        with watched_by(ignore):
            cohort = read_cohort(analysis.records, replace(options, where=kept or None), quiet)
        cohort = analysis.approach.apply(cohort, float(analysis.schedule.times[-1]), quiet)
        cohort = analysis.in_periods(cohort)
    except InputError:
        return None
    return cohort if len(cohort) > len(analysis.cohort) else None
