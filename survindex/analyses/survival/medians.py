"""Median survival."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.base.conventions import Floats
from survindex.estimators.exact import step_ends
from survindex.estimators.schedule import regular_breaks
from survindex.estimators.steps import TIE


def medians(analysis: Analysis) -> pd.DataFrame:
    """When each curve first falls to a half, and when its limits do. A life table is read in straight lines."""
    plan, estimator, longest = analysis.schedule, analysis.estimator, analysis.estimator.longest
    if estimator.breaks is not None and plan.regular_step:
        estimator = replace(estimator, breaks=regular_breaks(max(longest, plan.times[-1]), plan.regular_step))
    sample = analysis.sample_to(longest if estimator.breaks is None else float(estimator.breaks[-1]))
    rows = []
    for group in analysis.shown_groups:
        for measure in (m for m in analysis.options.measures if not m.startswith("crude")):
            smooth = estimator.breaks is not None or measure == "model"
            if measure == "model":
                times = np.linspace(0, longest, 400)
            elif estimator.breaks is None:
                times = step_ends(sample[group.rows], sample.exit[group.rows].max(keepdims=True))
            else:
                times = estimator.breaks
            times = np.union1d(times[times > plan.landmark + TIE], plan.times[:1])
            curve = analysis.curve(measure, group, sample, times, estimator)
            halves = [_half_time(times, v, plan.landmark, smooth) for v in (curve.estimate, curve.lower, curve.upper)]
            note = "survival does not fall to a half within the follow-up" * bool(np.isnan(halves[0]))
            rows.append(
                {
                    **group.labels,
                    "measure": measure,
                    **dict(zip(("median", "lower", "upper"), halves, strict=True)),
                    "note": note,
                }
            )
    return pd.DataFrame(rows)


def _half_time(times: Floats, survival: Floats, start: float, smooth: bool) -> float:
    below = np.flatnonzero(survival <= 0.5 + 1e-12)
    if not len(below):
        return np.nan
    pair = slice(below[0], below[0] + 2)
    x, y = np.append(1.0, survival)[pair][::-1], np.append(start, times)[pair][::-1]
    return float(np.interp(0.5, x, y) if smooth else times[below[0]])
