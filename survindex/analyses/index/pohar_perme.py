"""Cell estimates by Pohar Perme's estimator, as a check on the model."""

import numpy as np

from survindex.analyses.index.cells import OwnEstimates
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import Floats
from survindex.base.intervals import Interval
from survindex.base.progress import Step
from survindex.cohort.background import Background
from survindex.cohort.categories import rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.model_flags import Flag
from survindex.estimators.measures import Estimator

_ESTIMATING = Step("pohar-perme-cells", "Estimating each cell by Pohar Perme")

_FEW_PATIENTS = 10
_ROUNDING_ERROR = 1e-9


def pohar_perme_cells(
    cohort: Cohort, background: Background, cells: CrossClassification, times: Floats, interval: Interval
) -> OwnEstimates:
    """Cells are independent, so each has one loading of its own."""
    sample = background.sample_in_exact_time(cohort, float(times[-1]))
    _, periods, age_groups = cells.shape
    longest_follow_up = np.zeros(periods)
    np.maximum.at(longest_follow_up, cells.patient_period, cohort.likely_time)
    period = cells.cell_block % periods

    figures = np.empty((4, len(cells), len(times)))
    for cell, rows in enumerate(_ESTIMATING.each(rows_by_code(cells.patient_cell, len(cells)))):
        estimator = Estimator(interval, longest=longest_follow_up[period[cell]])
        figures[:, cell] = estimator.curve("pohar-perme", sample[rows], times).figures
    estimate, se, lower, upper = figures.reshape(4, *cells.shape, len(times))

    estimate = np.where(times > longest_follow_up[:, None, None] + _ROUNDING_ERROR, np.nan, estimate)
    own_error = np.eye(periods * age_groups).reshape(periods, age_groups, 1, -1)
    few = (cells.count() < _FEW_PATIENTS)[..., None] & np.isfinite(estimate)
    flags = (Flag("unreliable", f"fewer than {_FEW_PATIENTS} patients in the cell", few),)
    return OwnEstimates(estimate, np.nan_to_num(se)[..., None] * own_error, flags, np.array([lower, upper]))
