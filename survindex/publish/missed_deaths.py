"""What every published form says of missed deaths."""

import math
from typing import Any

import pandas as pd

from survindex.base.conventions import ALL
from survindex.base.values import listed
from survindex.cohort.missed_deaths.tables import CANNOT_TELL, CORRECTED, LIKELY, MARKED
from survindex.display.wording import percent

_MOST_AREAS_NAMED = 6


def marked_areas(missed: pd.DataFrame) -> list[str]:
    return list(missed.loc[(missed["action"] == MARKED) & (missed["area"] != ALL), "area"])


def _whole(missed: pd.DataFrame) -> dict[Any, Any] | None:
    """None if there was no search, or its row is hidden."""
    return next(iter(missed[missed["area"] == ALL].dropna(subset="upper").to_dict("records")), None)


def _with_limits(row: dict[Any, Any]) -> str:
    return f"{row['share']:.0%} of deaths ({row['lower']:.0%} to {row['upper']:.0%})"


def headline_doubt(missed: pd.DataFrame) -> str:
    """It stands beside the headline. It is empty unless the whole or some area is marked."""
    whole = _whole(missed)
    areas = listed(marked_areas(missed), _MOST_AREAS_NAMED)
    if whole and whole["action"] == MARKED and whole["verdict"] == LIKELY:
        doubt = f"Caution: these figures are too high. The registry seems to have missed about {_with_limits(whole)}."
        return doubt + (f" Survival cannot be compared in {areas}." if areas and pd.notna(whole["lift"]) else "")
    if not whole or not areas:
        return ""
    doubt = f"Caution: deaths seem to have been missed in {areas}, so survival there is too high."
    if pd.notna(whole["lift"]):
        doubt += f" That may lift the whole population's index by {percent(whole['lift'])} points."
    return doubt


def quality_sentences(missed: pd.DataFrame) -> list[str]:
    """What was found, besides any doubt that stands beside the headline."""
    whole = _whole(missed)
    if not whole or whole["action"] == MARKED:
        return []
    if whole["action"] == CORRECTED:
        return [f"Tracing showed that the registry had missed {_with_limits(whole)}. The figures are corrected for it."]
    if whole["verdict"] == CANNOT_TELL:
        return ["These data cannot show whether deaths were missed. If they were, survival is too high."]
    most = math.ceil(100 * whole["upper"])
    return (
        []
        if marked_areas(missed)
        else [
            f"A search among old patients with lethal cancers found that at most {most}% of their deaths were missed."
        ]
    )


def unchecked_areas(missed: pd.DataFrame) -> list[str]:
    """Those where missed deaths are neither found nor ruled out."""
    return list(missed.loc[(missed["verdict"] == CANNOT_TELL) & (missed["action"] == "none"), "area"])
