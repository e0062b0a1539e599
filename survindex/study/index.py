"""The main job: the index, with the tables from other analyses that its report needs."""

import pandas as pd

from survindex.analyses.follow_up.summary import scenario_summary
from survindex.analyses.index.function import IndexAnalysis, analyse_index
from survindex.analyses.prognosis.function import prognosis_table
from survindex.analyses.stages.function import stages_table
from survindex.base.intervals import Interval
from survindex.base.options import takes
from survindex.base.problems import Messages
from survindex.base.progress import Step
from survindex.cohort.approach import Approach
from survindex.cohort.cohort import Cohort
from survindex.cohort.losses import with_closing_date
from survindex.cohort.tracing.pooling import pooled_rows
from survindex.display.progress_bar import shown_progress
from survindex.publish.contents import SCHEMAS
from survindex.results.record import describe_run
from survindex.results.result import made_from
from survindex.study.folders import index_inputs
from survindex.study.index_result import IndexResult
from survindex.study.options import IndexJobOptions

_REPORT_TABLES = Step("report-tables", "Working out the report's tables")
_NOTABLE_LOSS = 0.005
_FOUR = 4
_METHOD_VERSION = 2
"""It rises with a correction after which some saved results should be run again."""


@takes(IndexJobOptions)
def estimate_index(options: IndexJobOptions) -> IndexResult:
    """Net survival per sex, age group and cancer, and its weighted index for each period of diagnosis.

    Raises InputError for input that cannot be used. Notes and warnings go to the `survindex` logger, and to the
    result's `problems`.
    """
    with shown_progress(quiet=options.quiet), Messages(options.accepted) as messages:
        index = analyse_index(options, messages, for_report=options.report)
        further = {}
        if options.report:
            with _REPORT_TABLES.running():
                further = _report_tables(index, Interval(options.level, options.ci), messages)
        run = describe_run("index", options.as_settings() | index.settled, index.inputs, index.cohort, messages)
        run["method_version"] = _METHOD_VERSION
        run["records_of_four_patients"] = _records_of_four_patients(index.cohort, options.primaries)
        return made_from(index_inputs(vars(options)), IndexResult(**index.tables, **further, run=run))


def _records_of_four_patients(cohort: Cohort, primaries: str) -> int:
    """The most that any four have. A label with no more may be held by under five, and is not published."""
    if "id" not in cohort.mapping or primaries in ("first", "last"):
        return _FOUR
    identifiers = cohort.table.frame[cohort.mapping["id"]]
    return max(int(identifiers[identifiers != ""].value_counts().head(_FOUR).sum()), _FOUR)


def _report_tables(index: IndexAnalysis, interval: Interval, messages: Messages) -> dict[str, pd.DataFrame]:
    """They are worked out while the cases are still at hand. One that the cases cannot give is left out."""
    cohort = index.cohort
    correction = cohort.correction
    if correction is None:
        tables = _stages_and_prognosis(cohort, index, interval, messages)
    else:
        each = [_stages_and_prognosis(own, index, interval, messages) for own in correction.completed(cohort)]
        spread = correction.spread(interval.level)
        tables = {name: pooled_rows([own[name] for own in each], SCHEMAS[name], spread, interval) for name in each[0]}
    for table in tables.values() if index.is_marked else ():
        table["status"] = table["status"].where(table["status"] == "not-estimable", "unreliable")
    if cohort.knows_loss and cohort.lost.mean() >= _NOTABLE_LOSS and not cohort.entry.any():
        tables["scenarios"] = scenario_summary(with_closing_date(cohort), interval)
    return tables


def _stages_and_prognosis(
    cohort: Cohort, index: IndexAnalysis, interval: Interval, messages: Messages
) -> dict[str, pd.DataFrame]:
    background = index.background and index.background.quietly()
    in_window = bool(cohort.entry.any())
    latest = index.in_latest_period & (cohort.entry == 0)
    tables = {}
    if "stage" in cohort.mapping and latest.any():
        tables["stages"] = stages_table(cohort.take(latest), background, index.times, interval, messages)
    if background is not None and latest.any():
        window = f"{int(cohort.year[latest].min())}-{int(cohort.year[latest].max())}"
        recent = cohort if in_window else Approach("period", window).apply(cohort, 0.0, Messages(silent=True))
        tables["prognosis"] = prognosis_table(recent, index.age_groups, background, interval)
    return tables
