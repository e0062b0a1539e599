"""Place the cases in cells and give the cells weights; and the public functions on weights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from popmort.arguments import Many, several
from popmort.messages import Messages
from popmort.values import SEX_NAMES
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.options import CaseOptions
from survindex.cohort.reading import read_cohort
from survindex.files.reading import Source, Sources
from survindex.files.table import Table
from survindex.index.age_groups import AgeGroups
from survindex.index.layout import Layout, lay_out, strata_present
from survindex.index.periods import assign_periods
from survindex.index.weight_files import read_weights, standards
from survindex.index.weights import Weights, derive_weights, exclude_cancers, match_weights


@dataclass(frozen=True)
class WeighedCases:
    cohort: Cohort
    layout: Layout
    weights: Weights
    source: Table | None
    derived_from: str | None
    """The period whose patients gave the weights, in whole or in part."""


def weigh_cases(
    cases: Sources,
    options: CaseOptions,
    weights: Source | None,
    periods: Many,
    age_groups: Many,
    excluded: Sequence[str],
    messages: Messages,
    check: Callable[[Cohort], Cohort] | None = None,
) -> WeighedCases:
    """`check` may exclude more records before the cells are laid out."""
    asked = None if age_groups is None else AgeGroups.from_option(age_groups)
    given = None if weights is None else read_weights(weights, asked, messages)
    groups = given.age_groups if given else asked or AgeGroups()
    cohort = exclude_cancers(read_cohort(cases, options, messages, groups.range), given, excluded)
    cohort = cohort.without([(Reason.PERIOD, assign_periods(cohort, periods).codes < 0)])
    if check:
        cohort = check(cohort)
    fixed = None
    if given and not given.by_age_alone:
        cohort, fixed = match_weights(cohort, given, excluded, messages)
    cohort.report_exclusions(messages)
    strata = fixed.strata if fixed else strata_present(cohort)
    layout = lay_out(cohort, strata, assign_periods(cohort, periods), groups)
    source = given.table if given else None
    if fixed:
        return WeighedCases(cohort, layout, fixed, source, None)
    latest = int(np.flatnonzero(layout.count().any(axis=(0, 2)))[-1])
    derived = derive_weights(layout, latest, given, messages)
    return WeighedCases(cohort, layout, derived, source, layout.periods[latest])


def make_weights(
    cases: Sources, *, periods: Many = None, age_groups: Many = None, exclude_cancer: Many = None, **case_options: Any
) -> pd.DataFrame:
    """Each cancer, sex and age group's share of the patients in the latest of `periods`.

    The options are those of `estimate_index`. The table can be passed to it as `weights`.
    """
    messages = Messages()
    options = CaseOptions(**case_options)
    weighed = weigh_cases(cases, options, None, periods, age_groups, several(exclude_cancer), messages)
    messages.note(f"The weights are derived from the patients of {weighed.derived_from}.")
    return weighed.weights.table()


def list_weights() -> pd.DataFrame:
    """The published weight sets that come with survindex: `name`, `description` and `source`."""
    return pd.DataFrame([{"name": name, **about} for name, about in standards().items()])


def load_weights(weights: Source) -> pd.DataFrame:
    """A published set by its name, or a weights file, checked and with weights that sum to one."""
    given = read_weights(weights, None, Messages())
    rows = given.rows.assign(age_group=np.array(given.age_groups.labels)[given.rows["age"]])
    if given.by_age_alone:
        return rows[["age_group", "weight"]]
    return rows.assign(sex=rows["sex"].map(SEX_NAMES))[["cancer", "sex", "age_group", "weight"]]
