"""`--by`: the groups to estimate."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from survindex.analyses.survival.options import SurvivalOptions
from survindex.base.conventions import Ints
from survindex.base.options import comma_separated
from survindex.base.problems import InputError
from survindex.base.values import name_key, value_key
from survindex.cohort.categories import Categories, one_category, rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import MISSING_LEVEL, read_factor

COLUMNS = ("measure", "time", "estimate", "se", "lower", "upper", "patients", "at_risk", "status", "note")
_MOST_GROUPS = 5000


@dataclass(frozen=True)
class Group:
    labels: dict[str, str]
    rows: Ints
    set_aside: int
    """How many more were excluded as death certificate only or without follow-up."""


def split_groups(cohort: Cohort, options: SurvivalOptions) -> list[Group]:
    """The groups that have patients. Patients with no value in a column are a group of their own."""
    names = tuple(dict.fromkeys(comma_separated(options.by)))
    if clashes := [name for name in names if name in COLUMNS]:
        raise InputError(f"--by {clashes[0]}: the results have a column of that name. Rename it in the case file.")
    factors = {name: read_factor(cohort, name, options.age_groups, options.periods) for name in names}
    code = np.zeros(len(cohort), dtype=np.int64)
    for factor in factors.values():
        code = np.unique(code * len(factor.labels) + factor.codes, return_inverse=True)[1]
    if (size := int(code.max()) + 1) > _MOST_GROUPS:
        raise InputError(f"--by gives {size:,} groups, and the limit is {_MOST_GROUPS:,}. Use broader columns.")
    aside, groups = _count_set_aside(cohort, factors, options), []
    for rows in rows_by_code(code, size):
        labels = {name: factor.labels[factor.codes[rows[0]]] for name, factor in factors.items()}
        groups.append(Group(labels, rows, aside[tuple(map(value_key, labels.values()))]))
    return groups


def _count_set_aside(
    cohort: Cohort, factors: dict[str, Categories], options: SurvivalOptions
) -> Counter[tuple[str, ...]]:
    aside = cohort.set_aside
    if aside is None or not len(aside):
        return Counter()
    columns = []
    for name, own in factors.items():
        years = (
            own.labels
            if name_key(name) == "period" and own.labels[0][:4].isdecimal() and not np.isnan(cohort.year).any()
            else None
        )
        dated = aside.take(np.isfinite(aside.year) | np.isnan(cohort.year).any())
        factor = read_factor(dated, name, options.age_groups, years) if len(dated) else one_category(0, MISSING_LEVEL)
        columns.append(np.array([value_key(label) for label in factor.labels])[factor.codes].tolist())
    return Counter(zip(*columns, strict=True)) if columns else Counter({(): len(aside)})
