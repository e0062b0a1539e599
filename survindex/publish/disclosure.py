"""The one step between the analyst's tables and anything published.

It knows no table or column by name. It reads their declarations (survindex.base.tables):

1. A table passes only if it declares rules for hiding rows. `hidden_rows` applies them.
2. A column passes only if it is declared, and not as private. Its role says how it is treated.
3. Of run.json, only the facts in `run_facts` pass.
"""

from dataclasses import dataclass
from typing import Any, assert_never

import pandas as pd

from survindex.base.conventions import Bools
from survindex.base.problems import Place, announce, warning
from survindex.base.tables import Role, TableSchema, schemas
from survindex.display.wording import MEANINGS
from survindex.publish.contents import SavedResults
from survindex.publish.hidden_rows import HiddenRows, follows_the_index
from survindex.publish.run_facts import record_counts, run_facts, weights_period

ROUNDING = 5
_SHARE_DECIMALS = 2
_WEIGHT_DECIMALS = 4

_UNDECLARED = warning(
    "columns-not-published",
    "{place}: the publication leaves out {columns:list}, because survindex publishes only its own columns.",
)


@dataclass(frozen=True)
class _Limits:
    minimum: int
    """The fewest people that a published figure may rest on."""
    max_se: float
    weights_are_derived: bool
    """If so, they are the patients' own shares, and would give away the counts."""


def disclose(results: SavedResults, minimum: int, max_se: float) -> SavedResults:
    """What may be published: small groups are emptied, counts rounded, and large standard errors marked.

    A table that does not pass has no rows in the result.
    """
    limits = _Limits(minimum, max_se, weights_are_derived=weights_period(results) is not None)
    hidden_rows = HiddenRows(results, minimum)
    tables = {}
    for name, schema in schemas(results).items():
        if schema.hidden_by:
            table = _declared_part(getattr(results, name), schema)
            tables[name] = _disclosed_table(table, schema, hidden_rows.of(table, schema), limits)
    counts = {name: _rounded(count) if count >= minimum else None for name, count in record_counts(results).items()}
    return type(results)(**tables, run={**run_facts(results), "counts": counts})


def _declared_part(table: pd.DataFrame, schema: TableSchema) -> pd.DataFrame:
    undeclared = schema.undeclared(table)
    if undeclared:
        announce(_UNDECLARED(Place(f"{schema.name}.csv"), columns=undeclared))
    return schema.arranged(table)[schema.names].reset_index(drop=True)


def _disclosed_table(table: pd.DataFrame, schema: TableSchema, hidden: Bools, limits: _Limits) -> pd.DataFrame:
    status = _published_status(table, schema, hidden, limits)
    published = {}
    for column in schema.published_columns:
        match column.role:
            case Role.LABEL:
                published[column.name] = table[column.name]
            case Role.STATUS:
                published[column.name] = status
            case Role.NOTE:
                published[column.name] = status.map(MEANINGS).fillna("")
            case _:
                published[column.name] = _treated(table[column.name].mask(hidden), column.role, limits)
    return pd.DataFrame(published)


def _published_status(table: pd.DataFrame, schema: TableSchema, hidden: Bools, limits: _Limits) -> "pd.Series[str]":
    """The analyst's status, then `unreliable` for a large standard error, then `suppressed` for a hidden row."""
    status = pd.Series("ok", table.index)
    for column in schema.saved_columns:
        if column.role is Role.STATUS:
            status = table[column.name]
    for column in schema.saved_columns:
        if column.role is Role.STANDARD_ERROR:
            status = status.mask(table[column.name] > limits.max_se, "unreliable")
    # Outside the index's own tables, `not-estimable` would tell that nobody of a small group was left alive.
    if follows_the_index(schema):
        return status.mask(hidden & (status != "not-estimable"), "suppressed")
    return status.mask(hidden, "suppressed")


def _treated(values: "pd.Series[Any]", role: Role, limits: _Limits) -> "pd.Series[Any]":
    """A column whose hidden rows are already empty, as it is published."""
    match role:
        case Role.FIGURE | Role.STANDARD_ERROR:
            return values
        case Role.COUNT:
            return _rounded_counts(values.astype(float))
        case Role.OUTCOME_COUNT:
            counts = values.astype(float)
            return _rounded_counts(counts.where(counts >= limits.minimum))
        case Role.EXPECTED_COUNT:
            return values.round(0)
        case Role.SHARE:
            return values.round(_SHARE_DECIMALS)
        case Role.WEIGHT if limits.weights_are_derived:
            return pd.Series(index=values.index, dtype=float)
        case Role.WEIGHT:
            return values.round(_WEIGHT_DECIMALS)
        case Role.LABEL | Role.STATUS | Role.NOTE | Role.PRIVATE:
            raise ValueError(f"{role.name} is not the role of a figure")
        case _:
            assert_never(role)


def _rounded(count: Any) -> Any:
    """To the nearest 5."""
    return (count + ROUNDING // 2) // ROUNDING * ROUNDING


def _rounded_counts(counts: "pd.Series[float]") -> "pd.Series[int]":
    return pd.Series(_rounded(counts), dtype="Int64")
