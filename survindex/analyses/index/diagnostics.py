"""The model against Pohar Perme's estimator, for each stratum and period."""

import numpy as np
import pandas as pd
from scipy import sparse

from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import Floats
from survindex.base.intervals import Interval
from survindex.base.problems import Messages
from survindex.base.values import listed
from survindex.cohort.categories import rows_by_code
from survindex.estimators.measures import Estimator
from survindex.estimators.steps import Sample

_STANDARD_ERRORS, _POINTS, _AT_RISK = 3.0, 0.02, 10
"""A fit is poor if it is this far off on both counts, with at least this many still at risk."""


def diagnostics_table(
    sample: Sample, layout: CrossClassification, cells: CellEstimates, times: Floats, messages: Messages
) -> pd.DataFrame:
    ages, counts = layout.shape[2], layout.count().ravel()
    block = np.arange(len(counts)) // ages
    totals = np.bincount(block, counts)
    model = cells.sums(sparse.csr_array((counts / np.maximum(totals, 1)[block], (block, np.arange(len(counts))))))[0]
    keys, rows = layout.keys()[["sex", "cancer", "period"]].to_numpy()[::ages], []
    for number, members in enumerate(rows_by_code(layout.cell // ages, len(totals))):
        own = sample[members]
        curve = Estimator(Interval()).curve("pohar-perme", own, times)
        figures = zip(times, own.at_risk(times), model[number], curve.estimate, curve.se, strict=True)
        rows += [(*keys[number], *row) for row in figures if np.isfinite(row[3])]
    table = pd.DataFrame(rows, columns=["sex", "cancer", "period", "time", "at_risk", "model", "pohar_perme", "se"])
    miss = (table["model"] - table["pohar_perme"]).abs()
    poor = (
        (miss > _STANDARD_ERRORS * table["se"]) & (miss > _POINTS) & (table["at_risk"] >= _AT_RISK) & (table["se"] > 0)
    )
    if poor.any():
        names = (table["cancer"] + " (" + table["sex"] + ")")[poor].unique()
        messages.warn(f"The model is far from Pohar Perme at some time for {listed(names)}. See diagnostics.csv.")
    return table.assign(poor_fit=poor)
