"""An excess-hazard model for each sex and cancer of a cohort, and the departure from them that all share.

    patients = stratify(cohort, population_hazard, strata, periods)
    case_mix = patients.case_mix(group, groups)
    models = fit_models(patients, case_mix, ModelChoice(), messages)
    prediction = models.mean_survival(case_mix, times)

A stratum with no patients has no model.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from survindex.base.conventions import Floats
from survindex.base.cores import in_parallel
from survindex.base.problems import InputError, Messages, error
from survindex.base.progress import Step
from survindex.cohort.model_flags import Flag, flag_projections, flag_strata
from survindex.cohort.shared_departure import HELD, SHARED, SharedDeparture, fit_shared_departure
from survindex.cohort.stratified import StratifiedCohort
from survindex.model.departed import Pieces, error_scale
from survindex.model.fitted import ExcessHazardModel
from survindex.model.fitting import Specification
from survindex.model.grid import group_follow_up
from survindex.model.links import LINKS
from survindex.model.parallel import ClusterError, NoWorkerLeftError, OtherCodeError, fit_all
from survindex.model.predict import CaseMix, Prediction

_DASK_MISSING = error("dask-missing", '<scheduler> needs Dask. In the survindex folder, run pip install ".[cluster]".')
_NO_CLUSTER = error(
    "cluster-unavailable",
    "<scheduler>: no working Dask cluster at {address} ({fault}). Start `dask scheduler` and `dask worker`, "
    "with the same survindex installed for each.",
)
_OTHER_CODE = error(
    "cluster-other-code",
    "<scheduler>: a worker at {address} differs from this computer in {parts:list}, so it could give other figures. "
    "Install the same versions for each worker and restart it, or leave out <scheduler>.",
)
_NO_WORKER_LEFT = error(
    "cluster-no-workers",
    "<scheduler>: the Dask cluster at {address} has no worker left. Start `dask worker`, or leave out <scheduler>.",
)

_SHARING = Step("shared-departure", "Fitting what the cancers have in common")
_PREDICTING = Step("predict-survival", "Predicting survival")


@dataclass(frozen=True)
class ModelChoice:
    """Which model to fit, and where."""

    form: str = "flexible"
    link: str = "auto"
    jobs: int | None = None
    scheduler: str | None = None

    @property
    def links(self) -> tuple[str, ...]:
        return tuple(LINKS) if self.link == "auto" else (self.link,)


@dataclass(frozen=True)
class CohortPrediction:
    """Net survival by stratum, period, group and time. NaN where there is none. Loadings have one more axis."""

    estimate: Floats
    stratum_loadings: Floats
    """On errors that each stratum has to itself. They are padded with zeros."""
    shared_loadings: Floats
    """On errors that all the strata share."""
    pieces: Pieces
    """To predict for the same groups under another departure."""


@dataclass(frozen=True)
class CohortModels:
    """The fitted models of a cohort's strata, and the departure from them that the strata share."""

    cohort: StratifiedCohort
    by_stratum: dict[int, ExcessHazardModel]
    shared: SharedDeparture
    stratum_flags: list[Flag]
    jobs: int | None

    def mean_survival(self, case_mix: Mapping[int, CaseMix], times: Floats) -> CohortPrediction:
        def predict(position: int) -> Prediction:
            return self.by_stratum[position].mean_survival(case_mix[position], times)

        predictions = in_parallel(_PREDICTING, predict, list(case_mix), self.jobs)
        shared = self.shared
        shape = (len(self.cohort.strata), self.cohort.periods, len(predictions[0].estimate) // self.cohort.periods)
        pieces = Pieces.of(self.by_stratum, case_mix, shape, shared.partition, times)
        with threadpool_limits(1):
            estimate, in_common = pieces.survival(
                shared.design, shared.departure.log_ratio, shared.root, shared.level_variance
            )
        most_errors = max(prediction.loadings.shape[-1] for prediction in predictions)
        loadings = np.zeros((*estimate.shape, most_errors))
        for position, own in zip(case_mix, predictions, strict=True):
            scale = error_scale(estimate[position].reshape(own.estimate.shape), own.estimate)
            errors = own.loadings.shape[-1]
            loadings[position, ..., :errors] = (own.loadings * scale[..., None]).reshape(*estimate.shape[1:], errors)
        return CohortPrediction(estimate, loadings, in_common, pieces)

    def flags(self, times: Floats) -> list[Flag]:
        """The reasons to read predictions with care. They broadcast over stratum, period and time."""
        return self.stratum_flags + flag_projections(self.by_stratum, self.cohort.longest_follow_up, times)


def fit_models(
    cohort: StratifiedCohort, case_mix: Mapping[int, CaseMix], choice: ModelChoice, messages: Messages
) -> CohortModels:
    """Each model's spline in age spans the ages of its `case_mix`. Any open question stops the run first."""
    messages.settle()
    share_a_departure = choice.form != "tutorial" or cohort.yearly
    specifications = [
        Specification(
            grid=group_follow_up(follow_up),
            age_range=case_mix[position].age_range,
            form=choice.form,
            links=choice.links,
            lean=share_a_departure,
        )
        for position, follow_up in cohort.follow_up.items()
    ]
    try:
        fitted = fit_all(specifications, choice.jobs, choice.scheduler)
    except OtherCodeError as failure:
        raise InputError(_OTHER_CODE(address=choice.scheduler, parts=failure.parts)) from None
    except NoWorkerLeftError:
        raise InputError(_NO_WORKER_LEFT(address=choice.scheduler)) from None
    except ClusterError as failure:
        if failure.dask_missing:
            raise InputError(_DASK_MISSING()) from None
        raise InputError(_NO_CLUSTER(address=failure.address, fault=failure.fault.__name__)) from None
    models = dict(zip(cohort.follow_up, fitted, strict=True))
    flags = flag_strata(cohort.stratum_names, models, cohort.patients, cohort.deaths, messages)
    with _SHARING.running(), threadpool_limits(1):
        shared = fit_shared_departure(cohort, models, SHARED if share_a_departure else HELD)
    return CohortModels(cohort, models, shared, flags, choice.jobs)
