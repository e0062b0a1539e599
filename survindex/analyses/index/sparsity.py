"""Empty cells, and coarser groups for a registry that has too many."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survindex.analyses.index.cross_classification import CrossClassification, Stratum
from survindex.analyses.index.weights import Weights
from survindex.base.conventions import Floats, Ints
from survindex.base.problems import Messages
from survindex.base.values import listed
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort

RARER = "rarer cancers"
_TOO_MANY = 0.10  # Table 1 of Quaresma, Rubio and Rachet (2024)


@dataclass(frozen=True)
class Proposal:
    merged: tuple[str, ...]
    """The cancers that become one group."""
    weights: Weights

    def __str__(self) -> str:
        merging = f", and one group, {RARER}, for {listed(self.merged, 30)}" if self.merged else ""
        return f"the age groups {listed(self.weights.age_groups.labels)}{merging}"

    def groups(self, layout: CrossClassification) -> pd.DataFrame:
        cancers = list(dict.fromkeys(cancer for cancer, _ in layout.strata))
        return pd.DataFrame({"cancer": cancers, "group": [RARER if c in self.merged else c for c in cancers]})


def merge_cancers(cohort: Cohort, merged: tuple[str, ...]) -> Cohort:
    names = [RARER if label in merged else label for label in cohort.cancer.labels]
    codes, labels = pd.factorize(np.array(names, dtype=object))
    aside = cohort.set_aside and merge_cancers(cohort.set_aside, merged)
    return replace(cohort, cancer=Categories(np.append(codes, -1)[cohort.cancer.codes], tuple(labels)), set_aside=aside)


def _empty_cells(counts: Ints, shares: Floats) -> tuple[int, int]:
    """How many cells with weight have no patients, and how many have weight."""
    needed = (shares[:, None, :] > 0) & counts.any(axis=(0, 2), keepdims=True)
    return int((needed & (counts == 0)).sum()), int(needed.sum())


def propose(layout: CrossClassification, weights: Weights) -> Proposal | None:
    """From a tenth of the cells empty: join the age groups in pairs, then merge the rarest cancers until under it."""
    counts = layout.count()
    if np.divide(*_empty_cells(counts, weights.shares)) < _TOO_MANY:
        return None
    ages = layout.age_groups.coarser() if len(layout.age_groups) > 2 else layout.age_groups
    cancers = pd.Series(counts.sum(axis=(1, 2)), [cancer for cancer, _ in layout.strata]).groupby(level=0).sum()
    rarest = cancers.sort_values(kind="stable").index.tolist()
    for size in (0, *range(2, len(rarest) + 1)):
        strata, shares = _regroup(layout, weights.shares, ages, rarest[:size])
        if (
            np.divide(*_empty_cells(_regroup(layout, counts, ages, rarest[:size])[1].astype(np.int64), shares))
            < _TOO_MANY
        ):
            break
    return Proposal(tuple(rarest[:size]), Weights(strata, ages, shares)) if size or ages != layout.age_groups else None


def _regroup(
    layout: CrossClassification, values: Floats | Ints, ages: AgeGroups, merged: list[str]
) -> tuple[tuple[Stratum, ...], Floats]:
    renamed = [(RARER if cancer in merged else cancer, sex) for cancer, sex in layout.strata]
    strata = tuple(sorted(dict.fromkeys(renamed), key=lambda stratum: stratum[0] == RARER))
    by_age = np.add.reduceat(values, np.searchsorted(layout.age_groups.bounds, ages.bounds[:-1]), axis=-1)
    return strata, np.tensordot(np.array([[old == new for old in renamed] for new in strata], dtype=float), by_age, 1)


def report_empty_cells(
    layout: CrossClassification, shares: Floats, proposal: Proposal | None, messages: Messages
) -> None:
    counts = layout.count()
    if empty_periods := [p for p, n in zip(layout.periods, counts.sum(axis=(0, 2)), strict=True) if not n]:
        messages.warn(f"No patient was diagnosed in {listed(empty_periods)}, so there is no index for that time.")
    empty, needed = _empty_cells(counts, shares)
    advice = " At 10% or more, use coarser groups or longer --periods." * (empty >= _TOO_MANY * needed)
    if proposal:
        advice += f" --coarsen would use {proposal}, with the weights in proposed_weights.csv."
    if empty:
        messages.warn(
            f"{empty} of {needed} cells ({empty / needed:.1%}) have no patients, and borrow an estimate.{advice}"
        )
