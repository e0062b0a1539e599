"""Median survival."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.tables import MEDIANS, headings
from survindex.base.conventions import Bools, Floats
from survindex.base.progress import Step
from survindex.estimators.curves import Curve
from survindex.estimators.exact import step_ends
from survindex.estimators.schedule import regular_breaks
from survindex.estimators.steps import TIE

_POINTS_ON_A_MODEL = 400
_ROUNDING_ERROR = 1e-12

_FINDING = Step("survival-medians", "Finding median survival")


def medians(analysis: Analysis) -> pd.DataFrame:
    """When each curve first falls to a half, and when its limits do. A life table is read in straight lines."""
    plan = analysis.schedule
    estimator = analysis.estimator
    if estimator.breaks is not None and plan.regular_step:
        end = max(estimator.longest, plan.times[-1])
        estimator = replace(estimator, breaks=regular_breaks(end, plan.regular_step))
    sample = analysis.sample_to(estimator.longest if estimator.breaks is None else float(estimator.breaks[-1]))
    measures = [row for row, measure in analysis.measures.items() if measure.has_median]
    rows = []
    for group, measure in _FINDING.each(product(analysis.shown_groups, measures)):
        modelled = analysis.measures[measure].modelled
        if modelled:
            times = np.linspace(0, sample.exit[group.rows].max(), _POINTS_ON_A_MODEL)
        elif estimator.breaks is None:
            times = step_ends(sample[group.rows], sample.exit[group.rows].max(keepdims=True))
        else:
            times = estimator.breaks
        times = np.union1d(times[times > plan.landmark + TIE], plan.times[:1])
        curve = analysis.curve(measure, group, sample, times, estimator)
        interpolate = modelled or estimator.breaks is not None
        median = _half_time(times, curve.estimate, plan.landmark, interpolate)
        rows.append(
            {
                **group.labels,
                "measure": measure,
                "median": median,
                "lower": _half_time(times, _lower_band(curve), plan.landmark, interpolate),
                "upper": _half_time(times, curve.upper, plan.landmark, interpolate),
                "note": _note(curve),
            }
        )
    return pd.DataFrame(rows, columns=headings(MEDIANS, analysis.by))


def _is_half(survival: Floats) -> Bools:
    return survival <= 0.5 + _ROUNDING_ERROR


def _lower_band(curve: Curve) -> Floats:
    """The lower limits, without the dips that say nothing about the median.

    It cannot come before the first death. Nor can it come before a time whose own lower limit is above a half, since
    true survival does not rise.
    """
    before_median = ~np.logical_or.accumulate(_is_half(curve.estimate))
    no_deaths = before_median & (curve.se == 0)
    later = np.where(before_median & ~no_deaths, curve.lower, np.nan)
    highest_later = np.fmax.accumulate(later[::-1])[::-1]
    band = np.where(_is_half(curve.lower), np.fmax(curve.lower, highest_later), curve.lower)
    return np.where(no_deaths & _is_half(band), 1.0, band)


def _note(curve: Curve) -> str:
    """Why there is no median, or why the estimate at it is unreliable."""
    below = np.flatnonzero(_is_half(curve.estimate))
    if not len(below):
        return "survival does not fall to a half within the follow-up"
    remarks = curve.remarks.items()
    return "; ".join(remark.reason for remark, where in remarks if remark.status == "unreliable" and where[below[0]])


def _half_time(times: Floats, survival: Floats, start: float, interpolate: bool) -> float:
    """Survival is 1 at `start`."""
    below = np.flatnonzero(_is_half(survival))
    if not len(below):
        return np.nan
    first = below[0]
    if not interpolate:
        return float(times[first])
    time_before = times[first - 1] if first else start
    survival_before = survival[first - 1] if first else 1.0
    return float(np.interp(0.5, [survival[first], survival_before], [times[first], time_before]))
