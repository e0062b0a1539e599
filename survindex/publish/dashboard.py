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
from survindex.display.wording import MEANINGS
from survindex.publish.publication import Publication

_KEYS = ("area", "cancer", "sex", "age_group", "period", "time")


def write_dashboard(publication: Publication, path: Path) -> None:
    own, words = resources.files("survindex.publish"), publication.words
    parts = {
        **{key: escape(words[key]) for key in ("title", "subtitle", "organisation", "meaning", "suppressed")},
        "colour": publication.template.colour,
        "data": json.dumps(_data(publication), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "plotly": (resources.files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        "script": (own / "dashboard.js").read_text(encoding="utf-8"),
    }
    page = re.sub(r"@@(\w+)@@", lambda found: parts[found[1]], (own / "dashboard.html").read_text(encoding="utf-8"))
    path.write_text(page, encoding="utf-8", newline="\n")


def _data(publication: Publication) -> dict[str, Any]:
    """Figures are in tenths of a point, by column. A suppressed row is not there at all."""
    results = publication.results
    rows = pd.concat([results.index, results.cells], ignore_index=True)
    levels = {
        key: list(dict.fromkeys([*[ALL] * (key not in ("period", "time")), *rows[key].unique().tolist()]))
        for key in _KEYS
    }
    rows = rows[rows["status"] != "suppressed"]
    codes = tuple(pd.Index(levels[key]).get_indexer(pd.Index(rows[key])) for key in _KEYS)
    key = np.ravel_multi_index(codes, [len(values) for values in levels.values()])
    rows = rows.assign(key=key).sort_values("key")
    funnel = results.funnel.dropna(subset="estimate")[
        ["area", "period", "time", "estimate", "se", "target", "overdispersion", "outlier", "status"]
    ]
    return {
        "levels": levels,
        "steps": np.diff(rows["key"], prepend=0).tolist(),
        **{
            name: [-1 if np.isnan(v) else round(float(f"{100 * v:.1f}") * 10) for v in rows[name]]
            for name in ("estimate", "lower", "upper")
        },
        "patients": rows["patients"].fillna(-1).tolist(),
        "status": rows["status"].map(STATUSES.index).tolist(),
        "statuses": STATUSES,
        "meanings": MEANINGS,
        "funnel": funnel.to_numpy().tolist(),
        "level": publication.facts["level"],
        "start": {"period": publication.latest, "time": publication.time},
    }
