"""dashboard.html: one file, with its data, its script and plotly.js inside."""

import json
import re
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL, STATUSES
from survindex.display.area_charts import funnel_errors
from survindex.display.wording import MEANINGS, percent
from survindex.publish.missed_deaths import marked_areas
from survindex.publish.publication import Publication

_FACTORS = ("area", "cancer", "sex", "age_group")
_KEYS = (*_FACTORS, "period", "time")
_WORDS = ("title", "subtitle", "organisation", "meaning", "suppressed")
_FUNNEL_COLUMNS = ["area", "period", "time", "estimate", "se", "target", "overdispersion", "outlier", "status"]
"""In the order that dashboard.js expects."""
_NO_FIGURE = -1


def write_dashboard(publication: Publication, path: Path) -> None:
    own = resources.files("survindex.publish")
    data = json.dumps(_data(publication), separators=(",", ":"), allow_nan=False)
    parts = {
        **{key: escape(publication.words[key]) for key in _WORDS},
        "doubt": f'<p role="note"><strong>{escape(publication.doubt)}</strong></p>' if publication.doubt else "",
        "colour": publication.template.colour,
        "data": data.replace("<", "\\u003c"),
        "plotly": (resources.files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        "script": (own / "dashboard.js").read_text(encoding="utf-8"),
    }
    page = re.sub(r"@@(\w+)@@", lambda found: parts[found[1]], (own / "dashboard.html").read_text(encoding="utf-8"))
    path.write_text(page, encoding="utf-8", newline="\n")


def _data(publication: Publication) -> dict[str, Any]:
    """The figures, by column. A suppressed row is not there at all.

    Each row has a place in the cross-classification of all the levels, and `steps` are the gaps between those places.
    """
    results = publication.results
    rows = pd.concat([results.index, results.cells], ignore_index=True)
    levels = {key: _levels(rows, key) for key in _KEYS}
    rows = rows[rows["status"] != "suppressed"]
    codes = tuple(pd.Index(levels[key]).get_indexer(pd.Index(rows[key])) for key in _KEYS)
    places = np.ravel_multi_index(codes, [len(values) for values in levels.values()])
    rows = rows.assign(place=places).sort_values("place")
    funnel = results.funnel.dropna(subset="estimate")
    return {
        "levels": levels,
        "steps": np.diff(rows["place"], prepend=0).tolist(),
        "estimate": _in_tenths_of_a_point(rows["estimate"]),
        "lower": _in_tenths_of_a_point(rows["lower"]),
        "upper": _in_tenths_of_a_point(rows["upper"]),
        "patients": rows["patients"].fillna(_NO_FIGURE).tolist(),
        "status": rows["status"].map(STATUSES.index).tolist(),
        "statuses": STATUSES,
        "meanings": MEANINGS,
        "funnel": funnel.assign(se=funnel_errors(funnel))[_FUNNEL_COLUMNS].to_numpy().tolist(),
        "missing_deaths": marked_areas(results.missed_deaths),
        "level": publication.facts["level"],
        "start": {"period": publication.latest, "time": publication.time},
    }


def _levels(rows: pd.DataFrame, key: str) -> list[Any]:
    """In the table's order, but with a factor's total first."""
    levels: list[Any] = rows[key].unique().tolist()
    return list(dict.fromkeys([ALL, *levels])) if key in _FACTORS else levels


def _in_tenths_of_a_point(proportions: "pd.Series[float]") -> list[int]:
    """Rounded as the report rounds them."""
    return [_NO_FIGURE if np.isnan(value) else round(float(percent(value)) * 10) for value in proportions]
