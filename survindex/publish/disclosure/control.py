"""From the analyst's results to those that may be published.

1. A table passes only if it declares rules for hiding rows, and a column only if it is declared and not private.
2. `decide` applies the rules to all the tables' groups together.
3. Each table's rows are hidden with their groups, and each column is rounded by its role.
4. Of run.json, only the facts in `run_facts` pass.
"""

from dataclasses import dataclass

import pandas as pd

from survindex.base.conventions import ALL
from survindex.base.problems import Place, announce, warning
from survindex.base.tables import Groups, Role, TableSchema, schemas
from survindex.publish.contents import SavedResults
from survindex.publish.disclosure.columns import published_table
from survindex.publish.disclosure.decisions import Decisions, decide
from survindex.publish.disclosure.groups import Source
from survindex.publish.disclosure.limits import Limits
from survindex.publish.disclosure.rows import rows_of
from survindex.publish.disclosure.run_facts import ANALYSED, READ, WITHOUT_AREA, record_counts, run_facts, without_area

_UNDECLARED = warning(
    "columns-not-published",
    "{place}: the publication leaves out {columns:list}, because survindex publishes only its own columns.",
)


@dataclass(frozen=True)
class Disclosed:
    results: SavedResults
    """All that may be published. A table that does not pass has no rows."""
    decisions: Decisions
    """For the analyst's account."""


def disclose(results: SavedResults, limits: Limits) -> Disclosed:
    declared = {name: schema for name, schema in schemas(results).items() if schema.hidden_by}
    tables = [(schema, _declared_part(results, schema)) for schema in declared.values()]
    tables += record_counts(results)
    is_modelled = results.run["settings"]["estimator"] == "model"
    sources = [
        Source(schema, rule, table, is_modelled and rule.standardised)
        for schema, table in [*tables, (WITHOUT_AREA, without_area(results))]
        for rule in schema.hidden_by
        if isinstance(rule, Groups)
    ]
    decisions = decide(results, sources, limits)
    published = {
        schema.name: published_table(table, schema, rows_of(table, schema, decisions), decisions)
        for schema, table in tables
    }
    counts = {schema.name: published[schema.name]["count"].item() for schema in (READ, ANALYSED)}
    run = {**run_facts(results, decisions.text, decisions.groups), "counts": counts}
    return Disclosed(type(results)(**{name: published[name] for name in declared}, run=run), decisions)


def _declared_part(results: SavedResults, schema: TableSchema) -> pd.DataFrame:
    table: pd.DataFrame = getattr(results, schema.name)
    undeclared = schema.undeclared(table)
    if undeclared:
        announce(_UNDECLARED(Place(f"{schema.name}.csv"), columns=undeclared))
    table = schema.arranged(table)[schema.names].reset_index(drop=True)
    return _filled_out(table, schema, results.index) if schema.filled_out and len(table) else table


def _filled_out(table: pd.DataFrame, schema: TableSchema, index: pd.DataFrame) -> pd.DataFrame:
    """With a row for each of the index's levels of those labels. The total keeps its place: first, last or nowhere."""
    levels = []
    for label in schema.filled_out:
        own = list(table[label].unique())
        parts = [level for level in index[label].unique() if level != ALL]
        total = [ALL] if ALL in own else []
        in_order = [*total, *parts] if own[0] == ALL else [*parts, *total]
        levels.append(pd.DataFrame({label: list(dict.fromkeys([*in_order, *own]))}))
    others = [name for name in schema.with_role(Role.LABEL, Role.OWN_LABEL) if name not in schema.filled_out]
    if others:
        levels.append(table[others].drop_duplicates())
    every_row = levels[0]
    for more in levels[1:]:
        every_row = every_row.merge(more, how="cross")
    return every_row.merge(table, how="left")[schema.names]
