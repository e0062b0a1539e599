"""Crude probabilities of death, from diagnosis and for those who have survived a while."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from survindex.analyses.prognosis.tables import PROGNOSIS
from survindex.base.conventions import ALL
from survindex.base.intervals import Interval
from survindex.base.progress import Step
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.background import Background
from survindex.cohort.categories import rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.estimators import crude
from survindex.estimators.curves import marked_if_thin, within_follow_up
from survindex.estimators.effective_size import effective_size
from survindex.estimators.measures import Estimator
from survindex.estimators.schedule import WONG
from survindex.estimators.steps import Sample, Weighting, running_product

_SPANS = ((0.0, 5.0), (1.0, 5.0), (5.0, 10.0))
"""The years already survived, and the years since diagnosis to look ahead to."""

_PROGNOSIS = Step("prognosis", "Working out crude probabilities of death")


def prognosis_table(cohort: Cohort, age_groups: AgeGroups, background: Background, interval: Interval) -> pd.DataFrame:
    """Crude probabilities by the period approach, on the intervals of Wong and others (2019)."""
    horizon = WONG[-1]
    sample = cohort.sample(background.paths(cohort, np.minimum(cohort.time, horizon), horizon, as_recorded=True))
    estimator = Estimator(interval, WONG, by_hazard=True, late_entry=True)
    age_group = age_groups.assign(cohort.age)
    cancers = cohort.cancer.labels
    rows = []
    for cancer, members in _PROGNOSIS.each(zip(cancers, rows_by_code(cohort.cancer.codes, len(cancers)), strict=True)):
        by_age = {label: members[age_group[members] == code] for code, label in enumerate(age_groups.labels)}
        by_age[ALL] = members
        for label, own in by_age.items():
            if len(own):
                rows += [{"cancer": cancer, "age_group": label, **row} for row in _fates(sample[own], estimator)]
    return PROGNOSIS.frame(rows)


def _fates(sample: Sample, estimator: Estimator) -> Iterator[dict[str, object]]:
    every_step = estimator.steps(sample, WONG)
    for start, end in _SPANS:
        steps = every_step[(every_step.end > start) & (every_step.end <= end)]
        other_deaths = crude.expected_by_interval(steps)
        cancer = crude.from_cancer(steps, other_deaths, estimator.interval)
        cancer = within_follow_up(cancer, steps, sample, start)
        size = effective_size(sample, steps, steps.end, running_product(steps.survival), Weighting.NONE)
        cancer = marked_if_thin(cancer, size)
        other = crude.from_other_causes(steps, other_deaths, estimator.interval)
        other = within_follow_up(other, steps, sample, start)
        yield {
            "conditional_on": start,
            "time": end,
            "patients": ((sample.exit >= start) & (sample.entry < end)).sum(),
            "cancer_death": cancer.estimate[-1],
            "other_death": other.estimate[-1],
            "alive": 1 - (cancer.estimate[-1] + other.estimate[-1]),
            "se": cancer.se[-1],
            "status": cancer.statuses()[-1],
        }
