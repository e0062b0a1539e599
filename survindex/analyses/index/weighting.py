"""Place the cases in cells and give the cells weights."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from survindex.analyses.index.cross_classification import CrossClassification, cross_classify
from survindex.analyses.index.sparsity import RARER, CoarserGroups, merge_cancers, propose_coarser
from survindex.analyses.index.thin_periods import check_thin_periods
from survindex.analyses.index.weights import Weights, derive_weights, exclude_cancers, match_weights
from survindex.base.conventions import Ints
from survindex.base.options import Many, Source, Sources
from survindex.base.problems import InputError, Messages, Place, error, note, warning
from survindex.base.values import period_label, value_key
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.approach import Approach
from survindex.cohort.areas import with_area
from survindex.cohort.background import with_valid_brate
from survindex.cohort.categories import Categories, one_category
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.options import CaseOptions
from survindex.cohort.periods import assign_periods, period_length
from survindex.cohort.reading import read_cohort, read_records
from survindex.cohort.strata import strata_present
from survindex.cohort.tracing.applying import with_tracing
from survindex.cohort.weight_files import WeightSet, read_weights
from survindex.files.table import Table

_PERIODS_WITH_WINDOW = error(
    "periods-with-window", "<window> gives the one period of a period or hybrid analysis. Leave out <periods>."
)
_RARER_GROUP = note("rarer-cancers-grouped", "The weights' group of {group} takes {cancers:list 30}.")
_COARSENED = warning(
    "groups-coarsened",
    "With <coarsen=True>, the index uses {groups}. Compare it only with others on the same weights.csv.",
)


@dataclass(frozen=True, kw_only=True)
class IndexDesign:
    """Which patients and follow-up go into the cells, and how the cells are cut."""

    periods: Many
    age_groups: Many
    excluded_cancers: Sequence[str]
    approach: Approach = field(default_factory=Approach)
    longest_time: float = 0.0
    coarsen: bool = False
    area: str | None = None
    needs_brate: bool = False
    trace_results: Source | None = None
    other_columns: Sequence[str] = ()
    """Those that the life table may be matched on."""

    @property
    def years_set_periods(self) -> bool:
        return self.approach.window is None and period_length(self.periods) is not None

    def periods_of(self, cohort: Cohort) -> Categories:
        """A window of follow-up is one period, whenever its patients were diagnosed."""
        if self.approach.window is None:
            return assign_periods(cohort, self.periods)
        if self.periods is not None:
            raise InputError(_PERIODS_WITH_WINDOW())
        return one_category(len(cohort), period_label(*self.approach.years))


@dataclass(frozen=True)
class WeightedCohort:
    cohort: Cohort
    cells: CrossClassification
    weights: Weights
    weights_file: Table | None
    derived_from: str | None
    """The period whose patients gave the weights, in whole or in part."""
    proposal: CoarserGroups | None


def read_weighted_cohort(
    cases: Sources, options: CaseOptions, weights: Source | None, design: IndexDesign, messages: Messages
) -> WeightedCohort:
    asked = None if design.age_groups is None else AgeGroups.from_option(design.age_groups)
    given = None if weights is None else read_weights(weights, asked, messages)
    age_groups = given.age_groups if given else (asked or AgeGroups())
    cohort = _read_eligible(cases, options, age_groups, given, design, messages)
    used = None
    if given and not given.by_age_alone:
        cohort = _with_rarer_group(cohort, given, messages)
        cohort, used = match_weights(cohort, given, design.excluded_cancers, messages)
    cohort.report_exclusions(messages)

    periods = design.periods_of(cohort)
    cells = cross_classify(cohort, used.strata if used else strata_present(cohort), periods, age_groups)
    check_thin_periods(cohort, cells, messages, gives_weights=used is None)
    derived_from = None
    if used is None:
        counts = _incident_counts(cohort, cells)
        latest = int(np.flatnonzero(counts.any(axis=(0, 2)))[-1])
        used = derive_weights(cohort, cells, counts[:, latest], given, messages)
        derived_from = cells.periods[latest]

    proposal = propose_coarser(cells, used)
    if proposal and design.coarsen:
        messages.add(_COARSENED(groups=proposal.description(cohort)))
        cohort = merge_cancers(cohort, proposal.merged)
        used = proposal.weights
        cells = cross_classify(cohort, used.strata, periods, used.age_groups)
        proposal = None
    return WeightedCohort(cohort, cells, used, given.table if given else None, derived_from, proposal)


def _read_eligible(
    cases: Sources,
    options: CaseOptions,
    age_groups: AgeGroups,
    given: WeightSet | None,
    design: IndexDesign,
    messages: Messages,
) -> Cohort:
    records = read_records(cases, options, messages, [*design.other_columns, design.area or ""])
    cohort = read_cohort(records, options, messages, age_groups.range, years_set_periods=design.years_set_periods)
    cohort = exclude_cancers(cohort, given, design.excluded_cancers)
    if design.area is not None:
        cohort = with_area(cohort, design.area)
    cohort = with_tracing(cohort, design.trace_results, [design.area] if design.area else [], options, messages)
    cohort = design.approach.apply(cohort, design.longest_time, messages)
    cohort = cohort.without([(Reason.PERIOD, design.periods_of(cohort).codes < 0)])
    return with_valid_brate(cohort, messages) if design.needs_brate else cohort


def _with_rarer_group(cohort: Cohort, given: WeightSet, messages: Messages) -> Cohort:
    """Where the weights have a group of rarer cancers, it takes every cancer that they do not name."""
    named = set(given.rows["cancer"].map(value_key))
    unnamed = tuple(cancer for cancer in cohort.cancer.labels if value_key(cancer) not in named)
    if value_key(RARER) not in named or not unnamed:
        return cohort
    messages.add(_RARER_GROUP(Place(given.table.name), group=RARER, cancers=map(cohort.cancer_in_words, unnamed)))
    return merge_cancers(cohort, unnamed)


def _incident_counts(cohort: Cohort, cells: CrossClassification) -> Ints:
    """The patients followed from diagnosis, or everyone if all entered late."""
    incident = cohort.entry == 0
    return cells.count(incident) if incident.any() else cells.count()
