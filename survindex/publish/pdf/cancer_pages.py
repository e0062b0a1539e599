"""The report's page for each cancer."""

import math

import pandas as pd

from survindex.base.conventions import ALL
from survindex.base.measures import MEASURE_NAMES
from survindex.publish.pdf.blocks import Blocks, Story, kept_together
from survindex.publish.pdf.pictures import hundred_people, prognosis_bars

_MOST_PERIODS_LISTED = 6
_TREND_HEIGHT_INCHES = 2.0


def cancer_pages(blocks: Blocks) -> Story:
    """A cancer with nothing that may be shown has no page."""
    trends = blocks.publication.by_cancer()
    ages = blocks.publication.by_cancer(by_age=True)
    ages = ages[ages["period"] == blocks.publication.latest]
    shown = {*trends.dropna(subset="estimate")["cancer"], *ages.dropna(subset="estimate")["cancer"]}
    story: Story = []
    for cancer, trend in trends.groupby("cancer", sort=False):
        if cancer in shown:
            heading = [] if story else [blocks.say("cancers", "heading")]
            story.append(kept_together([*heading, *_page(blocks, str(cancer), trend, _of_cancer(ages, str(cancer)))]))
    return story


def _page(blocks: Blocks, cancer: str, trend: pd.DataFrame, ages: pd.DataFrame) -> Story:
    publication = blocks.publication
    stages = _of_cancer(publication.results.stages, cancer)
    prognosis = _of_cancer(publication.results.prognosis, cancer)

    name = trend["name"].iloc[0]
    title = "All patients" if name == "cancer" else name[:1].upper() + name[1:]
    groups = _periods_and_ages(trend, ages)
    story = [
        blocks.pages.text(title, "subheading"),
        blocks.caption("cancer_trend_caption", trend),
        *blocks.trend(trend, _TREND_HEIGHT_INCHES),
        *blocks.tables(publication.at_main_times(groups), "group", "Group", notes=False),
    ]
    shown = [groups]
    if name != cancer:
        story.append(blocks.say("one_sex", "note"))
    if stages["estimate"].notna().any():
        story += _stages(blocks, stages, cancer)
        shown.append(stages)
    if prognosis["alive"].notna().any():
        story += _prognosis(blocks, prognosis)
        shown.append(prognosis)
    statuses = pd.concat([rows[["status"]] for rows in shown])
    return [*story, *blocks.notes(statuses)]


def _of_cancer(table: pd.DataFrame, cancer: str) -> pd.DataFrame:
    return table[table["cancer"] == cancer]


def _periods_and_ages(trend: pd.DataFrame, ages: pd.DataFrame) -> pd.DataFrame:
    """Evenly spaced periods that end with the latest, then its age groups, named in a `group` column."""
    latest_first = trend["period"].unique()[::-1]
    every = math.ceil(len(latest_first) / _MOST_PERIODS_LISTED)
    periods = trend[trend["period"].isin(latest_first[::every])]
    parts = [periods.assign(group=periods["period"])]
    if ages["estimate"].notna().any():
        parts.append(ages.assign(group="Aged " + ages["age_group"]))
    return pd.concat(parts)


def _stages(blocks: Blocks, stages: pd.DataFrame, cancer: str) -> Story:
    """Shares are of the counts as they are published, so they tell no more than those."""
    publication = blocks.publication
    total = _of_cancer(publication.in_latest("cancer"), cancer)["patients"].astype(float).max()
    if publication.results.run["settings"]["window"]:
        total = math.nan  # it has earlier patients too
    shares = stages["patients"].astype(float) / total
    label = stages["stage"] + shares.map(lambda share: "" if pd.isna(share) else f" ({share:.0%})")
    caption = f"{publication.words['stage_caption']} {MEASURE_NAMES[stages['measure'].iloc[0]]}."
    if (stages["estimate"] > 1).any():
        caption += " Chance can take it above 100%."
    rows = publication.at_main_times(stages.assign(label=label))
    return [blocks.pages.text(caption, "caption"), *blocks.tables(rows, "label", "Stage (share)", notes=False)]


def _prognosis(blocks: Blocks, prognosis: pd.DataFrame) -> Story:
    story = [blocks.say("prognosis_caption", "caption"), prognosis_bars(blocks.pages, prognosis)]
    everyone = prognosis[(prognosis["age_group"] == ALL) & (prognosis["conditional_on"] == 0)]
    for row in everyone[everyone["status"] == "ok"].itertuples():
        caption = blocks.say("people_caption", "caption")
        vars(caption)["keepWithNext"] = True
        story += [caption, hundred_people(blocks.pages, row)]
    return story
