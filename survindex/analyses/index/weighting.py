"""Place the cases in cells and give the cells weights."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from survindex.analyses.index.cross_classification import CrossClassification, lay_out, strata_present
from survindex.analyses.index.sparsity import RARER, Proposal, merge_cancers, propose
from survindex.analyses.index.weights import Weights, derive_weights, exclude_cancers, match_weights
from survindex.base.options import Many, Source, Sources
from survindex.base.problems import InputError, Messages
from survindex.base.values import listed, period_label, value_key
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.approach import Approach
from survindex.cohort.background import with_valid_brate
from survindex.cohort.categories import Categories, one_category
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.options import CaseOptions
from survindex.cohort.periods import assign_periods
from survindex.cohort.reading import read_cohort, read_records
from survindex.cohort.weight_files import WeightSet, read_weights
from survindex.files.table import Table


@dataclass(frozen=True)
class Selection:
    """Which patients and follow-up go into the cells, and how the cells are cut."""

    periods: Many
    age_groups: Many
    excluded: Sequence[str]
    approach: Approach = field(default_factory=Approach)
    longest_time: float = 0.0
    coarsen: bool = False
    area: str | None = None
    needs_brate: bool = False
    other_columns: Sequence[str] = ()

    def periods_of(self, cohort: Cohort) -> Categories:
        """A window of follow-up is one period, whenever its patients were diagnosed."""
        if self.approach.window is None:
            return assign_periods(cohort, self.periods)
        if self.periods is not None:
            raise InputError("--window gives the one period of a period or hybrid analysis. Leave out --periods.")
        return one_category(len(cohort), period_label(*self.approach.years))


@dataclass(frozen=True)
class WeighedCases:
    cohort: Cohort
    layout: CrossClassification
    weights: Weights
    source: Table | None
    derived_from: str | None
    """The period whose patients gave the weights, in whole or in part."""
    proposal: Proposal | None


def weigh_cases(
    cases: Sources, options: CaseOptions, weights: Source | None, selection: Selection, messages: Messages
) -> WeighedCases:
    asked = None if selection.age_groups is None else AgeGroups.from_option(selection.age_groups)
    given = None if weights is None else read_weights(weights, asked, messages)
    groups = given.age_groups if given else asked or AgeGroups()
    cohort = _select(cases, options, groups, given, selection, messages)
    fixed, derived_from = None, None
    if given and not given.by_age_alone:
        named = set(given.rows["cancer"].map(value_key))
        if value_key(RARER) in named and (rarer := tuple(c for c in cohort.cancer.labels if value_key(c) not in named)):
            messages.note(f"The weights' group of {RARER} takes {listed(rarer, 30)}.")
            cohort = merge_cancers(cohort, rarer)
        cohort, fixed = match_weights(cohort, given, selection.excluded, messages)
    cohort.report_exclusions(messages)
    periods = selection.periods_of(cohort)
    layout = lay_out(cohort, fixed.strata if fixed else strata_present(cohort), periods, groups)
    if fixed is None:
        counts = layout.count(cohort.entry == 0 if (cohort.entry == 0).any() else None)
        latest = int(np.flatnonzero(counts.any(axis=(0, 2)))[-1])
        fixed, derived_from = derive_weights(layout, counts[:, latest], given, messages), layout.periods[latest]
    proposal = propose(layout, fixed)
    if proposal and selection.coarsen:
        messages.warn(
            f"With --coarsen, the index uses {proposal}. Compare it only with others on the same weights.csv."
        )
        cohort, fixed, proposal = merge_cancers(cohort, proposal.merged), proposal.weights, None
        layout = lay_out(cohort, fixed.strata, periods, fixed.age_groups)
    return WeighedCases(cohort, layout, fixed, given.table if given else None, derived_from, proposal)


def _select(
    cases: Sources,
    options: CaseOptions,
    groups: AgeGroups,
    given: WeightSet | None,
    selection: Selection,
    messages: Messages,
) -> Cohort:
    records = read_records(cases, options, messages, [*selection.other_columns, selection.area or ""])
    table = records.everyone.table
    cohort = exclude_cancers(read_cohort(records, options, messages, groups.range), given, selection.excluded)
    if selection.area is not None:
        cohort = replace(cohort, mapping={**cohort.mapping, "area": table.column_named(selection.area, "--area")})
    cohort = selection.approach.apply(cohort, selection.longest_time, messages)
    cohort = cohort.without([(Reason.PERIOD, selection.periods_of(cohort).codes < 0)])
    return with_valid_brate(cohort) if selection.needs_brate else cohort
