"""The tables of `follow-up`, and the short one that the index's report takes."""

from dataclasses import dataclass

import pandas as pd

from survindex.base.tables import (
    CANCER,
    LOWER,
    PATIENTS,
    PUBLISHED_STATUS,
    SE,
    TIME,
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

_SCENARIO = label("scenario", "The assumption about the lost", Role.OWN_LABEL)
_OBSERVED = figure("estimate", "Observed survival, as a proportion")
_FACTOR_AND_LEVEL = (label("factor", "The factor"), label("level", "Its level"))
_NOTE = Column("note", "string", Role.NOTE, "Why a figure is missing or needs care")

SCENARIO_SUMMARY = TableSchema(
    "scenarios",
    "Observed survival under each assumption about the lost",
    [CANCER, _SCENARIO, TIME, _OBSERVED, PUBLISHED_STATUS],
    hidden_by=[Groups(among="all periods together", repeated_by=("scenario", "time"), survival="estimate")],
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ScenarioSummaryTables(Tables):
    scenarios: pd.DataFrame = holds(SCENARIO_SUMMARY)


COMPLETENESS = TableSchema(
    "completeness",
    "The shares of patients lost to follow-up, and when",
    [
        CANCER,
        PATIENTS,
        figure("lost", "The share lost at any time", Role.SHARE),
        figure("lost_under_1", "The share lost in the first year", Role.SHARE),
        figure("lost_1_to_3", "The share lost from one to three years", Role.SHARE),
        figure("lost_3_to_5", "The share lost from three to five years", Role.SHARE),
        figure("lost_later", "The share lost after five years", Role.SHARE),
        figure("complete_at_5", "The share not lost within five years", Role.SHARE),
        _NOTE,
    ],
    always_saved=True,
)
DETERMINANTS = TableSchema(
    "determinants",
    "Each factor's effect on loss within five years, beside its effect on death",
    [
        label("outcome", "`loss` or `death`"),
        label("model", "`cox` or `logistic`"),
        *_FACTOR_AND_LEVEL,
        PATIENTS,
        count("events", "How many had the outcome within five years", Role.OUTCOME_COUNT),
        figure("ratio", "The hazard or odds ratio against the first level, adjusted for the other factors"),
        LOWER,
        UPPER,
        figure("factor_p_value", "Wald's test of the whole factor"),
        _NOTE,
    ],
    always_saved=True,
)
SCENARIOS = TableSchema(
    "scenarios",
    "Survival under each assumption about the lost",
    [
        CANCER,
        _SCENARIO,
        TIME,
        _OBSERVED,
        SE,
        LOWER,
        UPPER,
        figure("difference", "The estimate less the actuarial one"),
        figure("relative", "Relative survival"),
        figure("standardised", "Age-standardised relative survival"),
        _NOTE,
    ],
    always_saved=True,
)
STEPWISE = TableSchema(
    "stepwise",
    "Loss-adjusted survival, adding the factors one by one",
    [CANCER, label("adjusted_for", "The factors adjusted for"), TIME, _OBSERVED, SE, LOWER, UPPER, _NOTE],
    always_saved=True,
)
LEVELS = TableSchema(
    "levels",
    "Survival at each level of each factor, adjusted for the other factors",
    [
        CANCER,
        *_FACTOR_AND_LEVEL,
        TIME,
        PATIENTS,
        figure("lost", "The share lost by this time", Role.SHARE),
        figure("died", "The share who died by this time", Role.SHARE),
        figure("actuarial", "Observed survival, with no adjustment"),
        figure("stratified", "Loss-adjusted survival, by strata"),
        figure("logistic", "Loss-adjusted survival, by logistic regression"),
    ],
    always_saved=True,
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FollowUpTables(Tables):
    completeness: pd.DataFrame = holds(COMPLETENESS)
    determinants: pd.DataFrame = holds(DETERMINANTS)
    scenarios: pd.DataFrame = holds(SCENARIOS)
    stepwise: pd.DataFrame = holds(STEPWISE)
    levels: pd.DataFrame = holds(LEVELS)
