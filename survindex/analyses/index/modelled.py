"""Cell estimates from one excess-hazard model per sex and cancer."""

from dataclasses import replace

import pandas as pd

from survindex.analyses.index.cells import OwnEstimates
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.tables import MODELS
from survindex.base.conventions import ALL, Floats
from survindex.base.problems import Messages
from survindex.base.values import SEX_NAMES
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.model_flags import step_down_note
from survindex.cohort.modelling import CohortModels, ModelChoice, fit_models, stratify


def modelled_cells(
    cohort: Cohort, hazard: Floats, cells: CrossClassification, times: Floats, choice: ModelChoice, messages: Messages
) -> tuple[OwnEstimates, CohortModels]:
    """The mean of each cell's patients' net survival, and the models. `hazard` is the population's, at each death."""
    patients = stratify(cohort, hazard, cells.strata, Categories(cells.patient_period, cells.periods))
    cells_per_stratum = len(cells) // len(cells.strata)
    case_mix = patients.case_mix(cells.patient_cell % cells_per_stratum, cells_per_stratum)
    models = fit_models(patients, case_mix, choice, messages)
    prediction = models.mean_survival(case_mix, times)
    estimate = prediction.estimate.reshape(*cells.shape, len(times))
    loadings = prediction.loadings.reshape(*estimate.shape, prediction.loadings.shape[-1])
    at_every_age = tuple(replace(flag, applies=flag.applies[:, :, None, :]) for flag in models.flags(times))
    return OwnEstimates(estimate, loadings, at_every_age), models


def models_table(models: CohortModels) -> pd.DataFrame:
    patients = models.cohort.patients
    deaths = models.cohort.deaths
    rows = []
    for position, model in models.by_stratum.items():
        stratum = models.cohort.strata[position]
        for attempt in model.attempts:
            rows.append(
                {
                    "area": ALL,
                    "sex": SEX_NAMES[stratum.sex],
                    "cancer": stratum.cancer,
                    "link": attempt.link,
                    "loglik": attempt.loglik,
                    "edf": attempt.edf,
                    "aic": attempt.aic,
                    "converged": attempt.converged,
                    "chosen": attempt is model.chosen,
                    "patients": patients[position],
                    "deaths": deaths[position],
                    "model": attempt.form,
                    "note": step_down_note(model),
                }
            )
    return MODELS.frame(rows)
