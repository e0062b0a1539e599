"""The main job: cases and life tables in, the index out."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popmort.layout import further_columns
from survindex.analyses.index.counts import count_cells
from survindex.analyses.index.estimation import Estimation
from survindex.analyses.index.missed import Marks, lifts
from survindex.analyses.index.options import IndexOptions
from survindex.analyses.index.sparsity import report_empty_cells
from survindex.analyses.index.traced import TracedIndex
from survindex.analyses.index.weight_sets import load_weights
from survindex.analyses.index.weighting import IndexDesign, WeightedCohort, read_weighted_cohort
from survindex.base.conventions import Bools, Floats
from survindex.base.intervals import Interval
from survindex.base.options import several, years_since_diagnosis
from survindex.base.problems import InputError, Messages, Phrase, Place, error, warning
from survindex.base.values import value_key
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.approach import Approach
from survindex.cohort.areas import read_areas
from survindex.cohort.background import Background
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import count_table, row_table
from survindex.cohort.losses import LossThresholds, with_closing_date, with_lost
from survindex.cohort.missed_deaths.verdicts import judge_missed_deaths
from survindex.cohort.model_flags import STATUS_SHARE
from survindex.cohort.modelling import ModelChoice
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.files.reading import read_table
from survindex.files.table import Table

_POHAR_PERME_WITHOUT_RATES = error(
    "estimator-needs-popmort", "<estimator=pohar-perme> needs each patient's expected survival. Give <popmort=FILE>."
)
_TRACING_WITHOUT_RATES = error(
    "tracing-needs-popmort",
    "<trace_results> needs the population's mortality at each traced death. Give <popmort=FILE>.",
)
_LOST_UNKNOWN = error(
    "lost-range-needs-losses", "<lost_range=True> needs to know who was lost. Give <lost> or <closing_date>."
)
_WEIGHTS_DERIVED = warning(
    "weights-derived",
    "The weights are derived from the patients of {period}, and saved as weights.csv. "
    "Comparisons between runs or places need one fixed set: pass that file to <weights> from now on.",
)
_WEIGHTS_DIFFER = warning(
    "weights-changed",
    "These weights differ from those of the saved results in {folder}, so the two indexes cannot be compared. "
    "Pass that run's weights.csv to <weights>.",
)

_WEIGHT_TOLERANCE = 1e-6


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
    is_marked: bool
    """Whether the whole population's figures are unreliable for missed deaths."""
    settled: dict[str, Any]
    """The settings that the data decided."""


def analyse_index(options: IndexOptions, messages: Messages, *, for_report: bool) -> IndexAnalysis:
    times = np.array(years_since_diagnosis(options.times))
    choice = _model_choice(options)
    life_table = None if options.popmort is None else read_table(options.popmort, "PopMort", messages)
    if life_table is None and options.trace_results is not None:
        raise InputError(_TRACING_WITHOUT_RATES())
    design = IndexDesign(
        periods=options.periods,
        age_groups=options.age_groups,
        excluded_cancers=several(options.exclude_cancer),
        approach=Approach.from_options(options),
        longest_time=float(times[-1]),
        coarsen=options.coarsen,
        area=options.area,
        needs_brate=life_table is None,
        trace_results=options.trace_results,
        other_columns=tuple(further_columns(life_table.frame)) if life_table else (),
    )
    weighted = read_weighted_cohort(options.cases, options, options.weights, design, messages)
    cohort = weighted.cohort
    cells = weighted.cells
    if options.lost_range and not cohort.knows_loss and cohort.correction is None:
        raise InputError(_LOST_UNKNOWN(Place(cohort.table.name)))
    _report_weights(weighted, options, messages)

    background = None
    if life_table is not None:
        background = Background(cohort, life_table, options.max_age, options.extend_popmort, messages)
    areas = None if options.area is None else read_areas(cohort, messages)
    messages.settle()

    missed = None if background is None else judge_missed_deaths(cohort, background, areas)
    marks = Marks.of(missed, cohort, cells, areas)
    thresholds = LossThresholds(options.max_lost, options.max_excluded)
    estimation = Estimation(
        cells=cells,
        shares=weighted.weights.shares,
        times=times,
        interval=Interval(options.level, options.ci),
        background=background,
        choice=choice,
        areas=areas,
        overdispersion=options.overdispersion,
        jobs=options.jobs,
        counts=count_cells(cohort, cells, areas, times, thresholds, passive=options.follow_up == "passive"),
        marks=marks,
        messages=messages,
    )
    tables = _estimated_tables(estimation, cohort, options, for_report=for_report) | _input_tables(weighted)
    if missed:
        lift = lifts(tables, marks)
        missed.report(messages, lift)
        tables |= missed.tables(lift)

    period = cells.patient_period
    traced = cohort.correction.returned.table if cohort.correction else None
    return IndexAnalysis(
        tables=tables,
        cohort=cohort,
        in_latest_period=period == period.max(),
        age_groups=cells.age_groups,
        times=times,
        background=background,
        inputs={"cases": cohort.table, "popmort": life_table, "weights": weighted.weights_file, "traced": traced},
        is_marked=bool(marks.misses_deaths[0] or marks.is_unresolved[0].mean() > STATUS_SHARE),
        settled={
            "times": times.tolist(),
            "periods": list(cells.periods),
            "age_groups": list(cells.age_groups.bounds),
            "status_share": STATUS_SHARE,
            "weights_derived_from": weighted.derived_from,
        },
    )


def _estimated_tables(
    estimation: Estimation, cohort: Cohort, options: IndexOptions, *, for_report: bool
) -> dict[str, pd.DataFrame]:
    """After tracing, the lost whose fate is still open are those who were not found."""
    extremes = {}
    if cohort.correction:
        traced = TracedIndex(estimation, cohort, cohort.correction)
        tables = estimation.tables(cohort, traced.estimates(), for_report=for_report)
        extremes = traced.range_left_open(tables["index"])
        tables["traced"] = traced.table(tables["index"], extremes)
    else:
        tables = estimation.tables(cohort, estimation.estimate(cohort), for_report=for_report)
        for fate in ("alive", "dead") if options.lost_range else ():
            estimates = estimation.estimate(with_lost(with_closing_date(cohort), fate))
            extremes[fate] = estimation.index_of(estimation.by_area(estimates))
    for fate in extremes if options.lost_range else ():
        tables["index"][f"lost_{fate}"] = extremes[fate]
    return tables


def _model_choice(options: IndexOptions) -> ModelChoice | None:
    """None for Pohar Perme's estimator."""
    if options.estimator == "model":
        return ModelChoice(options.model, options.link, options.jobs, options.scheduler)
    if options.popmort is None:
        raise InputError(_POHAR_PERME_WITHOUT_RATES())
    return None


def _input_tables(weighted: WeightedCohort) -> dict[str, pd.DataFrame]:
    """The weights and exclusions, which need no estimate."""
    cohort = weighted.cohort
    tables = {
        "weights": weighted.weights.table(),
        "exclusions": count_table(cohort.exclusions),
        "excluded_rows": row_table(cohort.exclusions, cohort.table),
    }
    if weighted.proposal:
        tables["proposed_groups"] = weighted.proposal.table(weighted.cells.cancers)
        tables["proposed_weights"] = weighted.proposal.weights.table()
    return tables


def _report_weights(weighted: WeightedCohort, options: IndexOptions, messages: Messages) -> None:
    if weighted.derived_from:
        patients = weighted.cells.patients[:, weighted.cells.periods.index(weighted.derived_from)].sum()
        period = weighted.derived_from if patients >= FEWEST_TO_QUOTE else Phrase("the latest period")
        messages.add(_WEIGHTS_DERIVED(period=period))
    if options.compare is not None:
        saved = Path(options.compare) / "weights.csv"
        if _weights_differ(weighted.weights.table(), load_weights(saved)):
            messages.add(_WEIGHTS_DIFFER(Place(saved.name), folder=saved.parent.resolve().name))
    report_empty_cells(weighted.cohort, weighted.cells, weighted.weights.shares, weighted.proposal, messages)


def _weights_differ(ours: pd.DataFrame, theirs: pd.DataFrame) -> bool:
    def by_cell(table: pd.DataFrame) -> "pd.Series[float]":
        return table.assign(cancer=table["cancer"].map(value_key)).set_index(["cancer", "sex", "age_group"])["weight"]

    if "cancer" not in theirs:
        return True
    difference = by_cell(ours).sub(by_cell(theirs), fill_value=0)
    return bool(difference.abs().max() > _WEIGHT_TOLERANCE)
