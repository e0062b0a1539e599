"""Pieces that the report and the brief share."""

from collections.abc import Iterable

import pandas as pd
from reportlab.platypus import Flowable, KeepTogether

from survindex.display.charts import ranking_chart, trend_chart
from survindex.display.wording import MEANINGS, estimate_text, key_to_marks, percent, wide_table, years_text
from survindex.publish.pdf.pages import LargeFigure, Pages
from survindex.publish.publication import Publication

_TIMES_PER_TABLE = 3
_ROWS_PER_CHART = 32
_MOST_ROWS_KEPT_TOGETHER = 12

Story = list[Flowable]


def kept_together(story: Story) -> Flowable:
    """Groups within it are dissolved, because reportlab takes each to need a new page."""
    parts: Story = []
    for item in story:
        parts += getattr(item, "_content", [item])
    return KeepTogether(parts)


class Blocks:
    def __init__(self, publication: Publication, pages: Pages) -> None:
        self.publication = publication
        self.pages = pages

    def say(self, key: str, style: str = "body") -> Flowable:
        """The template's wording of that name."""
        return self.pages.text(self.publication.words[key], style)

    def bullets(self, sentences: Iterable[str]) -> Story:
        return [self.pages.text(sentence, "bullet") for sentence in sentences]

    def headline(self) -> Story:
        rows = self.publication.at_main_times(self.publication.in_latest())
        figures = self.pages.figures([_large_figure(row) for _, row in rows.iterrows()])
        doubt = [self.pages.text(self.publication.doubt, "caution")] if self.publication.doubt else []
        return [self.say("latest"), figures, *doubt]

    def caption(self, key: str, rows: pd.DataFrame) -> Flowable:
        words = self.publication.words[key]
        if key_to_marks(rows):
            words += f" {self.publication.words['open_points']}"
        return self.pages.text(words, "caption")

    def trend(self, rows: pd.DataFrame, height: float = 2.7) -> Story:
        if rows.dropna(subset="estimate")["period"].nunique() < 2:
            return []
        return [self.pages.chart(trend_chart(self.publication.at_main_times(rows), height))]

    def ranking(self, rows: pd.DataFrame, by: str) -> Story:
        drawn = self.publication.at_main_times(rows).dropna(subset="estimate")
        row_number, _ = pd.factorize(drawn[by])
        return [self.pages.chart(ranking_chart(part, by)) for _, part in drawn.groupby(row_number // _ROWS_PER_CHART)]

    def tables(self, rows: pd.DataFrame, by: str, heading: str, *, notes: bool = True) -> Story:
        time_number, _ = pd.factorize(rows["time"], sort=True)
        parts = rows.groupby(time_number // _TIMES_PER_TABLE)
        story: Story = [self.pages.table(wide_table(part, by, heading)) for _, part in parts]
        if notes:
            story += self.notes(rows)
        return [KeepTogether(story)] if rows[by].nunique() <= _MOST_ROWS_KEPT_TOGETHER else story

    def notes(self, rows: pd.DataFrame) -> Story:
        sentences = key_to_marks(rows)
        if (rows["status"] == "suppressed").any():
            sentences.append(self.publication.words["suppressed"])
        return [self.pages.text(" ".join(sentences), "note")] if sentences else []


def _large_figure(row: pd.Series) -> LargeFigure:
    lines = [f"{years_text(row['time'])} after diagnosis"]
    if pd.isna(row["estimate"]):
        return LargeFigure("–", [*lines, estimate_text(row)])
    lines.append(f"({percent(row['lower'])} to {percent(row['upper'])})")
    if row["status"] in MEANINGS:
        lines.append(row["status"])
    return LargeFigure(f"{percent(row['estimate'])}%", lines)
