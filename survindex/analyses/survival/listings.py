"""The working behind the estimates: interval by interval, and patient by patient."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.estimates import joined
from survindex.base.conventions import Floats
from survindex.base.problems import InputError
from survindex.base.values import SEX_NAMES
from survindex.estimators.measures import Estimator
from survindex.estimators.steps import TIE, Sample
from survindex.files.table import ROWS_PER_PART


def life_table(analysis: Analysis) -> pd.DataFrame:
    """Each group's intervals, with observed and Ederer II relative survival, as SEER*Stat's life page has them."""
    breaks, landmark = analysis.schedule.breaks, analysis.schedule.landmark
    estimator = replace(analysis.estimator, breaks=breaks)
    sample, tables = analysis.sample(float(breaks[-1]), as_recorded=True, with_rates=True), []
    for group in analysis.shown_groups:
        parts = analysis.parts(group) if analysis.options.standard is not None else {"": (1.0, group)}
        for label, (_, part) in parts.items():
            if len(part.rows) and not analysis.is_suppressed(part):
                labels = {**group.labels, "ages": label} if label else group.labels
                tables.append(pd.DataFrame({**labels, **_life_page(estimator, sample[part.rows], breaks, landmark)}))
    table = joined(tables)
    return table[table["entered"] > 0].reset_index(drop=True) if tables else table


def _life_page(estimator: Estimator, sample: Sample, breaks: Floats, landmark: float) -> dict[str, Any]:
    after = breaks[1:] > landmark + TIE
    starts, ends = breaks[:-1][after], breaks[1:][after]
    steps, expected = estimator.tabulate("ederer2", sample, ends)
    left = np.diff(np.searchsorted(np.sort(sample.exit), breaks - TIE))[after]
    years = [
        (np.minimum(sample.exit, b) - np.maximum(sample.entry, a)).clip(0).sum()
        for a, b in zip(starts, ends, strict=True)
    ]
    observed, relative = (estimator.curve(measure, sample, ends) for measure in ("observed", "ederer2"))
    known, se = np.nan if sample.paths is None else 1.0, steps.survival * np.sqrt(steps.variance)
    return {
        "start": starts,
        "end": ends,
        "entered": steps.entered,
        "deaths": steps.deaths.astype(np.int64),
        "censored": left - steps.deaths.astype(np.int64),
        "person_years": years,
        "interval_observed": steps.survival,
        "observed": observed.estimate,
        "interval_expected": known * steps.expected,
        "expected": known * expected,
        "interval_relative": known * steps.survival / steps.expected,
        "relative": known * relative.estimate,
        "interval_observed_se": se,
        "observed_se": observed.se,
        "interval_relative_se": known * se / steps.expected,
        "relative_se": known * relative.se,
    }


def case_listing(analysis: Analysis) -> pd.DataFrame:
    """A row for each patient, with their expected survival from diagnosis to exit."""
    cohort = analysis.cohort
    sample = analysis.sample(analysis.estimator.longest, as_recorded=False, with_rates=True)
    if sample.paths is None:
        raise InputError("The case listing gives each patient's expected survival. Give --popmort FILE.")
    columns = {
        "row": cohort.table.frame.index % ROWS_PER_PART,
        "file": np.array(cohort.table.parts or [cohort.table.name])[cohort.table.frame.index // ROWS_PER_PART],
        "sex": pd.Series(cohort.sex).map(SEX_NAMES).to_numpy(),
        "cancer": np.array(cohort.cancer.labels)[cohort.cancer.codes],
        "age": cohort.age,
        "year": cohort.year.astype(np.int64),
        "entry": sample.entry,
        "time": sample.exit,
        "dead": sample.dead,
        "expected": np.exp(sample.paths.since_birth(0.0) - sample.paths.since_birth(sample.exit)),
    }
    return pd.DataFrame(columns)
