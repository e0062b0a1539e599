"""brief.pdf: two pages in plain language."""

from pathlib import Path

import pandas as pd
from reportlab.platypus import KeepInFrame, PageBreak

from survindex.publish import findings
from survindex.publish.pdf.blocks import Blocks, Story

_MOST_CANCERS = 20


def write_brief(blocks: Blocks, path: Path) -> None:
    publication, pages = blocks.publication, blocks.pages
    first = [
        *pages.logo(),
        blocks.say("title", "title"),
        blocks.say("brief", "subtitle"),
        blocks.say("organisation", "subtitle"),
    ]
    first += [*blocks.headline(), blocks.say("meaning"), blocks.say("brief_trend", "label")]
    first += [*blocks.bullets(findings.trend_findings(publication)), *blocks.trend(publication.headline, 3.8)]
    rows, second = _groups(blocks)
    if areas := findings.area_findings(publication):
        second += [blocks.say("brief_areas", "label"), *blocks.bullets(areas)]
    second += [
        blocks.say("brief_reading", "label"),
        blocks.say("brief_caution"),
        *blocks.bullets(findings.quality_findings(publication)),
    ]
    for page, shown in ((first, publication.headline), (second, rows)):
        marks = [status for status in ("unreliable", "projected", "borrowed") if (shown["status"] == status).any()]
        if marks:
            page.append(pages.text(f"Open points are {' or '.join(marks)}: the full report says why.", "note"))
    second.append(blocks.say("suppressed", "note"))
    story = [KeepInFrame(0, 0, first, mode="shrink"), PageBreak(), KeepInFrame(0, 0, second, mode="shrink")]
    pages.write(path, publication.words["title"], story)


def _groups(blocks: Blocks) -> tuple[pd.DataFrame, Story]:
    """The commonest cancers, or failing those the sexes and ages: the rows drawn, and their part of the page."""
    publication = blocks.publication
    rows = publication.at_time(publication.ranked).dropna(subset="estimate")
    if len(rows) > 1:
        rows = rows[rows["patients"].rank(method="first", ascending=False) <= _MOST_CANCERS]
        story = [blocks.say("brief_cancers", "label"), *blocks.bullets(findings.cancer_findings(publication))]
        return rows, [*story, blocks.say("ranking_caption", "caption"), *blocks.ranking(rows, "cancer")]
    rows = publication.at_time(publication.by_sex_and_age).dropna(subset="estimate")
    rows = rows[rows["period"] == publication.latest]
    story = [blocks.say("groups", "label"), blocks.say("groups_caption", "caption"), *blocks.ranking(rows, "group")]
    return rows, story if len(rows) else []
