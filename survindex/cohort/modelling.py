"""An excess-hazard model for each sex and cancer of a cohort.

    patients = stratify(cohort, population_hazard, strata, periods)
    case_mix = patients.case_mix(group, groups)
    models = fit_models(patients, case_mix, ModelChoice(), messages)
    prediction = models.mean_survival(case_mix, times)

Strata are known by their position in `strata`. One with no patients has no follow-up, case mix or model.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.base.cores import in_parallel
from survindex.base.problems import InputError, Messages, Phrase, error
from survindex.base.progress import Step
from survindex.cohort.categories import Categories, rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.model_flags import Flag, flag_projections, flag_strata
from survindex.cohort.strata import Stratum, stratum_positions
from survindex.model.fitted import ExcessHazardModel
from survindex.model.fitting import Specification
from survindex.model.grid import FollowUp, group_follow_up
from survindex.model.hazard_ratios import PatientHazards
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

_PREDICTING = Step("predict-survival", "Predicting survival")

_LATE_ENTRANT_WEIGHT = 1e-9
"""Late entrants are survivors, and so younger than a new cohort. They count only in a group that has no others."""
_LEAST_YEARS_TO_SMOOTH = 4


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
class StratifiedCohort:
    """A cohort's follow-up as the model takes it."""

    strata: tuple[Stratum, ...]
    stratum_names: list[Phrase]
    stratum: Ints
    """Each patient's."""
    rows: list[Ints]
    """Each stratum's positions in the cohort."""
    follow_up: dict[int, FollowUp]
    longest_follow_up: Floats
    """By stratum and period."""
    yearly: bool
    """Whether the periods are single years, and enough of them for a smooth curve."""

    @property
    def patients(self) -> Ints:
        return np.array([len(rows) for rows in self.rows])

    @property
    def deaths(self) -> Ints:
        deaths = np.zeros(len(self.strata), dtype=np.int64)
        for position, follow_up in self.follow_up.items():
            deaths[position] = follow_up.dead.sum()
        return deaths

    def case_mix(self, group: Ints, groups: int) -> dict[int, CaseMix]:
        """Each stratum's patients in `groups` groups. `group` has an entry for each patient of the cohort."""
        case_mix = {}
        for position, follow_up in self.follow_up.items():
            weight = np.where(follow_up.entry > 0, _LATE_ENTRANT_WEIGHT, 1.0)
            case_mix[position] = CaseMix.of(group[self.rows[position]], groups, follow_up.period, follow_up.age, weight)
        return case_mix


def stratify(
    cohort: Cohort, population_hazard: Floats, strata: tuple[Stratum, ...], periods: Categories
) -> StratifiedCohort:
    """`population_hazard` is that at each death. Every patient must be in one of the strata and periods."""
    stratum = stratum_positions(cohort, strata)
    start, end = cohort.exit_intervals()
    last_alive = np.maximum(start, cohort.entry)
    age = cohort.exact_age
    members = rows_by_code(stratum, len(strata))
    follow_up = {}
    longest = np.zeros((len(strata), len(periods.labels)))
    for position, rows in enumerate(members):
        if len(rows):
            follow_up[position] = FollowUp(
                age=age[rows],
                period=periods.codes[rows],
                entry=cohort.entry[rows],
                last_alive=last_alive[rows],
                death_window=end[rows] - last_alive[rows],
                dead=cohort.dead[rows],
                population_hazard=population_hazard[rows],
                unit=cohort.rounding.unit,
                offset=cohort.rounding.offset,
            )
            np.maximum.at(longest[position], periods.codes[rows], end[rows])
    return StratifiedCohort(
        strata,
        [own.in_words(cohort) for own in strata],
        stratum,
        members,
        follow_up,
        longest,
        _are_single_years(cohort, periods.labels),
    )


def _are_single_years(cohort: Cohort, periods: tuple[str, ...]) -> bool:
    if len(periods) < _LEAST_YEARS_TO_SMOOTH or np.isnan(cohort.year).any():
        return False
    return all(label.isdecimal() for label in periods)


@dataclass(frozen=True)
class CohortModels:
    """The fitted models of a cohort's strata. They are independent of each other."""

    cohort: StratifiedCohort
    by_stratum: dict[int, ExcessHazardModel]
    stratum_flags: list[Flag]
    jobs: int | None

    def mean_survival(self, case_mix: Mapping[int, CaseMix], times: Floats) -> Prediction:
        """By stratum, group and time. Each stratum's loadings are on errors of its own, and padded with zeros."""

        def predict(position: int) -> Prediction:
            return self.by_stratum[position].mean_survival(case_mix[position], times)

        predictions = in_parallel(_PREDICTING, predict, list(case_mix), self.jobs)
        estimate = np.full((len(self.cohort.strata), *predictions[0].estimate.shape), np.nan)
        most_errors = max(prediction.loadings.shape[-1] for prediction in predictions)
        loadings = np.zeros((*estimate.shape, most_errors))
        for position, prediction in zip(case_mix, predictions, strict=True):
            estimate[position] = prediction.estimate
            loadings[position, ..., : prediction.loadings.shape[-1]] = prediction.loadings
        return Prediction(estimate, loadings)

    def flags(self, times: Floats) -> list[Flag]:
        """The reasons to read predictions with care. They broadcast over stratum, period and time."""
        return self.stratum_flags + flag_projections(self.by_stratum, self.cohort.longest_follow_up, times)

    def patient_hazards(self) -> PatientHazards:
        """For the whole cohort, in its order. They are zero in a stratum where no model could be fitted."""
        cumulative_excess, excess_at_death, population_at_death, window = np.zeros((4, len(self.cohort.stratum)))
        for position, model in self.by_stratum.items():
            if model.fits:
                rows = self.cohort.rows[position]
                hazards = model.patient_hazards(self.cohort.follow_up[position])
                cumulative_excess[rows] = hazards.cumulative_excess
                excess_at_death[rows] = hazards.excess_at_death
                population_at_death[rows] = hazards.population_at_death
                window[rows] = hazards.death_window
        return PatientHazards(cumulative_excess, excess_at_death, population_at_death, window)


def fit_models(
    cohort: StratifiedCohort, case_mix: Mapping[int, CaseMix], choice: ModelChoice, messages: Messages
) -> CohortModels:
    """Each model's spline in age spans the ages of its `case_mix`. Any open question stops the run first."""
    messages.settle()
    specifications = [
        Specification(
            grid=group_follow_up(follow_up),
            age_range=case_mix[position].age_range,
            form=choice.form,
            links=choice.links,
            yearly=cohort.yearly,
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
    return CohortModels(cohort, models, flags, choice.jobs)
