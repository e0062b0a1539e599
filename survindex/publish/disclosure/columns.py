"""A table as it is published. Each column is treated by its declared role, and an undeclared one never gets here."""

from typing import Any, assert_never

import numpy as np
import pandas as pd

from survindex.base.conventions import Floats
from survindex.base.tables import Column, Role, TableSchema
from survindex.display.wording import MEANINGS
from survindex.publish.disclosure.counts import as_published
from survindex.publish.disclosure.decisions import Decisions
from survindex.publish.disclosure.limits import DECIMALS, FEWEST
from survindex.publish.disclosure.rows import Rows
from survindex.publish.disclosure.survivors import hidden_outcome_counts

_FINE_DECIMALS = DECIMALS + 1
_FEWEST_YEARS_FOR_FINE = 5
_SHARE_STEPS = np.array([0.01, 0.02, 0.05, 0.1, np.nan])
_PEOPLE_IN_A_STEP = 2 * FEWEST
"""Half a step, which rounds to none or to all, then holds five values."""


def published_table(table: pd.DataFrame, schema: TableSchema, rows: Rows, decisions: Decisions) -> pd.DataFrame:
    status = _status(table, schema, rows, decisions.limits.max_se)
    published: dict[str, Any] = {}
    for column in schema.published_columns:
        if column.role in (Role.LABEL, Role.OWN_LABEL):
            published[column.name] = table[column.name]
        elif column.role is Role.STATUS:
            published[column.name] = status
        elif column.role is Role.NOTE:
            published[column.name] = status.map(MEANINGS).fillna("")
        elif column.type in ("string", "boolean"):
            published[column.name] = table[column.name].mask(rows.lack_figures)
        else:
            figures = _figures(table[column.name].to_numpy(float, na_value=np.nan), column, schema, rows, decisions)
            is_empty = rows.hidden if column.role is Role.COUNT else rows.lack_figures
            shown = np.where(is_empty, np.nan, figures + 0.0)  # which has no -0
            published[column.name] = pd.Series(shown, table.index, "Int64" if column.type == "integer" else float)
    is_left_out = decisions.text.rows_without(table, schema)
    whole = pd.DataFrame(published, copy=False)
    return whole[~is_left_out].reset_index(drop=True) if is_left_out.any() else whole


def _status(table: pd.DataFrame, schema: TableSchema, rows: Rows, max_se: float) -> "pd.Series[str]":
    """The analyst's status, then `unreliable` for a large standard error, then `suppressed` for any hidden row."""
    status = pd.Series("ok", table.index)
    for name in schema.with_role(Role.STATUS):
        status = table[name].mask(table[name] == "", "ok")
    for name in schema.with_role(Role.STANDARD_ERROR):
        status = status.mask(table[name] > max_se, "unreliable")
    return status.mask(rows.lack_figures, "not-estimable").mask(rows.hidden, "suppressed")


def _figures(values: Floats, column: Column, schema: TableSchema, rows: Rows, decisions: Decisions) -> Floats:
    match column.role:
        case Role.FIGURE:
            return values.round(DECIMALS)
        case Role.FINE_FIGURE | Role.STANDARD_ERROR:
            return values.round(_FINE_DECIMALS)
        case Role.YEARLY:
            return values.round(_FINE_DECIMALS if _years_spanned(decisions) >= _FEWEST_YEARS_FOR_FINE else DECIMALS)
        case Role.COUNT if column.name == schema.with_role(Role.COUNT)[0]:
            return rows.count
        case Role.COUNT | Role.OUTCOME_COUNT:
            return _outcome_counts(values, rows, decisions)
        case Role.EXPECTED_COUNT:
            return values.round()
        case Role.SHARE:
            return _shares(values, rows, decisions)
        case Role.WEIGHT:
            return np.full(len(values), np.nan) if decisions.weights_periods else values.round(_FINE_DECIMALS)
        case Role.LABEL | Role.OWN_LABEL | Role.STATUS | Role.NOTE | Role.PRIVATE:
            raise ValueError(f"{column.role.name} is not the role of a figure")
        case _:
            assert_never(column.role)


def _outcome_counts(counts: Floats, rows: Rows, decisions: Decisions) -> Floats:
    if rows.groups is None:
        return np.full(len(counts), np.nan)
    limits = decisions.limits
    hidden = hidden_outcome_counts(
        decisions.groups, decisions.hidden, decisions.readers, rows.groups, counts, limits.minimum
    )
    return np.where(hidden, np.nan, as_published(counts, limits))


def _shares(shares: Floats, rows: Rows, decisions: Decisions) -> Floats:
    """The step goes by the rounded count, so that it tells no more of it. A group of under 100 has no share."""
    people = rows.count
    if rows.groups is not None:
        people = as_published(decisions.groups.size[rows.groups].astype(np.float64), decisions.limits)
    step = _SHARE_STEPS[np.searchsorted(_SHARE_STEPS[:-1], _PEOPLE_IN_A_STEP / np.maximum(people, 1))]
    return np.asarray((np.round(shares / step) * step).round(2))


def _years_spanned(decisions: Decisions) -> int:
    """From the start of the first period to that of the last. Periods that are codes have none."""
    starts = [int(period[:4]) for period in decisions.groups.levels["period"] if period[:4].isdecimal()]
    return max(starts, default=0) - min(starts, default=0)
