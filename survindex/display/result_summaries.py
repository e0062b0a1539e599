"""What each kind of result shows of itself."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from survindex.base.conventions import ALL
from survindex.base.measures import MEASURE_NAMES, MEASURE_OF_ROW
from survindex.base.values import period_label
from survindex.display.design import Design
from survindex.display.summary import Heading, Part, Sentences, Summary, TextTable
from survindex.display.wording import group_names, key_to_marks, level_text, percent, wide_table

_MOST_TIMES = 4
_USUAL_TIMES = (1, 5, 10)
_SCENARIO_TIMES = (1, 3, 5)
_PATIENTS_COLUMN = (1,)
_COUNT_COLUMNS = (1, 2)

_QUALITY_HEADINGS = {
    "death_certificate_only": "Death only",
    "microscopically_verified": "Microscopic",
    "no_follow_up": "No follow-up",
    "lost": "Lost",
    "included": "Included",
}
_LOSS_HEADINGS = {
    "lost": "Lost",
    "lost_under_1": "Under 1 year",
    "lost_1_to_3": "1-3",
    "lost_3_to_5": "3-5",
    "lost_later": "Later",
    "complete_at_5": "Complete at 5",
}


def index_summary(headline: pd.DataFrame, run: Mapping[str, Any]) -> Summary:
    counts = run["counts"]
    records = f"Records: {counts['read']:,} read, {counts['analysed']:,} analysed, {counts['excluded']:,} excluded."
    return [
        Heading(f"Index of net survival, % ({level_text(run['settings']['level'])} interval)"),
        TextTable(wide_table(headline, "period", "Period"), _PATIENTS_COLUMN),
        Sentences([*key_to_marks(headline), records]),
    ]


def survival_summary(estimates: pd.DataFrame, by: Sequence[str], design: Design, details: pd.DataFrame) -> Summary:
    """A table for each measure. Of many times, a few are shown; the file has them all.

    `details` has each row's `deaths`, `standard` and `standardise`, whose names a `by` column may have taken.
    """
    times = _times_shown(estimates)
    shown = estimates[estimates["time"].isin(times)]
    shown = shown.assign(_group=group_names(shown, by))
    parts: list[Part] = []
    for measure, rows in shown.groupby("measure", sort=False):
        table = wide_table(rows, "_group", ", ".join(by))
        last = details.loc[rows.index[rows["time"] == times[-1]]]
        counted = rows["patients"].notna().any()
        if counted:
            _insert_column(table, 2, ["Deaths", *("" if pd.isna(count) else f"{count:,}" for count in last["deaths"])])
        if len(design.standards) > 1:
            _insert_column(table, len(table[0]), ["Standard", *last["standard"]])
        parts.append(Heading(f"{MEASURE_NAMES[str(measure)]}, % ({level_text(design.level)} interval)"))
        parts.append(Sentences([" ".join(design.sentences(modelled=MEASURE_OF_ROW[str(measure)].modelled))]))
        parts.append(TextTable(table, _COUNT_COLUMNS if counted else ()))
    key = [design.deaths_counted(times[-1]), *key_to_marks(shown)]
    if (details.loc[shown.index, "standardise"] == "pooled").any():
        key.append("Some estimates pool thin age groups with their neighbours. The table's notes say which.")
    return [*parts, Sentences(key)]


def _times_shown(estimates: pd.DataFrame) -> list[float]:
    times = list(estimates["time"].unique())
    if len(times) <= _MOST_TIMES:
        return times
    return [time for time in times if time in _USUAL_TIMES] or [times[0], times[-1]]


def tracing_summary(
    estimates: pd.DataFrame, by: Sequence[str], details: pd.DataFrame, missed: tuple[float, float, float]
) -> Summary:
    """The share of deaths `missed`, with its limits, and each figure before and after. `details` has those before."""
    shown = estimates[estimates["time"].isin(_times_shown(estimates)) & estimates["estimate"].notna()]
    own = details.loc[shown.index]
    columns = {
        ", ".join(by): list(group_names(shown, by)),
        "Measure": list(shown["measure"]),
        "Years": [f"{time:g}" for time in shown["time"]],
        "As recorded": _percents(own["recorded"]),
        "Corrected": _percents(shown["estimate"]),
        "Not found: all dead": _percents(own["not_found_dead"]),
        "All alive": _percents(own["not_found_alive"]),
    }
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    share, lower, upper = map(percent, missed)
    return [
        Heading("Before and after tracing, %"),
        Sentences([f"{share}% of deaths were missed (95% interval {lower} to {upper}), counting any among the lost."]),
        TextTable(rows, flush_right=range(2, len(rows[0]))),
    ]


def _percents(shares: "pd.Series[float]") -> list[str]:
    return ["" if math.isnan(share) else percent(share) for share in shares]


def _insert_column(table: list[list[str]], position: int, cells: Sequence[str]) -> None:
    for row, cell in zip(table, cells, strict=True):
        row.insert(position, cell)


def popmort_summary(life_expectancy: pd.DataFrame, faults: pd.DataFrame) -> Summary:
    """A line for each stratum and year, with a column for each sex and age; then the verdict."""
    keys = [column for column in life_expectancy.columns if column not in ("sex", "age", "life_expectancy")]
    named = life_expectancy.assign(heading=life_expectancy["sex"] + " at " + life_expectancy["age"].astype(str))
    wide = named.pivot_table("life_expectancy", keys, "heading", sort=False, dropna=True).reset_index()
    table = [list(map(str, wide.columns)), *wide.map(_one_decimal).to_numpy().tolist()]
    verdicts = [f"FAULT ({row.fault}): {row.message}" for row in faults.itertuples()] or ["No faults found."]
    return [
        Heading("Life expectancy, in years"),
        TextTable(table, flush_right=range(len(keys), len(wide.columns))),
        *(Sentences([verdict]) for verdict in verdicts),
    ]


def check_summary(
    run: Mapping[str, Any], exclusions: pd.DataFrame, overview: pd.DataFrame, quality: pd.DataFrame
) -> Summary:
    """The columns used, the flow of records, the patients of each sex, and the quality of each cancer."""
    columns = [("Field", "Column"), *run["columns"].items()]
    flow = [
        ["Records read", f"{run['counts']['read']:,}"],
        *([f"  less {row.reason}", f"{row.records:,}"] for row in exclusions.itertuples()),
        ["Fit to analyse", f"{run['counts']['analysed']:,}"],
    ]
    sexes = [["Sex", "Patients", "Deaths", "Ages", "Diagnosed"]]
    for own in overview.to_dict("records"):
        ranges = [_range_text(own["youngest"], own["oldest"]), _range_text(own["first_year"], own["last_year"])]
        sexes.append([own["sex"], f"{own['patients']:,}", f"{own['deaths']:,}", *ranges])
    indicators = [["Cancer", "Eligible", *_QUALITY_HEADINGS.values()]]
    for row in quality[quality["year"] == ALL].to_dict("records"):
        shares = [_share_text(row[column]) for column in _QUALITY_HEADINGS]
        indicators.append([row["cancer"], f"{row['records']:,}", *shares])
    return [TextTable(columns), _figures(flow, has_header=False), _figures(sexes), _figures(indicators)]


def _range_text(first: float, last: float) -> str:
    return "" if math.isnan(first) else period_label(int(first), int(last))


def follow_up_summary(completeness: pd.DataFrame, scenarios: pd.DataFrame, advice: Sequence[str]) -> Summary:
    """The losses of each cancer, everyone's survival under each scenario, and the advice."""
    losses = [["Cancer", "Patients", *_LOSS_HEADINGS.values()]]
    for row in completeness.to_dict("records"):
        shares = [row["note"] or _share_text(row[column]) for column in _LOSS_HEADINGS]
        losses.append([row["cancer"], f"{row['patients']:,}", *shares])

    overall = scenarios[scenarios["cancer"] == ALL]
    usual_first = sorted(overall["time"].unique(), key=lambda time: time not in _SCENARIO_TIMES)
    shown = overall[overall["time"].isin(usual_first[: len(_SCENARIO_TIMES)])]
    status = shown["estimate"].isna().map({True: "not-estimable", False: "ok"})
    survival = wide_table(shown.assign(patients=math.nan, status=status), "scenario", "Scenario")
    return [_figures(losses), Heading("Observed survival, %"), TextTable(survival), Sentences(advice)]


def _figures(rows: Sequence[Sequence[str]], *, has_header: bool = True) -> TextTable:
    """Labels in the first column, and figures in the rest."""
    return TextTable(rows, flush_right=range(1, len(rows[0])), has_header=has_header)


def _share_text(share: float) -> str:
    return "not known" if math.isnan(share) else f"{percent(share)}%"


def _one_decimal(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.1f}" if isinstance(value, float) else str(value)
