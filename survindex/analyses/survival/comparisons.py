"""Tests between groups."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, groupby
from typing import Any, get_args

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.groups import Group
from survindex.analyses.survival.tables import COMPARISONS, headings
from survindex.base.conventions import ALL, Bools
from survindex.base.measures import MEASURES, LogRank, Measure
from survindex.base.problems import InputError, error, warning
from survindex.base.progress import Step
from survindex.estimators.comparison import log_rank, z_test
from survindex.estimators.curves import FAR_ABOVE_ONE, FEW_PATIENTS
from survindex.estimators.effective_size import NEARLY_FOLLOWED_YEARS
from survindex.estimators.exact import step_ends
from survindex.estimators.steps import TIE, Sample, Weighting

_MOST_COMPARED = 50
_FEWEST_FOR_Z = 5

_COMPARING = Step("survival-comparisons", "Comparing the groups")
_ONE_GROUP = error("comparison-needs-groups", "A comparison needs two groups or more. Give <by>, such as <by=stage>.")
_TOO_MANY_LEVELS = error(
    "comparison-too-many-levels", "<by={column}> has {levels} levels, and at most {most} can be compared."
)
_NO_P_VALUE = warning(
    "comparison-no-p-value", "No p-value is given for {tests} of the {total} tests, because {reason}."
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
            tests = [_log_rank_row(analysis, rivals), *_z_rows(analysis, estimates, rivals, compared)]
            rows += [outer_labels(rivals[0]) | test for test in tests]
    for reason, count in Counter(row["note"] for row in rows if row["note"]).items():
        analysis.messages.add(_NO_P_VALUE(tests=count, total=len(rows), reason=reason))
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
    test = log_rank(strata, net=measure.needs_rates)
    return {
        "test": "log-rank",
        "measure": measure.name,
        "time": times[-1],
        "group_1": ALL,
        "group_2": ALL,
        "statistic": test.statistic,
        "df": test.df,
        "p_value": test.p_value,
        "note": "" if test.df else "nobody died while two groups were at risk",
    }


def _z_rows(
    analysis: Analysis, estimates: pd.DataFrame, rivals: list[Group], compared: str
) -> Iterator[dict[str, Any]]:
    """Each pair of groups, for each measure and time."""
    sample = analysis.sample(0.0, as_recorded=False, with_rates=False)
    tables = [_with_doubts(analysis, sample[group.rows], _own_rows(estimates, group)) for group in rivals]
    for one, other in combinations(tables, 2):
        difference = other["estimate"].to_numpy() - one["estimate"].to_numpy()
        se = np.hypot(one["se"].to_numpy(), other["se"].to_numpy())
        doubt = np.where(one["doubt"] == "", other["doubt"].to_numpy(), one["doubt"].to_numpy())
        se = np.where(doubt == "", se, np.nan)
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
                "note": doubt[i],
            }


def _with_doubts(analysis: Analysis, sample: Sample, rows: pd.DataFrame) -> pd.DataFrame:
    """Add `doubt`: why each of a group's standard errors cannot bear a Z-test, or nothing if it can."""
    times = rows["time"].to_numpy()
    deaths = np.zeros(len(rows), dtype=np.int64)
    for measure in rows["measure"].unique():
        own = (rows["measure"] == measure).to_numpy()
        counted = _deaths_counted(analysis, measure, sample) & (sample.exit >= analysis.schedule.landmark - TIE)
        deaths[own] = np.searchsorted(np.sort(sample.exit[counted]), times[own] + TIE)
    notes = rows["note"].astype(str)
    doubts = {
        "a group has no estimate": rows["estimate"].isna(),
        "expected survival has no error": rows["measure"] == "expected",
        f"a group has had fewer than {_FEWEST_FOR_Z} deaths": deaths < _FEWEST_FOR_Z,
        f"a group has fewer than {_FEWEST_FOR_Z} at risk": sample.at_risk(times - NEARLY_FOLLOWED_YEARS)
        < _FEWEST_FOR_Z,
        f"an estimate {FEW_PATIENTS}": notes.str.contains(FEW_PATIENTS, regex=False),
        f"an estimate is {FAR_ABOVE_ONE}": notes.str.contains(FAR_ABOVE_ONE, regex=False),
    }
    return rows.assign(doubt=np.select([np.asarray(applies) for applies in doubts.values()], list(doubts), ""))


def _deaths_counted(analysis: Analysis, measure: str, sample: Sample) -> Bools:
    """The deaths that give the measure its variance."""
    declared = analysis.measures[measure]
    if declared.divides_deaths and analysis.estimator.crude_by_cause:
        return sample.of_cancer if measure == "crude-cancer" else sample.dead & ~sample.of_cancer
    return sample.of_cancer if declared.needs_cause else sample.dead


def _own_rows(estimates: pd.DataFrame, group: Group) -> pd.DataFrame:
    same_label = estimates[list(group.labels)] == pd.Series(group.labels)
    return estimates[same_label.all(axis=1)]
