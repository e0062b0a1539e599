"""Crude probabilities, drawn straight into the PDF: stacked bars, and a hundred people."""

from typing import Any

import numpy as np
import pandas as pd
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from survindex.base.conventions import ALL
from survindex.display.axes import FATES
from survindex.display.wording import MARKS, years_text
from survindex.publish.pdf.fonts import Fonts
from survindex.publish.pdf.pages import Pages, Picture

_BAR_STEP = 12.0
_LEFT = 44.0
"""In points, as all lengths are here. The age groups are named to the left of this."""
_LEGEND_STEP = 120
_FEWEST_PEOPLE_LABELLED = 8
_PEOPLE_PER_COLUMN = 4


def out_of_100(row: Any) -> list[int]:
    """Whole people who add up to 100. An estimate below zero, which is chance, is drawn as none."""
    shares = np.maximum([row.cancer_death, min(row.other_death, 1 - row.alive), row.alive], 0)
    running_total = np.rint(100 * shares.cumsum() / shares.sum())
    return list(np.diff(running_total, prepend=0).astype(int))


def _box(page: Canvas, x: float, y: float, width: float, height: float, shade: str) -> None:
    page.setFillColor(shade)
    page.rect(x, y, width, height, stroke=0, fill=1)
    page.setFillColor("black")


def prognosis_bars(pages: Pages, rows: pd.DataFrame) -> Flowable:
    """A panel for each starting time, with a bar for each age group."""
    write = pages.fonts.draw
    ages = list(rows["age_group"].unique())[::-1]
    panels = list(dict.fromkeys(zip(rows["conditional_on"], rows["time"], strict=True)))
    panel_width = (pages.width - _LEFT) / len(panels)
    height = 28 + _BAR_STEP * len(ages)

    def draw(page: Canvas) -> None:
        for i, (fate, shade) in enumerate(FATES.items()):
            _box(page, _LEFT + _LEGEND_STEP * i, 2, 8, 7, shade)
            write(page, _LEFT + _LEGEND_STEP * i + 11, 3, fate, 7)
        for i, age in enumerate(ages):
            write(page, _LEFT - 5, 17 + _BAR_STEP * i, "All ages" if age == ALL else age, 7, align=1)
        for i, (start, end) in enumerate(panels):
            since = f"Alive at {years_text(start)}" if start else "From diagnosis"
            write(page, _LEFT + panel_width * i, height - 10, f"{since}, by year {end:g}", 7.5)
        for row in rows.itertuples():
            x = _LEFT + panel_width * panels.index((row.conditional_on, row.time))
            y = 14 + _BAR_STEP * ages.index(row.age_group)
            _bar(page, pages.fonts, row, x, y, panel_width - 14)

    return Picture(pages.width, height, draw)


def _bar(page: Canvas, fonts: Fonts, row: Any, x: float, y: float, full_length: float) -> None:
    """The three fates end to end, then the mark of the row's status. With no figures, the status in words."""
    if pd.isna(row.alive):
        fonts.draw(page, x, y + 3, row.status.replace("-", " "), 7)
        return
    for people, shade in zip(out_of_100(row), FATES.values(), strict=True):
        length = people / 100 * full_length
        _box(page, x, y, length, _BAR_STEP - 2, shade)
        if people >= _FEWEST_PEOPLE_LABELLED:
            fonts.draw(page, x + length / 2, y + 2.7, str(people), 6.5, align=0.5)
        x += length
    fonts.draw(page, x + 2, y + 3, MARKS.get(row.status, ""), 7)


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
        shades = np.repeat(list(FATES.values()), people).tolist()
        for person, shade in enumerate(shades):
            column, line = divmod(person, _PEOPLE_PER_COLUMN)
            page.saveState()
            page.translate(5 + 10.5 * column, 46 - 15 * line)
            page.setFillColor(shade)
            page.doForm("person")
            page.restoreState()
        for i, (count, (name, shade)) in enumerate(zip(people, FATES.items(), strict=True)):
            _box(page, 285, 44 - 17 * i, 9, 9, shade)
            pages.fonts.draw(page, 299, 45.5 - 17 * i, f"{count} {name.lower()}", 9)

    return Picture(pages.width, 62, draw)
