"""The tables of `check`."""

from dataclasses import dataclass

import pandas as pd

from survindex.base.tables import CANCER, PATIENTS, SEX, Column, Role, TableSchema, count, figure, holds, label
from survindex.cohort.missed_deaths.tables import MissedDeathTables
from survindex.cohort.tables import FILE, ROW, ExclusionTables

_DEATHS = count("deaths", "Deaths from any cause", Role.OUTCOME_COUNT)

QUALITY = TableSchema(
    "quality",
    "Indicators of quality, as shares of the eligible records. One that the file cannot give is empty",
    [
        CANCER,
        label("year", "The year or period of diagnosis, or `all`"),
        count("records", "The number of eligible records"),
        figure("death_certificate_only", "The share known from a death certificate or autopsy alone", Role.SHARE),
        figure("microscopically_verified", "The share verified under the microscope", Role.SHARE),
        figure("no_follow_up", "The share with no follow-up", Role.SHARE),
        figure("lost", "The share analysed but lost to follow-up", Role.SHARE),
        figure("included", "The share fit to analyse", Role.SHARE),
    ],
    always_saved=True,
)


OVERVIEW = TableSchema(
    "overview",
    "The patients fit to analyse, by sex",
    [
        SEX,
        PATIENTS,
        _DEATHS,
        figure("youngest", "The lowest age at diagnosis, in completed years", Role.PRIVATE),
        figure("oldest", "The highest age at diagnosis", Role.PRIVATE),
        figure("first_year", "The first year of diagnosis", Role.PRIVATE),
        figure("last_year", "The last year of diagnosis", Role.PRIVATE),
    ],
    always_saved=True,
)
DISTRIBUTIONS = TableSchema(
    "distributions",
    "The patients fit to analyse, by each year of age at diagnosis and each year of diagnosis",
    [
        label("field", "`age` or `year`"),
        Column("value", "integer", Role.LABEL, "That age or year"),
        SEX,
        PATIENTS,
        _DEATHS,
    ],
    always_saved=True,
)
_CHECK = label("check", "The fields that do not usually go together")
EDIT_CHECKS = TableSchema(
    "edit_checks",
    "The registry checks that the file's columns allow. They exclude nothing",
    [_CHECK, count("records", "The eligible records that fail it")],
    always_saved=True,
)
FLAGGED_ROWS = TableSchema(
    "flagged_rows", "Each record that fails a check, to look up", [ROW, _CHECK, FILE], always_saved=True
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CheckTables(MissedDeathTables, ExclusionTables):
    quality: pd.DataFrame = holds(QUALITY)
    overview: pd.DataFrame = holds(OVERVIEW)
    distributions: pd.DataFrame = holds(DISTRIBUTIONS)
    edit_checks: pd.DataFrame = holds(EDIT_CHECKS)
    flagged_rows: pd.DataFrame = holds(FLAGGED_ROWS)
