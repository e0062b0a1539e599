"""What the publication may know of a run, besides its disclosed tables.

Notes, warnings, the names of files and columns, and each model's own figures are not among it.
"""

from typing import Any

from survindex.publish.contents import SavedResults

_QUOTING_RECORDS = ("rename", "unknown")
"""These settings may hold a value that only one record has."""


def run_facts(results: SavedResults) -> dict[str, Any]:
    """None of these counts people."""
    run = results.run
    headline = results.headline
    chosen = results.models[results.models["chosen"].astype(bool)]
    return {
        "settings": {key: value for key, value in run["settings"].items() if key not in _QUOTING_RECORDS},
        "versions": run["versions"],
        "has_departures": has_departures(run),
        "death_times": run["death_times"],
        "inputs": list(run["inputs"]),
        "has_identifiers": "id" in run["columns"],
        "periods_with_patients": list(headline.loc[headline["patients"] > 0, "period"].unique()),
        "any_borrowed": bool(results.index["borrowed_weight"].any()),
        "models_by_link": chosen["link"].value_counts().to_dict(),
        "models_by_form": chosen["model"].value_counts().to_dict(),
    }


def record_counts(results: SavedResults) -> dict[str, int]:
    """The records read, analysed and so on. They count people, so they must be disclosed like any other count."""
    return dict(results.run["counts"])


def weights_period(results: SavedResults) -> str | None:
    """The period whose patients gave the weights, unless a fixed set was used."""
    return results.run["settings"]["weights_derived_from"] or None


def has_departures(run: dict[str, Any]) -> bool:
    """Whether periods and areas had shapes of their own. The first method smoothed them away."""
    return bool(run.get("method_version", 1) > 1)
