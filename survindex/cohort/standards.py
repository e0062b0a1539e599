"""Age standards: which weights a group takes, and over which ages."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats
from survindex.base.options import Source
from survindex.base.problems import InputError, Messages, Phrase, Place, error, note, warning
from survindex.cohort.age_groups import AgeGroups, parse_age_label
from survindex.cohort.icss_sites import standard_for_cancers
from survindex.cohort.times.timeline import OLDEST_AGE
from survindex.cohort.tumours.sites import UNNAMED_CANCER
from survindex.cohort.weight_files import read_weights

_NOT_AN_AGE_RANGE = error("age-range-invalid", "<age_range> takes the first and last age, such as 0-74, or 15+.")
_NOT_BY_AGE = error(
    "standard-not-by-age", "<standard>: {name} has weights by cancer and sex. Give a file of age_group and weight."
)
_SPLITS_A_GROUP = error(
    "age-range-splits-group", "<age_range> must start and end with whole age groups of {name}: {groups:list}."
)
_NO_WEIGHT = error("age-range-without-weight", "<age_range>: {name} gives those ages no weight.")
_RESCALED = warning(
    "standard-rescaled",
    "For ages {first}-{last}, {name} is used with the groups {groups:list}, and its weights for them "
    "are scaled to sum to 1. Compare these figures only with others standardised in the same way.",
)
_NO_CANCER_COLUMN = error(
    "standard-needs-cancer", "<standard=icss> chooses by cancer, and the file has no cancer column. Give icss1, 2 or 3."
)
_CHOSEN = note("standard-chosen", "The standard for {cancers:list 4} is {name}.")

BY_SITE = "icss"


@dataclass(frozen=True)
class Standard:
    age_groups: AgeGroups
    weights: Floats
    name: str
    """As tables give it, with the ages if they are not its own."""


def parse_age_range(text: str | None) -> tuple[int, int] | None:
    """`0-74` as its first age and the age at which it ends."""
    if text is None:
        return None
    ages = parse_age_label(text)
    if ages is None:
        raise InputError(_NOT_AN_AGE_RANGE())
    first, last = ages
    if last is None and "+" in text:
        return first, OLDEST_AGE
    if last is None or last < first:
        raise InputError(_NOT_AN_AGE_RANGE())
    return first, last + 1


def read_standard(source: Source, age_range: tuple[int, int] | None, messages: Messages) -> Standard:
    """With an age range, the groups within it. The first and last stretch to its ends."""
    given = read_weights(source, None, messages)
    place = Place(given.table.name)
    name = given.table.name.removesuffix(".csv")
    if not given.by_age_alone:
        raise InputError(_NOT_BY_AGE(place, name=name))
    weights = np.asarray(np.bincount(given.rows["age"], given.rows["weight"]), dtype=np.float64)
    if age_range is None or age_range == given.age_groups.range:
        return Standard(given.age_groups, weights, name)

    first, end = age_range
    bounds = given.age_groups.bounds
    splits_a_group = any(bounds[0] < age < bounds[-1] and age not in bounds for age in age_range)
    inside = np.flatnonzero((np.array(bounds[1:]) > first) & (np.array(bounds[:-1]) < end))
    if splits_a_group or not len(inside):
        raise InputError(_SPLITS_A_GROUP(place, name=name, groups=given.age_groups.labels))
    if not weights[inside].any():
        raise InputError(_NO_WEIGHT(place, name=name))
    groups = AgeGroups((first, *bounds[inside[0] + 1 : inside[-1] + 1], end))
    messages.add(_RESCALED(place, first=first, last=end - 1, name=name, groups=groups.labels))
    return Standard(groups, weights[inside] / weights[inside].sum(), f"{name} (ages {first}-{end - 1})")


def standard_for_site(cancers: Mapping[str, str | Phrase], messages: Messages) -> str:
    """The International Cancer Survival Standard for a group's cancer. Cancers that differ in it take the first.

    `cancers` has each label, with what a message may call it.
    """
    if list(cancers) == [UNNAMED_CANCER]:
        raise InputError(_NO_CANCER_COLUMN())
    name = standard_for_cancers(cancers)
    messages.add(_CHOSEN(cancers=list(cancers.values()), name=name))
    return name
