"""The model against Pohar Perme's estimator, for each stratum and period."""

import numpy as np
import pandas as pd
from scipy import sparse

from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.tables import DIAGNOSTICS
from survindex.base.conventions import Floats
from survindex.base.intervals import Interval
from survindex.base.problems import Messages, warning
from survindex.base.progress import Step
from survindex.base.values import SEX_NAMES
from survindex.cohort.categories import rows_by_code
from survindex.estimators.measures import Estimator
from survindex.estimators.steps import Sample

_POOR_FIT = warning(
    "model-fits-poorly", "The model is far from Pohar Perme at some time for {strata:list}. See diagnostics.csv."
)

_COMPARING = Step("diagnostics", "Comparing the models with Pohar Perme")

_MOST_STANDARD_ERRORS = 3.0
_LARGEST_GAP = 0.02
_LEAST_AT_RISK = 10


def diagnostics_table(
    sample: Sample, cells: CrossClassification, estimates: CellEstimates, times: Floats, messages: Messages
) -> pd.DataFrame:
    modelled = _mean_over_patients(cells, estimates)
    rows = []
    poorly_fitted: dict[str, None] = {}
    for block, members in enumerate(_COMPARING.each(rows_by_code(cells.patient_block, cells.blocks))):
        position, period = divmod(block, len(cells.periods))
        stratum = cells.strata[position]
        patients = sample[members]
        curve = Estimator(Interval()).curve("pohar-perme", patients, times)
        at_risk = patients.at_risk(times)
        gap = np.abs(modelled[block] - curve.estimate)
        far_off = (gap > _MOST_STANDARD_ERRORS * curve.se) & (gap > _LARGEST_GAP)
        poor_fit = far_off & (at_risk >= _LEAST_AT_RISK) & (curve.se > 0)
        if poor_fit.any():
            poorly_fitted[f"{stratum.cancer} ({SEX_NAMES[stratum.sex]})"] = None
        for time in np.flatnonzero(np.isfinite(curve.estimate)):
            rows.append(
                {
                    "sex": SEX_NAMES[stratum.sex],
                    "cancer": stratum.cancer,
                    "period": cells.periods[period],
                    "time": times[time],
                    "at_risk": at_risk[time],
                    "model": modelled[block, time],
                    "pohar_perme": curve.estimate[time],
                    "se": curve.se[time],
                    "poor_fit": poor_fit[time],
                }
            )
    if poorly_fitted:
        messages.add(_POOR_FIT(strata=list(poorly_fitted)))
    return DIAGNOSTICS.frame(rows)


def _mean_over_patients(cells: CrossClassification, estimates: CellEstimates) -> Floats:
    """For each block and time, its cells' estimates weighted by their numbers of patients."""
    patients = cells.count().ravel()
    block = cells.cell_block
    share = patients / np.maximum(np.bincount(block, patients), 1)[block]
    mean, _ = estimates.weighted_sums(sparse.csr_array((share, (block, np.arange(len(cells))))))
    return mean
