"""report.pdf, the annual report. A section with no data is left out."""

from pathlib import Path
from typing import Any

import pandas as pd
from reportlab.platypus import Flowable, KeepTogether, PageBreak, Spacer

from survindex.base.conventions import ALL
from survindex.display.area_charts import funnel_chart
from survindex.display.charts import parts_chart, scenario_chart
from survindex.display.wording import MARKS, estimate_text
from survindex.publish import findings
from survindex.publish.methods import methods_paragraphs
from survindex.publish.missed_deaths import marked_areas
from survindex.publish.pdf.blocks import Blocks, Story, kept_together
from survindex.publish.pdf.cancer_pages import cancer_pages

_MOST_PARTS_DRAWN = 40
_VERDICTS = {"low": "below", "high": "above", "no": "within chance"}
_SHARES_MISSED = ["lost_share", "excluded_share"]


def write_report(blocks: Blocks, path: Path) -> None:
    sections = _Sections(blocks)
    body: Story = []
    for name in dict.fromkeys(blocks.publication.template.sections):
        body += getattr(sections, name)()
    blocks.pages.write(path, blocks.publication.words["title"], [*_cover(blocks), *body])


def _cover(blocks: Blocks) -> Story:
    """It lists the headings made so far, so it is made last."""
    return [
        Spacer(1, 40),
        *blocks.pages.logo(),
        Spacer(1, 60),
        blocks.say("title", "cover"),
        blocks.say("subtitle", "subtitle"),
        blocks.say("organisation", "subtitle"),
        Spacer(1, 40),
        blocks.say("contents", "label"),
        *blocks.pages.contents(),
        PageBreak(),
    ]


class _Sections:
    """A method for each section that a template can name."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self._pages = blocks.pages
        self._publication = blocks.publication

    def _headed(self, key: str, story: Story, together: int = 2) -> Story:
        """The heading stays with the first few parts."""
        return [kept_together([self._blocks.say(key, "heading"), *story[:together]]), *story[together:]]

    def _captioned(self, key: str, part: Flowable) -> Flowable:
        return KeepTogether([self._blocks.say(key, "caption"), part])

    def findings(self) -> Story:
        blocks = self._blocks
        sentences = [
            *findings.trend_findings(self._publication),
            *findings.cancer_findings(self._publication),
            *findings.area_findings(self._publication),
            *findings.quality_findings(self._publication),
        ]
        return self._headed("findings", [*blocks.headline(), blocks.say("meaning"), *blocks.bullets(sentences)])

    def trend(self) -> Story:
        blocks = self._blocks
        rows = self._publication.headline
        story = [blocks.caption("trend_caption", rows), *blocks.trend(rows), *blocks.tables(rows, "period", "Period")]
        without = self._publication.without
        if without["estimate"].notna().any():
            story.append(KeepTogether([blocks.caption("without_caption", without), *blocks.trend(without)]))
            story += blocks.tables(without, "period", "Period")
        return self._headed("trend", story)

    def _compared(self, key: str, rows: pd.DataFrame, by: str) -> Story:
        charts = self._blocks.ranking(rows, by)
        tables = self._blocks.tables(rows, by, by.capitalize())
        return self._headed(key, [self._blocks.caption(f"{key}_caption", rows), *charts, *tables])

    def groups(self) -> Story:
        rows = self._publication.by_sex_and_age
        rows = rows[rows["period"] == self._publication.latest]
        return [] if rows["estimate"].isna().all() else self._compared("groups", rows, "group")

    def ranking(self) -> Story:
        rows = self._publication.ranked
        return [] if rows.empty else self._compared("ranking", rows, "cancer")

    def change(self) -> Story:
        rows = self._publication.at_time(self._publication.overall_changes).sort_values("change", ascending=False)
        is_total = rows["cancer"] == ALL
        parts = rows[~is_total].dropna(subset="change")
        if len(parts) < 2:
            return []
        total_first = pd.concat([rows[is_total], rows[~is_total]])
        table = [["Cancer", "Points", "Interval"], *(_change_line(row) for _, row in total_first.iterrows())]
        story = [
            self._blocks.caption("change_caption", rows),
            self._pages.chart(parts_chart(parts.head(_MOST_PARTS_DRAWN))),
            self._pages.table(table),
            *self._blocks.notes(rows),
        ]
        return self._headed("change", story)

    def cancers(self) -> Story:
        return cancer_pages(self._blocks)

    def areas(self) -> Story:
        publication = self._publication
        if publication.funnel.empty:
            return []
        rows = publication.at_time(publication.in_latest("area"))
        rows = rows.merge(publication.funnel[["area", "outlier"]], how="left")
        marked = marked_areas(publication.results.missed_deaths)
        table = [
            [
                "Area",
                "Patients",
                f"Index at {publication.facts['time']}",
                f"Against the {'sound areas' if marked else 'whole'}",
            ]
        ]
        for _, row in rows.iterrows():
            patients = "" if pd.isna(row["patients"]) else f"{row['patients']:,}"
            verdict = "not compared: deaths missed" if row["area"] in marked else _VERDICTS.get(row["outlier"], "")
            table.append([row["area"], patients, estimate_text(row), verdict])
        story = [
            self._blocks.caption("areas_caption", rows),
            self._pages.chart(funnel_chart(publication.funnel, publication.results.missed_deaths)),
            self._pages.table(table),
            *self._blocks.notes(rows),
        ]
        return self._headed("areas", story)

    def quality(self) -> Story:
        flow = self._pages.table([["Step", "Records"], *self._flow_of_records()])
        story = self._headed("quality", [self._blocks.say("exclusions_caption", "caption"), flow])
        story.append(self._blocks.say("suppressed", "note"))
        if lines := self._lost_and_left_out():
            table = self._pages.table([["Cancer", "Lost", "Left out"], *lines])
            story.append(self._captioned("shortfalls_caption", table))
        scenarios = self._publication.results.scenarios.dropna(subset="estimate")
        if len(scenarios):
            story.append(self._captioned("scenarios_caption", self._pages.chart(scenario_chart(scenarios))))
        return story

    def _flow_of_records(self) -> list[list[str]]:
        results = self._publication.results
        lines = [["Records read", _records(results.run["counts"]["read"])]]
        for row in results.exclusions.itertuples():
            lines.append([f"Left out: {row.reason}", _records(row.records)])
        return [*lines, ["Analysed", self._publication.facts["patients"]]]

    def _lost_and_left_out(self) -> list[list[str]]:
        """A line for all cancers, and one for each unless nobody was lost or left out."""
        publication = self._publication
        rows = pd.concat([publication.in_latest().assign(cancer="All cancers"), publication.ranked])
        rows = publication.at_time(rows).dropna(subset="excluded_share")
        if not rows[_SHARES_MISSED].gt(0).any(axis=None):
            rows = rows.head(1)
        unknown = "not measurable" if publication.results.run["settings"]["follow_up"] == "passive" else "not known"
        lines = []
        for row in rows.to_dict("records"):
            shares = [unknown if pd.isna(row[column]) else f"{row[column]:.0%}" for column in _SHARES_MISSED]
            lines.append([row["cancer"], *shares])
        return lines

    def methods(self) -> Story:
        paragraphs = [*methods_paragraphs(self._publication.results), self._publication.words["suppressed"]]
        return self._headed("methods", list(map(self._pages.text, paragraphs)), together=1)

    def tables(self) -> Story:
        rows = self._publication.by_sex_and_age
        if rows["estimate"].isna().all() or len(self._publication.periods) < 2:
            return []
        group_number, _ = pd.factorize(rows["group"])
        rows = rows.iloc[group_number.argsort(kind="stable")]
        rows = rows.assign(label=rows["group"] + ", " + rows["period"])
        tables = self._blocks.tables(rows, "label", "Group and period")
        return self._headed("tables", [self._blocks.say("tables_caption", "caption"), *tables])


def _records(count: Any) -> str:
    return "suppressed" if pd.isna(count) else f"{count:,}"


def _change_line(row: pd.Series) -> list[str]:
    cancer = "All cancers" if row["cancer"] == ALL else row["cancer"]
    if pd.isna(row["change"]):
        return [cancer, row["status"], ""]
    change = f"{_points(row['change'])} {MARKS.get(row['status'], '')}"
    return [cancer, change, f"{_points(row['lower'])} to {_points(row['upper'])}"]


def _points(difference: float) -> str:
    return f"{100 * difference:+.1f}"
