"""Draw the patients to trace."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from survindex.analyses.trace.listing import patient_list
from survindex.analyses.trace.options import TraceOptions
from survindex.analyses.trace.precision import precision_table
from survindex.analyses.trace.result import TracingSample
from survindex.analyses.trace.sampling import FEWEST_DRAWN, Division, Stratum, draw, has_too_many_areas, plan_strata
from survindex.analyses.trace.tables import STRATA
from survindex.base.conventions import ALL, Ints
from survindex.base.options import comma_separated, takes
from survindex.base.problems import InputError, Messages, Phrase, Place, Setting, error, note, warning
from survindex.base.values import listed
from survindex.cohort.approach import need_closing_date
from survindex.cohort.categories import Categories, one_category
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import read_factor
from survindex.cohort.reading import EVERY_AGE, read_cohort
from survindex.cohort.standards import parse_age_range
from survindex.files.inputs import input_paths
from survindex.results.record import describe_run
from survindex.results.result import made_from

_NOBODY = error("tracing-nobody-to-trace", "{place}: every patient is known to be dead, so there is nobody to trace.")
_TOO_MANY_GROUPS = error(
    "tracing-groups-too-many", "{option}: column {place.column} has over {most:,} values. Name one with fewer."
)
_EVERYONE = note("tracing-size-covers-all", "Only {patients:,} are not known to be dead, so they are all listed.")
_AREAS_MERGED = warning(
    "tracing-areas-merged",
    "{size:,} patients are too few to draw {fewest} in each area, so small areas were drawn together and cannot be "
    "judged alone. Give a larger <size>, or a column of larger areas.",
)
_NO_ID = warning(
    "tracing-without-ids",
    "{place} has no identifier, so only row numbers tie the list to it. Keep a copy of it just as it is now, or name "
    "a column with <column=id=NAME>.",
)

_MOST_GROUPS = 1000
_AGE_LIMITS = (55, 75)
_AGE_LABELS = ("under 55", "55-74", "75+")


@takes(TraceOptions)
def draw_tracing_sample(options: TraceOptions) -> TracingSample:
    """A stratified random sample of the patients not known to be dead, the presumed alive and the lost alike."""
    with Messages(options.accepted) as messages:
        return made_from(input_paths(options), _draw(options, messages))


def _draw(options: TraceOptions, messages: Messages) -> TracingSample:
    cohort = _read_patients(options, messages)
    area_columns = [] if options.area is None else [cohort.table.column_named(options.area, "area")]
    kept = [cohort.table.column_named(name, "keep") for name in comma_separated(options.keep)]
    areas = _read_groups(cohort, area_columns[0], "area", messages) if area_columns else None
    further = [_read_groups(cohort, name, "strata", messages) for name in comma_separated(options.strata)]

    unknown = ~cohort.dead
    area = (areas or one_category(len(cohort), ALL))[unknown]
    lost = Categories(cohort.lost.astype(np.int64), ("not lost", "lost"))[unknown]
    age = Categories(np.searchsorted(_AGE_LIMITS, cohort.age, side="right"), _AGE_LABELS)[unknown]
    unordered = [lost, *(groups[unknown] for groups in further)]
    divisions = [*(Division(groups.codes) for groups in unordered), Division(age.codes, ordered=True)]
    strata = plan_strata(area.codes, divisions, _size(options, area.codes, messages))
    strata_table = _strata_table(strata, [area, *unordered, age])
    stratum = _positions(strata)
    chosen = draw(strata, int(options.seed))

    drawn = np.zeros(len(cohort), dtype=bool)
    drawn[unknown] = chosen
    weight = np.ones(len(cohort))
    weight[unknown] = strata_table["weight"].to_numpy()[stratum]
    patients = patient_list(cohort.take(drawn), [*area_columns, *kept], strata_table.iloc[stratum[chosen]])
    by_area = np.argsort(area.codes[chosen], kind="stable")
    return TracingSample(
        patients=patients.iloc[by_area].reset_index(drop=True),
        strata=strata_table,
        precision=precision_table(cohort, areas, weight, drawn),
        run=describe_run("trace", options.as_settings(), {"cases": cohort.table}, cohort, messages),
    )


def _read_patients(options: TraceOptions, messages: Messages) -> Cohort:
    cohort = read_cohort(options.cases, options, messages, parse_age_range(options.age_range) or EVERY_AGE)
    need_closing_date(cohort, Phrase("A tracing list"))
    cohort.report_exclusions(messages)
    if cohort.dead.all():
        raise InputError(_NOBODY(Place(cohort.table.name)))
    if "id" not in cohort.mapping:
        messages.add(_NO_ID(Place(cohort.table.name)))
    return cohort


def _read_groups(cohort: Cohort, name: str, option: str, messages: Messages) -> Categories:
    groups = read_factor(cohort, name, None, None, messages, given_in=option)
    if len(groups.labels) > _MOST_GROUPS:
        raise InputError(_TOO_MANY_GROUPS(Place(cohort.table.name, name), option=Setting(option), most=_MOST_GROUPS))
    return groups


def _size(options: TraceOptions, area: Ints, messages: Messages) -> int:
    """`area` has a code for each patient who could be drawn."""
    size = int(options.size or len(area))
    if size > len(area):
        messages.add(_EVERYONE(patients=len(area)))
        return len(area)
    if area.any() and has_too_many_areas(area, size):
        messages.add(_AREAS_MERGED(size=size, fewest=FEWEST_DRAWN))
    return size


def _positions(strata: Sequence[Stratum]) -> Ints:
    """Each member's position in the strata."""
    position = np.empty(sum(len(stratum.members) for stratum in strata), dtype=np.int64)
    for number, stratum in enumerate(strata):
        position[stratum.members] = number
    return position


def _strata_table(strata: Sequence[Stratum], factors: Sequence[Categories]) -> pd.DataFrame:
    return STRATA.frame(
        (number, _description(stratum, factors), len(stratum.members), stratum.drawn, stratum.weight)
        for number, stratum in enumerate(strata, 1)
    )


def _description(stratum: Stratum, factors: Sequence[Categories]) -> str:
    """A factor of which it has every level goes unsaid."""
    clauses = []
    for factor in factors:
        levels = [factor.labels[code] for code in np.unique(factor.codes[stratum.members])]
        if len(levels) < len(factor.labels):
            clauses.append(listed(levels))
    return "; ".join(clauses) or ALL
