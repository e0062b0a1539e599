"""report.pdf: the headline, the trend, survival by cancer, and the methods."""

from pathlib import Path

import pandas as pd
from reportlab.platypus import Flowable, KeepTogether

from survindex.conventions import ALL
from survindex.files.shipped import shipped_toml
from survindex.publish.charts import ranking_chart, trend_chart
from survindex.publish.disclosure import MINIMUM_PATIENTS, publishable
from survindex.publish.methods import methods_paragraphs
from survindex.publish.pages import Pages
from survindex.publish.wording import MEANINGS, estimate_text, key_to_marks, level_text, percent, wide_table, years_text
from survindex.saved import SavedResults, rows_split_by

_TIMES_PER_TABLE = 3
_ROWS_PER_CHART = 32


def write_report(results: SavedResults, path: Path) -> None:
    template = shipped_toml("reports", "default.toml")
    _Report(results, Pages(**template["look"]), template["wording"]).write(path)


class _Report:
    def __init__(self, results: SavedResults, pages: Pages, wording: dict[str, str]) -> None:
        self._results, self._pages = results, pages
        self._headline = publishable(results.headline)
        periods = results.headline.loc[results.headline["patients"] > 0, "period"].unique()
        self._latest = periods[-1]
        facts = {
            "patients": f"{results.run['counts']['analysed']:,}",
            "periods": _span(periods[0], periods[-1]),
            "period": _span(self._latest, self._latest),
            "level": level_text(results.run["settings"]["level"]),
            "minimum": MINIMUM_PATIENTS,
        }
        self._words = {key: text.format(**facts) for key, text in wording.items()}

    def write(self, path: Path) -> None:
        title = self._results.run["settings"]["title"] or self._words["title"]
        story: list[Flowable] = [self._pages.text(title, "title"), self._say("subtitle", "subtitle")]
        for section in (self._summary, self._trend, self._cancers, self._groups, self._methods):
            story += section()
        self._pages.write(path, title, story)

    def _say(self, key: str, style: str = "body") -> Flowable:
        return self._pages.text(self._words[key], style)

    def _in_latest(self, factor: str) -> pd.DataFrame:
        rows = rows_split_by(self._results.index, factor)
        return publishable(rows[rows["period"] == self._latest])

    def _summary(self) -> list[Flowable]:
        rows = self._headline[self._headline["period"] == self._latest]
        if len(rows) > 4:
            usual = rows[rows["time"].isin([1, 5, 10])]
            rows = usual if len(usual) > 1 else rows.iloc[[0, len(rows) // 2, -1]]
        columns = []
        for _, row in rows.iterrows():
            lines = [f"{years_text(row['time'])} after diagnosis"]
            if pd.isna(row["estimate"]):
                columns.append(("–", [*lines, estimate_text(row)]))
            else:
                lines.append(f"({percent(row['lower'])} to {percent(row['upper'])})")
                columns.append((f"{percent(row['estimate'])}%", lines + [row["status"]] * (row["status"] in MEANINGS)))
        return [
            self._say("headline", "heading"),
            self._say("latest"),
            self._pages.figures(columns),
            self._say("meaning"),
        ]

    def _trend(self) -> list[Flowable]:
        rows = self._headline
        if rows["period"].nunique() < 2 or rows["estimate"].isna().all():
            return self._tables(rows, "period", "Period")
        chart = self._pages.chart(trend_chart(rows))
        return [
            self._say("trend", "heading"),
            self._caption("trend", rows),
            chart,
            *self._tables(rows, "period", "Period"),
        ]

    def _cancers(self) -> list[Flowable]:
        rows = self._in_latest("cancer")
        if rows["cancer"].nunique() < 2 or rows["estimate"].isna().all():
            return []
        times = rows["time"].unique()
        ranks = rows[rows["time"] == times[abs(times - 5).argmin()]].set_index("cancer")["estimate"]
        rows = rows.sort_values("cancer", key=lambda names: -names.map(ranks), kind="stable")
        drawn = rows.dropna(subset="estimate")
        chart = drawn.groupby(pd.factorize(drawn["cancer"])[0] // _ROWS_PER_CHART)
        return [
            self._say("cancers", "heading"),
            self._caption("cancers", rows),
            *(self._pages.chart(ranking_chart(part, "cancer")) for _, part in chart),
            *self._tables(rows, "cancer", "Cancer"),
        ]

    def _groups(self) -> list[Flowable]:
        sexes, ages = self._in_latest("sex"), self._in_latest("age_group")
        parts = [sexes.assign(group=sexes["sex"].str.capitalize()), ages.assign(group="Aged " + ages["age_group"])]
        parts = [part for part in parts if part["group"].nunique() > 1 and part["estimate"].notna().any()]
        if not parts:
            return []
        tables = self._tables(pd.concat(parts), "group", "Group")
        return [KeepTogether([self._say("groups", "heading"), self._say("groups_caption", "caption"), *tables])]

    def _methods(self) -> list[Flowable]:
        return [self._say("methods", "heading"), *map(self._pages.text, methods_paragraphs(self._results))]

    def _caption(self, section: str, rows: pd.DataFrame) -> Flowable:
        open_points = f" {self._words['open_points']}" if key_to_marks(rows) else ""
        return self._pages.text(self._words[f"{section}_caption"] + open_points, "caption")

    def _tables(self, rows: pd.DataFrame, by: str, heading: str) -> list[Flowable]:
        parts = rows.groupby(pd.factorize(rows["time"], sort=True)[0] // _TIMES_PER_TABLE)
        notes = key_to_marks(rows) + [self._words["suppressed"]] * bool((rows["status"] == "suppressed").any())
        tables = [self._pages.table(wide_table(part, by, heading)) for _, part in parts]
        return [*tables, *(self._pages.text(note, "note") for note in notes)]


def _span(first: str, last: str) -> str:
    """`1980-2004` from the first and last period, or `periods 1 to 4` for a file's own codes."""
    if first == ALL:
        return "the years studied"
    if all(len(year) == 4 and year.isdecimal() for year in (first[:4], last[-4:])):
        return first if first == last else f"{first[:4]}-{last[-4:]}"
    return f"period {first}" if first == last else f"periods {first} to {last}"
