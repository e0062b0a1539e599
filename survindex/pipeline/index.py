"""The main job: cases and life tables in, the index out."""

from typing import Any

import numpy as np
import pandas as pd

from popmort import arguments
from popmort.arguments import Many
from popmort.errors import InputError
from popmort.messages import Messages
from survindex.cohort.background import Background, with_valid_brate
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import count_table, row_table
from survindex.cohort.options import CaseOptions
from survindex.cohort.shortfalls import USUAL_LIMIT, Limits, with_closing_date, with_lost
from survindex.files.reading import Source, Sources, read_table
from survindex.index.combine import STATUS_SHARE, combine
from survindex.index.modelled import MODEL_COLUMNS, ModelChoice, modelled_cells
from survindex.index.shortfalls import Shortfalls
from survindex.index.sparsity import report_empty_cells
from survindex.index.unmodelled import pohar_perme_cells
from survindex.intervals import Interval
from survindex.model.links import LINKS
from survindex.pipeline.record import describe_run
from survindex.pipeline.weighting import weigh_cases
from survindex.results import IndexResult


def estimate_index(
    cases: Sources,
    *,
    popmort: Source | None = None,
    weights: Source | None = None,
    times: Many = (1, 5, 10),
    periods: Many = None,
    age_groups: Many = None,
    exclude_cancer: Many = None,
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
    title: str | None = None,
    report: bool = True,
    jobs: int | None = None,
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
    options, messages = CaseOptions(**case_options), Messages()
    years = np.array(arguments.years_since_diagnosis(times))
    arguments.one_of(model, "--model", ("flexible", "tutorial"))
    arguments.one_of(link, "--link", ("auto", *LINKS))
    arguments.one_of(estimator, "--estimator", ("model", "pohar-perme"))
    interval = Interval(level, ci)
    if estimator == "pohar-perme" and popmort is None:
        raise InputError("--estimator pohar-perme needs each patient's expected survival. Give --popmort FILE.")
    if jobs is not None and jobs < 1:
        raise InputError("--jobs is the number of cores to use, at least 1.")

    life_table = None if popmort is None else read_table(popmort, "PopMort", messages)
    excluded = arguments.several(exclude_cancer)
    check = with_valid_brate if life_table is None else None
    weighed = weigh_cases(cases, options, weights, periods, age_groups, excluded, messages, check)
    cohort, layout, shares = weighed.cohort, weighed.layout, weighed.weights.shares
    if lost_range and not cohort.knows_loss:
        raise InputError("--lost-range needs to know who was lost. Give --lost or --closing-date.")
    if weighed.derived_from:
        messages.warn(
            f"The weights are derived from the patients of {weighed.derived_from}, and saved as weights.csv. "
            "Comparisons between runs or places need one fixed set: pass that file to --weights from now on."
        )
    background = None if life_table is None else Background(cohort, life_table, max_age, extend_popmort, messages)
    report_empty_cells(layout, shares, messages)

    shortfalls = Shortfalls.count(
        cohort, layout, years, Limits(max_lost, max_excluded), passive=options.follow_up == "passive"
    )

    def estimate(patients: Cohort, said: Messages) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        if background and estimator == "pohar-perme":
            cells, models = (
                pohar_perme_cells(patients, background, layout, years, interval),
                pd.DataFrame(columns=MODEL_COLUMNS),
            )
        else:
            hazard = background.hazard_at_death(patients) if background else np.nan_to_num(patients.brate)
            cells, models = modelled_cells(
                patients, hazard, layout, years, ModelChoice(model, link, jobs, not quiet), said
            )
        return *combine(layout, cells, shares, years, interval, patients.dead, shortfalls), models

    index, by_cell, models = estimate(cohort, messages)
    for fate in ("alive", "dead"):
        index[f"lost_{fate}"] = (
            estimate(with_lost(with_closing_date(cohort), fate), messages)[0]["estimate"] if lost_range else np.nan
        )
    tables = {
        "index": index,
        "cells": by_cell,
        "models": models,
        "weights": weighed.weights.table(),
        "exclusions": count_table(cohort.exclusions),
        "excluded_rows": row_table(cohort.exclusions, cohort.table),
    }
    settings = {
        "times": years.tolist(),
        "periods": list(layout.periods),
        "age_groups": list(layout.age_groups.bounds),
        "exclude_cancer": list(excluded),
        "estimator": estimator,
        "model": model,
        "link": link,
        "max_age": None if max_age is None else int(max_age),
        "extend_popmort": bool(extend_popmort),
        "level": float(level),
        "ci": ci,
        "title": title,
        "report": bool(report),
        "status_share": STATUS_SHARE,
        "weights_derived_from": weighed.derived_from,
        **options.as_settings(),
    }
    inputs = {"cases": cohort.table, "popmort": life_table, "weights": weighed.source}
    return IndexResult(**tables, run=describe_run("index", settings, inputs, cohort, messages))
