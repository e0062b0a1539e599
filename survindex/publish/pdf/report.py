"""report.pdf, the annual report. A section with no data is left out."""

from pathlib import Path

import pandas as pd
from reportlab.platypus import KeepTogether, PageBreak, Spacer

from survindex.base.conventions import ALL
from survindex.display.area_charts import funnel_chart
from survindex.display.charts import parts_chart, scenario_chart
from survindex.display.wording import MARKS, count_text, estimate_text
from survindex.publish import findings
from survindex.publish.methods import methods_paragraphs
from survindex.publish.pdf.blocks import Blocks, Story, kept_together
from survindex.publish.pdf.cancer_pages import cancer_pages


def write_report(blocks: Blocks, path: Path) -> None:
    pages, sections = blocks.pages, _Sections(blocks)
    body = [part for name in dict.fromkeys(blocks.publication.template.sections) for part in getattr(sections, name)()]
    cover = [Spacer(1, 40), *pages.logo(), Spacer(1, 60), blocks.say("title", "cover")]
    cover += [blocks.say("subtitle", "subtitle"), blocks.say("organisation", "subtitle"), Spacer(1, 40)]
    cover += [blocks.say("contents", "label"), *pages.contents(), PageBreak()]
    pages.write(path, blocks.publication.words["title"], [*cover, *body])


class _Sections:
    """A method for each section that a template can name."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks, self._pages, self._of = blocks, blocks.pages, blocks.publication

    def _headed(self, key: str, story: Story, together: int = 2) -> Story:
        """The heading stays with the first few parts."""
        return [kept_together([self._blocks.say(key, "heading"), *story[:together]]), *story[together:]]

    def findings(self) -> Story:
        writers = (findings.trend_findings, findings.cancer_findings, findings.area_findings, findings.quality_findings)
        sentences = [sentence for write in writers for sentence in write(self._of)]
        return self._headed(
            "findings", [*self._blocks.headline(), self._blocks.say("meaning"), *self._blocks.bullets(sentences)]
        )

    def trend(self) -> Story:
        blocks, rows, without = self._blocks, self._of.headline, self._of.without
        story = self._headed(
            "trend",
            [blocks.caption("trend_caption", rows), *blocks.trend(rows), *blocks.tables(rows, "period", "Period")],
        )
        if without["estimate"].notna().any():
            story += [KeepTogether([blocks.caption("without_caption", without), *blocks.trend(without)])]
            story += blocks.tables(without, "period", "Period")
        return story

    def _compared(self, key: str, rows: pd.DataFrame, by: str) -> Story:
        blocks = self._blocks
        chart, tables = blocks.ranking(rows, by), blocks.tables(rows, by, by.capitalize())
        return self._headed(key, [blocks.caption(f"{key}_caption", rows), *chart, *tables])

    def groups(self) -> Story:
        rows = self._of.by_sex_and_age.loc[lambda t: t["period"] == self._of.latest]
        return [] if rows["estimate"].isna().all() else self._compared("groups", rows, "group")

    def ranking(self) -> Story:
        return [] if self._of.ranked.empty else self._compared("ranking", self._of.ranked, "cancer")

    def change(self) -> Story:
        rows = self._of.overall_changes.pipe(self._of.at_time).sort_values("change", ascending=False)
        parts = rows[rows["cancer"] != ALL].dropna(subset="change")
        if len(parts) < 2:
            return []
        table = [["Cancer", "Points", "Interval"]]
        for _, row in pd.concat([rows[rows["cancer"] == ALL], rows[rows["cancer"] != ALL]]).iterrows():
            change, lower, upper = (f"{100 * row[figure]:+.2f}" for figure in ("change", "lower", "upper"))
            figures = (
                [row["status"], ""]
                if pd.isna(row["change"])
                else [f"{change} {MARKS.get(row['status'], '')}", f"{lower} to {upper}"]
            )
            table.append(["All cancers" if row["cancer"] == ALL else row["cancer"], *figures])
        story = [self._blocks.caption("change_caption", rows), self._pages.chart(parts_chart(parts.head(40)))]
        return self._headed("change", [*story, self._pages.table(table), *self._blocks.notes(rows)])

    def cancers(self) -> Story:
        return cancer_pages(self._blocks)

    def areas(self) -> Story:
        if self._of.funnel.empty:
            return []
        rows = self._of.in_latest("area").pipe(self._of.at_time).merge(self._of.funnel[["area", "outlier"]], how="left")
        table = [["Area", "Patients", f"Index at {self._of.facts['time']}", "Against the whole"]]
        for _, row in rows.iterrows():
            verdict = {"low": "below", "high": "above", "no": "within chance"}.get(row["outlier"], "")
            table.append(
                [row["area"], "" if pd.isna(row["patients"]) else f"{row['patients']:,}", estimate_text(row), verdict]
            )
        story = [self._blocks.caption("areas_caption", rows), self._pages.chart(funnel_chart(self._of.funnel))]
        return self._headed("areas", [*story, self._pages.table(table), *self._blocks.notes(rows)])

    def quality(self) -> Story:
        blocks, results, minimum = self._blocks, self._of.results, self._of.template.min_patients
        counts = [("Records read", results.run["counts"]["read"])]
        counts += [(f"Left out: {reason}", n) for reason, n in results.exclusions[["reason", "records"]].to_numpy()]
        flow = [
            [step, count_text(n, minimum)] for step, n in (*counts, ("Analysed", results.run["counts"]["analysed"]))
        ]
        story = self._headed(
            "quality", [blocks.say("exclusions_caption", "caption"), self._pages.table([["Step", "Records"], *flow])]
        )
        rows = pd.concat([self._of.in_latest().assign(cancer="All cancers"), self._of.ranked]).pipe(self._of.at_time)
        rows = rows.dropna(subset="excluded_share")[["cancer", "lost_share", "excluded_share"]]
        rows = rows if rows.iloc[:, 1:].gt(0).any(axis=None) else rows.head(1)
        unknown = "not measurable" if results.run["settings"]["follow_up"] == "passive" else "not known"
        table = [[name, *(unknown if pd.isna(s) else f"{s:.0%}" for s in shares)] for name, *shares in rows.to_numpy()]
        if table:
            story.append(
                KeepTogether(
                    [
                        blocks.say("shortfalls_caption", "caption"),
                        self._pages.table([["Cancer", "Lost", "Left out"], *table]),
                    ]
                )
            )
        if len(scenarios := results.scenarios.dropna(subset="estimate")):
            story.append(
                KeepTogether([blocks.say("scenarios_caption", "caption"), self._pages.chart(scenario_chart(scenarios))])
            )
        return story

    def methods(self) -> Story:
        paragraphs = [*methods_paragraphs(self._of.results), self._of.words["suppressed"]]
        return self._headed("methods", list(map(self._pages.text, paragraphs)), 1)

    def tables(self) -> Story:
        rows = self._of.by_sex_and_age
        if rows["estimate"].isna().all() or len(self._of.periods) < 2:
            return []
        rows = rows.sort_values("group", key=lambda group: pd.Series(pd.factorize(group)[0]), kind="stable")
        rows = rows.assign(label=rows["group"] + ", " + rows["period"])
        tables = self._blocks.tables(rows, "label", "Group and period")
        return self._headed("tables", [self._blocks.say("tables_caption", "caption"), *tables])
