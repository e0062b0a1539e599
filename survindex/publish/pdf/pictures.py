"""Crude probabilities, drawn straight into the PDF: stacked bars, and a hundred people."""

from typing import Any

import numpy as np
import pandas as pd
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from survindex.base.conventions import ALL
from survindex.display.charts import FATES
from survindex.display.wording import MARKS, years_text
from survindex.publish.pdf.pages import Pages, Picture

_STEP, _LEFT = 12.0, 44.0


def out_of_100(row: Any) -> list[int]:
    """Whole people who add up to 100. An estimate below zero, which is chance, is drawn as none."""
    shares = np.maximum([row.cancer_death, min(row.other_death, 1 - row.alive), row.alive], 0)
    return list(np.diff(np.rint(100 * shares.cumsum() / shares.sum()), prepend=0).astype(int))


def _box(page: Canvas, x: float, y: float, width: float, height: float, shade: str) -> None:
    page.setFillColor(shade)
    page.rect(x, y, width, height, stroke=0, fill=1)
    page.setFillColor("black")


def prognosis_bars(pages: Pages, rows: pd.DataFrame) -> Flowable:
    """A panel for each starting time, with a bar for each age group."""
    ages, write = list(rows["age_group"].unique())[::-1], pages.fonts.draw
    panels = list(dict.fromkeys(zip(rows["conditional_on"], rows["time"], strict=True)))
    span, height = (pages.width - _LEFT) / len(panels), 28 + _STEP * len(ages)

    def draw(page: Canvas) -> None:
        for i, (name, shade) in enumerate(FATES.items()):
            _box(page, _LEFT + 120 * i, 2, 8, 7, shade)
            write(page, _LEFT + 120 * i + 11, 3, name, 7)
        for i, age in enumerate(ages):
            write(page, _LEFT - 5, 17 + _STEP * i, "All ages" if age == ALL else age, 7, align=1)
        for i, (start, end) in enumerate(panels):
            since = f"Alive at {years_text(start)}" if start else "From diagnosis"
            write(page, _LEFT + span * i, height - 10, f"{since}, by year {end:g}", 7.5)
        row: Any
        for row in rows.itertuples():
            x, y = _LEFT + span * panels.index((row.conditional_on, row.time)), 14 + _STEP * ages.index(row.age_group)
            if pd.isna(row.alive):
                write(page, x, y + 3, row.status.replace("-", " "), 7)
                continue
            for people, shade in zip(out_of_100(row), FATES.values(), strict=True):
                length = people / 100 * (span - 14)
                _box(page, x, y, length, _STEP - 2, shade)
                if people >= 8:
                    write(page, x + length / 2, y + 2.7, str(people), 6.5, align=0.5)
                x += length
            write(page, x + 2, y + 3, MARKS.get(row.status, ""), 7)

    return Picture(pages.width, height, draw)


def hundred_people(pages: Pages, row: Any) -> Flowable:
    people = out_of_100(row)

    def draw(page: Canvas) -> None:
        if not page.hasForm("person"):
            page.beginForm("person", -5, -1, 5, 14)
            page.roundRect(-3, 0, 6, 8, 2, fill=1)
            page.circle(0, 10.6, 2.2, fill=1)
            page.endForm()
        page.setLineWidth(0.25)
        page.setStrokeColor("grey")
        for person, shade in enumerate(np.repeat(list(FATES.values()), people).tolist()):
            page.saveState()
            page.translate(5 + 10.5 * (person // 4), 46 - 15 * (person % 4))
            page.setFillColor(shade)
            page.doForm("person")
            page.restoreState()
        for i, (count, (name, shade)) in enumerate(zip(people, FATES.items(), strict=True)):
            _box(page, 285, 44 - 17 * i, 9, 9, shade)
            pages.fonts.draw(page, 299, 45.5 - 17 * i, f"{count} {name.lower()}", 9)

    return Picture(pages.width, 62, draw)
