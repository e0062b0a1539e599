"""The tables of the index."""

from dataclasses import dataclass, replace

import pandas as pd

from survindex.base.conventions import ALL
from survindex.base.tables import (
    AGE_GROUP,
    AREA,
    CANCER,
    EXCLUDED_SHARE,
    LOST_SHARE,
    LOWER,
    NOTE,
    PATIENTS,
    PERIOD,
    SE,
    SEX,
    STATUS,
    TIME,
    UPPER,
    Column,
    Groups,
    HiddenInIndex,
    Role,
    Tables,
    TableSchema,
    count,
    figure,
    holds,
    label,
)

_NET_SURVIVAL = figure("estimate", "Net survival, as a proportion")
_BY_CELL = (AREA, PERIOD, SEX, AGE_GROUP, CANCER, TIME, _NET_SURVIVAL, SE, LOWER, UPPER)
_WEIGHT = figure("weight", "The cell's share of the index", Role.WEIGHT)
_DEATHS = count("deaths", "Deaths from any cause, in all follow-up", Role.OUTCOME_COUNT)
_STANDARDISED = Groups(survival="estimate", standardised=True)

INDEX = TableSchema(
    "index",
    "The index and its sub-indexes. `all` marks a total",
    [
        *_BY_CELL,
        figure(
            "se_independent",
            "The standard error if the cells were independent, as in equation 2 of the tutorial",
            Role.FINE_FIGURE,
        ),
        PATIENTS,
        figure("borrowed_weight", "The share of the weight in cells that borrow their estimate", Role.SHARE),
        STATUS,
        NOTE,
        LOST_SHARE,
        EXCLUDED_SHARE,
        figure("lost_alive", "The estimate if all the lost were alive at the closing date"),
        figure("lost_dead", "The estimate if all the lost died when last seen"),
    ],
    hidden_by=[_STANDARDISED],
    always_saved=True,
)
CELLS = TableSchema(
    "cells",
    "Net survival for each sex, age group and cancer",
    [*_BY_CELL, _WEIGHT, PATIENTS, _DEATHS, STATUS, NOTE, LOST_SHARE, EXCLUDED_SHARE],
    hidden_by=[_STANDARDISED],
    always_saved=True,
)
CHANGES = TableSchema(
    "changes",
    "The change between periods, and each cancer's part in it",
    [
        AREA,
        CANCER,
        TIME,
        label("from_period", "The earlier period"),
        label("to_period", "The later period"),
        figure("change", "The change in the index, or the cancer's part in it, as a proportion"),
        SE,
        LOWER,
        UPPER,
        STATUS,
    ],
    hidden_by=[HiddenInIndex("from_period"), HiddenInIndex("to_period")],
    always_saved=True,
)
TRENDS = TableSchema(
    "trends",
    "The average yearly change in the index, and in each cancer's sub-index",
    [
        AREA,
        CANCER,
        TIME,
        label("from_period", "The first period that the trend rests on"),
        label("to_period", "The last"),
        figure("yearly_change", "The change for each later year of diagnosis, as a proportion", Role.YEARLY),
        SE,
        replace(LOWER, role=Role.YEARLY),
        replace(UPPER, role=Role.YEARLY),
        STATUS,
    ],
    hidden_by=[HiddenInIndex("from_period", through="to_period")],
)
WITHOUT = TableSchema(
    "without",
    "The index with each cancer in turn left out",
    [label("cancer", "The cancer left out"), PERIOD, TIME, _NET_SURVIVAL, SE, LOWER, UPPER, PATIENTS, STATUS],
    hidden_by=[HiddenInIndex(all_but=True)],
)
FUNNEL = TableSchema(
    "funnel",
    "Each area's index with its funnel limits",
    [
        AREA,
        PERIOD,
        TIME,
        _NET_SURVIVAL,
        SE,
        figure("target", "The whole population's index, less any areas that miss deaths"),
        figure("lower_95", "The lower 95% control limit"),
        figure("upper_95", "The upper 95% control limit"),
        figure("lower_998", "The lower 99.8% control limit"),
        figure("upper_998", "The upper 99.8% control limit"),
        Column("outlier", "string", Role.FIGURE, "`low` or `high` outside the 99.8% limits, otherwise `no`"),
        figure("overdispersion", "The factor on the variance in the limits"),
        STATUS,
        figure(
            "se_gap",
            "The standard error of the gap to the target, which includes the area. It sets the limits",
            Role.FINE_FIGURE,
        ),
    ],
    hidden_by=[HiddenInIndex()],
)
AVOIDABLE = TableSchema(
    "avoidable",
    "Deaths within five years that the whole population's net survival would avoid",
    [
        AREA,
        PERIOD,
        CANCER,
        PATIENTS,
        figure("avoidable", "The number of deaths; negative where the area does better", Role.EXPECTED_COUNT),
        figure("se", "Its standard error, in deaths"),
        replace(LOWER, role=Role.EXPECTED_COUNT),
        replace(UPPER, role=Role.EXPECTED_COUNT),
        STATUS,
    ],
    hidden_by=[HiddenInIndex()],
    filled_out=("area", "period", "cancer"),
)
MODELS = TableSchema(
    "models",
    "Each model that was tried",
    [
        AREA,
        SEX,
        CANCER,
        label("link", "`ph`, `po` or `probit`"),
        figure("loglik", "The log likelihood"),
        figure("edf", "Effective degrees of freedom"),
        figure("aic", "Akaike's information criterion"),
        Column("converged", "boolean", Role.FIGURE, "Whether the fit reached a maximum"),
        Column("chosen", "boolean", Role.FIGURE, "Whether this model gave the estimates"),
        PATIENTS,
        _DEATHS,
        label("model", "Its form, from `flexible` down to `pooled`"),
        Column("note", "string", Role.NOTE, "Why a simpler form was used"),
    ],
    always_saved=True,
)
WEIGHTS = TableSchema(
    "weights", "The weights of the index, to use again", [CANCER, SEX, AGE_GROUP, _WEIGHT], always_saved=True
)
DIAGNOSTICS = TableSchema(
    "diagnostics",
    "The model beside Pohar Perme's estimator, for each sex, cancer and period",
    [
        SEX,
        CANCER,
        PERIOD,
        TIME,
        count("at_risk", "Patients under follow-up at this time", Role.OUTCOME_COUNT),
        figure("model", "The model's net survival"),
        figure("pohar_perme", "Pohar Perme's net survival"),
        SE,
        Column("poor_fit", "boolean", Role.FIGURE, "Whether they differ by over 2 points and 3 standard errors"),
    ],
)
AREA_DIAGNOSTICS = TableSchema(
    "area_diagnostics",
    "Each area's index by the model, beside that by Pohar Perme's estimator from the area's patients alone",
    [
        AREA,
        PERIOD,
        TIME,
        PATIENTS,
        figure("model", "The model's index"),
        figure("model_se", "Its standard error"),
        figure("pohar_perme", "Pohar Perme's index"),
        figure("pohar_perme_se", "Its standard error"),
        Column("poor_fit", "boolean", Role.FIGURE, "Whether they differ by over 1 point and 3 standard errors"),
        Column("status", "string", Role.STATUS, "That of Pohar Perme's index"),
    ],
)
TRACED = TableSchema(
    "traced",
    "The index before and after the correction by tracing",
    [
        AREA,
        PERIOD,
        TIME,
        figure("recorded", "The index from the case file alone"),
        figure("estimate", "The corrected index"),
        SE,
        LOWER,
        UPPER,
        figure("not_found_alive", "The corrected index, if all those who were not found were alive"),
        figure("not_found_dead", "The same, if they had all died"),
        STATUS,
    ],
)
PROPOSED_GROUPS = TableSchema(
    "proposed_groups",
    "Coarser groups of cancers, for a small registry",
    [CANCER, label("group", "The group that it would join")],
)
PROPOSED_WEIGHTS = TableSchema("proposed_weights", "The weights of those coarser groups", WEIGHTS.columns)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class IndexTables(Tables):
    index: pd.DataFrame = holds(INDEX)
    cells: pd.DataFrame = holds(CELLS)
    changes: pd.DataFrame = holds(CHANGES)
    trends: pd.DataFrame = holds(TRENDS)
    without: pd.DataFrame = holds(WITHOUT)
    funnel: pd.DataFrame = holds(FUNNEL)
    avoidable: pd.DataFrame = holds(AVOIDABLE)
    models: pd.DataFrame = holds(MODELS)
    weights: pd.DataFrame = holds(WEIGHTS)
    diagnostics: pd.DataFrame = holds(DIAGNOSTICS)
    area_diagnostics: pd.DataFrame = holds(AREA_DIAGNOSTICS)
    traced: pd.DataFrame = holds(TRACED)
    proposed_groups: pd.DataFrame = holds(PROPOSED_GROUPS)
    proposed_weights: pd.DataFrame = holds(PROPOSED_WEIGHTS)

    @property
    def headline(self) -> pd.DataFrame:
        """The rows of `index` for all patients together."""
        return rows_split_by(self.index)


def rows_split_by(index: pd.DataFrame, *factors: str) -> pd.DataFrame:
    """The rows of an index table that are split by these factors and by no others."""
    wanted = [(index[f] != ALL) == (f in factors) for f in ("area", "sex", "age_group", "cancer")]
    return index[pd.concat(wanted, axis=1).all(axis=1)].reset_index(drop=True)
