"""The model against Pohar Perme's estimator, for each stratum and period, and for each area."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.tables import AREA_DIAGNOSTICS, DIAGNOSTICS
from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.intervals import Interval
from survindex.base.problems import Messages, warning
from survindex.base.progress import Step
from survindex.base.values import SEX_NAMES
from survindex.cohort.categories import rows_by_code
from survindex.cohort.model_flags import Flag
from survindex.estimators.measures import Estimator
from survindex.estimators.steps import Sample

_POOR_FIT = warning(
    "model-fits-poorly", "The model is far from Pohar Perme at some time for {strata:list}. See diagnostics.csv."
)
_POOR_FIT_IN_AREAS = warning(
    "area-model-fits-poorly",
    "The model's index is far from Pohar Perme's at some time for {areas:list}. See area_diagnostics.csv, and check "
    "that the life table fits there and that deaths are all found.",
)

_COMPARING = Step("diagnostics", "Comparing the models with Pohar Perme")

_MOST_STANDARD_ERRORS = 3.0
_LARGEST_GAP = 0.02
_LARGEST_GAP_IN_AREA = 0.01
_LEAST_AT_RISK = 10
_LEAST_IN_AREA = 100

Columns = Mapping[str, NDArray[Any]]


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
        poor_fit = _far_off(modelled[block], curve.estimate, curve.se, _LARGEST_GAP) & (at_risk >= _LEAST_AT_RISK)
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


def contradicted(modelled: Columns, pohar_perme: Columns, patients: Ints) -> Flag:
    """By period and time, from one area's index by each and its patients by period. Only sound figures can be so."""
    far_off = _far_off(modelled["estimate"], pohar_perme["estimate"], pohar_perme["se"], _LARGEST_GAP_IN_AREA)
    sound = (far_off & (modelled["status"] == "ok")).reshape(len(patients), -1)
    reason = "the area's index is far from that by Pohar Perme from its own patients"
    return Flag("unreliable", reason, sound & (patients[:, None] >= _LEAST_IN_AREA))


def area_diagnostics_table(modelled: pd.DataFrame, pohar_perme: Columns, poor_fit: Bools) -> pd.DataFrame:
    """From one area's index by each, with a row for each period and time."""
    table = modelled.assign(
        model=modelled["estimate"],
        model_se=modelled["se"],
        pohar_perme=pohar_perme["estimate"],
        pohar_perme_se=pohar_perme["se"],
        poor_fit=poor_fit,
        status=pohar_perme["status"],
    )
    return table[AREA_DIAGNOSTICS.names]


def warn_of_poor_areas(table: pd.DataFrame, messages: Messages) -> None:
    if table["poor_fit"].any():
        messages.add(_POOR_FIT_IN_AREAS(areas=table.loc[table["poor_fit"], "area"].unique().tolist()))


def _far_off(modelled: Floats, estimate: Floats, se: Floats, largest_gap: float) -> Bools:
    gap = np.abs(modelled - estimate)
    return np.asarray((gap > _MOST_STANDARD_ERRORS * se) & (gap > largest_gap) & (se > 0))


def _mean_over_patients(cells: CrossClassification, estimates: CellEstimates) -> Floats:
    """For each block and time, its cells' estimates weighted by their numbers of patients."""
    patients = cells.count().ravel()
    block = cells.cell_block
    share = patients / np.maximum(np.bincount(block, patients), 1)[block]
    mean, _ = estimates.weighted_sums(sparse.csr_array((share, (block, np.arange(len(cells))))))
    return mean
