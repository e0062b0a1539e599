"""From a weighted cohort to the index's tables, for the whole population and for each area."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survindex.analyses.index.areas import AreaHazardRatios, fit_areas
from survindex.analyses.index.avoidable import AVOIDABLE_YEARS, avoidable_table
from survindex.analyses.index.cells import CellEstimates, borrow_for_gaps
from survindex.analyses.index.combine import WeightedIndex
from survindex.analyses.index.counts import CellCounts
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.diagnostics import diagnostics_table
from survindex.analyses.index.modelled import modelled_cells, models_table
from survindex.analyses.index.pohar_perme import pohar_perme_cells
from survindex.base.conventions import ALL, Floats, Ints
from survindex.base.intervals import Interval
from survindex.base.problems import Messages, note
from survindex.base.progress import Step
from survindex.cohort.background import Background
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.modelling import CohortModels, ModelChoice

_NO_DIAGNOSTICS = note(
    "diagnostics-left-out", "The model is not compared with Pohar Perme: that needs <popmort>, and no <window>."
)
_NO_AVOIDABLE_DEATHS = note(
    "avoidable-deaths-left-out",
    "Avoidable deaths need each patient's expected survival, from <popmort>, and are left out.",
)

_AREA_RATIOS = Step("area-ratios", "Fitting the areas' hazard ratios")
_AREA_TABLES = Step("area-tables", "Working out each area's index")


@dataclass(frozen=True, kw_only=True)
class Estimation:
    """All that stays the same when the index is worked out again with another fate for the lost."""

    cells: CrossClassification
    shares: Floats
    times: Floats
    interval: Interval
    background: Background | None
    choice: ModelChoice | None
    """None for Pohar Perme's cells."""
    areas: Categories | None
    counts: dict[str, CellCounts]
    messages: Messages

    @property
    def _estimated_times(self) -> Floats:
        return np.union1d(self.times, [AVOIDABLE_YEARS]) if self.areas else self.times

    def _positions(self, times: Floats) -> Ints:
        return np.searchsorted(self._estimated_times, times)

    def tables(self, cohort: Cohort, *, for_report: bool) -> dict[str, pd.DataFrame]:
        whole, models = self._estimate_cells(cohort)
        index = WeightedIndex(self.cells, self.shares, self.times, self.interval)
        reported = whole.at(self._positions(self.times))
        tables = self._tables_of(ALL, index, reported)
        if models:
            tables["models"] = models_table(models)
        if models and self.areas:
            with _AREA_RATIOS.running():
                ratios = fit_areas(self.areas, self.cells, models.patient_hazards(), whole, self.shares)
            tables |= self._avoidable(cohort, self.areas, ratios, whole)
            for name, parts in self._area_tables(self.areas, index, ratios, whole).items():
                tables[name] = pd.concat([tables[name], *parts], ignore_index=True)
        if for_report and len(cohort.cancer.labels) > 1:
            tables["without"] = index.without_table(reported, self.counts[ALL])
        if for_report and models:
            tables |= self._diagnostics(cohort, reported)
        return tables

    def _estimate_cells(self, cohort: Cohort) -> tuple[CellEstimates, CohortModels | None]:
        times = self._estimated_times
        if self.choice is None:
            assert self.background is not None, "analyse_index refuses Pohar Perme without a life table"
            own = pohar_perme_cells(cohort, self.background, self.cells, times, self.interval)
            return borrow_for_gaps(own, self.cells), None
        hazard = self.background.hazard_at_death(cohort) if self.background else np.nan_to_num(cohort.brate)
        own, models = modelled_cells(cohort, hazard, self.cells, times, self.choice, self.messages)
        return borrow_for_gaps(own, self.cells), models

    def _tables_of(self, area: str, index: WeightedIndex, estimates: CellEstimates) -> dict[str, pd.DataFrame]:
        return {
            "index": index.index_table(area, estimates, self.counts[area]),
            "cells": index.cell_table(area, estimates, self.counts[area]),
            "changes": index.change_table(area, estimates),
        }

    def _area_tables(
        self, areas: Categories, index: WeightedIndex, ratios: AreaHazardRatios, whole: CellEstimates
    ) -> dict[str, list[pd.DataFrame]]:
        parts: dict[str, list[pd.DataFrame]] = {}
        for position, area in enumerate(_AREA_TABLES.each(areas.labels)):
            estimates = ratios.estimates(position, whole).at(self._positions(self.times))
            for name, table in self._tables_of(area, index, estimates).items():
                parts.setdefault(name, []).append(table)
        return parts

    def _diagnostics(self, cohort: Cohort, whole: CellEstimates) -> dict[str, pd.DataFrame]:
        if self.background is None or cohort.entry.any():
            self.messages.add(_NO_DIAGNOSTICS())
            return {}
        sample = self.background.quietly().sample_in_exact_time(cohort, float(self.times[-1]))
        return {"diagnostics": diagnostics_table(sample, self.cells, whole, self.times, self.messages)}

    def _avoidable(
        self, cohort: Cohort, areas: Categories, ratios: AreaHazardRatios, whole: CellEstimates
    ) -> dict[str, pd.DataFrame]:
        if self.background is None:
            self.messages.add(_NO_AVOIDABLE_DEATHS())
            return {}
        at_horizon = whole.at(self._positions(np.array([AVOIDABLE_YEARS])))
        table = avoidable_table(cohort, self.background, self.cells, areas, ratios, at_horizon, self.interval.level)
        return {"avoidable": table}
