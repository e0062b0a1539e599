"""The log-rank test between all the levels that are compared."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.groups import Group
from survindex.base.conventions import ALL
from survindex.base.measures import MEASURES, LogRank, Measure
from survindex.base.problems import note
from survindex.estimators.comparison import ChiSquared, log_rank
from survindex.estimators.exact import step_ends
from survindex.estimators.steps import Sample, Steps, Weighting
from survindex.estimators.tied import tabulate_tied, withdrawn_after_deaths

_ONE_TEST = note(
    "log-rank-one-measure", "The log-rank test is for {tested} only. For {others:list}, run with that <measure> alone."
)

_NOTABLE_SHIFT = 0.5  # in the root of chi-squared
_BEYOND_DOUBT = 1e-4  # a p-value


def measure_tested(analysis: Analysis) -> Measure:
    """One test is given: the first kind that goes with a measure asked for, and that the input allows."""
    wanted = {measure.log_rank for measure in analysis.measures.values()}
    allowed = [name for name in get_args(LogRank) if analysis.background is not None or not MEASURES[name].needs_rates]
    tested, *others = [name for name in allowed if name in wanted] or ["observed"]
    if others := [name for name in others if name in analysis.measures]:
        analysis.messages.add(_ONE_TEST(tested=tested, others=others))
    return MEASURES[tested]


def log_rank_row(analysis: Analysis, measure: Measure, rivals: list[Group]) -> dict[str, Any]:
    """Up to the last time asked for, and stratified by the age groups of any standard."""
    horizon = float(analysis.schedule.times[-1])
    row = {"test": "log-rank", "measure": measure.name, "time": horizon, "group_1": ALL, "group_2": ALL}
    if not analysis.is_complete:
        return row | {"p_value": np.nan, "note": "the log-rank test cannot be corrected by a traced sample"}
    sample = analysis.sample(horizon, as_recorded=False, with_rates=measure.needs_rates)
    if measure.needs_cause:
        sample = sample.other_deaths_censored()
    test_of = partial(_test, analysis, measure, rivals)
    test = test_of(sample)
    remark = ""
    if sample.grid and not measure.needs_rates:
        actuarial = test
        test = test_of(withdrawn_after_deaths(sample, sample.grid))
        remark = _doubt_about_ties(test, actuarial)
    return row | {
        "statistic": test.statistic,
        "df": test.df,
        "p_value": test.p_value,
        "note": remark if test.df else "nobody died while two groups were at risk, or all died together",
    }


def _test(analysis: Analysis, measure: Measure, rivals: list[Group], sample: Sample) -> ChiSquared:
    cohort = analysis.cohort
    tabulate = _tabulator(analysis, sample, Weighting.INVERSE if measure.needs_rates else Weighting.NONE)
    standard = analysis.standards.of(cohort, rivals[0])
    stratum = np.zeros(len(cohort), dtype=np.int64) if standard is None else standard.age_groups.assign(cohort.age)
    strata = []
    for code in np.unique(stratum):
        members = [group.rows[stratum[group.rows] == code] for group in rivals]
        strata.append([tabulate(sample[rows]) for rows in members])
    return log_rank(strata, net=measure.needs_rates, tied=sample.grid is not None)


def _tabulator(analysis: Analysis, everyone: Sample, weighting: Weighting) -> Callable[[Sample], Steps]:
    """What gives each group the same steps."""
    times = analysis.schedule.times
    landmark = analysis.schedule.landmark
    if everyone.grid:
        return partial(tabulate_tied, grid=everyone.grid, landmark=landmark, horizon=times[-1], weighting=weighting)
    ends = step_ends(everyone, np.append(times, landmark))
    return partial(replace(analysis.estimator, breaks=None).steps, ends=ends, weighting=weighting)


def _doubt_about_ties(usual: ChiSquared, actuarial: ChiSquared) -> str:
    """The usual test favours a group that has more withdrawals, since it counts them as surviving their interval."""
    shift = abs(np.sqrt(max(usual.statistic, 0.0)) - np.sqrt(max(actuarial.statistic, 0.0)))
    if not shift > _NOTABLE_SHIFT or max(usual.p_value, actuarial.p_value) < _BEYOND_DOUBT:
        return ""
    return (
        "times are rounded and the groups' withdrawals differ: "
        f"with the withdrawn at risk for half their interval, p is {actuarial.p_value:.2g}"
    )
