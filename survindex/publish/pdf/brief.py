"""brief.pdf: two pages in plain language."""

from pathlib import Path

import pandas as pd
from reportlab.platypus import Flowable, KeepInFrame, PageBreak

from survindex.display.wording import MARKS
from survindex.publish import findings
from survindex.publish.disclosure.hidden import LARGE
from survindex.publish.pdf.blocks import Blocks, Story

_MOST_CANCERS = 20
_TREND_HEIGHT_INCHES = 3.8


def write_brief(blocks: Blocks, path: Path) -> None:
    story = [_shrunk_to_a_page(_first_page(blocks)), PageBreak(), _shrunk_to_a_page(_second_page(blocks))]
    blocks.pages.write(path, blocks.publication.words["title"], story)


def _shrunk_to_a_page(story: Story) -> Flowable:
    return KeepInFrame(0, 0, story, mode="shrink")


def _first_page(blocks: Blocks) -> Story:
    publication = blocks.publication
    return [
        *blocks.pages.logo(),
        blocks.say("title", "title"),
        blocks.say("brief", "subtitle"),
        blocks.say("organisation", "subtitle"),
        *blocks.headline(),
        blocks.say("meaning"),
        blocks.say("brief_trend", "label"),
        *blocks.bullets(findings.trend_findings(publication)),
        *blocks.trend(publication.headline, _TREND_HEIGHT_INCHES),
        *_open_points(blocks, publication.headline),
    ]


def _second_page(blocks: Blocks) -> Story:
    publication = blocks.publication
    drawn, story = _groups(blocks)
    if areas := findings.area_findings(publication):
        story += [blocks.say("brief_areas", "label"), *blocks.bullets(areas)]
    return [
        *story,
        blocks.say("brief_reading", "label"),
        blocks.say("brief_caution"),
        *blocks.bullets(findings.quality_findings(publication)),
        *_open_points(blocks, drawn),
        blocks.say("suppressed", "note"),
    ]


def _open_points(blocks: Blocks, drawn: pd.DataFrame) -> Story:
    statuses = [status for status in MARKS if (drawn["status"] == status).any()]
    if not statuses:
        return []
    return [blocks.pages.text(f"Open points are {' or '.join(statuses)}: the full report says why.", "note")]


def _groups(blocks: Blocks) -> tuple[pd.DataFrame, Story]:
    """The commonest cancers, or failing those the sexes and ages: the rows drawn, and their part of the page."""
    publication = blocks.publication
    rows = publication.at_time(publication.ranked).dropna(subset="estimate")
    if len(rows) > 1:
        rows = rows[rows["patients"].fillna(LARGE).rank(method="first", ascending=False) <= _MOST_CANCERS]
        story = [blocks.say("brief_cancers", "label"), *blocks.bullets(findings.cancer_findings(publication))]
        return rows, [*story, blocks.say("ranking_caption", "caption"), *blocks.ranking(rows, "cancer")]
    rows = publication.at_time(publication.by_sex_and_age).dropna(subset="estimate")
    rows = rows[rows["period"] == publication.latest]
    story = [blocks.say("groups", "label"), blocks.say("groups_caption", "caption"), *blocks.ranking(rows, "group")]
    return rows, story if len(rows) else []
