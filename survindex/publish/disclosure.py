"""The one step between the analyst's tables and anything published."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survindex.analyses.index.tables import rows_split_by
from survindex.base.conventions import ALL, Bools
from survindex.display.wording import MEANINGS
from survindex.publish.contents import SCHEMAS, SavedResults
from survindex.publish.suppression import also_hidden

ROUNDING = 5
_KEYS = {
    *("area", "period", "sex", "age_group", "cancer", "time", "from_period", "to_period"),
    *("stage", "scenario", "conditional_on", "measure", "reason", "status"),
}
_FACTORS = ["sex", "age_group", "cancer"]
_COUNTS, _SHARES = ("patients", "deaths", "records"), ("lost_share", "excluded_share", "borrowed_weight")


def disclose(results: SavedResults, minimum: int, max_se: float) -> SavedResults:
    """The results with small groups emptied, counts rounded, and large standard errors marked.

    Notes, warnings, weights derived from the cases, and the lists of rows and models do not pass.
    """
    hide_index, hide_cells = _hidden_estimates(results, minimum)
    cells = results.cells.assign(deaths=results.cells["deaths"].where(results.cells["deaths"] >= minimum))
    cells = cells.assign(weight=np.nan) if results.run["settings"]["weights_derived_from"] else cells
    totals = (results.index[["sex", "age_group"]] == ALL).all(axis=1)
    shown = pd.MultiIndex.from_frame(results.index.loc[totals & ~hide_index, ["area", "period", "cancer"]])

    def unseen(table: pd.DataFrame, period: str = "period") -> Bools:
        """Where the index's own row for that area, period and cancer is hidden."""
        return ~pd.MultiIndex.from_frame(table[["area", period, "cancer"]]).isin(shown)

    def few(table: pd.DataFrame, column: str = "patients") -> Bools:
        return (table[column] < minimum).to_numpy(dtype=bool)

    sizes = (
        rows_split_by(results.index, "cancer").drop_duplicates(["period", "cancer"]).groupby("cancer")["patients"].sum()
    )
    hidden = {
        "index": hide_index,
        "cells": hide_cells,
        "changes": unseen(results.changes, period="from_period") | unseen(results.changes, period="to_period"),
        "funnel": unseen(results.funnel.assign(cancer=ALL)),
        "avoidable": unseen(results.avoidable),
        "without": unseen(results.without.assign(area=ALL)) | few(results.without),
        "stages": few(results.stages),
        "prognosis": few(results.prognosis),
        "scenarios": few(
            results.scenarios.assign(patients=results.scenarios["cancer"].map({**sizes, ALL: sizes.sum()}))
        ),
        "exclusions": few(results.exclusions, "records"),
    }
    tables = {n: _clean(cells if n == "cells" else getattr(results, n), rows, max_se) for n, rows in hidden.items()}
    tables["models"] = results.models[["link", "model", "chosen"]].reindex(columns=SCHEMAS["models"].names)
    run = {key: results.run[key] for key in ("settings", "versions", "death_times")}
    run["inputs"], run["any_borrowed"] = list(results.run["inputs"]), bool(results.index["borrowed_weight"].any())
    run["has_identifiers"] = "id" in results.run["columns"]
    run["counts"] = {key: _rounded(count) if count >= minimum else None for key, count in results.run["counts"].items()}
    return SavedResults(**tables, run=run)


def _rounded(counts: Any) -> Any:
    return (counts + ROUNDING // 2) // ROUNDING * ROUNDING


def _clean(table: pd.DataFrame, hidden: Bools, max_se: float) -> pd.DataFrame:
    table = table.round(dict.fromkeys(_SHARES, 2) | {"weight": 4, "avoidable": 0})
    status = table["status"] if "status" in table else pd.Series("ok", table.index)
    if "se" in table and "avoidable" not in table:
        status = status.mask(table["se"] > max_se, "unreliable")
    # Outside the index's tables, `not-estimable` would tell that nobody of a small group was left alive.
    status = status.mask(hidden & ((status != "not-estimable") | ("area" not in table)), "suppressed")
    table = table.assign(**{c: table[c].mask(hidden) for c in table.columns if c not in _KEYS}, status=status)
    counts = {c: _rounded(table[c].astype(float)).astype("Int64") for c in _COUNTS if c in table}
    return table.assign(**counts, **({"note": status.map(MEANINGS).fillna("")} if "note" in table else {}))


def _hidden_estimates(results: SavedResults, minimum: int) -> Sequence[Bools]:
    """Rows of the index and cells that are small, or from which, with the weights, a small one would follow.

    Cells with no patients only repeat other cells, so they protect nothing and count as known.
    """
    rows = pd.concat(
        [table[["area", "period", *_FACTORS, "time", "patients"]] for table in (results.index, results.cells)]
    )
    first = rows[rows["time"] == rows["time"].iloc[0]].reset_index(drop=True)
    small, blocks = (
        (first["patients"] < minimum).to_numpy(),
        list(first.groupby(["area", "period"], sort=False).indices.values()),
    )
    keys = first.iloc[blocks[0]][_FACTORS]  # every area and period has these rows, in this order
    is_cell = (keys != ALL).all(axis=1).to_numpy()
    codes = np.array([pd.factorize(pd.concat([pd.Series([ALL]), keys[f]]))[0][1:] for f in _FACTORS]).T
    member = ((codes[:, None] == 0) | (codes[:, None] == codes[is_cell])).all(axis=2)
    weight = keys[is_cell].merge(results.weights, how="left")["weight"].to_numpy()
    makeup = member * np.where(is_cell[:, None], 1.0, weight)
    hidden, patients, depth = small.copy(), first["patients"].to_numpy(), (codes > 0).sum(axis=1)
    periods, source = list(first["period"].unique()), results.run["settings"]["weights_derived_from"]
    counted = [periods.index(source) if source in periods else len(periods) - 1] if source else []
    for position in dict.fromkeys([*counted, *range(len(blocks))]):
        # An area's rows share the whole population's curves, and would give away those hidden there. Any
        # period's rows would give away derived weights, and so the counts hidden in the period they came from.
        block = blocks[position]
        for other in (*counted, position % len(periods)):
            hidden[block] |= hidden[blocks[other]]
        held = patients[block][is_cell] > 0
        hidden[block] |= also_hidden(makeup[:, held], hidden[block], np.lexsort((-patients[block], depth)))
    return np.split(np.repeat(hidden, len(rows) // len(first)), [len(results.index)])
