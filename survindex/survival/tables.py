"""An analysis as tables."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, groupby
from typing import Any

import numpy as np
import pandas as pd

from popmort.errors import InputError
from popmort.values import SEX_NAMES
from survindex.conventions import Floats, first_status
from survindex.estimators.comparison import log_rank, z_test
from survindex.estimators.curves import Curve
from survindex.estimators.exact import step_ends
from survindex.estimators.measures import RELATIVE
from survindex.estimators.steps import TIE, Sample
from survindex.files.table import ROWS_PER_PART
from survindex.survival.analysis import Analysis
from survindex.survival.groups import Group
from survindex.survival.options import regular_breaks

_MOST_COMPARED = 50


def _sample(analysis: Analysis, horizon: float) -> Sample:
    return analysis.sample(horizon, as_recorded=analysis.estimator.breaks is not None)


def _shown(analysis: Analysis) -> list[Group]:
    return [group for group in analysis.groups if not analysis.is_suppressed(group)]


def _rows(analysis: Analysis, group: Group, measure: str, times: Floats, curve: Curve, sample: Sample) -> pd.DataFrame:
    notes, applies = np.full(len(times), "", dtype=object), dict[str, Any]()
    for (status, reason), where in curve.remarks.items():
        if status in ("not-estimable", "suppressed") or not np.isnan(curve.estimate[where]).all():
            notes[where & (np.isfinite(curve.estimate) | (status != "ok"))] += f"{reason}; "
            applies[status] = applies.get(status, False) | where
    table = pd.DataFrame(
        {
            **group.labels,
            "measure": measure,
            "time": times,
            **dict(zip(("estimate", "se", "lower", "upper"), curve.figures, strict=True)),
            "patients": analysis.patients(group),
            "at_risk": sample[group.rows].at_risk(times),
            "status": first_status(applies, times.shape),
            "note": [note.removesuffix("; ") for note in notes],
        }
    )
    lost = np.sort(sample.exit[group.rows[analysis.cohort.lost[group.rows]]])
    size = max(len(group.rows), 1) if analysis.cohort.knows_loss else np.nan
    aside = np.full(len(times), group.set_aside / max(group.set_aside + len(group.rows), 1))
    table = analysis.limits.mark(table, np.searchsorted(lost, times) / size, aside, passive=analysis.passive)
    return table.assign(patients=np.nan, at_risk=np.nan) if "suppressed" in applies else table


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    counts = [column for column in ("patients", "at_risk") if column in table and table[column].hasnans]
    return table.astype(dict.fromkeys(counts, "Int64"))


def estimates(analysis: Analysis, times: Floats) -> pd.DataFrame:
    estimator, horizon = analysis.estimator, float(times[-1])
    if estimator.breaks is not None:
        estimator = replace(estimator, breaks=estimator.breaks[estimator.breaks <= horizon + TIE])
    sample = _sample(analysis, horizon)
    return _joined(
        [
            _rows(analysis, group, measure, times, analysis.curve(measure, group, sample, times, estimator), sample)
            for group in analysis.groups
            for measure in analysis.options.measures
        ]
    )


def fine_times(analysis: Analysis) -> Floats:
    """Times close enough to draw a curve through."""
    times, landmark, breaks = analysis.schedule.times, analysis.schedule.landmark, analysis.estimator.breaks
    fine = np.union1d(np.linspace(landmark, times[-1], 241), times) if breaks is None else breaks
    return np.asarray(fine[(fine > landmark) & (fine <= times[-1])])


def contributions(analysis: Analysis) -> pd.DataFrame:
    """Each age group's own estimate, and weight × estimate. Under direct standardisation those sum to the whole."""
    if analysis.options.standard is None:
        raise InputError("The age groups' contributions need a standard. Give --standard, such as --standard icss1.")
    times, sample = analysis.schedule.times, _sample(analysis, float(analysis.schedule.breaks[-1]))
    tables = []
    for group in _shown(analysis):
        for measure in (m for m in analysis.options.measures if m != "model"):
            for label, (weight, part) in analysis.parts(group).items():
                curve = analysis.hidden_if_small(analysis.estimator.curve(measure, sample[part.rows], times), part)
                table = _rows(
                    analysis, replace(part, labels={**group.labels, "ages": label}), measure, times, curve, sample
                )
                tables.append(table.assign(weight=weight, contribution=weight * curve.estimate))
    return _joined(tables)


def medians(analysis: Analysis) -> pd.DataFrame:
    """When each curve first falls to a half, and when its limits do. A life table is read in straight lines."""
    plan, estimator, longest = analysis.schedule, analysis.estimator, analysis.estimator.longest
    if estimator.breaks is not None and plan.regular_step:
        estimator = replace(estimator, breaks=regular_breaks(max(longest, plan.times[-1]), plan.regular_step))
    sample = _sample(analysis, longest if estimator.breaks is None else float(estimator.breaks[-1]))
    rows = []
    for group in _shown(analysis):
        for measure in (m for m in analysis.options.measures if not m.startswith("crude")):
            smooth = estimator.breaks is not None or measure == "model"
            if measure == "model":
                times = np.linspace(0, longest, 400)
            elif estimator.breaks is None:
                times = step_ends(sample[group.rows], sample.exit[group.rows].max(keepdims=True))
            else:
                times = estimator.breaks
            times = np.union1d(times[times > plan.landmark + TIE], plan.times[:1])
            curve = analysis.curve(measure, group, sample, times, estimator)
            halves = [_half_time(times, v, plan.landmark, smooth) for v in (curve.estimate, curve.lower, curve.upper)]
            note = "survival does not fall to a half within the follow-up" * bool(np.isnan(halves[0]))
            rows.append(
                {
                    **group.labels,
                    "measure": measure,
                    **dict(zip(("median", "lower", "upper"), halves, strict=True)),
                    "note": note,
                }
            )
    return pd.DataFrame(rows)


def _half_time(times: Floats, survival: Floats, start: float, smooth: bool) -> float:
    below = np.flatnonzero(survival <= 0.5 + 1e-12)
    if not len(below):
        return np.nan
    pair = slice(below[0], below[0] + 2)
    x, y = np.append(1.0, survival)[pair][::-1], np.append(start, times)[pair][::-1]
    return float(np.interp(0.5, x, y) if smooth else times[below[0]])


def life_table(analysis: Analysis) -> pd.DataFrame:
    """Each group's intervals, with observed and Ederer II relative survival, as SEER*Stat's life page has them."""
    breaks, landmark = analysis.schedule.breaks, analysis.schedule.landmark
    estimator = replace(analysis.estimator, breaks=breaks)
    sample, tables = analysis.sample(float(breaks[-1]), as_recorded=True, with_rates=True), []
    for group in _shown(analysis):
        parts = analysis.parts(group) if analysis.options.standard is not None else {"": (1.0, group)}
        for label, (_, part) in parts.items():
            if len(part.rows) and not analysis.is_suppressed(part):
                labels = {**group.labels, "ages": label} if label else group.labels
                tables.append(pd.DataFrame({**labels, **_life_page(estimator, sample[part.rows], breaks, landmark)}))
    table = _joined(tables)
    return table[table["entered"] > 0].reset_index(drop=True) if tables else table


def _life_page(estimator: Any, sample: Sample, breaks: Floats, landmark: float) -> dict[str, Any]:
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


def comparisons(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    """Tests between the levels of the last `--by` column, within each combination of the others."""
    groups = _shown(analysis)
    if len(groups) < 2:
        raise InputError("A comparison needs two groups or more. Give --by, such as --by stage.")
    *outer, last = groups[0].labels
    rows: list[dict[str, Any]] = []
    for key, members in groupby(groups, lambda group: {name: group.labels[name] for name in outer}):
        if len(rivals := list(members)) > _MOST_COMPARED:
            raise InputError(f"--by {last} has {len(rivals)} levels, and at most {_MOST_COMPARED} can be compared.")
        if len(rivals) > 1:
            rows += [key | row for row in (*_log_rank_row(analysis, rivals), *_z_rows(table, rivals, last))]
    columns = ["test", "measure", "time", "group_1", "group_2", "difference", "se", "statistic", "df", "p_value"]
    return pd.DataFrame(rows, columns=[*outer, *columns])


def _log_rank_row(analysis: Analysis, rivals: list[Group]) -> Iterator[dict[str, Any]]:
    """Up to the last time asked for, and stratified by the age groups of any standard."""
    measures, times = analysis.options.measures, analysis.schedule.times
    net = analysis.background is not None and bool({*RELATIVE, "model"} & set(measures))
    measure = "pohar-perme" if net else "cause-specific" if "cause-specific" in measures else "observed"
    sample = analysis.sample(float(times[-1]), as_recorded=False, with_rates=net)
    sample = replace(sample, dead=sample.of_cancer) if measure == "cause-specific" else sample
    ends = step_ends(sample, np.append(times, analysis.schedule.landmark))
    estimator, standard = replace(analysis.estimator, breaks=None), analysis.standard(rivals[0])
    stratum = standard.age_groups.assign(analysis.cohort.age) if standard else np.zeros(len(sample), dtype=np.int64)
    strata = [
        [estimator.steps(sample[group.rows[stratum[group.rows] == s]], ends, int(net)) for group in rivals]
        for s in np.unique(stratum)
    ]
    result = dict(zip(("statistic", "df", "p_value"), log_rank(strata), strict=True))
    yield {"test": "log-rank", "measure": measure, "time": times[-1], "group_1": "all", "group_2": "all", **result}


def _z_rows(table: pd.DataFrame, rivals: list[Group], column: str) -> Iterator[dict[str, Any]]:
    rows = [table[(table[list(group.labels)] == pd.Series(group.labels)).all(axis=1)] for group in rivals]
    for one, other in combinations(rows, 2):
        difference = other["estimate"].to_numpy() - one["estimate"].to_numpy()
        se = np.hypot(one["se"].to_numpy(), other["se"].to_numpy())
        figures = {
            "difference": difference,
            "se": se,
            **dict(zip(("statistic", "p_value"), z_test(difference, se), strict=True)),
        }
        names = {"test": "z", "group_1": one[column].iloc[0], "group_2": other[column].iloc[0]}
        yield from one[["measure", "time"]].assign(**names, **figures).to_dict("records")  # type: ignore[misc]
