"""Match weights to the cohort's strata, or derive them from its latest period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survindex.analyses.index.cross_classification import (
    CrossClassification,
    Stratum,
    strata_present,
    stratum_name,
    stratum_positions,
)
from survindex.base.conventions import Floats, Ints
from survindex.base.problems import InputError, Messages
from survindex.base.values import SEX_NAMES, listed, value_key
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.categories import natural_order
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.weight_files import WeightSet


@dataclass(frozen=True)
class Weights:
    strata: tuple[Stratum, ...]
    age_groups: AgeGroups
    shares: Floats
    """By stratum and age group. They sum to one."""

    def table(self) -> pd.DataFrame:
        keys = [(cancer, SEX_NAMES[sex], age) for cancer, sex in self.strata for age in self.age_groups.labels]
        return pd.DataFrame(keys, columns=["cancer", "sex", "age_group"]).assign(weight=self.shares.ravel())


def exclude_cancers(cohort: Cohort, given: WeightSet | None, names: Sequence[str]) -> Cohort:
    weighted = [] if given is None or given.by_age_alone else list(given.rows["cancer"])
    known = {value_key(label): label for label in (*weighted, *cohort.cancer.labels)}
    if unknown := [name for name in names if value_key(name) not in known]:
        raise InputError(
            f"--exclude-cancer: there is no {listed(unknown)}. The cancers are {listed(known.values(), 40)}."
        )
    excluded = np.array([value_key(label) in set(map(value_key, names)) for label in cohort.cancer.labels])
    return cohort.without([(Reason.CANCER_EXCLUDED, excluded[cohort.cancer.codes])])


def derive_weights(
    layout: CrossClassification, counts: Ints, standard: WeightSet | None, messages: Messages
) -> Weights:
    """Each cell's share of the latest period's patients. An age standard replaces the shares by age."""
    shares = counts / counts.sum()
    if standard is not None:
        by_age = np.bincount(standard.rows["age"], standard.rows["weight"])
        shares = shares.sum(axis=1, keepdims=True) * by_age
    if unweighted := [stratum_name(s) for s, share in zip(layout.strata, shares, strict=True) if not share.any()]:
        messages.warn(f"No patient of the latest period has {listed(unweighted)}, so these have no weight.")
    return Weights(layout.strata, layout.age_groups, shares)


def match_weights(
    cohort: Cohort, given: WeightSet, excluded: Sequence[str], messages: Messages
) -> tuple[Cohort, Weights]:
    """The patients that the weights cover, and the weights under the cases' spelling of each cancer."""
    name = given.table.name
    rows = given.rows[~given.rows["cancer"].map(value_key).isin(list(map(value_key, excluded)))]
    if (left := float(rows["weight"].sum())) == 0:
        raise InputError(f"--exclude-cancer leaves none of the weight in {name}.")
    if len(rows) < len(given.rows):
        messages.warn(
            f"Without {listed(excluded)}, which had {1 - left:.1%} of the weight, the other weights were scaled up "
            "to sum to 1. Compare this index only with one that leaves out the same."
        )
    spelling = {value_key(label): label for label in cohort.cancer.labels}
    key = rows["cancer"].map(value_key)
    _check_same_cancers(cohort, name, set(key), rows.loc[~key.isin(spelling) & (rows["weight"] > 0), "cancer"])
    rows = rows.assign(cancer=key.map(spelling)).dropna(subset="cancer")
    pairs = list(zip(rows["cancer"], rows["sex"], strict=True))
    strata = tuple(sorted(set(pairs), key=lambda stratum: (natural_order(value_key(stratum[0])), stratum)))
    shares = np.full((len(strata), len(given.age_groups)), np.nan)
    shares[[strata.index(pair) for pair in pairs], rows["age"]] = rows["weight"] / left
    if np.isnan(shares).any():
        cells = [f"{stratum_name(strata[s])} {given.age_groups.labels[a]}" for s, a in np.argwhere(np.isnan(shares))]
        messages.warn(f"{name} has no row for {listed(cells)}. These cells have no weight in the index.")
    if unweighted := [stratum_name(stratum) for stratum in strata_present(cohort) if stratum not in strata]:
        messages.warn(f"{name} has no weights for {listed(unweighted)}. Those patients are excluded.")
    cohort = cohort.without([(Reason.NO_WEIGHT, stratum_positions(cohort, strata) < 0)])
    return cohort, Weights(strata, given.age_groups, np.nan_to_num(shares))


def _check_same_cancers(cohort: Cohort, name: str, weighted: set[str], without_cases: "pd.Series[str]") -> None:
    faults = []
    if without_weights := [label for label in cohort.cancer.labels if value_key(label) not in weighted]:
        rows = np.isin(np.array(cohort.cancer.labels), without_weights)[cohort.cancer.codes]
        column = cohort.mapping.get("cancer")
        place = cohort.table.where(column, rows) if column else f"{cohort.table.name}, with no cancer column,"
        faults.append(f"{place} has {listed(without_weights)}, with no weights in {name}.")
    if len(without_cases):
        faults.append(f"{name} has weights for {listed(without_cases.unique(), 40)}, with no patients analysed.")
    if faults:
        raise InputError(" ".join(faults) + " Spell them alike, or leave each out with --exclude-cancer NAME.")
