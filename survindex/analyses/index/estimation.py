"""From a weighted cohort to the index's tables, for the whole population and for each area."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from survindex.analyses.index.area_doubts import AreaDoubts
from survindex.analyses.index.areas import AreaCells
from survindex.analyses.index.avoidable import AVOIDABLE_YEARS, AvoidableDeaths
from survindex.analyses.index.cells import CellEstimates, borrow_for_gaps
from survindex.analyses.index.combine import WeightedIndex
from survindex.analyses.index.counts import CellCounts
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.diagnostics import (
    area_diagnostics_table,
    contradicted,
    diagnostics_table,
    warn_of_poor_areas,
)
from survindex.analyses.index.funnel import funnel_rows, funnel_table
from survindex.analyses.index.missed import Marks
from survindex.analyses.index.modelled import modelled_cells, models_table
from survindex.analyses.index.modelled_areas import ModelledAreas
from survindex.analyses.index.pohar_perme import pohar_perme_by_area
from survindex.analyses.index.pohar_perme_areas import pohar_perme_area, with_borrowing
from survindex.analyses.index.trends import Trends
from survindex.base.conventions import ALL, Floats, Ints
from survindex.base.cores import in_parallel
from survindex.base.intervals import Interval
from survindex.base.problems import Messages, note
from survindex.base.progress import Step
from survindex.cohort.background import Background
from survindex.cohort.categories import Categories, rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.modelling import CohortModels, ModelChoice

_NO_DIAGNOSTICS = note(
    "diagnostics-left-out", "The model is not compared with Pohar Perme: that needs <popmort>, and no <window>."
)
_NO_AVOIDABLE_DEATHS = note(
    "avoidable-deaths-left-out",
    "Avoidable deaths, and the areas' check by Pohar Perme, need each patient's expected survival, from <popmort>. "
    "They are left out.",
)
_NO_CHECKS = note("diagnostics-left-out-traced", "With <trace_results>, the model is not compared with Pohar Perme.")

_AREA_TABLES = Step("area-tables", "Working out each area's index")


@dataclass(frozen=True)
class Estimates:
    """What one estimator gives."""

    whole: CellEstimates
    of_area: Callable[[int], AreaCells] | None
    """From an area's position."""
    of_patients: Callable[[Ints], CellEstimates] | None = None
    """For any of the patients, as if they were an area."""
    models: CohortModels | None = None
    is_pooled: bool = False
    """Whether they are a mean over imputations, which no one cohort's figures by Pohar Perme can check."""


@dataclass(frozen=True, kw_only=True)
class Estimation:
    """All that stays the same when the index is worked out again with other outcomes for some patients."""

    cells: CrossClassification
    shares: Floats
    times: Floats
    interval: Interval
    background: Background | None
    choice: ModelChoice | None
    """None for Pohar Perme's cells."""
    areas: Categories | None
    overdispersion: bool
    counts: dict[str, CellCounts]
    marks: Marks
    jobs: int | None
    messages: Messages

    @cached_property
    def _index(self) -> WeightedIndex:
        return WeightedIndex(self.cells, self.shares, self.times, self.interval)

    @cached_property
    def _area_rows(self) -> list[Ints]:
        if self.areas is None:
            return []
        _, *placed = rows_by_code(self.areas.codes + 1, len(self.areas.labels) + 1)
        return placed

    @cached_property
    def _estimated_times(self) -> Floats:
        return np.union1d(self.times, [AVOIDABLE_YEARS]) if self.areas else self.times

    def _reported(self, estimates: CellEstimates) -> CellEstimates:
        return estimates.at(np.searchsorted(self._estimated_times, self.times))

    def tables(self, cohort: Cohort, estimates: Estimates, *, for_report: bool) -> dict[str, pd.DataFrame]:
        whole = self._reported(self.marks.on(estimates.whole, 0))
        trends = self._trends(cohort)
        tables = self._tables_of(ALL, whole)
        if trends:
            tables["trends"] = trends.table(ALL, whole, np.arange(len(cohort)))
        if self.areas:
            parts = [tables, *self._area_tables(cohort, self.areas, estimates, trends)]
            tables = {name: _stacked(name, parts) for name in parts[-1]}
            tables["funnel"] = funnel_table(tables["funnel"], self._doubted_areas, overdispersion=self.overdispersion)
        if "area_diagnostics" in tables:
            warn_of_poor_areas(tables["area_diagnostics"], self.messages)
        if estimates.models:
            tables["models"] = models_table(estimates.models)
        if for_report and len(cohort.cancer.labels) > 1:
            tables["without"] = self._index.without_table(whole, self.counts[ALL])
        if estimates.models and estimates.is_pooled:
            self.messages.add(_NO_CHECKS())
        elif estimates.models and for_report:
            tables |= self._diagnostics(cohort, self._reported(estimates.whole))
        return tables

    def by_area(self, estimates: Estimates) -> Floats:
        """The cells' estimates alone: the whole population's, and then each area's."""
        by_area = [estimates.whole.estimate]
        if of_area := estimates.of_area:
            areas = range(len(self._area_rows))
            by_area += in_parallel(_AREA_TABLES, lambda area: of_area(area).estimates.estimate, areas, self.jobs)
        return np.array(by_area)

    def index_of(self, by_area: Floats) -> Floats:
        """The `estimate` column of the index table."""
        reported = by_area[..., np.searchsorted(self._estimated_times, self.times)]
        return np.concatenate([self._index.estimates(cells) for cells in reported])

    def quietly(self) -> "Estimation":
        """For further runs on much the same patients, which would only repeat the messages."""
        return replace(self, messages=Messages(silent=True), background=self.background and self.background.quietly())

    def estimate(self, cohort: Cohort) -> Estimates:
        if self.choice is None:
            assert self.background is not None, "analyse_index refuses Pohar Perme without a life table"
            return self._by_pohar_perme(cohort, self.background)
        hazard = self.background.hazard_at_death(cohort) if self.background else np.nan_to_num(cohort.brate)
        modelled = modelled_cells(cohort, hazard, self.cells, self._estimated_times, self.choice, self.messages)
        whole = borrow_for_gaps(modelled.own, self.cells)
        if self.areas is None:
            return Estimates(whole, None, models=modelled.models)
        areas = ModelledAreas(cohort, self.cells, modelled, whole, self._estimated_times)
        rows = self._area_rows
        return Estimates(
            whole, lambda area: areas.cells_of(rows[area]), lambda own: areas.cells_of(own).estimates, modelled.models
        )

    def _by_pohar_perme(self, cohort: Cohort, background: Background) -> Estimates:
        cells = self.cells
        times = self._estimated_times
        sample = background.sample_in_exact_time(cohort, float(times[-1]))
        one_area = np.zeros(len(cohort), dtype=np.int64)
        (own,) = pohar_perme_by_area(sample, cohort, cells, one_area, 1, times, self.interval)
        whole = with_borrowing(own, cells)
        if self.areas is None:
            return Estimates(whole, None)
        rows = self._area_rows
        by_area = pohar_perme_by_area(sample, cohort, cells, self.areas.codes, len(rows), times, self.interval)

        def of_patients(own: Ints) -> CellEstimates:
            codes = np.where(np.isin(np.arange(len(cohort)), own), 0, -1)
            (together,) = pohar_perme_by_area(sample, cohort, cells, codes, 1, times, self.interval)
            return pohar_perme_area(together, cells, own, whole).estimates

        return Estimates(whole, lambda area: pohar_perme_area(by_area[area], cells, rows[area], whole), of_patients)

    @property
    def _doubted_areas(self) -> list[str]:
        labels = self.areas.labels if self.areas else ()
        return [label for label, is_doubted in zip(labels, self.marks.misses_deaths[1:], strict=True) if is_doubted]

    def _target(self, estimates: Estimates) -> CellEstimates:
        """What the areas are compared with: the whole population, less any areas that miss deaths."""
        sound = self.marks.sound_areas
        if self.areas is None or sound is None or estimates.of_patients is None:
            return estimates.whole
        return estimates.of_patients(np.flatnonzero(np.append(sound, True)[self.areas.codes]))

    def _trends(self, cohort: Cohort) -> Trends | None:
        """None without years of diagnosis, or with only one period."""
        if np.isnan(cohort.year).any() or np.count_nonzero(self.cells.patients.any(axis=(0, 2))) < 2:
            return None
        return Trends(self.cells, self.shares, cohort.year, self.times, self.interval.level)

    def _tables_of(self, area: str, estimates: CellEstimates) -> dict[str, pd.DataFrame]:
        counts = self.counts[area]
        return {
            "index": self._index.index_table(area, estimates, counts),
            "cells": self._index.cell_table(area, estimates, counts),
            "changes": self._index.change_table(area, estimates),
        }

    def _area_tables(
        self, cohort: Cohort, areas: Categories, estimates: Estimates, trends: Trends | None
    ) -> list[dict[str, pd.DataFrame]]:
        of_area = estimates.of_area
        assert of_area is not None, "there are areas"
        avoidable = None
        check = None
        if self.background is None:
            self.messages.add(_NO_AVOIDABLE_DEATHS())
        else:
            avoidable = AvoidableDeaths(cohort, self.background, self.cells, self.interval.level)
            if estimates.models and not estimates.is_pooled:
                check = self._by_pohar_perme(cohort, self.background.quietly()).of_area
        target_cells = self._target(estimates)
        target = self._index.headline(self._reported(target_cells))["estimate"]
        horizon = np.searchsorted(self._estimated_times, [AVOIDABLE_YEARS])
        counted_at = min(int(np.searchsorted(self.times, AVOIDABLE_YEARS)), len(self.times) - 1)
        doubts = AreaDoubts(cohort, self.cells, self._area_rows)
        doubts.report(areas.labels, self.messages)

        def tables_of(position: int) -> dict[str, pd.DataFrame]:
            name = areas.labels[position]
            rows = self._area_rows[position]
            area = of_area(position)
            own = self.marks.on(area.estimates, position + 1).flagged(self.cells, doubts.of_patients(position))
            if check:
                pohar_perme = self._index.headline(check(position).estimates)
                patients = self.cells.count(rows).sum(axis=(0, 2))
                poor_fit = contradicted(self._index.headline(own), pohar_perme, patients)
                own = own.flagged(self.cells, poor_fit)
            for_periods = own.flagged(self.cells, doubts.of_periods(position))
            gap = CellEstimates(target_cells.estimate - own.estimate, area.gap_errors, own.flags)
            shortfall = gap.flagged(self.cells, doubts.of_comparisons(position))

            tables = self._tables_of(name, self._reported(for_periods))
            headline = self._index.headline_rows(tables["index"])
            tables["funnel"] = funnel_rows(headline, target, self._index.headline(self._reported(shortfall)))
            if trends:
                tables["trends"] = trends.table(name, self._reported(own), rows)
            if avoidable:
                counts = self.counts[name].at(counted_at)
                tables["avoidable"] = avoidable.table(name, rows, shortfall.at(horizon), counts)
            if check:
                reported = np.tile(np.isin(self._estimated_times, self.times), len(self.cells.periods))
                columns = {column: values[reported] for column, values in pohar_perme.items()}
                tables["area_diagnostics"] = area_diagnostics_table(
                    headline, columns, poor_fit.applies.ravel()[reported]
                )
            return tables

        return in_parallel(_AREA_TABLES, tables_of, range(len(areas.labels)), self.jobs)

    def _diagnostics(self, cohort: Cohort, whole: CellEstimates) -> dict[str, pd.DataFrame]:
        if self.background is None or cohort.entry.any():
            self.messages.add(_NO_DIAGNOSTICS())
            return {}
        sample = self.background.quietly().sample_in_exact_time(cohort, float(self.times[-1]))
        return {"diagnostics": diagnostics_table(sample, self.cells, whole, self.times, self.messages)}


def _stacked(name: str, parts: list[dict[str, pd.DataFrame]]) -> pd.DataFrame:
    return pd.concat([tables[name] for tables in parts if name in tables], ignore_index=True)
