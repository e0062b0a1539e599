"""The tables of `popmort build` and `popmort check`. They hold no patients, and are never published."""

from dataclasses import dataclass

import pandas as pd

from survindex.base.tables import Column, Role, Tables, TableSchema, figure, holds, label

POPMORT = TableSchema(
    "popmort",
    "Population mortality by sex, calendar year and year of age. A column for each stratum follows these",
    [
        Column("sex", "integer", Role.LABEL, "1 for male, 2 for female"),
        Column("_year", "integer", Role.LABEL, "The calendar year"),
        Column("_age", "integer", Role.LABEL, "Age in completed years, from 0 to 100"),
        figure("rate", "Deaths per person-year"),
        figure("prob", "The chance of surviving the year, exp(-rate)"),
    ],
    always_saved=True,
)

FAULTS = TableSchema(
    "faults",
    "The faults in a PopMort file. No rows means that it passed",
    [
        label(
            "fault",
            "`repeated keys`, `gap`, `units`, `prob and rate`, `sexes swapped`, `life expectancy` or "
            "`no rise with age`",
        ),
        Column("message", "string", Role.NOTE, "Where the fault lies, and how to correct it"),
    ],
    always_saved=True,
)

LIFE_EXPECTANCY = TableSchema(
    "life_expectancy",
    "Life expectancy under a PopMort file's rates. A column for each stratum comes before these",
    [
        label("sex", "`male` or `female`"),
        Column("year", "integer", Role.LABEL, "The calendar year"),
        Column("age", "integer", Role.LABEL, "The file's first age, or 65"),
        figure("life_expectancy", "The mean years of life left at that age"),
    ],
    always_saved=True,
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PopMortCheckTables(Tables):
    faults: pd.DataFrame = holds(FAULTS)
    life_expectancy: pd.DataFrame = holds(LIFE_EXPECTANCY)
