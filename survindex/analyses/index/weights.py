"""Match weights to the cohort's strata, or derive them from its latest period."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.tables import WEIGHTS
from survindex.base.conventions import Floats, Ints
from survindex.base.problems import InputError, Messages, Phrase, Place, error, warning
from survindex.base.values import SEX_NAMES, value_key
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.categories import natural_order
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.strata import Stratum, strata_present, stratum_positions
from survindex.cohort.weight_files import WeightSet

_UNKNOWN_CANCER = error(
    "excluded-cancer-unknown", "<exclude_cancer>: there is no {unknown:list}. The cancers are {cancers:list 40}."
)
_NO_WEIGHT_LEFT = error("weights-all-excluded", "<exclude_cancer> leaves none of the weight in {place}.")
_CANCERS_DIFFER = error(
    "weights-cancers-differ", "{unweighted}{unused}Spell them alike, or leave each out with <exclude_cancer=NAME>."
)
_NONE_IN_LATEST_PERIOD = warning(
    "strata-without-weight", "No patient of the latest period has {strata:list}, so these have no weight."
)
_SCALED_UP = warning(
    "weights-scaled-up",
    "Without {cancers:list}, which had {share:.1%} of the weight, the other weights were scaled up to sum to 1. "
    "Compare this index only with one that leaves out the same.",
)
_LACKS_CELLS = warning(
    "weights-lack-cells", "{place} has no row for {cells:list}. These cells have no weight in the index."
)
_LACKS_STRATA = warning("weights-lack-strata", "{place} has no weights for {strata:list}. Those patients are excluded.")


@dataclass(frozen=True)
class Weights:
    strata: tuple[Stratum, ...]
    age_groups: AgeGroups
    shares: Floats
    """By stratum and age group. They sum to one."""

    def table(self) -> pd.DataFrame:
        cells = product(self.strata, self.age_groups.labels)
        return WEIGHTS.frame(
            {"cancer": stratum.cancer, "sex": SEX_NAMES[stratum.sex], "age_group": age_group, "weight": weight}
            for (stratum, age_group), weight in zip(cells, self.shares.ravel(), strict=True)
        )


def exclude_cancers(cohort: Cohort, given: WeightSet | None, names: Sequence[str]) -> Cohort:
    weighted = [] if given is None or given.by_age_alone else list(given.rows["cancer"])
    known = {value_key(label): label for label in (*weighted, *cohort.cancer.labels)}
    unknown = [name for name in names if value_key(name) not in known]
    if unknown:
        raise InputError(_UNKNOWN_CANCER(unknown=unknown, cancers=map(cohort.cancer_in_words, known.values())))
    keys = {value_key(name) for name in names}
    excluded = np.array([value_key(label) in keys for label in cohort.cancer.labels])
    return cohort.without([(Reason.CANCER_EXCLUDED, excluded[cohort.cancer.codes])])


def derive_weights(
    cohort: Cohort, cells: CrossClassification, counts: Ints, standard: WeightSet | None, messages: Messages
) -> Weights:
    """Each cell's share of the latest period's patients. An age standard replaces the shares by age."""
    shares = counts / counts.sum()
    if standard is not None:
        by_age = np.bincount(standard.rows["age"], standard.rows["weight"])
        shares = shares.sum(axis=1, keepdims=True) * by_age
    unweighted = [cells.strata[i].in_words(cohort) for i in np.flatnonzero(~shares.any(axis=1))]
    if unweighted:
        messages.add(_NONE_IN_LATEST_PERIOD(strata=unweighted))
    return Weights(cells.strata, cells.age_groups, shares)


def match_weights(
    cohort: Cohort, given: WeightSet, excluded: Sequence[str], messages: Messages
) -> tuple[Cohort, Weights]:
    """The patients that the weights cover, and the weights under the cases' spelling of each cancer."""
    file = Place(given.table.name)
    is_excluded = given.rows["cancer"].map(value_key).isin([value_key(name) for name in excluded])
    rows = given.rows[~is_excluded]
    weight_left = float(rows["weight"].sum())
    if weight_left == 0:
        raise InputError(_NO_WEIGHT_LEFT(file))
    if is_excluded.any():
        messages.add(_SCALED_UP(file, cancers=excluded, share=1 - weight_left))
    _check_same_cancers(cohort, rows, file)

    spelling = {value_key(label): label for label in cohort.cancer.labels}
    rows = rows.assign(cancer=rows["cancer"].map(value_key).map(spelling)).dropna(subset="cancer")
    row_strata = [Stratum(cancer, sex) for cancer, sex in zip(rows["cancer"], rows["sex"], strict=True)]
    strata = tuple(sorted(set(row_strata), key=lambda stratum: (natural_order(value_key(stratum.cancer)), stratum)))
    shares = np.full((len(strata), len(given.age_groups)), np.nan)
    shares[[strata.index(stratum) for stratum in row_strata], rows["age"]] = rows["weight"] / weight_left

    lacking = [
        Phrase("{stratum} {ages}", stratum=strata[i].in_words(cohort), ages=given.age_groups.labels[age])
        for i, age in np.argwhere(np.isnan(shares))
    ]
    if lacking:
        messages.add(_LACKS_CELLS(file, cells=lacking))
    unweighted = [stratum.in_words(cohort) for stratum in strata_present(cohort) if stratum not in strata]
    if unweighted:
        messages.add(_LACKS_STRATA(file, strata=unweighted))
    cohort = cohort.without([(Reason.NO_WEIGHT, stratum_positions(cohort, strata) < 0)])
    return cohort, Weights(strata, given.age_groups, np.nan_to_num(shares))


def _check_same_cancers(cohort: Cohort, weights: pd.DataFrame, file: Place) -> None:
    """A cancer with no patients may stay among the weights if its own is zero."""
    key = weights["cancer"].map(value_key)
    weighted = set(key)
    without_weights = [label for label in cohort.cancer.labels if value_key(label) not in weighted]
    has_patients = key.isin([value_key(label) for label in cohort.cancer.labels])
    without_patients = weights.loc[~has_patients & (weights["weight"] > 0), "cancer"].unique().tolist()
    if not without_weights and not without_patients:
        return
    place = file
    unweighted = Phrase("")
    if without_weights:
        if column := cohort.mapping.get("cancer"):
            rows = np.isin(np.array(cohort.cancer.labels), without_weights)[cohort.cancer.codes]
            place = cohort.table.where(column, rows)
            template = "{cases} has {cancers:list}, with no weights in {file}. "
        else:
            place = Place(cohort.table.name)
            template = "{cases}, with no cancer column, has {cancers:list}, with no weights in {file}. "
        unweighted = Phrase(
            template, cases=place, cancers=list(map(cohort.cancer_in_words, without_weights)), file=file
        )
    unused = Phrase("")
    if without_patients:
        unused = Phrase(
            "{file} has weights for {cancers:list 40}, with no patients analysed. ", file=file, cancers=without_patients
        )
    raise InputError(_CANCERS_DIFFER(place, unweighted=unweighted, unused=unused))
