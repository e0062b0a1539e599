"""The tables of exclusions, which every analysis can give."""

from dataclasses import dataclass

import pandas as pd

from survindex.base.tables import (
    PUBLISHED_STATUS,
    Column,
    Groups,
    Role,
    Tables,
    TableSchema,
    count,
    holds,
    label,
)

_REASON = label("reason", "The first reason that applies", Role.OWN_LABEL)
ROW = Column("row", "integer", Role.PRIVATE, "The record's row, as the user's software numbers it")
FILE = Column("file", "string", Role.PRIVATE, "The file or sheet that holds it")

EXCLUSIONS = TableSchema(
    "exclusions",
    "Records left out, by reason",
    [_REASON, count("records", "The number of records"), PUBLISHED_STATUS],
    hidden_by=[Groups(among="the records read")],
    always_saved=True,
)
EXCLUDED_ROWS = TableSchema(
    "excluded_rows", "Each record left out, to look up", [ROW, _REASON, FILE], always_saved=True
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExclusionTables(Tables):
    exclusions: pd.DataFrame = holds(EXCLUSIONS)
    excluded_rows: pd.DataFrame = holds(EXCLUDED_ROWS)
