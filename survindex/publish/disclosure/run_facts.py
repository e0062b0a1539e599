"""What the publication may know of a run, besides its disclosed tables.

Notes, warnings, the names of files and columns, and each model's own figures are not among it.
"""

from typing import Any

import pandas as pd

from survindex.analyses.index.tables import rows_split_by
from survindex.base.conventions import ALL
from survindex.base.tables import (
    AGE_GROUP,
    AREA,
    CANCER,
    PATIENTS,
    PERIOD,
    SEX,
    Groups,
    Role,
    TableSchema,
    count,
    label,
)
from survindex.cohort.tables import EXCLUSIONS
from survindex.publish.contents import SavedResults, has_departures
from survindex.publish.disclosure.groups import INDEX_LABELS, NO_AREA, AllGroups
from survindex.publish.disclosure.hidden import LARGE, mostly_of_one_sex
from survindex.publish.disclosure.labels import PublishableText

_PLAIN_SETTINGS = (
    *("age_groups", "approach", "ci", "closing_date", "estimator", "extend_popmort", "follow_up", "level", "link"),
    *("min_follow_up", "model", "presume_alive", "primaries", "status_share", "window"),
)
"""They quote nothing from the records."""

_COUNT = count("count", "The number of records")
_REASON = label("reason", "What became of the records", Role.OWN_LABEL)
READ = TableSchema("read", "The records read", [_COUNT], EXCLUSIONS.hidden_by)
KEPT = TableSchema("kept", "Those not left out", [_REASON, _COUNT], EXCLUSIONS.hidden_by)
ANALYSED = TableSchema("analysed", "The same, as the total of the index's periods", [PERIOD, _COUNT], [Groups()])
ALWAYS_PRINTED = (KEPT, ANALYSED)
WITHOUT_AREA = TableSchema(
    "index (patients with no area)",
    "What is left of the whole when the areas are taken away",
    [AREA, PERIOD, SEX, AGE_GROUP, CANCER, PATIENTS],
    [Groups()],
)


def without_area(results: SavedResults) -> pd.DataFrame:
    """No table has rows for these patients, but a reader can subtract, so they are groups like any others."""
    headline = rows_split_by(results.index, "area")
    if headline.empty or headline["patients"].sum() == results.headline["patients"].sum():
        return WITHOUT_AREA.frame()
    rows = pd.concat([table[WITHOUT_AREA.names] for table in (results.index, results.cells)]).drop_duplicates()
    rows["patients"] = rows["patients"].where(rows["area"] == ALL, -rows["patients"])
    left = rows.assign(area=NO_AREA).groupby(list(INDEX_LABELS), sort=False)["patients"].sum().reset_index()
    return left[left["patients"] > 0]


def record_counts(results: SavedResults) -> list[tuple[TableSchema, pd.DataFrame]]:
    """The run's counts, as tables of one row, so that they are disclosed with all the others."""
    counts = results.run["counts"]
    rows = [(READ, (counts["read"],)), (KEPT, ("analysed", counts["analysed"])), (ANALYSED, (ALL, counts["analysed"]))]
    return [(schema, schema.frame([row])) for schema, row in rows]


def periods_with_patients(results: SavedResults) -> list[str]:
    totals = results.index.groupby("period", sort=False)["patients"].max()
    return list(totals.index[totals > 0])


def run_facts(results: SavedResults, text: PublishableText, groups: AllGroups) -> dict[str, Any]:
    """None of these counts people, and none holds a label that may not be published."""
    run = results.run
    settings = run["settings"]
    chosen = results.models[results.models["chosen"].astype(bool)]
    left_out = settings["exclude_cancer"] or []
    derived_from = settings["weights_derived_from"]
    return {
        "settings": {key: settings[key] for key in _PLAIN_SETTINGS},
        "conditions": [text.condition(typed, run["columns"].get("id")) for typed in settings["where"] or []],
        "cancers_left_out": text.names(left_out),
        "other_cancers_left_out": len(left_out) - len(text.names(left_out)),
        "mostly_of_one_sex": mostly_of_one_sex(groups, fewest=LARGE),
        "has_areas": bool(settings["area"]),
        "weights_are_derived": bool(derived_from),
        "versions": run["versions"],
        "has_departures": has_departures(run),
        "death_times": run["death_times"],
        "inputs": list(run["inputs"]),
        "has_identifiers": "id" in run["columns"],
        "periods_with_patients": [period for period in periods_with_patients(results) if period in text],
        "weights_period": derived_from if derived_from and derived_from in text else None,
        "any_borrowed": bool(results.index["borrowed_weight"].any()),
        "models_by_link": chosen["link"].value_counts().to_dict(),
        "models_by_form": chosen["model"].value_counts().to_dict(),
    }
