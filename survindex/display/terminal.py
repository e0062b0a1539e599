"""Each result as plain text, for the terminal and for `repr`."""

import math
from typing import Any

import pandas as pd

from survindex.base.measures import MEASURE_NAMES
from survindex.display.wording import key_to_marks, level_text, percent, wide_table


def aligned(table: list[list[str]], right: tuple[int, ...] = ()) -> str:
    """Columns of plain text. Those numbered in `right` are set flush right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    padded = [
        [cell.rjust(widths[i]) if i in right else cell.ljust(widths[i]) for i, cell in enumerate(row)] for row in table
    ]
    return "\n".join("   ".join(row).rstrip() for row in padded)


def headline_text(rows: pd.DataFrame, run: dict[str, Any]) -> str:
    counts = run["counts"]
    return "\n".join(
        [
            f"Index of net survival, % ({level_text(run['settings']['level'])} interval)",
            "",
            aligned(wide_table(rows, "period", "Period"), right=(1,)),
            "",
            *key_to_marks(rows),
            f"Records: {counts['read']:,} read, {counts['analysed']:,} analysed, {counts['excluded']:,} excluded.",
        ]
    )


def life_expectancy_text(rows: pd.DataFrame) -> str:
    """A line for each stratum and year, and a column for each sex and age."""
    keys = [column for column in rows.columns if column not in ("sex", "age", "life_expectancy")]
    named = rows.assign(heading=rows["sex"] + " at " + rows["age"].astype(str))
    wide = named.pivot_table("life_expectancy", keys, "heading", sort=False, dropna=True).reset_index()
    cells = wide.map(lambda value: "" if pd.isna(value) else f"{value:.1f}" if isinstance(value, float) else str(value))
    table = [list(map(str, wide.columns)), *cells.to_numpy().tolist()]
    return "Life expectancy, in years\n\n" + aligned(table, right=tuple(range(len(keys), wide.shape[1])))


def survival_text(rows: pd.DataFrame, by: list[str], level: float) -> str:
    """A table for each measure. Of many times, a few are shown; the file has them all."""
    times = rows["time"].unique()
    usual = [time for time in times if time in (1, 5, 10)] or [times[0], times[-1]]
    rows = rows[rows["time"].isin(times if len(times) <= 4 else usual)]
    rows = rows.assign(_group=rows[by].agg(", ".join, axis=1) if by else "All patients")
    blocks = [
        f"{MEASURE_NAMES[str(measure)]}, % ({level_text(level)} interval)\n\n"
        + aligned(wide_table(part, "_group", ", ".join(by)), right=(1,))
        for measure, part in rows.groupby("measure", sort=False)
    ]
    return "\n".join(["\n\n".join(blocks), "", *key_to_marks(rows)])


def share_text(share: float) -> str:
    return "not known" if math.isnan(share) else f"{percent(share)}%"


def check_text(run: dict[str, Any], exclusions: pd.DataFrame, quality: pd.DataFrame) -> str:
    """The columns used, the flow of records, and the quality of each cancer."""
    flow = [["Records read", f"{run['counts']['read']:,}"]]
    flow += [[f"  less {reason}", f"{records:,}"] for reason, records in exclusions.to_numpy()]
    flow.append(["Fit to analyse", f"{run['counts']['analysed']:,}"])
    rows = quality[quality["year"] == "all"].drop(columns="year").to_numpy()
    table = [["Cancer", "Eligible", "Death only", "Microscopic", "No follow-up", "Lost", "Included"]]
    table += [[cancer, f"{records:,}", *map(share_text, shares)] for cancer, records, *shares in rows]
    columns = aligned([["Field", "Column"], *map(list, run["columns"].items())])
    return "\n\n".join([columns, aligned(flow, right=(1,)), aligned(table, right=(1, 2, 3, 4, 5, 6))])


def follow_up_text(completeness: pd.DataFrame, scenarios: pd.DataFrame, advice: list[str]) -> str:
    losses = [["Cancer", "Patients", "Lost", "Under 1 year", "1-3", "3-5", "Later", "Complete at 5"]]
    for cancer, patients, *shares, note in completeness.to_numpy():
        losses.append([cancer, f"{patients:,}", *(note or share_text(share) for share in shares)])
    rows = scenarios[scenarios["cancer"] == "all"].assign(patients=math.nan)
    rows = rows.assign(status=rows["estimate"].isna().map({True: "not-estimable", False: "ok"}))
    rows = rows[rows["time"].isin(sorted(rows["time"].unique(), key=lambda time: time not in (1, 3, 5))[:3])]
    survival = "Observed survival, %\n\n" + aligned(wide_table(rows, "scenario", "Scenario"))
    return "\n\n".join([aligned(losses, right=tuple(range(1, 8))), survival, "\n".join(advice)])
