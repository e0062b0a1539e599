"""From hidden groups to the rows of a table: which are hidden, and what count each shows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import assert_never

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL, Bools, Floats, Ints
from survindex.base.tables import Groups, HiddenInIndex, Role, TableSchema
from survindex.publish.disclosure.counts import as_published
from survindex.publish.disclosure.decisions import Decisions
from survindex.publish.disclosure.groups import NONE


@dataclass(frozen=True)
class Rows:
    hidden: Bools
    lack_figures: Bools
    """Those that keep only their count, as if their time were beyond the follow-up. Any other sign would tell why."""
    count: Floats
    """As it is published. NaN where it is not."""
    groups: Ints | None
    """Each row's group, if the table has groups of its own."""


def rows_of(table: pd.DataFrame, schema: TableSchema, decisions: Decisions) -> Rows:
    """A row is hidden if any of the table's rules hides it, or if its group cannot be found."""
    hidden = np.zeros(len(table), dtype=bool)
    lack_figures = hidden.copy()
    count = np.full(len(table), np.nan)
    groups = None
    for rule in schema.hidden_by:
        match rule:
            case Groups():
                groups = decisions.groups.of_rows[schema.name]
                behind: list[tuple[Ints, Bools | bool]] = [(groups, True)]
                count = _count_of(groups, decisions)
            case HiddenInIndex():
                behind = list(_followed_in_index(table, rule, decisions))
                for column in schema.with_role(Role.COUNT)[:1] if groups is None else ():
                    people = table[column].to_numpy(float, na_value=0)
                    hidden |= people < decisions.limits.minimum
                    count = _count_in_index(table, people, rule, decisions)
            case _:
                assert_never(rule)
        for own, applies in behind:
            hidden |= applies & (decisions.hidden.rows[own] | (own == NONE))
            lack_figures |= applies & _is_hidden_at_its_time(own, table, decisions)
    return Rows(hidden, lack_figures | hidden, np.where(hidden, np.nan, count), groups)


def _is_hidden_at_its_time(groups: Ints, table: pd.DataFrame, decisions: Decisions) -> Bools:
    """A row with no time is hidden if its group is at any."""
    hidden = np.zeros(len(table), dtype=bool)
    for time, at_time in decisions.hidden_at.items():
        is_of_time = table["time"].to_numpy(float) == time if "time" in table else True
        hidden |= at_time.rows[groups] & is_of_time
    return hidden


def _count_of(groups: Ints, decisions: Decisions) -> Floats:
    count = as_published(decisions.groups.size[groups].astype(np.float64), decisions.limits)
    return np.where(decisions.hidden.counts[groups] | (groups == NONE), np.nan, count)


def _in_index(table: pd.DataFrame, period: "pd.Series[str]", decisions: Decisions) -> Ints:
    labels = {name: table[name] for name in ("area", "cancer") if name in table}
    return decisions.groups.in_index({**labels, "period": period})


def _followed_in_index(
    table: pd.DataFrame, rule: HiddenInIndex, decisions: Decisions
) -> Iterator[tuple[Ints, Bools | bool]]:
    """The index's groups that the rows rest on: a group for each row, with the rows for which it counts."""
    for rows in [table, table.assign(cancer=ALL)] if rule.all_but else [table]:
        yield _in_index(rows, rows[rule.period], decisions), True
        if rule.through is not None:
            periods = decisions.groups.levels["period"]
            first, last = (periods.get_indexer(pd.Index(rows[column])) for column in (rule.period, rule.through))
            for position, period in enumerate(periods):
                is_spanned = (first < position) & (position <= last)
                yield _in_index(rows, pd.Series(period, rows.index), decisions), is_spanned


def _count_in_index(table: pd.DataFrame, people: Floats, rule: HiddenInIndex, decisions: Decisions) -> Floats:
    """Only what follows from the index's own counts, since a count rounded afresh would narrow them."""
    groups = _in_index(table, table[rule.period], decisions)
    size = decisions.groups.size[groups]
    count = _count_of(groups, decisions)
    if rule.all_but:
        everyone = _in_index(table.assign(cancer=ALL), table[rule.period], decisions)
        size = decisions.groups.size[everyone] - size
        count = _count_of(everyone, decisions) - count
    return np.where(people == size, count, np.nan)
