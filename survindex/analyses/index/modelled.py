"""Cell estimates from one excess-hazard model per sex and cancer."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survindex.analyses.index.cells import OwnEstimates
from survindex.analyses.index.covariance import Errors
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.smoothed_periods import flag_smoothed_periods
from survindex.analyses.index.tables import MODELS
from survindex.base.conventions import ALL, Floats
from survindex.base.problems import Messages
from survindex.base.values import SEX_NAMES
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.model_flags import step_down_note
from survindex.cohort.modelling import CohortModels, ModelChoice, fit_models
from survindex.cohort.stratified import stratify
from survindex.model.departed import Pieces


@dataclass(frozen=True)
class ModelledCells:
    own: OwnEstimates
    models: CohortModels
    pieces: Pieces


def modelled_cells(
    cohort: Cohort, hazard: Floats, cells: CrossClassification, times: Floats, choice: ModelChoice, messages: Messages
) -> ModelledCells:
    """The mean of each cell's patients' net survival. `hazard` is the population's, at each death."""
    patients = stratify(cohort, hazard, cells.strata, Categories(cells.patient_period, cells.periods))
    age_groups = len(cells.age_groups)
    case_mix = patients.case_mix(cells.patient_cell % age_groups, age_groups)
    models = fit_models(patients, case_mix, choice, messages)
    prediction = models.mean_survival(case_mix, times)
    errors = (
        Errors.of(prediction.stratum_loadings, cells.cell_block // len(cells.periods)),
        Errors.of(prediction.shared_loadings, np.zeros(len(cells), dtype=np.int64)),
    )
    at_every_age = tuple(replace(flag, applies=flag.applies[:, :, None, :]) for flag in models.flags(times))
    flags = (*at_every_age, flag_smoothed_periods(models.shared, cells, messages))
    return ModelledCells(OwnEstimates(prediction.estimate, errors, flags), models, prediction.pieces)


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
