"""The rules by which a table's rows are hidden. A row whose size cannot be found is hidden too."""

from functools import cached_property
from typing import assert_never

import numpy as np
import pandas as pd

from survindex.analyses.index.tables import rows_split_by
from survindex.base.conventions import ALL, Bools
from survindex.base.tables import FewerThanMinimum, HiddenInIndex, RareCancer, Rule, SmallOrComplement, TableSchema
from survindex.publish.contents import SavedResults
from survindex.publish.run_facts import weights_period
from survindex.publish.suppression import GROUP_KEYS, shown_groups


class HiddenRows:
    def __init__(self, results: SavedResults, minimum: int) -> None:
        self._results = results
        self._minimum = minimum

    def of(self, table: pd.DataFrame, schema: TableSchema) -> Bools:
        """Where any of the table's rules applies."""
        hidden = np.zeros(len(table), dtype=bool)
        for rule in schema.hidden_by:
            hidden |= self._by_rule(table, rule)
        return hidden

    def _by_rule(self, table: pd.DataFrame, rule: Rule) -> Bools:
        match rule:
            case FewerThanMinimum(column):
                return self._too_few(table[column])
            case RareCancer():
                return self._too_few(table["cancer"].map(self._patients_by_cancer))
            case SmallOrComplement():
                return self._not_shown(table)
            case HiddenInIndex(period, through):
                if through is None:
                    return self._total_not_shown(table, table[period])
                return self._any_total_not_shown(table, table[period], table[through])
            case _:
                assert_never(rule)

    def _too_few(self, counts: "pd.Series[float]") -> Bools:
        enough = counts.to_numpy(dtype=float, na_value=np.nan) >= self._minimum
        return ~enough

    def _total_not_shown(self, table: pd.DataFrame, period: "pd.Series[str] | str") -> Bools:
        totals = {"area": table.get("area", ALL), "period": period, "cancer": table.get("cancer", ALL)}
        return self._not_shown(pd.DataFrame(totals, table.index).assign(sex=ALL, age_group=ALL))

    def _any_total_not_shown(self, table: pd.DataFrame, first: "pd.Series[str]", last: "pd.Series[str]") -> Bools:
        periods = pd.Index(self._results.index["period"].unique())
        hidden = np.zeros(len(table), dtype=bool)
        for position, period in enumerate(periods):
            spanned = (periods.get_indexer(first) <= position) & (position <= periods.get_indexer(last))
            hidden |= spanned & self._total_not_shown(table, period)
        return hidden

    def _not_shown(self, groups: pd.DataFrame) -> Bools:
        return ~pd.MultiIndex.from_frame(groups[GROUP_KEYS]).isin(self._shown_groups)

    @cached_property
    def _shown_groups(self) -> pd.MultiIndex:
        results = self._results
        estimates = pd.concat([table[[*GROUP_KEYS, "patients"]] for table in (results.index, results.cells)])
        return shown_groups(estimates, results.weights, weights_period(results), self._minimum)

    @cached_property
    def _patients_by_cancer(self) -> dict[str, int]:
        """In all periods together."""
        by_period = rows_split_by(self._results.index, "cancer").drop_duplicates(["period", "cancer"])
        patients = by_period.groupby("cancer")["patients"].sum()
        return {**patients, ALL: patients.sum()}


def follows_the_index(schema: TableSchema) -> bool:
    """Whether the table hides what the index hides, and nothing by a rule of its own."""
    return all(isinstance(rule, SmallOrComplement | HiddenInIndex) for rule in schema.hidden_by)
