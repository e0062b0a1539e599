"""Any column, or sex, cancer, age group, year or period, as the levels of a factor."""

from collections.abc import Collection

import numpy as np

from survindex.base.options import Many
from survindex.base.problems import Messages, Phrase
from survindex.base.values import SEX_NAMES, name_key
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.categories import Categories, read_levels
from survindex.cohort.cohort import Cohort
from survindex.cohort.parsing.labels import label_key
from survindex.cohort.parsing.near_matches import near_matches
from survindex.cohort.periods import assign_periods
from survindex.cohort.times.timeline import OLDEST_AGE

MISSING_LEVEL = "missing"
BLANK_LEVEL = "missing (blank)"
"""The name of those with no value, where the column has its own level `missing`."""
_EVERY_AGE = AgeGroups((0, *AgeGroups().bounds, OLDEST_AGE))


def read_factor(
    cohort: Cohort,
    name: str,
    age_groups: Many,
    periods: Many,
    messages: Messages | None = None,
    known: Collection[str] | None = None,
    given_in: str | None = None,
) -> Categories:
    """A column of the file; or sex, cancer, age_group, year or period. Those with no value are a level too.

    With `messages`, labels that nearly match are pointed out. `known` are the levels that other records of the same
    file were found to have, so that these are named alike. `given_in` is the option that names it.
    """
    factor = _worked_out(cohort, name, age_groups, periods)
    if factor is None:
        column = cohort.table.column_named(name, given_in or Phrase("<by> or <factors>"))
        factor = read_levels(cohort.table, column, known)
        if messages is not None:
            near_matches(cohort.table, column, messages)
    size = len(factor.labels)
    codes = np.where((factor.codes < 0) | (factor.codes >= size), size, factor.codes)
    every_row = np.ones(len(codes), dtype=bool)
    labels = (*factor.labels, _name_for_blanks(factor.labels, known or ()))
    return Categories(codes, labels)[every_row]  # which drops the levels that nobody has


def means_sex(cohort: Cohort, name: str) -> bool:
    return name_key(name) in ("sex", name_key(cohort.mapping.get("sex", "sex")))


def _name_for_blanks(labels: Collection[str], known: Collection[str]) -> str:
    taken = set(map(label_key, labels))
    name = BLANK_LEVEL if MISSING_LEVEL in taken or BLANK_LEVEL in known else MISSING_LEVEL
    while label_key(name) in taken:
        name += "*"
    return name


def _worked_out(cohort: Cohort, name: str, age_groups: Many, periods: Many) -> Categories | None:
    """None if the name is just a column's."""
    key = name_key(name)
    in_file = any(name_key(column) == key for column in cohort.table.frame.columns)
    if means_sex(cohort, name):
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
    return None
