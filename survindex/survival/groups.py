"""`--by`: the groups to estimate."""

from dataclasses import dataclass

import numpy as np

from popmort.arguments import comma_separated
from popmort.errors import InputError
from popmort.values import SEX_NAMES, name_key
from survindex.cohort.categories import Categories, read_categories, rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.conventions import Ints
from survindex.index.age_groups import AgeGroups
from survindex.index.periods import assign_periods
from survindex.survival.options import SurvivalOptions

COLUMNS = ("measure", "time", "estimate", "se", "lower", "upper", "patients", "at_risk", "status", "note")
_MOST_GROUPS = 5000
_MISSING = "missing"


@dataclass(frozen=True)
class Group:
    labels: dict[str, str]
    rows: Ints


def split_groups(cohort: Cohort, options: SurvivalOptions) -> list[Group]:
    """The groups that have patients. Patients with no value in a column are a group of their own."""
    names = tuple(dict.fromkeys(comma_separated(options.by)))
    if clashes := [name for name in names if name in COLUMNS]:
        raise InputError(f"--by {clashes[0]}: the results have a column of that name. Rename it in the case file.")
    factors = {name: _factor(cohort, name, options) for name in names}
    code = np.zeros(len(cohort), dtype=np.int64)
    for factor in factors.values():
        levels = len(factor.labels) + 1
        code = np.unique(code * levels + factor.codes % levels, return_inverse=True)[1]
    if (size := int(code.max()) + 1) > _MOST_GROUPS:
        raise InputError(f"--by gives {size:,} groups, and the limit is {_MOST_GROUPS:,}. Use broader columns.")
    return [
        Group({name: (*factor.labels, _MISSING)[factor.codes[rows[0]]] for name, factor in factors.items()}, rows)
        for rows in rows_by_code(code, size)
    ]


def _factor(cohort: Cohort, name: str, options: SurvivalOptions) -> Categories:
    """A column of the file; or sex, cancer, age_group, year or period as the cohort has them."""
    key, table = name_key(name), cohort.table
    in_file = any(name_key(column) == key for column in table.frame.columns)
    if key in ("sex", name_key(cohort.mapping["sex"])):
        return Categories(cohort.sex - 1, tuple(SEX_NAMES.values()))
    if key == "cancer":
        return cohort.cancer
    if key == "agegroup" and (options.age_groups is not None or not in_file):
        groups = age_groups_for(cohort, options)
        return Categories(groups.assign(cohort.age), groups.labels)
    if key == "period" and (options.periods is not None or not in_file):
        return assign_periods(cohort, options.periods)
    if key == "year" and not in_file:
        return assign_periods(cohort, 1)
    return read_categories(table, table.column_named(name, "--by"), by_code=True)


def age_groups_for(cohort: Cohort, options: SurvivalOptions) -> AgeGroups:
    """Those asked for; else the usual ones, with a group each for any children and centenarians."""
    if options.age_groups is not None:
        return AgeGroups.from_option(options.age_groups)
    return AgeGroups((0, *AgeGroups().bounds, 130))
