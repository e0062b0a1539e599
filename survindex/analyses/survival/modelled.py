"""The `model` measure: the excess-hazard model's mean net survival for a group."""

from functools import partial

import numpy as np

from survindex.base.conventions import ALL, Floats
from survindex.base.intervals import Interval
from survindex.base.problems import Messages
from survindex.cohort.categories import one_category
from survindex.cohort.cohort import Cohort
from survindex.cohort.model_flags import STATUS_SHARE
from survindex.cohort.modelling import CohortPrediction, ModelChoice, fit_models
from survindex.cohort.strata import strata_present
from survindex.cohort.stratified import stratify
from survindex.cohort.times.timeline import OLDEST_AGE
from survindex.estimators.curves import Curve
from survindex.model.predict import Prediction

_YEARS_OF_AGE = int(OLDEST_AGE)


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
    """One model for each sex and cancer in the group, averaged over its patients with their `weight`.

    Patients of one sex, cancer and year of age share a prediction. `hazard` is the population's, at each death.
    """
    patients = stratify(cohort, hazard, strata_present(cohort), one_category(len(cohort), ALL))
    year_of_age = cohort.age.astype(np.int64)
    case_mix = patients.case_mix(year_of_age, _YEARS_OF_AGE)
    models = fit_models(patients, case_mix, ModelChoice(jobs=jobs), messages)

    share = np.zeros((len(patients.strata), _YEARS_OF_AGE))
    np.add.at(share, (patients.stratum, year_of_age), weight / weight.sum())
    needed = np.append(times, landmark) if landmark else times
    mean = _weighted_mean(models.mean_survival(case_mix, needed), share)
    if landmark:
        mean = _conditional_on_last(mean)

    se = np.linalg.norm(mean.loadings, axis=1)
    around = partial(interval.around, bounded=True)
    curve = Curve(mean.estimate, se, *around(mean.estimate, se), around=around, ceiling=1.0)
    for flag in models.flags(times):
        applies = np.broadcast_to(flag.applies, (*share.shape, len(times)))
        flagged_share = share.ravel() @ applies.reshape(share.size, -1)
        curve = curve.remark(flag.status, flag.reason, flagged_share > STATUS_SHARE)
    return curve.remark("not-estimable", "no model could be fitted", np.isnan(mean.estimate))


def _weighted_mean(prediction: CohortPrediction, share: Floats) -> Prediction:
    """Over strata and years of age, in the one period. The strata's own errors lie side by side with the shared."""
    estimate = share[share > 0] @ prediction.estimate[:, 0][share > 0]
    own = np.einsum("sa,satn->tsn", share, prediction.stratum_loadings[:, 0]).reshape(len(estimate), -1)
    shared = np.tensordot(share, prediction.shared_loadings[:, 0], 2)
    return Prediction(estimate, np.hstack([own, shared]))


def _conditional_on_last(survival: Prediction) -> Prediction:
    """C(t) = S(t) / S(L) at every time but the last, L. By the delta method, dC = (dS(t) - C(t) dS(L)) / S(L)."""
    at_landmark = survival.estimate[-1]
    conditional = survival.estimate[:-1] / at_landmark
    loadings = (survival.loadings[:-1] - np.outer(conditional, survival.loadings[-1])) / at_landmark
    return Prediction(conditional, loadings)
