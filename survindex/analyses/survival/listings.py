"""The working behind the estimates: interval by interval, and patient by patient."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.tables import CASE_LISTING, LIFE_TABLE, LIFE_TABLE_BY_AGE, joined
from survindex.base.conventions import Floats
from survindex.base.problems import InputError, Phrase, error
from survindex.base.progress import Step
from survindex.base.values import SEX_NAMES
from survindex.estimators.measures import Estimator
from survindex.estimators.steps import TIE, Sample, running_product
from survindex.files.table import ROWS_PER_PART

_TABULATING = Step("survival-life-table", "Working out the life table")
_LISTING = Step("survival-case-listing", "Listing each patient's expected survival")
_NO_POPMORT = error(
    "listing-needs-popmort", "The case listing gives each patient's expected survival. Give <popmort=FILE>."
)
_NOT_CORRECTED = error(
    "listing-not-corrected",
    "{table} needs every patient's own outcome, and <trace_results> gives only some. Leave out that table.",
)


def _refuse_if_imputed(analysis: Analysis, table: Phrase) -> None:
    if not analysis.is_complete:
        raise InputError(_NOT_CORRECTED(table=table))


def life_table(analysis: Analysis) -> pd.DataFrame:
    """Each group's intervals, with observed and Ederer II relative survival, as SEER*Stat's life page has them."""
    _refuse_if_imputed(analysis, Phrase("A life table, or its export to JPSurv,"))
    by_age = analysis.options.standard is not None
    breaks = analysis.schedule.breaks
    estimator = replace(analysis.estimator, breaks=breaks)
    sample = analysis.sample(float(breaks[-1]), as_recorded=True, with_rates=True)
    pages = []
    for group in _TABULATING.each(analysis.shown_groups):
        for part in analysis.parts(group):
            if len(part.group.rows) and not analysis.is_suppressed(part.group):
                labels = {**group.labels, "ages": part.ages} if by_age else group.labels
                pages.append(pd.DataFrame({**labels, **_life_page(estimator, sample[part.group.rows], breaks)}))
    table = joined(LIFE_TABLE_BY_AGE if by_age else LIFE_TABLE, analysis.by, pages)
    return table[table["entered"] > 0].reset_index(drop=True)


def _life_page(estimator: Estimator, sample: Sample, breaks: Floats) -> dict[str, object]:
    after_landmark = breaks[1:] > estimator.landmark + TIE
    starts = breaks[:-1][after_landmark]
    ends = breaks[1:][after_landmark]
    steps = estimator.steps(sample, breaks)
    deaths = steps.deaths.astype(np.int64)
    leavers = np.diff(np.searchsorted(np.sort(sample.exit), breaks - TIE))[after_landmark]
    interval_se = steps.survival * np.sqrt(steps.variance)
    observed = estimator.curve("observed", sample, ends)
    relative = estimator.curve("ederer2", sample, ends)
    from_rates = {
        "interval_expected": steps.expected,
        "expected": running_product(steps.expected),
        "interval_relative": steps.survival / steps.expected,
        "relative": relative.estimate,
        "interval_relative_se": interval_se / steps.expected,
        "relative_se": relative.se,
    }
    return {
        "start": starts,
        "end": ends,
        "entered": steps.entered,
        "deaths": deaths,
        "censored": leavers - deaths,
        "person_years": [_person_years(sample, start, end) for start, end in zip(starts, ends, strict=True)],
        "interval_observed": steps.survival,
        "observed": observed.estimate,
        "interval_observed_se": interval_se,
        "observed_se": observed.se,
        **(dict.fromkeys(from_rates, np.nan) if sample.paths is None else from_rates),
    }


def _person_years(sample: Sample, start: float, end: float) -> float:
    return float((np.minimum(sample.exit, end) - np.maximum(sample.entry, start)).clip(0).sum())


def case_listing(analysis: Analysis) -> pd.DataFrame:
    """A row for each patient, with their expected survival from diagnosis to exit."""
    _refuse_if_imputed(analysis, Phrase("The case listing"))
    with _LISTING.running():
        sample = analysis.sample(analysis.estimator.longest, as_recorded=False, with_rates=True)
        if sample.paths is None:
            raise InputError(_NO_POPMORT())
        expected = np.exp(sample.paths.since_birth(0.0) - sample.paths.since_birth(sample.exit))
    cohort = analysis.cohort
    cases = cohort.table
    columns = {
        "row": cases.frame.index % ROWS_PER_PART,
        "file": np.array(cases.parts or [cases.name])[cases.frame.index // ROWS_PER_PART],
        "sex": pd.Series(cohort.sex).map(SEX_NAMES).to_numpy(),
        "cancer": np.array(cohort.cancer.labels)[cohort.cancer.codes],
        "age": cohort.age,
        "year": cohort.year.astype(np.int64),
        "entry": sample.entry,
        "time": sample.exit,
        "dead": sample.dead,
        "expected": expected,
    }
    return pd.DataFrame(columns).reindex(columns=CASE_LISTING.names)
