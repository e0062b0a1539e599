"""The shares of a group that were lost or excluded, as they are and by a standard's weights."""

import numpy as np

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.groups import Group
from survindex.base.conventions import Floats
from survindex.cohort.losses import EXCLUDED, LOST
from survindex.estimators.curves import Curve
from survindex.estimators.steps import TIE

_MOST_WEIGHT_OVER_THE_LIMIT = 0.5


def share_lost(analysis: Analysis, group: Group, times: Floats) -> Floats:
    """Of those who are followed at some time between the landmark and each time."""
    cohort = analysis.cohort
    if not cohort.knows_loss:
        return np.full(len(times), np.nan)
    rows = group.rows[cohort.likely_time[group.rows] >= analysis.schedule.landmark - TIE]
    lost = np.searchsorted(np.sort(cohort.likely_time[rows[cohort.lost[rows]]]), times)
    followed = np.searchsorted(np.sort(cohort.entry[rows]), times)
    return np.asarray(lost / np.maximum(followed, 1))


def share_excluded(analysis: Analysis, group: Group, times: Floats) -> Floats:
    return np.full(len(times), group.set_aside / max(group.set_aside + len(group.rows), 1))


def marked_for_weighted_losses(analysis: Analysis, group: Group, times: Floats, curve: Curve) -> Curve:
    """A standard can give much weight to a few patients, whose losses the whole group's share then hides."""
    if analysis.options.standard is None:
        return curve
    parts = [part for part in analysis.parts(group) if len(part.group.rows)]
    weights = np.array([part.weight for part in parts])
    weights = weights / weights.sum()
    for share_of, limit, what in (
        (share_lost, analysis.limits.lost, LOST),
        (share_excluded, analysis.limits.excluded, EXCLUDED),
    ):
        shares = np.reshape([share_of(analysis, part.group, times) for part in parts], (-1, len(times)))
        hidden = np.isfinite(curve.estimate) & (share_of(analysis, group, times) <= limit)
        on_average = weights @ shares > limit + TIE
        in_most = ~on_average & (weights @ (shares > limit) > _MOST_WEIGHT_OVER_THE_LIMIT)
        too_many = f"over {100 * limit:g}% of patients were {what}"
        curve = curve.remark("unreliable", f"by the standard's weights, {too_many}", hidden & on_average)
        curve = curve.remark("unreliable", f"in age groups with most of the weight, {too_many}", hidden & in_most)
    return curve
