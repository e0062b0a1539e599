"""Any column, or sex, cancer, age group, year or period, as the levels of a factor."""

import numpy as np

from survindex.base.options import Many
from survindex.base.problems import Phrase
from survindex.base.values import SEX_NAMES, name_key
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.categories import Categories, read_categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.periods import assign_periods
from survindex.cohort.timeline import OLDEST_AGE

MISSING_LEVEL = "missing"
_EVERY_AGE = AgeGroups((0, *AgeGroups().bounds, OLDEST_AGE))


def read_factor(cohort: Cohort, name: str, age_groups: Many, periods: Many) -> Categories:
    """A column of the file; or sex, cancer, age_group, year or period. Those with no value are a level too."""
    factor = _factor(cohort, name, age_groups, periods)
    size = len(factor.labels)
    codes = np.where((factor.codes < 0) | (factor.codes >= size), size, factor.codes)
    every_row = np.ones(len(codes), dtype=bool)
    return Categories(codes, (*factor.labels, MISSING_LEVEL))[every_row]  # which drops the levels that nobody has


def _factor(cohort: Cohort, name: str, age_groups: Many, periods: Many) -> Categories:
    key = name_key(name)
    table = cohort.table
    in_file = any(name_key(column) == key for column in table.frame.columns)
    if key in ("sex", name_key(cohort.mapping["sex"])):
        return Categories(cohort.sex - 1, tuple(SEX_NAMES.values()))
    if key == "cancer":
        return cohort.cancer
    if key == "agegroup" and (age_groups is not None or not in_file):
        groups = _EVERY_AGE if age_groups is None else AgeGroups.from_option(age_groups)
        return Categories(groups.assign(cohort.age), groups.labels)
    if key == "period" and (periods is not None or not in_file):
        return assign_periods(cohort, periods)
    if key == "year" and not in_file:
        return assign_periods(cohort, 1)
    return read_categories(table, table.column_named(name, Phrase("<by> or <factors>")), by_code=True)
