"""What the report needs beyond the index, worked out while the cases are still at hand."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from popmort.messages import Messages
from survindex.cohort.approach import Approach
from survindex.cohort.background import Background
from survindex.cohort.categories import rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.shortfalls import with_closing_date
from survindex.conventions import ALL, Floats
from survindex.estimators.curves import crude_curves, within_follow_up
from survindex.estimators.measures import Estimator
from survindex.estimators.steps import Sample
from survindex.index.layout import Layout
from survindex.intervals import Interval
from survindex.losses.scenarios import Scenarios
from survindex.saved import COLUMNS
from survindex.survival.groups import read_factor
from survindex.survival.options import WONG, regular_breaks

_PROGNOSES = ((0.0, 5.0), (1.0, 5.0), (5.0, 10.0))
_MOST_STAGES = 12
_SPREAD = {"situ": -1, "region": 2, "local": 1, "distant": 3, "metast": 3, "unknown": 4, "missing": 4}


def report_tables(
    cohort: Cohort, layout: Layout, background: Background | None, times: Floats, interval: Interval, messages: Messages
) -> dict[str, pd.DataFrame]:
    """A table that the cases cannot give is left out."""
    period, tables = layout.cell // layout.shape[2] % layout.shape[1], {}
    latest = (period == period.max()) & (cohort.entry == 0)
    if "stage" in cohort.mapping and latest.any():
        tables["stages"] = _stages(cohort.take(latest), background, times, interval, messages)
    if background is not None and latest.any():
        window = f"{int(cohort.year[latest].min())}-{int(cohort.year[latest].max())}"
        in_window = cohort if cohort.entry.any() else Approach("period", window).apply(cohort, 0.0, Messages())
        tables["prognosis"] = _prognosis(in_window, layout, background, interval)
    if cohort.knows_loss and cohort.lost.mean() >= 0.005 and not cohort.entry.any():
        tables["scenarios"] = _scenarios(with_closing_date(cohort), interval)
    return tables


def _stages(
    cohort: Cohort, background: Background | None, times: Floats, interval: Interval, messages: Messages
) -> pd.DataFrame:
    stage, rows = read_factor(cohort, cohort.mapping["stage"], None, None), []
    measure, size = "pohar-perme" if background else "observed", len(stage.labels)
    if size > _MOST_STAGES:
        messages.warn(f"The report leaves out stage, which has over {_MOST_STAGES} levels. Join them into fewer.")
    if not 1 < size <= _MOST_STAGES:
        return pd.DataFrame(columns=COLUMNS["stages"].split())
    sample = background.sample_in_exact_time(cohort, float(times[-1])) if background else cohort.sample()
    groups = rows_by_code(cohort.cancer.codes * size + stage.codes, len(cohort.cancer.labels) * size)
    for code, own in enumerate(groups):
        if len(own):
            curve = Estimator(interval).curve(measure, sample[own], times)
            if interval.scale == "log-log" and background and (curve.estimate + curve.se > 1).any():
                # Net survival can pass 100%, and log-log limits run to 0% as it nears that.
                curve = Estimator(Interval(interval.level, "log")).curve(measure, sample[own], times)
            curve = curve.remark("unreliable", "far above 100%", curve.estimate > 1.1)
            keys = (cohort.cancer.labels[code // size], stage.labels[code % size], measure, len(own))
            rows += [(*keys, *row) for row in zip(times, *curve.figures, curve.statuses(), strict=True)]
    return pd.DataFrame(sorted(rows, key=lambda row: _spread(str(row[1]))), columns=COLUMNS["stages"].split())


def _spread(stage: str) -> int:
    """The place of a stage that is named in words. Others keep their own order."""
    return next((place for word, place in _SPREAD.items() if word in stage.lower()), 0)


def _prognosis(cohort: Cohort, layout: Layout, background: Background, interval: Interval) -> pd.DataFrame:
    """Crude probabilities by the period approach, on the intervals of Wong and others (2019)."""
    sample = cohort.sample(background.paths(cohort, np.minimum(cohort.time, WONG[-1]), WONG[-1], as_recorded=True))
    estimator = Estimator(interval, WONG, by_hazard=True, late_entry=True)
    cancer, age, rows = cohort.cancer, layout.age_groups.assign(cohort.age), []
    for name, members in zip(cancer.labels, rows_by_code(cancer.codes, len(cancer.labels)), strict=True):
        groups = {label: members[age[members] == i] for i, label in enumerate(layout.age_groups.labels)}
        for label, own in (groups | {ALL: members}).items():
            rows += [(name, label, *row) for row in _fates(sample[own], estimator)] if len(own) else []
    return pd.DataFrame(rows, columns=COLUMNS["prognosis"].split())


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


def _scenarios(cohort: Cohort, interval: Interval) -> pd.DataFrame:
    names = ["age_group", *([cohort.mapping["stage"]] if "stage" in cohort.mapping else [])]
    factors = {name: f for name in names if len((f := read_factor(cohort, name, None, None)).labels) <= _MOST_STAGES}
    years = float(np.clip(cohort.time.max() // 1, 1, 5))
    scenarios = Scenarios(
        cohort, factors, regular_breaks(years, 1 / 12), np.array([years]), interval, 0, None, None, None
    )
    return scenarios.table()[COLUMNS["scenarios"].split()]
