"""What tracing adds to the estimates: the figures before, the range left open, and the marks that stay."""

from itertools import product

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis, Marks
from survindex.analyses.survival.curves import Curves
from survindex.analyses.survival.groups import Group
from survindex.analyses.survival.tables import own_name
from survindex.base.conventions import ALL, Floats
from survindex.base.progress import Step
from survindex.cohort.categories import Categories, one_category
from survindex.cohort.missed_deaths.verdicts import UNRESOLVED, shares_by_tracing
from survindex.cohort.model_flags import STATUS_SHARE
from survindex.cohort.tracing.correction import Correction, NotFound

_NONE_LISTED = "none of these patients was listed for tracing"
_RUNS_FOR_A_RANGE = 3
"""They share their random numbers with the first imputations, so a few give the difference."""

_COMPARING = Step("survival-before-tracing", "Working out what tracing changed")


def with_traced_columns(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    """The estimates, with the columns that only tracing fills."""
    if analysis.correction is None:
        return table
    estimate = table["estimate"].to_numpy()
    recorded = np.where(table["status"] == "suppressed", np.nan, _estimates(analysis, [analysis.as_recorded()]))
    columns = {"recorded": recorded, "not_found_alive": estimate, "not_found_dead": estimate}
    if analysis.correction.any_not_found:
        usual = _estimates(analysis, analysis.runs[:_RUNS_FOR_A_RANGE])
        fates: tuple[NotFound, ...] = ("alive", "dead")
        for fate in fates:
            shift = _estimates(analysis, analysis.completed(fate, _RUNS_FOR_A_RANGE)) - usual
            columns[f"not_found_{fate}"] = np.maximum(estimate + shift, np.minimum(estimate, 0))
    return table.assign(**{own_name(name, analysis.by): values for name, values in columns.items()})


def _estimates(analysis: Analysis, runs: list[Analysis]) -> Floats:
    """The mean of these runs, for each row of the estimates."""
    times = analysis.schedule.times
    horizon = float(times[-1])
    curves = Curves(analysis, horizon, runs)
    estimator = analysis.estimator.up_to(horizon)
    rows = _COMPARING.each(product(analysis.groups, analysis.measures))
    return np.concatenate([curves.standardised(measure, group, times, estimator).estimate for group, measure in rows])


def share_missed(correction: Correction) -> tuple[float, float, float]:
    """Of all the deaths up to the closing date, with its 95% limits."""
    shares = shares_by_tracing(correction, correction.cohort, [one_category(len(correction.cohort), ALL)])
    return shares.share.item(), shares.lower.item(), shares.upper.item()


def marks_after_tracing(analysis: Analysis, correction: Correction) -> Marks:
    """A standard can give much weight to the few patients of an unfinished stratum, so its weights count too."""

    def unresolved(groups: list[Group], if_none: float) -> Floats:
        codes = np.full(len(analysis.cohort), -1)
        for code, group in enumerate(groups):
            codes[group.rows] = code
        return correction.unresolved_share(analysis.cohort, Categories(codes, ("",) * len(groups)), if_none)

    marks: Marks = {}
    for is_total in (False, True):
        groups = [group for group in analysis.groups if group.is_total == is_total]
        parts = [part for group in groups for part in analysis.parts(group)]
        weighted = dict.fromkeys((group.key for group in groups), 0.0)
        for part, share in zip(parts, unresolved([part.group for part in parts], 0.0), strict=True):
            weighted[part.group.key] += part.weight * share
            if share > STATUS_SHARE:
                marks[part.group.key, part.group.ages] = UNRESOLVED
        for group, share, or_unlisted in zip(groups, unresolved(groups, 0.0), unresolved(groups, 1.0), strict=True):
            if max(share, weighted[group.key]) > STATUS_SHARE:
                marks[group.key, None] = UNRESOLVED
            elif or_unlisted > share and not analysis.is_complete:
                marks[group.key, None] = _NONE_LISTED
    return marks
