"""The groups to estimate: each combination of the `by` columns."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from survindex.analyses.survival.options import SurvivalOptions
from survindex.analyses.survival.tables import ESTIMATES
from survindex.base.conventions import Ints
from survindex.base.options import comma_separated
from survindex.base.problems import InputError, Messages, Place, error
from survindex.base.values import name_key
from survindex.cohort.categories import Categories, rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import read_factor
from survindex.cohort.parsing.labels import label_key

_MOST_GROUPS = 5000

_NAME_TAKEN = error(
    "group-name-taken", "<by={column}>: the results have a column of that name. Rename it in the case file."
)
_TOO_MANY_GROUPS = error(
    "groups-too-many", "<by> gives {groups:,} groups, and the limit is {most:,}. Use broader columns."
)


@dataclass(frozen=True)
class Group:
    labels: dict[str, str]
    rows: Ints
    set_aside: int
    """How many more were excluded as death certificate only or without follow-up."""


def split_groups(cohort: Cohort, options: SurvivalOptions, messages: Messages) -> list[Group]:
    """The groups that have patients. Patients with no value in a column are a group of their own."""
    names = tuple(dict.fromkeys(comma_separated(options.by)))
    for name in names:
        if name in ESTIMATES.names:
            raise InputError(_NAME_TAKEN(Place(cohort.table.name, name), column=name))
    factors = {name: read_factor(cohort, name, options.age_groups, options.periods, messages) for name in names}
    code = np.zeros(len(cohort), dtype=np.int64)
    for factor in factors.values():
        _, code = np.unique(code * len(factor.labels) + factor.codes, return_inverse=True)
    size = int(code.max()) + 1
    if size > _MOST_GROUPS:
        raise InputError(_TOO_MANY_GROUPS(Place(cohort.table.name), groups=size, most=_MOST_GROUPS))
    set_aside = _count_set_aside(cohort, factors, options)
    groups = []
    for rows in rows_by_code(code, size):
        labels = {name: factor.labels[factor.codes[rows[0]]] for name, factor in factors.items()}
        groups.append(Group(labels, rows, set_aside[tuple(map(label_key, labels.values()))]))
    return groups


def _count_set_aside(
    cohort: Cohort, factors: dict[str, Categories], options: SurvivalOptions
) -> Counter[tuple[str, ...]]:
    """The records set aside, by the keys of their labels. They fall into the periods of the patients who were kept."""
    aside = cohort.set_aside
    if aside is None or not len(aside):
        return Counter()
    if not factors:
        return Counter({(): len(aside)})
    has_years = not np.isnan(cohort.year).any()
    if has_years:
        aside = aside.take(np.isfinite(aside.year))
    if not len(aside):
        return Counter()
    columns = []
    for name, of_kept in factors.items():
        is_calendar_period = has_years and name_key(name) == "period" and of_kept.labels[0][:4].isdecimal()
        periods = of_kept.labels if is_calendar_period else None
        factor = read_factor(aside, name, options.age_groups, periods, known=of_kept.labels)
        keys = np.array([label_key(label) for label in factor.labels])
        columns.append(keys[factor.codes].tolist())
    return Counter(zip(*columns, strict=True))
