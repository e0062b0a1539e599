"""An analysis's estimates, and each age group's part in them."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.curves import Curves
from survindex.analyses.survival.groups import Group
from survindex.analyses.survival.losses import marked_for_weighted_losses, share_excluded, share_lost
from survindex.analyses.survival.tables import CONTRIBUTIONS, ESTIMATES, joined
from survindex.base.conventions import Floats
from survindex.base.problems import InputError, error
from survindex.base.progress import Step
from survindex.estimators.curves import Curve

_POINTS_ON_A_CURVE = 241

_ESTIMATING = Step("survival-estimates", "Estimating survival")
_CONTRIBUTING = Step("survival-contributions", "Working out each age group's part")
_NO_STANDARD = error(
    "contributions-need-standard",
    "The age groups' contributions need a standard. Give <standard>, such as <standard=icss1>.",
)


def estimates(analysis: Analysis, times: Floats) -> pd.DataFrame:
    horizon = float(times[-1])
    estimator = analysis.estimator.up_to(horizon)
    curves = Curves(analysis, horizon)
    tables = []
    for group, measure in _ESTIMATING.each(product(analysis.groups, analysis.measures)):
        curve = curves.of_group(measure, group, times, estimator)
        tables.append(group_rows(curves, group, measure, times, curve))
    return joined(ESTIMATES, analysis.by, tables)


def fine_times(analysis: Analysis) -> Floats:
    """Times close enough to draw a curve through."""
    times = analysis.schedule.times
    landmark = analysis.schedule.landmark
    fine = analysis.estimator.breaks
    if fine is None:
        fine = np.union1d(np.linspace(landmark, times[-1], _POINTS_ON_A_CURVE), times)
    return np.asarray(fine[(fine > landmark) & (fine <= times[-1])])


def contributions(analysis: Analysis) -> pd.DataFrame:
    """Each age group's own estimate, and weight × estimate. Under direct standardisation those sum to the whole."""
    if analysis.options.standard is None:
        raise InputError(_NO_STANDARD())
    times = analysis.schedule.times
    curves = Curves(analysis, float(analysis.schedule.breaks[-1]))
    measures = [row for row, measure in analysis.measures.items() if not measure.modelled]
    tables = []
    for group, measure in _CONTRIBUTING.each(product(analysis.shown_groups, measures)):
        for part in analysis.parts(group):
            curve = curves.of_age_group(measure, part.group, times)
            rows = _rows(curves, part.group, measure, times, curve)
            tables.append(rows.assign(ages=part.ages, weight=part.weight, contribution=part.weight * curve.estimate))
    return joined(CONTRIBUTIONS, analysis.by, tables)


def group_rows(curves: Curves, group: Group, measure: str, times: Floats, curve: Curve) -> pd.DataFrame:
    """A whole group's curve as rows of the estimates, with every reason to take care."""
    return _rows(curves, group, measure, times, marked_for_weighted_losses(curves.analysis, group, times, curve))


def _rows(curves: Curves, group: Group, measure: str, times: Floats, curve: Curve) -> pd.DataFrame:
    analysis = curves.analysis
    curve = _without_idle_remarks(curve)
    table = pd.DataFrame(
        {
            **group.labels,
            "measure": measure,
            "time": times,
            **curve.columns,
            "patients": analysis.patients(group),
            "at_risk": curves.at_risk(group, times),
            "status": curve.statuses(),
            "note": _notes(curve),
        }
    )
    lost = share_lost(analysis, group, times)
    excluded = share_excluded(analysis, group, times)
    table = analysis.limits.mark(table, lost, excluded, passive=analysis.options.follow_up == "passive")
    return table.assign(patients=np.nan, at_risk=np.nan) if analysis.is_suppressed(group) else table


def _without_idle_remarks(curve: Curve) -> Curve:
    """Drop the remarks that are only about figures which have since been emptied."""
    shown = ~np.isnan(curve.estimate)
    remarks = {remark: where for remark, where in curve.remarks.items() if remark.empties or shown[where].any()}
    return replace(curve, remarks=remarks)


def _notes(curve: Curve) -> list[str]:
    """The reasons at each time. One that leaves the status `ok` is given only beside a figure."""
    reasons: list[list[str]] = [[] for _ in curve.estimate]
    for remark, where in curve.remarks.items():
        said = where & np.isfinite(curve.estimate) if remark.status == "ok" else where
        for position in np.flatnonzero(said):
            reasons[position].append(remark.reason)
    return ["; ".join(own) for own in reasons]
