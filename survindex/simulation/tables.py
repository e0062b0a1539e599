"""The tables of `simulate`. None is published."""

from dataclasses import dataclass

import pandas as pd

from survindex.base.tables import (
    AGE_GROUP,
    AREA,
    CANCER,
    PERIOD,
    SEX,
    TIME,
    Column,
    Role,
    Tables,
    TableSchema,
    figure,
    holds,
    label,
)

_ID = Column("id", "integer", Role.PRIVATE, "The patient's number")
_SEX_CODE = Column("sex", "integer", Role.LABEL, "1 for male, 2 for female")

CASES = TableSchema(
    "cases",
    "A row for each simulated patient",
    [
        _ID,
        _SEX_CODE,
        label("cancer", "The cancer"),
        Column("birth_date", "string", Role.PRIVATE, "As year-month-day"),
        Column("diagnosis_date", "string", Role.PRIVATE, "As year-month-day"),
        Column("exit_date", "string", Role.PRIVATE, "The date of death, of loss or of the end of follow-up"),
        Column("status", "string", Role.PRIVATE, "0 for alive and 1 for dead; with losses, `alive`, `dead` or `lost`"),
        label("stage", "`localised`, `regional` or `distant`"),
        label("district", "The area. The column is left out unless there are areas"),
    ],
    always_saved=True,
)
POPMORT = TableSchema(
    "popmort",
    "The simulated population's mortality",
    [
        _SEX_CODE,
        Column("_year", "integer", Role.LABEL, "The calendar year"),
        Column("_age", "integer", Role.LABEL, "Age in whole years"),
        figure("rate", "Deaths per person per year"),
        figure("prob", "The probability of surviving the year"),
    ],
    always_saved=True,
)
WEIGHTS = TableSchema(
    "weights",
    "Fixed weights for the index",
    [CANCER, SEX, AGE_GROUP, figure("weight", "The cell's expected share of all patients", Role.WEIGHT)],
    always_saved=True,
)
TRUTH = TableSchema(
    "truth",
    "The true index under those weights, with each cancer's, each area's and each cell's",
    [AREA, PERIOD, SEX, AGE_GROUP, CANCER, TIME, figure("truth", "True net survival, as a proportion")],
    always_saved=True,
)
OUTCOMES = TableSchema(
    "outcomes",
    "What truly became of each patient by the closing date",
    [
        _ID,
        Column("outcome", "string", Role.PRIVATE, "`alive` or `dead`"),
        Column("outcome_date", "string", Role.PRIVATE, "The date of death, or else the closing date"),
    ],
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SimulationTables(Tables):
    cases: pd.DataFrame = holds(CASES)
    popmort: pd.DataFrame = holds(POPMORT)
    weights: pd.DataFrame = holds(WEIGHTS)
    truth: pd.DataFrame = holds(TRUTH)
    outcomes: pd.DataFrame = holds(OUTCOMES)
