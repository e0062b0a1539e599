"""Tests between groups."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, groupby
from typing import Any

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.groups import Group
from survindex.base.problems import InputError
from survindex.estimators.comparison import log_rank, z_test
from survindex.estimators.exact import step_ends
from survindex.estimators.measures import RELATIVE

_MOST_COMPARED = 50


def comparisons(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    """Tests between the levels of the last `--by` column, within each combination of the others."""
    groups = analysis.shown_groups
    if len(groups) < 2:
        raise InputError("A comparison needs two groups or more. Give --by, such as --by stage.")
    *outer, last = groups[0].labels
    rows: list[dict[str, Any]] = []
    for key, members in groupby(groups, lambda group: {name: group.labels[name] for name in outer}):
        if len(rivals := list(members)) > _MOST_COMPARED:
            raise InputError(f"--by {last} has {len(rivals)} levels, and at most {_MOST_COMPARED} can be compared.")
        if len(rivals) > 1:
            rows += [key | row for row in (*_log_rank_row(analysis, rivals), *_z_rows(table, rivals, last))]
    columns = ["test", "measure", "time", "group_1", "group_2", "difference", "se", "statistic", "df", "p_value"]
    return pd.DataFrame(rows, columns=[*outer, *columns])


def _log_rank_row(analysis: Analysis, rivals: list[Group]) -> Iterator[dict[str, Any]]:
    """Up to the last time asked for, and stratified by the age groups of any standard."""
    measures, times = analysis.options.measures, analysis.schedule.times
    net = analysis.background is not None and bool({*RELATIVE, "model"} & set(measures))
    measure = "pohar-perme" if net else "cause-specific" if "cause-specific" in measures else "observed"
    sample = analysis.sample(float(times[-1]), as_recorded=False, with_rates=net)
    sample = replace(sample, dead=sample.of_cancer) if measure == "cause-specific" else sample
    ends = step_ends(sample, np.append(times, analysis.schedule.landmark))
    estimator, standard = replace(analysis.estimator, breaks=None), analysis.standard(rivals[0])
    stratum = standard.age_groups.assign(analysis.cohort.age) if standard else np.zeros(len(sample), dtype=np.int64)
    strata = [
        [estimator.steps(sample[group.rows[stratum[group.rows] == s]], ends, int(net)) for group in rivals]
        for s in np.unique(stratum)
    ]
    result = dict(zip(("statistic", "df", "p_value"), log_rank(strata), strict=True))
    yield {"test": "log-rank", "measure": measure, "time": times[-1], "group_1": "all", "group_2": "all", **result}


def _z_rows(table: pd.DataFrame, rivals: list[Group], column: str) -> Iterator[dict[str, Any]]:
    rows = [table[(table[list(group.labels)] == pd.Series(group.labels)).all(axis=1)] for group in rivals]
    for one, other in combinations(rows, 2):
        difference = other["estimate"].to_numpy() - one["estimate"].to_numpy()
        se = np.hypot(one["se"].to_numpy(), other["se"].to_numpy())
        figures = {
            "difference": difference,
            "se": se,
            **dict(zip(("statistic", "p_value"), z_test(difference, se), strict=True)),
        }
        names = {"test": "z", "group_1": one[column].iloc[0], "group_2": other[column].iloc[0]}
        yield from one[["measure", "time"]].assign(**names, **figures).to_dict("records")  # type: ignore[misc]
