"""Age standards: which weights a group takes, and over which ages."""

import re
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats
from survindex.base.options import Source
from survindex.base.problems import InputError, Messages
from survindex.base.values import listed
from survindex.cohort.age_groups import AgeGroups, parse_age_label
from survindex.cohort.weight_files import read_weights
from survindex.files.shipped import shipped_toml

BY_SITE = "icss"


@dataclass(frozen=True)
class Standard:
    age_groups: AgeGroups
    weights: Floats


def parse_age_range(text: str | None) -> tuple[int, int] | None:
    """`0-74` as its first age and the age at which it ends."""
    if text is None:
        return None
    ages = parse_age_label(text)
    if ages is None or (ages[1] is None and "+" not in text) or (ages[1] is not None and ages[1] < ages[0]):
        raise InputError("--age-range takes the first and last age, such as 0-74, or 15+.")
    return ages[0], 130 if ages[1] is None else ages[1] + 1


def read_standard(source: Source, age_range: tuple[int, int] | None, messages: Messages) -> Standard:
    given = read_weights(source, None, messages)
    weights = np.asarray(np.bincount(given.rows["age"], given.rows["weight"]), dtype=np.float64)
    name, bounds = given.table.name.removesuffix(".csv"), list(given.age_groups.bounds)
    if not given.by_age_alone:
        raise InputError(f"--standard: {name} has weights by cancer and sex. Give a file of age_group and weight.")
    if age_range is None or age_range == given.age_groups.range:
        return Standard(given.age_groups, weights)
    first, end = age_range
    if (
        any(bounds[0] < age < bounds[-1] and age not in bounds for age in age_range)
        or first >= bounds[-1]
        or end <= bounds[0]
    ):
        raise InputError(
            f"--age-range must start and end with whole age groups of {name}: {listed(given.age_groups.labels)}."
        )
    inside = np.flatnonzero((np.array(bounds[1:]) > first) & (np.array(bounds[:-1]) < end))
    groups = AgeGroups((first, *bounds[inside[0] + 1 : inside[-1] + 1], end))
    if not weights[inside].any():
        raise InputError(f"--age-range: {name} gives those ages no weight.")
    messages.warn(
        f"For ages {first}-{end - 1}, {name} is used with the groups {listed(groups.labels)}, and its weights for them "
        "are scaled to sum to 1. Compare these figures only with others standardised in the same way."
    )
    return Standard(groups, weights[inside] / weights[inside].sum())


def standard_for_site(cancers: list[str], messages: Messages) -> str:
    """The International Cancer Survival Standard for a group's cancer. Several cancers together take the first."""
    if cancers == ["cancer"]:
        raise InputError("--standard icss chooses by cancer, and the file has no cancer column. Give icss1, 2 or 3.")
    sites = shipped_toml("weights", "icss_sites.toml")
    chosen = {
        next((name for name, patterns in sites.items() if any(re.search(p, label, re.I) for p in patterns)), "icss1")
        for label in cancers
    }
    name = chosen.pop() if len(chosen) == 1 else "icss1"
    messages.note(f"The standard for {listed(cancers, 4)} is {name}.")
    return name
