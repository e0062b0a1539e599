"""The index corrected by a traced sample, and its figures before and after."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from survindex.analyses.index.areas import AreaCells
from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.covariance import Errors
from survindex.analyses.index.estimation import Estimates, Estimation
from survindex.analyses.index.tables import TRACED, rows_split_by
from survindex.base.conventions import Floats
from survindex.base.intervals import normal_quantile
from survindex.base.progress import Step, ignore, watched_by
from survindex.cohort.cohort import Cohort
from survindex.cohort.tracing.correction import Correction, NotFound

_RUNS_FOR_A_RANGE = 3
"""They share their random numbers with the first imputations, so a few give the difference."""

_IMPUTING = Step("impute-outcomes", "Correcting for the deaths that were missed")


class TracedIndex:
    """The first imputation gives the errors within a completed cohort, and the flags."""

    def __init__(self, estimation: Estimation, cohort: Cohort, correction: Correction) -> None:
        self._cohort = cohort
        self._correction = correction
        self._again = estimation.quietly()
        self._level = estimation.interval.level
        first, *others = correction.completed(cohort)
        self._first = estimation.estimate(first)
        self._cells = np.array([estimation.by_area(self._first), *self._each(others)])
        """By imputation, the whole population and then each area, cell and time."""

    def _each(self, cohorts: list[Cohort]) -> list[Floats]:
        by_cohort = []
        for cohort in _IMPUTING.each(cohorts):
            with watched_by(ignore):
                by_cohort.append(self._again.by_area(self._again.estimate(cohort)))
        return by_cohort

    def estimates(self) -> Estimates:
        first = self._first
        if len(self._cells) == 1:
            return first
        with np.errstate(invalid="ignore"):
            mean = np.nansum(self._cells, axis=0) / np.isfinite(self._cells).sum(axis=0)
        loadings = np.moveaxis(np.nan_to_num(self._cells - mean), 0, -1) * self._correction.spread(self._level)

        def of_area(position: int) -> AreaCells:
            assert first.of_area is not None, "there are areas"
            own = first.of_area(position)
            gap_errors = (*own.gap_errors, _in_common(loadings[position + 1] - loadings[0]))
            return AreaCells(self._pooled(own.estimates, mean[position + 1], loadings[position + 1]), gap_errors)

        whole = self._pooled(first.whole, mean[0], loadings[0])
        return replace(first, whole=whole, of_area=first.of_area and of_area, is_pooled=True)

    def _pooled(self, first: CellEstimates, mean: Floats, loadings: Floats) -> CellEstimates:
        estimate = np.where(np.isnan(first.estimate), np.nan, mean)
        limits = None
        if first.limits is not None:
            further = normal_quantile(self._level) * np.linalg.norm(loadings, axis=-1)
            below, above = np.hypot(first.limits - first.estimate, further)
            limits = np.array([np.maximum(estimate - below, 0), estimate + above])
        return CellEstimates(estimate, (*first.errors, _in_common(loadings)), first.flags, limits)

    def range_left_open(self, index: pd.DataFrame) -> dict[str, Floats]:
        """For each row of the index: its estimate if all those not found were alive, and if all had died."""
        fates: tuple[NotFound, ...] = ("alive", "dead")
        if not self._correction.any_not_found:
            return dict.fromkeys(fates, index["estimate"].to_numpy())
        usual = self._again.index_of(self._cells[:_RUNS_FOR_A_RANGE].mean(axis=0))
        extremes: dict[str, Floats] = {}
        for fate in fates:
            cells = self._each(list(islice(self._correction.completed(self._cohort, fate), _RUNS_FOR_A_RANGE)))
            extremes[fate] = index["estimate"].to_numpy() + self._again.index_of(np.mean(cells, axis=0)) - usual
        return extremes

    def table(self, index: pd.DataFrame, extremes: dict[str, Floats]) -> pd.DataFrame:
        (recorded,) = self._each([self._correction.as_recorded(self._cohort)])
        figures = {f"not_found_{fate}": values for fate, values in extremes.items()}
        rows = index.assign(recorded=self._again.index_of(recorded), **figures)
        return pd.concat([rows_split_by(rows), rows_split_by(rows, "area")], ignore_index=True)[TRACED.names]


def _in_common(loadings: Floats) -> Errors:
    return Errors.of(loadings, np.zeros(len(loadings), dtype=np.int64))
