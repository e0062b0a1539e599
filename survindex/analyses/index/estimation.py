"""From weighed cases to the index's tables, for the whole population and for each area."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survindex.analyses.index.areas import AreaHazardRatios, avoidable_table, fit_areas
from survindex.analyses.index.cells import CellEstimates, fill
from survindex.analyses.index.combine import Combiner
from survindex.analyses.index.counts import Counts
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.diagnostics import diagnostics_table
from survindex.analyses.index.modelled import ModelChoice, modelled_cells
from survindex.analyses.index.pohar_perme import pohar_perme_cells
from survindex.base.conventions import ALL, Floats
from survindex.base.intervals import Interval
from survindex.base.problems import Messages
from survindex.cohort.background import Background
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort

AVOIDABLE_YEARS = 5.0


@dataclass(frozen=True)
class Estimation:
    layout: CrossClassification
    shares: Floats
    times: Floats
    interval: Interval
    background: Background | None
    choice: ModelChoice | None
    """None for Pohar Perme's cells."""
    areas: Categories | None
    counts: list[Counts]
    messages: Messages

    def tables(self, cohort: Cohort, *, for_report: bool) -> dict[str, pd.DataFrame]:
        layout, areas, tables = self.layout, self.areas, {}
        asked = np.union1d(self.times, [AVOIDABLE_YEARS]) if areas else self.times
        if self.choice is None and self.background:
            cells, exposure = pohar_perme_cells(cohort, self.background, layout, asked, self.interval), None
        elif self.choice:
            hazard = self.background.hazard_at_death(cohort) if self.background else np.nan_to_num(cohort.brate)
            fitted = modelled_cells(cohort, hazard, layout, asked, self.choice, self.messages)
            cells, tables["models"], exposure = fitted.cells, fitted.models, fitted.exposure() if areas else None
        whole, reported = fill(cells, layout), np.searchsorted(asked, self.times)
        if areas and exposure:
            levels = fit_areas(areas, layout, exposure, whole, self.shares)
            tables |= self._avoidable(cohort, areas, levels, whole, int(np.searchsorted(asked, AVOIDABLE_YEARS)))
        combiner, parts = Combiner(layout, self.shares, self.times, self.interval), []
        for position, (area, counts) in enumerate(
            zip((ALL, *(areas.labels if areas else ())), self.counts, strict=True)
        ):
            own = (levels.cells(position - 1, whole) if position else whole).at(reported)
            parts.append(
                (
                    combiner.index_table(area, own, counts),
                    combiner.cell_table(area, own, counts),
                    combiner.change_table(area, own),
                )
            )
        for name, pieces in zip(("index", "cells", "changes"), zip(*parts, strict=True), strict=True):
            tables[name] = pd.concat(pieces, ignore_index=True)
        if for_report and len(cohort.cancer.labels) > 1:
            tables["without"] = combiner.without_table(whole.at(reported), self.counts[0])
        if for_report and self.choice:
            tables |= self._diagnostics(cohort, whole.at(reported))
        return tables

    def _diagnostics(self, cohort: Cohort, whole: CellEstimates) -> dict[str, pd.DataFrame]:
        if self.background is None or cohort.entry.any():
            self.messages.note("The model is not compared with Pohar Perme: that needs --popmort, and no --window.")
            return {}
        sample = self.background.quietly().sample_in_exact_time(cohort, float(self.times[-1]))
        return {"diagnostics": diagnostics_table(sample, self.layout, whole, self.times, self.messages)}

    def _avoidable(
        self, cohort: Cohort, areas: Categories, levels: AreaHazardRatios, whole: CellEstimates, time: int
    ) -> dict[str, pd.DataFrame]:
        if self.background is None:
            self.messages.note(
                "Avoidable deaths need each patient's expected survival, from --popmort, and are left out."
            )
            return {}
        size, placed = len(whole.estimate), (areas.codes >= 0) & (cohort.entry == 0)
        place, length = (areas.codes * size + self.layout.cell)[placed], len(areas.labels) * size
        survivors = np.bincount(
            place, self.background.expected_survival(cohort, AVOIDABLE_YEARS)[placed], length
        ).reshape(-1, size)
        patients, parts = np.bincount(place, minlength=length).reshape(-1, size), []
        for position, area in enumerate(areas.labels):
            theirs = levels.estimate(position, whole)[:, [time]]
            gap = CellEstimates(whole.estimate[:, [time]] - theirs, levels.own_errors(position, theirs), ())
            parts.append(
                avoidable_table(area, self.layout, gap, survivors[position], patients[position], self.interval.level)
            )
        return {"avoidable": pd.concat(parts, ignore_index=True)}
