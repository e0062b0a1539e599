"""The tables of the search for missed deaths."""

from dataclasses import dataclass

import pandas as pd

from survindex.base.tables import (
    AREA,
    LOWER,
    NOTE,
    PUBLISHED_STATUS,
    UPPER,
    Column,
    Groups,
    Role,
    Tables,
    TableSchema,
    count,
    figure,
    holds,
    label,
)

LIKELY, NOT_SEEN, CANNOT_TELL = "likely", "not-seen", "cannot-tell"
MARKED, CORRECTED = "marked", "corrected"
TOLERATED = 0.03
"""A little emigration gives this much, so `likely` needs a lower limit above it."""

MISSED_DEATHS = TableSchema(
    "missed_deaths",
    "The share of deaths that the registry may have missed",
    [
        AREA,
        figure("share", "The estimated share of deaths missed. It is empty if that cannot be told"),
        LOWER,
        UPPER,
        Column("verdict", "string", Role.FIGURE, "`likely`, `not-seen` or `cannot-tell`, which is no clean bill"),
        NOTE,
        label(
            "action", "`marked` if the estimates are unreliable for it, `corrected` by tracing, or `none`", Role.FIGURE
        ),
        figure("lift", "How far a marked area may lift the whole's latest index, at the time nearest five years"),
        PUBLISHED_STATUS,
    ],
    hidden_by=[Groups(among="all periods together")],
)
LATE_DEATHS = TableSchema(
    "late_deaths",
    "Deaths among patients diagnosed at 70 or over, beside those that the life table alone expects",
    [
        AREA,
        figure("start", "The start of the interval, in years since diagnosis", Role.OWN_LABEL),
        figure("end", "Its end", Role.OWN_LABEL),
        count("deaths", "The deaths recorded", Role.OUTCOME_COUNT),
        figure("expected", "Those expected without any cancer", Role.EXPECTED_COUNT),
    ],
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MissedDeathTables(Tables):
    missed_deaths: pd.DataFrame = holds(MISSED_DEATHS)
    late_deaths: pd.DataFrame = holds(LATE_DEATHS)
