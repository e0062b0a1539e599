"""Figures as words, the same on screen and in print."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

MARKS = {"unreliable": "u", "projected": "p", "borrowed": "b"}
MEANINGS = {
    "unreliable": "unreliable, because it rests on very little data or on data that look wrong",
    "projected": "projected by the model beyond the follow-up",
    "borrowed": "partly borrowed from neighbouring groups or the whole population",
}
_NO_FIGURE = {"suppressed": "suppressed", "not-estimable": "not estimable"}


def percent(proportion: float) -> str:
    return f"{100 * proportion:.1f}"


def count_text(count: Any, minimum: int) -> str:
    return f"fewer than {minimum}" if pd.isna(count) else f"{int(count):,}"


def level_text(level: float) -> str:
    return f"{100 * level:g}%"


def years_text(time: float) -> str:
    return f"{time:.3g} year{'' if time == 1 else 's'}"


def usual_time(rows: pd.DataFrame) -> float:
    """Of the times in a table, the nearest to five years."""
    return float(min(rows["time"].unique(), key=lambda time: abs(time - 5)))


def target_name(missed_deaths: pd.DataFrame) -> str:
    """What the areas are compared with. An area has a `lift` only if it was left out of that."""
    return "sound areas" if missed_deaths["lift"].notna().any() else "whole population"


def estimate_text(row: Any) -> str:
    """`51.2 (50.1-52.3) p` for a row of a results table."""
    if math.isnan(row.estimate):
        return _NO_FIGURE[row.status]
    return f"{percent(row.estimate)} ({percent(row.lower)}-{percent(row.upper)}) {MARKS.get(row.status, '')}".strip()


def key_to_marks(rows: pd.DataFrame) -> list[str]:
    return [f"{mark}: {MEANINGS[status]}." for status, mark in MARKS.items() if (rows["status"] == status).any()]


def group_names(rows: pd.DataFrame, by: Sequence[str]) -> "pd.Series[str]":
    """Each row's group, such as `female, colon`."""
    if not by or rows.empty:
        return pd.Series("All patients", index=rows.index)
    return rows[list(by)].agg(", ".join, axis=1)


def wide_table(rows: pd.DataFrame, by: str, heading: str) -> list[list[str]]:
    """A header, then a row for each value of `by`: its patients, if any are known, and its estimate at each time."""
    lines: dict[str, list[str]] = {}
    for label, patients, row in zip(rows[by], rows["patients"], rows.itertuples(), strict=True):
        if label not in lines:
            lines[label] = [str(label), "" if pd.isna(patients) else f"{int(patients):,}"]
        lines[label].append(estimate_text(row))
    table = [[heading, "Patients", *map(years_text, rows["time"].unique())], *lines.values()]
    if rows["patients"].isna().all():
        return [[label, *estimates] for label, _patients, *estimates in table]
    return table
