"""The report's page for each cancer."""

import math

import pandas as pd

from survindex.base.conventions import ALL
from survindex.base.measures import MEASURE_NAMES
from survindex.publish.pdf.blocks import Blocks, Story, kept_together
from survindex.publish.pdf.pictures import hundred_people, prognosis_bars

_MOST_PERIODS_LISTED = 6


def cancer_pages(blocks: Blocks) -> Story:
    """A cancer with nothing that may be shown has no page."""
    story: Story = []
    tables = (blocks.publication.split("cancer"), blocks.publication.in_latest("cancer", "age_group"))
    shown = {cancer for rows in tables for cancer in rows.dropna(subset="estimate")["cancer"]}
    for cancer, trend in blocks.publication.split("cancer").groupby("cancer", sort=False):
        if cancer in shown:
            first = [] if story else [blocks.say("cancers", "heading")]
            story.append(kept_together([*first, *_page(blocks, str(cancer), trend)]))
    return story


def _page(blocks: Blocks, cancer: str, trend: pd.DataFrame) -> Story:
    publication, pages = blocks.publication, blocks.pages
    tables = (publication.in_latest("cancer", "age_group"), publication.results.stages, publication.results.prognosis)
    ages, stages, prognosis = (table[table["cancer"] == cancer] for table in tables)
    periods = trend["period"].unique()
    listed = trend[trend["period"].isin(periods[::-1][:: -(-len(periods) // _MOST_PERIODS_LISTED)])]
    shown = [listed.assign(group=listed["period"])]
    shown += [ages.assign(group="Aged " + ages["age_group"])] if ages["estimate"].notna().any() else []
    title = "All patients" if cancer == "cancer" else cancer[:1].upper() + cancer[1:]
    story = [pages.text(title, "subheading"), blocks.caption("cancer_trend_caption", trend), *blocks.trend(trend, 2.0)]
    story += blocks.tables(publication.at_main_times(pd.concat(shown)), "group", "Group", notes=False)
    if stages["estimate"].notna().any():
        total = trend.loc[trend["period"] == publication.latest, "patients"].astype(float).iloc[0]
        # In a window the total has earlier patients too. Shares of rounded counts give no exact count away.
        share = stages["patients"].astype(float) / (
            math.nan if publication.results.run["settings"]["window"] else total
        )
        label = stages["stage"] + share.map(lambda part: "" if pd.isna(part) else f" ({part:.0%})")
        measure = MEASURE_NAMES[stages["measure"].iloc[0]]
        above = " Chance can take it above 100%." * bool((stages["estimate"] > 1).any())
        story += [pages.text(f"{publication.words['stage_caption']} {measure}.{above}", "caption")]
        story += blocks.tables(
            publication.at_main_times(stages.assign(label=label)), "label", "Stage (share)", notes=False
        )
        shown.append(stages)
    if prognosis["alive"].notna().any():
        story += [blocks.say("prognosis_caption", "caption"), prognosis_bars(pages, prognosis)]
        shown.append(prognosis)
        everyone = prognosis[(prognosis["age_group"] == ALL) & (prognosis["conditional_on"] == 0)]
        for row in everyone[everyone["status"] == "ok"].itertuples():
            story += [blocks.say("people_caption", "caption"), hundred_people(pages, row)]
            vars(story[-2])["keepWithNext"] = True
    return [*story, *blocks.notes(pd.concat([rows[["status"]] for rows in shown]))]
