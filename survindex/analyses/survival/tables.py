"""The tables of `survival`. The user's `by` columns come before the declared ones."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import pandas as pd

from survindex.base.problems import InputError, error
from survindex.base.tables import (
    ESTIMATE,
    EXCLUDED_SHARE,
    LOST_SHARE,
    LOWER,
    NOTE,
    PATIENTS,
    SE,
    STATUS,
    TIME,
    UPPER,
    Column,
    Role,
    TableSchema,
    count,
    figure,
    label,
)

_NAME_TAKEN = error(
    "group-name-taken-in-table",
    "<by={column}>: the table `{table}` has a column of that name. Rename it in the case file to get that table.",
)

_MEASURE = label("measure", "What is estimated")
_AGES = label("ages", "The standard's age group")
_DEATHS = count("deaths", "The number of the patients who died by this time, of any cause", Role.OUTCOME_COUNT)
_APPROACH = label("approach", "Which follow-up counts: `complete`, `semi-complete`, `cohort`, `period` or `hybrid`")
_WINDOW = label("window", "The years or dates of the follow-up that counts, for `period` and `hybrid`")
_DESIGN = [
    label("method", "`exact`, the life table's `actuarial` or `hazard`, or `model`"),
    _APPROACH,
    _WINDOW,
    label("standard", "The age standard, or `none`"),
    label("standardise", "How its weights are applied: `direct`, `brenner`, or `none` in a row with no weights"),
    figure("conditional_on", "The landmark: the years since diagnosis that the patients had survived", Role.LABEL),
    figure("level", "The level of confidence intervals", Role.LABEL),
]
"""What a table says of itself."""
TRACED = [
    figure("recorded", "With tracing, the estimate before the correction"),
    figure("not_found_alive", "With tracing, the estimate if all who were not found were alive"),
    figure("not_found_dead", "With tracing, the estimate if they had all died"),
]
_RELATIVE_MEASURE = replace(_MEASURE, meaning="The measure of `expected` and `relative`, or else `observed`")
_PREFIX = "survival_"

_ESTIMATED = [
    _MEASURE,
    TIME,
    replace(ESTIMATE, meaning="Survival, or a crude probability of death, as a proportion"),
    SE,
    LOWER,
    UPPER,
    PATIENTS,
    count("at_risk", "The number under follow-up at this time", Role.OUTCOME_COUNT),
    STATUS,
    NOTE,
    LOST_SHARE,
    EXCLUDED_SHARE,
]
ESTIMATES = TableSchema(
    "estimates", "Each group's estimates", [*_ESTIMATED, _DEATHS, *_DESIGN, *TRACED], always_saved=True
)
CONTRIBUTIONS = TableSchema(
    "contributions",
    "Each age group's own estimate, and its part in the standardised one",
    [
        _AGES,
        *_ESTIMATED,
        figure("weight", "The age group's weight in the standard", Role.WEIGHT),
        figure("contribution", "The weight times the estimate"),
        _DEATHS,
        *_DESIGN,
    ],
)
LIFE_TABLE = TableSchema(
    "life_table",
    "Each group's intervals, with observed, expected and Ederer II relative survival",
    [
        figure("start", "The start of the interval, in years since diagnosis", Role.LABEL),
        figure("end", "Its end", Role.LABEL),
        count("entered", "The number at risk at some time in the interval"),
        count("deaths", "The number who died in it", Role.OUTCOME_COUNT),
        count("censored", "The number who left it alive", Role.OUTCOME_COUNT),
        figure("person_years", "The time at risk in it"),
        figure("interval_observed", "Observed survival over the interval"),
        figure("observed", "Observed survival to its end"),
        figure("interval_expected", "Expected survival over the interval"),
        figure("expected", "Expected survival to its end"),
        figure("interval_relative", "Relative survival over the interval"),
        figure("relative", "Relative survival to its end"),
        figure("interval_observed_se", "The standard error of `interval_observed`", Role.STANDARD_ERROR),
        figure("observed_se", "The standard error of `observed`", Role.STANDARD_ERROR),
        figure("interval_relative_se", "The standard error of `interval_relative`", Role.STANDARD_ERROR),
        figure("relative_se", "The standard error of `relative`", Role.STANDARD_ERROR),
        _RELATIVE_MEASURE,
        *_DESIGN,
    ],
)
LIFE_TABLE_BY_AGE = replace(LIFE_TABLE, columns=[_AGES, *LIFE_TABLE.columns])
"""With a standard, each of its age groups has a life table."""
MEDIANS = TableSchema(
    "medians",
    "Median survival",
    [
        _MEASURE,
        figure("median", "The years until survival first falls to a half"),
        LOWER,
        UPPER,
        Column("note", "string", Role.NOTE, "Why there is no median, or why it needs care"),
        *_DESIGN,
    ],
)
COMPARISONS = TableSchema(
    "comparisons",
    "Tests between the levels of the last `by` column, within each combination of the others",
    [
        label("test", "`log-rank` for all the levels up to this time, or `z` for two levels at this time"),
        _MEASURE,
        TIME,
        label("group_1", "One level, or `all`"),
        label("group_2", "The other level, or `all`"),
        figure("difference", "The second level's estimate less the first's"),
        SE,
        figure("statistic", "Chi-squared for a log-rank test, and otherwise z"),
        figure("df", "The degrees of freedom of a log-rank test"),
        figure("p_value", "The two-sided p-value"),
        *_DESIGN,
        Column("note", "string", Role.NOTE, "Why there is no p-value, or why it needs care"),
    ],
)
CASE_LISTING = TableSchema(
    "case_listing",
    "A row for each patient, with their expected survival. It is confidential",
    [
        Column("row", "integer", Role.PRIVATE, "The patient's row in the case file"),
        Column("file", "string", Role.PRIVATE, "The file or sheet that holds that row"),
        Column("sex", "string", Role.PRIVATE, "`male` or `female`"),
        Column("cancer", "string", Role.PRIVATE, "The cancer"),
        Column("age", "number", Role.PRIVATE, "Age at diagnosis"),
        Column("year", "integer", Role.PRIVATE, "The year of diagnosis"),
        Column("entry", "number", Role.PRIVATE, "Years from diagnosis to the start of the follow-up that counts"),
        Column("time", "number", Role.PRIVATE, "Years from diagnosis to exit"),
        Column("dead", "boolean", Role.PRIVATE, "Whether the exit was a death"),
        Column("expected", "number", Role.PRIVATE, "Expected survival from diagnosis to exit"),
        replace(_APPROACH, role=Role.PRIVATE),
        replace(_WINDOW, role=Role.PRIVATE),
    ],
)


def reserved_names(schema: TableSchema) -> list[str]:
    """The names that no `by` column may have. The others give way to it, and take a prefix."""
    return [column.name for column in schema.columns if column not in (_DEATHS, *_DESIGN, *TRACED)]


def own_name(name: str, by: Collection[str]) -> str:
    """What a table calls one of its declared columns, beside these `by` columns."""
    while name in by:
        name = _PREFIX + name
    return name


def headings(schema: TableSchema, by: Iterable[str]) -> list[str]:
    names = list(by)
    if taken := [name for name in names if name in reserved_names(schema)]:
        raise InputError(_NAME_TAKEN(column=taken[0], table=schema.name))
    return [*names, *(own_name(name, names) for name in schema.names)]


def joined(schema: TableSchema, by: Iterable[str], parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The groups' rows as one table, empty in the columns still to be filled in.

    Counts stay whole numbers where some are suppressed.
    """
    names = list(by)
    columns = headings(schema, names)
    if not parts:
        return pd.DataFrame(columns=columns)
    table = pd.concat(parts, ignore_index=True).reindex(columns=columns)
    counts = [own_name(column.name, names) for column in schema.columns if column.type == "integer"]
    return table.astype({name: "Int64" for name in counts if table[name].hasnans})
