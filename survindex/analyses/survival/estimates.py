"""An analysis's estimates, and each age group's part in them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.groups import Group
from survindex.base.conventions import Floats, first_status
from survindex.base.problems import InputError
from survindex.estimators.curves import Curve
from survindex.estimators.steps import TIE, Sample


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


def joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    counts = [column for column in ("patients", "at_risk") if column in table and table[column].hasnans]
    return table.astype(dict.fromkeys(counts, "Int64"))


def estimates(analysis: Analysis, times: Floats) -> pd.DataFrame:
    estimator, horizon = analysis.estimator, float(times[-1])
    if estimator.breaks is not None:
        estimator = replace(estimator, breaks=estimator.breaks[estimator.breaks <= horizon + TIE])
    sample = analysis.sample_to(horizon)
    return joined(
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
    times, sample = analysis.schedule.times, analysis.sample_to(float(analysis.schedule.breaks[-1]))
    tables = []
    for group in analysis.shown_groups:
        for measure in (m for m in analysis.options.measures if m != "model"):
            for label, (weight, part) in analysis.parts(group).items():
                curve = analysis.hidden_if_small(analysis.estimator.curve(measure, sample[part.rows], times), part)
                table = _rows(
                    analysis, replace(part, labels={**group.labels, "ages": label}), measure, times, curve, sample
                )
                tables.append(table.assign(weight=weight, contribution=weight * curve.estimate))
    return joined(tables)
