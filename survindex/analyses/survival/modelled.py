"""The `model` measure: the excess-hazard model's mean net survival for a group."""

import numpy as np

from survindex.analyses.index.combine import STATUS_SHARE
from survindex.analyses.index.cross_classification import lay_out, strata_present
from survindex.analyses.index.modelled import ModelChoice, modelled_cells
from survindex.base.conventions import ALL, Floats
from survindex.base.intervals import Interval
from survindex.base.problems import Messages
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.categories import one_category
from survindex.cohort.cohort import Cohort
from survindex.estimators.curves import Curve


def model_curve(
    cohort: Cohort,
    hazard: Floats,
    weight: Floats,
    times: Floats,
    landmark: float,
    interval: Interval,
    jobs: int | None,
    messages: Messages,
) -> Curve:
    """One model for each sex and cancer in the group, averaged over its patients with their `weight`."""
    layout = lay_out(cohort, strata_present(cohort), one_category(len(cohort), ALL), AgeGroups(tuple(range(131))))
    asked = np.append(times, landmark) if landmark else times
    choice = ModelChoice("flexible", "auto", jobs)
    cells = modelled_cells(cohort, hazard, layout, asked, choice, messages).cells
    share = np.bincount(layout.cell, weight / weight.sum(), int(np.prod(layout.shape))).reshape(layout.shape)
    estimate = share[share > 0] @ cells.estimate[share > 0]
    loadings = np.einsum("spa,spatn->tsn", share, cells.loadings).reshape(len(asked), -1)
    if landmark:
        loadings = (loadings - np.outer(estimate / estimate[-1], loadings[-1])) / estimate[-1]
        estimate = estimate / estimate[-1]
    estimate, se = estimate[: len(times)], np.linalg.norm(loadings[: len(times)], axis=1)
    curve = Curve(estimate, se, *interval.around(estimate, se))
    for flag in cells.flags:
        flagged = (share.ravel() @ cells.flat(flag.applies))[: len(times)]
        curve = curve.remark(flag.status, flag.reason, flagged > STATUS_SHARE)
    return curve.remark("not-estimable", "no model could be fitted", np.isnan(estimate))
