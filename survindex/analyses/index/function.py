"""The main job: cases and life tables in, the index out."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popmort.layout import further_columns
from survindex.analyses.index.areas import read_areas
from survindex.analyses.index.combine import STATUS_SHARE
from survindex.analyses.index.counts import count_cells
from survindex.analyses.index.estimation import Estimation
from survindex.analyses.index.funnel import funnel_table
from survindex.analyses.index.modelled import ModelChoice
from survindex.analyses.index.options import IndexOptions
from survindex.analyses.index.sparsity import report_empty_cells
from survindex.analyses.index.weight_sets import load_weights
from survindex.analyses.index.weighting import Selection, weigh_cases
from survindex.base.conventions import Bools, Floats
from survindex.base.intervals import Interval
from survindex.base.options import several, years_since_diagnosis
from survindex.base.problems import InputError, Messages
from survindex.base.values import value_key
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.approach import Approach
from survindex.cohort.background import Background
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import count_table, row_table
from survindex.cohort.losses import LossThresholds, with_closing_date, with_lost
from survindex.files.reading import read_table
from survindex.files.table import Table


@dataclass(frozen=True)
class IndexAnalysis:
    """The index's tables, with what further tables and the record of the run need."""

    tables: dict[str, pd.DataFrame]
    cohort: Cohort
    in_latest_period: Bools
    age_groups: AgeGroups
    times: Floats
    background: Background | None
    inputs: dict[str, Table | None]
    settled: dict[str, Any]
    """The settings that the data decided."""


def analyse_index(options: IndexOptions, messages: Messages, *, for_report: bool) -> IndexAnalysis:
    interval = Interval(options.level, options.ci)
    years, limits = (
        np.array(years_since_diagnosis(options.times)),
        LossThresholds(options.max_lost, options.max_excluded),
    )
    if options.estimator == "pohar-perme" and options.popmort is None:
        raise InputError("--estimator pohar-perme needs each patient's expected survival. Give --popmort FILE.")
    if options.estimator == "pohar-perme" and options.area is not None:
        raise InputError("--area needs the model. For Pohar Perme in one area, select it with --where.")
    life_table = None if options.popmort is None else read_table(options.popmort, "PopMort", messages)
    selection = Selection(
        options.periods,
        options.age_groups,
        several(options.exclude_cancer),
        Approach.from_options(options),
        longest_time=float(years[-1]),
        coarsen=options.coarsen,
        area=options.area,
        needs_brate=life_table is None,
        other_columns=tuple(further_columns(life_table.frame)) if life_table else (),
    )
    weighed = weigh_cases(options.cases, options, options.weights, selection, messages)
    cohort, layout, shares = weighed.cohort, weighed.layout, weighed.weights.shares
    if options.lost_range and not cohort.knows_loss:
        raise InputError("--lost-range needs to know who was lost. Give --lost or --closing-date.")
    if weighed.derived_from:
        messages.warn(
            f"The weights are derived from the patients of {weighed.derived_from}, and saved as weights.csv. "
            "Comparisons between runs or places need one fixed set: pass that file to --weights from now on."
        )
    if options.compare is not None:
        _compare_weights(weighed.weights.table(), Path(options.compare), messages)
    report_empty_cells(layout, shares, weighed.proposal, messages)

    background = (
        None
        if life_table is None
        else Background(cohort, life_table, options.max_age, options.extend_popmort, messages)
    )
    areas = None if options.area is None else read_areas(cohort, messages)
    counts = count_cells(cohort, layout, areas, years, limits, passive=options.follow_up == "passive")
    choice = (
        ModelChoice(options.model, options.link, options.jobs, options.scheduler)
        if options.estimator == "model"
        else None
    )
    estimation = Estimation(layout, shares, years, interval, background, choice, areas, counts, messages)
    tables = estimation.tables(cohort, for_report=for_report)
    for fate in ("alive", "dead"):
        extreme = (
            estimation.tables(with_lost(with_closing_date(cohort), fate), for_report=False)
            if options.lost_range
            else None
        )
        tables["index"][f"lost_{fate}"] = extreme["index"]["estimate"] if extreme else np.nan
    tables |= {"weights": weighed.weights.table(), "exclusions": count_table(cohort.exclusions)}
    tables["excluded_rows"] = row_table(cohort.exclusions, cohort.table)
    if areas:
        tables["funnel"] = funnel_table(tables["index"], overdispersion=options.overdispersion)
    if weighed.proposal:
        tables |= {
            "proposed_groups": weighed.proposal.groups(layout),
            "proposed_weights": weighed.proposal.weights.table(),
        }

    settled = {
        "times": years.tolist(),
        "periods": list(layout.periods),
        "age_groups": list(layout.age_groups.bounds),
        "status_share": STATUS_SHARE,
        "weights_derived_from": weighed.derived_from,
    }
    inputs = {"cases": cohort.table, "popmort": life_table, "weights": weighed.source}
    period = layout.cell // layout.shape[2] % layout.shape[1]
    return IndexAnalysis(tables, cohort, period == period.max(), layout.age_groups, years, background, inputs, settled)


def _compare_weights(ours: pd.DataFrame, folder: Path, messages: Messages) -> None:
    def by_cell(table: pd.DataFrame) -> "pd.Series[float]":
        return table.assign(cancer=table["cancer"].map(value_key)).set_index(["cancer", "sex", "age_group"])["weight"]

    theirs = load_weights(folder / "weights.csv")
    if "cancer" not in theirs or by_cell(ours).sub(by_cell(theirs), fill_value=0).abs().max() > 1e-6:
        messages.warn(
            f"These weights differ from those of the saved results in {folder.resolve().name}, so the two indexes "
            "cannot be compared. Pass that run's weights.csv to --weights."
        )
