"""Tests between groups."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, groupby
from typing import Any, get_args

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.groups import Group
from survindex.analyses.survival.tables import COMPARISONS, headings
from survindex.base.conventions import ALL
from survindex.base.measures import MEASURES, LogRank, Measure
from survindex.base.problems import InputError, error
from survindex.base.progress import Step
from survindex.estimators.comparison import log_rank, z_test
from survindex.estimators.exact import step_ends
from survindex.estimators.steps import Weighting

_MOST_COMPARED = 50

_COMPARING = Step("survival-comparisons", "Comparing the groups")
_ONE_GROUP = error("comparison-needs-groups", "A comparison needs two groups or more. Give <by>, such as <by=stage>.")
_TOO_MANY_LEVELS = error(
    "comparison-too-many-levels", "<by={column}> has {levels} levels, and at most {most} can be compared."
)


def comparisons(analysis: Analysis, estimates: pd.DataFrame) -> pd.DataFrame:
    """Tests between the levels of the last `by` column, within each combination of the others."""
    groups = analysis.shown_groups
    if len(groups) < 2:
        raise InputError(_ONE_GROUP())
    *outer, compared = analysis.by

    def outer_labels(group: Group) -> dict[str, str]:
        return {name: group.labels[name] for name in outer}

    rows: list[dict[str, Any]] = []
    for rivals in _COMPARING.each([list(members) for _, members in groupby(groups, outer_labels)]):
        if len(rivals) > _MOST_COMPARED:
            raise InputError(_TOO_MANY_LEVELS(column=compared, levels=len(rivals), most=_MOST_COMPARED))
        if len(rivals) > 1:
            tests = [_log_rank_row(analysis, rivals), *_z_rows(estimates, rivals, compared)]
            rows += [outer_labels(rivals[0]) | test for test in tests]
    return pd.DataFrame(rows, columns=headings(COMPARISONS, outer))


def _measure_tested(analysis: Analysis) -> Measure:
    """One test is given: the first kind that goes with a measure asked for, and that the input allows."""
    wanted = {measure.log_rank for measure in analysis.measures.values()}
    for name in get_args(LogRank):
        if name in wanted and (analysis.background is not None or not MEASURES[name].needs_rates):
            return MEASURES[name]
    return MEASURES["observed"]


def _log_rank_row(analysis: Analysis, rivals: list[Group]) -> dict[str, Any]:
    """Up to the last time asked for, and stratified by the age groups of any standard."""
    cohort = analysis.cohort
    times = analysis.schedule.times
    measure = _measure_tested(analysis)
    sample = analysis.sample(float(times[-1]), as_recorded=False, with_rates=measure.needs_rates)
    if measure.needs_cause:
        sample = sample.other_deaths_censored()
    weighting = Weighting.INVERSE if measure.needs_rates else Weighting.NONE
    ends = step_ends(sample, np.append(times, analysis.schedule.landmark))
    estimator = replace(analysis.estimator, breaks=None)

    standard = analysis.standards.of(cohort, rivals[0])
    stratum = np.zeros(len(cohort), dtype=np.int64) if standard is None else standard.age_groups.assign(cohort.age)
    strata = []
    for code in np.unique(stratum):
        members = [group.rows[stratum[group.rows] == code] for group in rivals]
        strata.append([estimator.steps(sample[rows], ends, weighting) for rows in members])
    test = log_rank(strata)
    return {
        "test": "log-rank",
        "measure": measure.name,
        "time": times[-1],
        "group_1": ALL,
        "group_2": ALL,
        "statistic": test.statistic,
        "df": test.df,
        "p_value": test.p_value,
    }


def _z_rows(estimates: pd.DataFrame, rivals: list[Group], compared: str) -> Iterator[dict[str, Any]]:
    """Each pair of groups, for each measure and time."""
    for one, other in combinations([_own_rows(estimates, group) for group in rivals], 2):
        difference = other["estimate"].to_numpy() - one["estimate"].to_numpy()
        se = np.hypot(one["se"].to_numpy(), other["se"].to_numpy())
        statistic, p_value = z_test(difference, se)
        pair = {"test": "z", "group_1": one[compared].iloc[0], "group_2": other[compared].iloc[0]}
        for i, (measure, time) in enumerate(zip(one["measure"], one["time"], strict=True)):
            yield {
                **pair,
                "measure": measure,
                "time": time,
                "difference": difference[i],
                "se": se[i],
                "statistic": statistic[i],
                "p_value": p_value[i],
            }


def _own_rows(estimates: pd.DataFrame, group: Group) -> pd.DataFrame:
    same_label = estimates[list(group.labels)] == pd.Series(group.labels)
    return estimates[same_label.all(axis=1)]
