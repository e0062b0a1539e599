"""The main job: cases and life tables in, the index out."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popmort import arguments
from popmort.arguments import Many
from popmort.errors import InputError
from popmort.layout import further_columns
from popmort.messages import Messages
from popmort.values import value_key
from survindex.cohort.approach import Approach
from survindex.cohort.background import Background
from survindex.cohort.exclusions import count_table, row_table
from survindex.cohort.options import CaseOptions
from survindex.cohort.shortfalls import USUAL_LIMIT, Limits, with_closing_date, with_lost
from survindex.files.reading import Source, Sources, read_table
from survindex.files.writing import Destination
from survindex.index.areas import read_areas
from survindex.index.combine import STATUS_SHARE
from survindex.index.funnel import funnel_table
from survindex.index.modelled import ModelChoice
from survindex.index.shortfalls import count_cells
from survindex.index.sparsity import report_empty_cells
from survindex.intervals import Interval
from survindex.model.links import LINKS
from survindex.pipeline.estimation import Estimation
from survindex.pipeline.record import describe_run
from survindex.pipeline.signatures import also_takes
from survindex.pipeline.weighting import Selection, load_weights, weigh_cases
from survindex.results import IndexResult


@also_takes(CaseOptions)
def estimate_index(
    cases: Sources,
    *,
    popmort: Source | None = None,
    weights: Source | None = None,
    times: Many = (1, 5, 10),
    periods: Many = None,
    age_groups: Many = None,
    exclude_cancer: Many = None,
    coarsen: bool = False,
    area: str | None = None,
    overdispersion: bool = False,
    approach: str = "complete",
    window: str | None = None,
    min_follow_up: float | None = None,
    presume_alive: bool = False,
    estimator: str = "model",
    model: str = "flexible",
    link: str = "auto",
    max_age: int | None = None,
    extend_popmort: bool = False,
    max_lost: float = USUAL_LIMIT,
    max_excluded: float = USUAL_LIMIT,
    lost_range: bool = False,
    level: float = 0.95,
    ci: str = "log-log",
    compare: Destination | None = None,
    title: str | None = None,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    quiet: bool = False,
    **case_options: Any,
) -> IndexResult:
    """Net survival per sex, age group and cancer, and its weighted index for each period of diagnosis.

    `cases`, `popmort` and `weights` are DataFrames or paths; `weights` may also name a published age
    standard. The options are those of `survindex index`, with lists in place of commas if you like.
    `cases` may also be several. `case_options` say how to read them, such as `column`, `where` and `dead`.

    Raises InputError for input that cannot be used. Notes and warnings go to the `survindex` logger
    and to the result's `run`.
    """
    options, messages, interval = CaseOptions(**case_options), Messages(), Interval(level, ci)
    years, limits = np.array(arguments.years_since_diagnosis(times)), Limits(max_lost, max_excluded)
    _check_choices(estimator, model, link, jobs, has_popmort=popmort is not None, has_areas=area is not None)
    life_table = None if popmort is None else read_table(popmort, "PopMort", messages)
    selection = Selection(
        periods,
        age_groups,
        arguments.several(exclude_cancer),
        Approach(approach, window, min_follow_up, presume_alive),
        longest_time=float(years[-1]),
        coarsen=coarsen,
        area=area,
        needs_brate=life_table is None,
        other_columns=tuple(further_columns(life_table.frame)) if life_table else (),
    )
    weighed = weigh_cases(cases, options, weights, selection, messages)
    cohort, layout, shares = weighed.cohort, weighed.layout, weighed.weights.shares
    if lost_range and not cohort.knows_loss:
        raise InputError("--lost-range needs to know who was lost. Give --lost or --closing-date.")
    if weighed.derived_from:
        messages.warn(
            f"The weights are derived from the patients of {weighed.derived_from}, and saved as weights.csv. "
            "Comparisons between runs or places need one fixed set: pass that file to --weights from now on."
        )
    if compare is not None:
        _compare_weights(weighed.weights.table(), Path(compare), messages)
    report_empty_cells(layout, shares, weighed.proposal, messages)

    background = None if life_table is None else Background(cohort, life_table, max_age, extend_popmort, messages)
    areas = None if area is None else read_areas(cohort, messages)
    counts = count_cells(cohort, layout, areas, years, limits, passive=options.follow_up == "passive")
    choice = ModelChoice(model, link, jobs, not quiet, scheduler) if estimator == "model" else None
    estimation = Estimation(layout, shares, years, interval, background, choice, areas, counts, messages)
    tables = estimation.tables(cohort, for_report=report)
    for fate in ("alive", "dead"):
        extreme = (
            estimation.tables(with_lost(with_closing_date(cohort), fate), for_report=False) if lost_range else None
        )
        tables["index"][f"lost_{fate}"] = extreme["index"]["estimate"] if extreme else np.nan
    tables |= {"weights": weighed.weights.table(), "exclusions": count_table(cohort.exclusions)}
    tables["excluded_rows"] = row_table(cohort.exclusions, cohort.table)
    if areas:
        tables["funnel"] = funnel_table(tables["index"], overdispersion=overdispersion)
    if weighed.proposal:
        tables |= {
            "proposed_groups": weighed.proposal.groups(layout),
            "proposed_weights": weighed.proposal.weights.table(),
        }

    settings: dict[str, Any] = {"times": years.tolist(), "periods": list(layout.periods)}
    settings |= {"age_groups": list(layout.age_groups.bounds), "exclude_cancer": list(selection.excluded)}
    settings |= {"coarsen": coarsen, "area": area, "overdispersion": overdispersion, "approach": approach}
    settings |= {"window": window, "min_follow_up": min_follow_up, "presume_alive": presume_alive}
    settings |= {"estimator": estimator, "model": model, "link": link, "max_age": max_age}
    settings |= {"extend_popmort": extend_popmort, "max_lost": max_lost, "max_excluded": max_excluded}
    settings |= {"lost_range": lost_range, "level": level, "ci": ci, "title": title, "report": report}
    settings |= {"status_share": STATUS_SHARE, "weights_derived_from": weighed.derived_from, **options.as_settings()}
    inputs = {"cases": cohort.table, "popmort": life_table, "weights": weighed.source}
    return IndexResult(**tables, run=describe_run("index", settings, inputs, cohort, messages))


def _check_choices(
    estimator: str, model: str, link: str, jobs: int | None, *, has_popmort: bool, has_areas: bool
) -> None:
    arguments.one_of(model, "--model", ("flexible", "tutorial"))
    arguments.one_of(link, "--link", ("auto", *LINKS))
    arguments.one_of(estimator, "--estimator", ("model", "pohar-perme"))
    if estimator == "pohar-perme" and not has_popmort:
        raise InputError("--estimator pohar-perme needs each patient's expected survival. Give --popmort FILE.")
    if estimator == "pohar-perme" and has_areas:
        raise InputError("--area needs the model. For Pohar Perme in one area, select it with --where.")
    arguments.check_jobs(jobs)


def _compare_weights(ours: pd.DataFrame, folder: Path, messages: Messages) -> None:
    def by_cell(table: pd.DataFrame) -> "pd.Series[float]":
        return table.assign(cancer=table["cancer"].map(value_key)).set_index(["cancer", "sex", "age_group"])["weight"]

    theirs = load_weights(folder / "weights.csv")
    if "cancer" not in theirs or by_cell(ours).sub(by_cell(theirs), fill_value=0).abs().max() > 1e-6:
        messages.warn(
            f"These weights differ from those of the saved results in {folder.resolve().name}, so the two indexes "
            "cannot be compared. Pass that run's weights.csv to --weights."
        )
