"""Cell estimates by Pohar Perme's estimator, as a check on the model."""

import numpy as np

from survindex.analyses.index.cells import Cells, Flag
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import Floats
from survindex.base.intervals import Interval
from survindex.cohort.background import Background
from survindex.cohort.categories import rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.estimators.measures import Estimator

_FEW_PATIENTS = 10


def pohar_perme_cells(
    cohort: Cohort, background: Background, layout: CrossClassification, times: Floats, interval: Interval
) -> Cells:
    """Cells are independent, so each has one loading of its own."""
    time, sample = cohort.likely_time, background.sample_in_exact_time(cohort, float(times[-1]))
    strata, periods, ages = layout.shape
    longest = np.zeros(periods)
    np.maximum.at(longest, layout.cell // ages % periods, time)
    figures = np.array(
        [
            Estimator(interval, longest=longest[cell // ages % periods])
            .curve("pohar-perme", sample[rows], times)
            .figures
            for cell, rows in enumerate(rows_by_code(layout.cell, strata * periods * ages))
        ]
    )
    estimate, se, lower, upper = figures.transpose(1, 0, 2).reshape(4, *layout.shape, len(times))
    estimate = np.where(times > longest[:, None, None] + 1e-9, np.nan, estimate)
    own = np.eye(periods * ages).reshape(periods, ages, 1, -1)
    few = (layout.count() < _FEW_PATIENTS)[..., None] & np.isfinite(estimate)
    flags = (Flag("unreliable", f"fewer than {_FEW_PATIENTS} patients in the cell", few),)
    return Cells(estimate, np.nan_to_num(se)[..., None] * own, flags, np.array([lower, upper]))
