"""Empty cells, and coarser groups for a registry that has too many."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.tables import PROPOSED_GROUPS
from survindex.analyses.index.weights import Weights
from survindex.base.conventions import Floats, Ints
from survindex.base.problems import Messages, Phrase, warning
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.strata import Stratum

_EMPTY_PERIODS = warning(
    "periods-empty", "No patient was diagnosed in {periods:list}, so there is no index for that time."
)
_EMPTY_CELLS = warning(
    "cells-empty", "{empty} of {cells} cells ({share:.1%}) have no patients, and borrow an estimate.{advice}{offer}"
)

RARER = "rarer cancers"
_TOO_MANY_EMPTY = 0.10  # Table 1 of Quaresma, Rubio and Rachet (2024)


@dataclass(frozen=True)
class CoarserGroups:
    merged: tuple[str, ...]
    """The cancers that become one group."""
    weights: Weights

    def description(self, cohort: Cohort) -> Phrase:
        ages = Phrase("the age groups {labels:list}", labels=self.weights.age_groups.labels)
        if not self.merged:
            return ages
        cancers = [cohort.cancer_in_words(label) for label in self.merged]
        return Phrase("{ages}, and one group, {group}, for {cancers:list 30}", ages=ages, group=RARER, cancers=cancers)

    def table(self, cancers: list[str]) -> pd.DataFrame:
        return PROPOSED_GROUPS.frame({"cancer": cancer, "group": _group_of(cancer, self.merged)} for cancer in cancers)


def _group_of(cancer: str, merged: Collection[str]) -> str:
    return RARER if cancer in merged else cancer


def merge_cancers(cohort: Cohort, merged: tuple[str, ...]) -> Cohort:
    names = [_group_of(label, merged) for label in cohort.cancer.labels]
    codes, labels = pd.factorize(np.array(names, dtype=object))
    cancer = Categories(np.append(codes, -1)[cohort.cancer.codes], tuple(labels))
    set_aside = merge_cancers(cohort.set_aside, merged) if cohort.set_aside else cohort.set_aside
    return replace(cohort, cancer=cancer, set_aside=set_aside)


def _empty_cells(counts: Floats | Ints, shares: Floats) -> tuple[int, int]:
    """How many cells with weight have no patients, and how many have weight. Periods with no patients are left out."""
    weighted = (shares[:, None, :] > 0) & counts.any(axis=(0, 2), keepdims=True)
    return int((weighted & (counts == 0)).sum()), int(weighted.sum())


def _few_are_empty(counts: Floats | Ints, shares: Floats) -> bool:
    empty, weighted = _empty_cells(counts, shares)
    return bool(np.divide(empty, weighted) < _TOO_MANY_EMPTY)


def propose_coarser(cells: CrossClassification, weights: Weights) -> CoarserGroups | None:
    """From a tenth of the cells empty: join the age groups in pairs, then merge the rarest cancers until under it."""
    counts = cells.count()
    if _few_are_empty(counts, weights.shares):
        return None
    age_groups = cells.age_groups.coarser() if len(cells.age_groups) > 2 else cells.age_groups
    patients = pd.Series(counts.sum(axis=(1, 2)), [stratum.cancer for stratum in cells.strata])
    rarest_first = patients.groupby(level=0).sum().sort_values(kind="stable").index.tolist()
    for number in (0, *range(2, len(rarest_first) + 1)):
        merged = tuple(rarest_first[:number])
        strata, shares = _regroup(cells, weights.shares, age_groups, merged)
        _, coarser_counts = _regroup(cells, counts, age_groups, merged)
        if _few_are_empty(coarser_counts, shares):
            break
    if not merged and age_groups == cells.age_groups:
        return None
    return CoarserGroups(merged, Weights(strata, age_groups, shares))


def _regroup(
    cells: CrossClassification, values: Floats | Ints, age_groups: AgeGroups, merged: tuple[str, ...]
) -> tuple[tuple[Stratum, ...], Floats]:
    """The new strata, and the sums of values whose first axis is the stratum and whose last is the age group."""
    renamed = [Stratum(_group_of(cancer, merged), sex) for cancer, sex in cells.strata]
    strata = tuple(sorted(dict.fromkeys(renamed), key=lambda stratum: stratum.cancer == RARER))
    joins = np.zeros((len(strata), len(renamed)))
    for old, stratum in enumerate(renamed):
        joins[strata.index(stratum), old] = 1
    first_of_each = np.searchsorted(cells.age_groups.bounds, age_groups.bounds[:-1])
    by_age = np.add.reduceat(values, first_of_each, axis=-1)
    return strata, np.tensordot(joins, by_age, 1)


def report_empty_cells(
    cohort: Cohort, cells: CrossClassification, shares: Floats, proposal: CoarserGroups | None, messages: Messages
) -> None:
    counts = cells.count()
    empty_periods = [cells.periods[i] for i in np.flatnonzero(~counts.any(axis=(0, 2)))]
    if empty_periods:
        messages.add(_EMPTY_PERIODS(periods=empty_periods))
    empty, weighted = _empty_cells(counts, shares)
    if not empty:
        return
    advice = Phrase("")
    if empty >= _TOO_MANY_EMPTY * weighted:
        advice = Phrase(" At {limit:.0%} or more, use coarser groups or longer <periods>.", limit=_TOO_MANY_EMPTY)
    offer = Phrase("")
    if proposal:
        offer = Phrase(
            " <coarsen=True> would use {groups}, with the weights in proposed_weights.csv.",
            groups=proposal.description(cohort),
        )
    messages.add(_EMPTY_CELLS(empty=empty, cells=weighted, share=empty / weighted, advice=advice, offer=offer))
