"""Pieces that the report and the brief share."""

from collections.abc import Iterable

import pandas as pd
from reportlab.platypus import Flowable, KeepTogether

from survindex.display.charts import ranking_chart, trend_chart
from survindex.display.wording import MEANINGS, estimate_text, key_to_marks, percent, wide_table, years_text
from survindex.publish.pdf.pages import Pages
from survindex.publish.publication import Publication

_TIMES_PER_TABLE, _ROWS_PER_CHART = 3, 32
Story = list[Flowable]


def kept_together(story: Story) -> Flowable:
    """Groups within it are dissolved, because reportlab takes each to need a new page."""
    return KeepTogether([part for item in story for part in getattr(item, "_content", [item])])


class Blocks:
    def __init__(self, publication: Publication, pages: Pages) -> None:
        self.publication, self.pages = publication, pages

    def say(self, key: str, style: str = "body") -> Flowable:
        return self.pages.text(self.publication.words[key], style)

    def bullets(self, sentences: Iterable[str]) -> Story:
        return [self.pages.text(sentence, "bullet") for sentence in sentences]

    def headline(self) -> Story:
        rows = self.publication.at_main_times(self.publication.in_latest())
        columns = []
        for _, row in rows.iterrows():
            lines = [f"{years_text(row['time'])} after diagnosis"]
            if pd.isna(row["estimate"]):
                columns.append(("–", [*lines, estimate_text(row)]))
            else:
                lines.append(f"({percent(row['lower'])} to {percent(row['upper'])})")
                columns.append((f"{percent(row['estimate'])}%", lines + [row["status"]] * (row["status"] in MEANINGS)))
        return [self.say("latest"), self.pages.figures(columns)]

    def caption(self, key: str, rows: pd.DataFrame) -> Flowable:
        open_points = f" {self.publication.words['open_points']}" if key_to_marks(rows) else ""
        return self.pages.text(self.publication.words[key] + open_points, "caption")

    def trend(self, rows: pd.DataFrame, height: float = 2.7) -> Story:
        if rows.dropna(subset="estimate")["period"].nunique() < 2:
            return []
        return [self.pages.chart(trend_chart(self.publication.at_main_times(rows), height))]

    def ranking(self, rows: pd.DataFrame, by: str) -> Story:
        drawn = self.publication.at_main_times(rows).dropna(subset="estimate")
        return [
            self.pages.chart(ranking_chart(part, by))
            for _, part in drawn.groupby(pd.factorize(drawn[by])[0] // _ROWS_PER_CHART)
        ]

    def tables(self, rows: pd.DataFrame, by: str, heading: str, *, notes: bool = True) -> Story:
        parts = rows.groupby(pd.factorize(rows["time"], sort=True)[0] // _TIMES_PER_TABLE)
        tables: Story = [self.pages.table(wide_table(part, by, heading)) for _, part in parts]
        story = [*tables, *(self.notes(rows) if notes else [])]
        return [KeepTogether(story)] if rows[by].nunique() <= 12 else story

    def notes(self, rows: pd.DataFrame) -> Story:
        said = key_to_marks(rows) + [self.publication.words["suppressed"]] * bool(
            (rows["status"] == "suppressed").any()
        )
        return [self.pages.text(" ".join(said), "note")] if said else []
