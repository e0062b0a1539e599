"""The deaths that each area would avoid at the whole population's net survival."""

import numpy as np
import pandas as pd
from scipy import sparse

from survindex.analyses.index.areas import AreaHazardRatios
from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.combine import group_cells
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.tables import AVOIDABLE
from survindex.base.conventions import ALL
from survindex.base.intervals import normal_quantile
from survindex.base.progress import Step
from survindex.cohort.background import Background
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort

_COUNTING = Step("avoidable-deaths", "Working out avoidable deaths")

AVOIDABLE_YEARS = 5.0


def avoidable_table(
    cohort: Cohort,
    background: Background,
    cells: CrossClassification,
    areas: Categories,
    ratios: AreaHazardRatios,
    whole: CellEstimates,
    level: float,
) -> pd.DataFrame:
    """Over an area's cells, the sum of expected survivors × (the whole population's net survival - the area's).

    Expected survivors are the patients that their own life table would leave alive. `whole` has one time,
    AVOIDABLE_YEARS. Patients who entered follow-up late are not counted.
    """
    counted = (areas.codes >= 0) & (cohort.entry == 0)
    position = (areas.codes * len(cells) + cells.patient_cell)[counted]
    size = len(areas.labels) * len(cells)
    expected_survival = background.expected_survival(cohort, AVOIDABLE_YEARS)[counted]
    survivors = np.bincount(position, expected_survival, size).reshape(-1, len(cells))
    patients = np.bincount(position, minlength=size).reshape(-1, len(cells))

    by_cancer = cells.labels()[["period", "cancer"]]
    labels, members = group_cells([by_cancer.assign(cancer=ALL), by_cancer])
    tables = []
    for area, name in enumerate(_COUNTING.each(areas.labels)):
        survival = ratios.survival(area, whole)
        gap = CellEstimates(whole.estimate - survival, ratios.own_loadings(area, survival), flags=())
        deaths, se = gap.weighted_sums(sparse.csr_array(members * survivors[area]))
        margin = normal_quantile(level) * se
        table = labels.assign(
            area=name,
            patients=members @ patients[area],
            avoidable=deaths.ravel(),
            se=se.ravel(),
            lower=(deaths - margin).ravel(),
            upper=(deaths + margin).ravel(),
        )
        tables.append(table[table["patients"] > 0])
    return pd.concat(tables, ignore_index=True)[AVOIDABLE.names]
