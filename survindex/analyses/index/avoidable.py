"""The deaths that each area would avoid at the whole population's net survival."""

import numpy as np
import pandas as pd
from scipy import sparse

from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.combine import group_cells
from survindex.analyses.index.counts import CellCounts
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.tables import AVOIDABLE
from survindex.base.conventions import ALL, Ints
from survindex.base.intervals import normal_quantile
from survindex.cohort.background import Background
from survindex.cohort.cohort import Cohort
from survindex.estimators.steps import ratio

AVOIDABLE_YEARS = 5.0


class AvoidableDeaths:
    """Over an area's cells, the sum of expected survivors × (the whole population's net survival - the area's).

    Expected survivors are the patients that their own life table would leave alive. Patients who entered follow-up
    late are not counted.
    """

    def __init__(self, cohort: Cohort, background: Background, cells: CrossClassification, level: float) -> None:
        self._cells = cells
        self._level = level
        self._counted = cohort.entry == 0
        self._expected_survival = background.expected_survival(cohort, AVOIDABLE_YEARS)
        by_cancer = cells.labels()[["period", "cancer"]]
        self._labels, self._members = group_cells([by_cancer.assign(cancer=ALL), by_cancer])

    def table(self, area: str, rows: Ints, shortfall: CellEstimates, counts: CellCounts) -> pd.DataFrame:
        """`rows` are the area's patients. `shortfall` and `counts` have one time, AVOIDABLE_YEARS."""
        counted = rows[self._counted[rows]]
        survivors = np.bincount(self._cells.patient_cell[counted], self._expected_survival[counted], len(self._cells))
        weights = sparse.csr_array(self._members * survivors)
        deaths, se = shortfall.weighted_sums(weights)
        shares = sparse.diags_array(ratio(np.ones(len(deaths)), weights.sum(axis=1))) @ weights
        status = shortfall.statuses(shares.tocsr(), deaths)
        marked = counts.add_to(self._labels.assign(estimate=deaths[:, 0], status=status[:, 0], note=""), self._members)
        margin = normal_quantile(self._level) * se
        table = marked.assign(
            area=area,
            patients=self._members @ self._cells.count(counted).ravel(),
            avoidable=deaths.ravel(),
            se=se.ravel(),
            lower=(deaths - margin).ravel(),
            upper=(deaths + margin).ravel(),
        )
        return table.loc[table["patients"] > 0, AVOIDABLE.names]
