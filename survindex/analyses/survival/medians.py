"""Median survival."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.curves import Curves
from survindex.analyses.survival.estimates import group_rows
from survindex.analyses.survival.groups import Group
from survindex.analyses.survival.pooling import POOLED
from survindex.analyses.survival.tables import MEDIANS, headings
from survindex.base.conventions import ONE_MONTH, Bools, Floats
from survindex.base.problems import note
from survindex.base.progress import Step
from survindex.cohort.rounding import LONGEST_FINE_UNIT
from survindex.estimators.curves import Curve
from survindex.estimators.exact import step_ends
from survindex.estimators.measures import Estimator
from survindex.estimators.schedule import regular_breaks, split_breaks
from survindex.estimators.steps import TIE, TimeGrid

_POINTS_ON_A_MODEL = 400
_ROUNDING_ERROR = 1e-12
_LEAST_MARGIN_IN_UNITS = 5
"""A median is rounded as the times were only if its lower limit is this far off, so that it costs no coverage."""

_FINDING = Step("survival-medians", "Finding median survival")
_BY_MONTH = note(
    "medians-by-month", "A straight line across a wide interval misses the median, so medians use monthly intervals."
)


class _Reading(NamedTuple):
    """A group's curve at the times between which its median is sought."""

    times: Floats
    curve: Curve
    in_straight_lines: bool
    caution: str = ""

    @property
    def reaches_half(self) -> bool:
        return bool(_is_half(self.curve.estimate).any())


def medians(analysis: Analysis) -> pd.DataFrame:
    """When each curve first falls to a half, and when its limits do. A life table is read in straight lines."""
    estimator, *as_asked = _estimators(analysis)
    if as_asked:
        analysis.messages.add(_BY_MONTH())
    curves = Curves(analysis, estimator.longest if estimator.breaks is None else float(estimator.breaks[-1]))
    measures = [row for row, measure in analysis.measures.items() if measure.has_median]
    rows = []
    for group, measure in _FINDING.each(product(analysis.shown_groups, measures)):
        reading = _read(curves, group, measure, estimator)
        if as_asked and not reading.reaches_half and not analysis.measures[measure].modelled:
            wide = _read(curves, group, measure, as_asked[0])
            if wide.reaches_half:
                reading = wide._replace(caution="read across a wide interval: by month, it does not fall to a half")
        median, lower, upper = _crossings(reading, analysis.schedule.landmark, analysis.cohort.rounding.grid)
        reasons = _reasons(curves, group, measure, reading)
        rows.append(
            {
                **group.labels,
                "measure": measure,
                "median": median,
                "lower": lower,
                "upper": upper,
                "note": "; ".join(filter(None, reasons)),
            }
        )
    return pd.DataFrame(rows, columns=headings(MEDIANS, analysis.by))


def _estimators(analysis: Analysis) -> list[Estimator]:
    """The one to use; and then, if its intervals had to be split into months, the one that was asked for."""
    plan = analysis.schedule
    estimator = analysis.estimator
    breaks = estimator.breaks
    if breaks is None:
        return [estimator]
    if plan.regular_step:
        breaks = regular_breaks(max(estimator.longest, plan.times[-1]), plan.regular_step)
    monthly = split_breaks(breaks, ONE_MONTH)
    return [replace(estimator, breaks=own) for own in ([monthly, breaks] if len(monthly) > len(breaks) else [breaks])]


def _read(curves: Curves, group: Group, measure: str, estimator: Estimator) -> _Reading:
    analysis = curves.analysis
    plan = analysis.schedule
    modelled = analysis.measures[measure].modelled
    samples = [sample for sample in curves.samples(group) if len(sample)]
    if modelled:
        times = np.linspace(0, max((sample.exit.max() for sample in samples), default=0.0), _POINTS_ON_A_MODEL)
    elif estimator.breaks is None:
        times = np.concatenate([[], *(step_ends(sample, sample.exit.max(keepdims=True)) for sample in samples)])
    else:
        times = estimator.breaks
    times = np.union1d(times[times > plan.landmark + TIE], plan.times[:1])
    curve = curves.of_group(measure, group, times, estimator)
    coarse = analysis.cohort.rounding.unit > LONGEST_FINE_UNIT
    return _Reading(times, curve, in_straight_lines=modelled or coarse or estimator.breaks is not None)


def _crossings(reading: _Reading, landmark: float, grid: TimeGrid | None) -> Floats:
    """The median and its limits. Among finely rounded times, each is the middle of its interval, as a death is."""
    curve = reading.curve
    bands = (curve.estimate, _lower_band(curve), curve.upper)
    crossings = np.array([_half_time(reading.times, band, landmark, reading.in_straight_lines) for band in bands])
    if grid is None or reading.in_straight_lines:
        return crossings
    median, lower, _ = crossings
    if median - lower < _LEAST_MARGIN_IN_UNITS * grid.unit:
        return crossings
    middles = grid.middle(crossings)
    return np.where(middles > landmark, middles, crossings)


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


def _reasons(curves: Curves, group: Group, measure: str, reading: _Reading) -> list[str]:
    """Why there is no median, or why it needs care."""

    def at_first(where: Bools) -> str:
        return _reasons_at(curves, group, measure, reading, int(where.argmax())) if where.any() else ""

    curve = reading.curve
    missing = np.isnan(curve.estimate)
    if missing.all():
        return [at_first(missing)]
    if not reading.reaches_half:
        caution = at_first(_is_half(_lower_band(curve))) or curves.analysis.mark(group)
        return ["survival does not fall to a half within the follow-up", caution]
    rounding = curves.analysis.cohort.rounding
    coarse = f"interpolated, since times are {rounding}" if rounding.unit > LONGEST_FINE_UNIT else ""
    return [at_first(_is_half(curve.estimate)), reading.caution, coarse]


def _reasons_at(curves: Curves, group: Group, measure: str, reading: _Reading, at: int) -> str:
    """The note that an estimate at one of the times would have, without what is only about its limits."""
    position = np.array([at])
    curve = reading.curve.at(position)
    kept = {remark: own for remark, own in curve.remarks.items() if remark.status != "ok" or POOLED in remark.reason}
    row = group_rows(curves, group, measure, reading.times[position], replace(curve, remarks=kept))
    return str(row["note"].iloc[0])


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
