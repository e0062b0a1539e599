"""Crude probabilities of death, from diagnosis and for those who have survived a while."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from survindex.analyses.prognosis.tables import PROGNOSIS
from survindex.base.conventions import ALL
from survindex.base.intervals import Interval
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.background import Background
from survindex.cohort.categories import rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.estimators.curves import crude_curves, within_follow_up
from survindex.estimators.measures import Estimator
from survindex.estimators.schedule import WONG
from survindex.estimators.steps import Sample

_PROGNOSES = ((0.0, 5.0), (1.0, 5.0), (5.0, 10.0))


def prognosis_table(cohort: Cohort, age_groups: AgeGroups, background: Background, interval: Interval) -> pd.DataFrame:
    """Crude probabilities by the period approach, on the intervals of Wong and others (2019)."""
    sample = cohort.sample(background.paths(cohort, np.minimum(cohort.time, WONG[-1]), WONG[-1], as_recorded=True))
    estimator = Estimator(interval, WONG, by_hazard=True, late_entry=True)
    cancer, age, rows = cohort.cancer, age_groups.assign(cohort.age), []
    for name, members in zip(cancer.labels, rows_by_code(cancer.codes, len(cancer.labels)), strict=True):
        groups = {label: members[age[members] == i] for i, label in enumerate(age_groups.labels)}
        for label, own in (groups | {ALL: members}).items():
            rows += [(name, label, *row) for row in _fates(sample[own], estimator)] if len(own) else []
    return pd.DataFrame(rows, columns=PROGNOSIS.names)


def _fates(sample: Sample, estimator: Estimator) -> Iterator[tuple[object, ...]]:
    every = estimator.steps(sample, WONG, 0)
    for start, end in _PROGNOSES:
        steps = every[(every.end > start) & (every.end <= end)]
        curves = crude_curves(steps, "intervals", estimator.interval)
        cancer, other = (within_follow_up(curve, steps, sample, 0.0) for curve in curves)
        deaths, patients = (
            (cancer.estimate[-1], other.estimate[-1]),
            ((sample.exit >= start) & (sample.entry < end)).sum(),
        )
        yield start, end, patients, *deaths, 1 - sum(deaths), cancer.se[-1], cancer.statuses()[-1]
