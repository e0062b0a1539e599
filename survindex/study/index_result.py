"""What the index gives back."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from survindex.base.options import Destination, method_takes, takes
from survindex.base.problems import LOGGER
from survindex.display.terminal import headline_text
from survindex.files.writing import staged_folder, write_figure
from survindex.publish.contents import FILES, PUBLISHED, SCHEMAS, SavedResults
from survindex.publish.options import ReportOptions, SaveOptions
from survindex.publish.template import read_template
from survindex.results.folder import read_results, write_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class IndexResult(SavedResults):
    """Each CSV file of the results folder as a table of the same name, such as `index`, `cells` and `changes`.

    `headline` is the part of `index` for all patients together. `run` holds what run.json does.
    """

    def __repr__(self) -> str:
        return headline_text(self.headline, self.run)

    @method_takes(SaveOptions)
    def save(self, options: SaveOptions) -> None:
        """Write the tables and the publication. If anything fails, the folder stays as it was."""
        folder, template, font, min_patients = options.folder, options.template, options.font, options.min_patients
        look = read_template(
            template, font, min_patients, self.run["settings"]["title"], self.run.get("publication", {})
        )
        used = {"min_patients": look.min_patients, "max_se": look.max_se, "template": template and Path(template).name}
        with staged_folder(folder, outdated=FILES) as staging:
            run = {**self.run, "publication": used}
            write_folder(self, run, staging)
            if self.run["settings"]["report"]:
                from survindex.publish.folder import write_publication

                self._draw_checks(staging)
                write_publication(self, look, staging / "publish")

    def _draw_checks(self, folder: Path) -> None:
        """Charts for the analyst, which show small groups too."""
        from survindex.display.area_charts import funnel_chart, latest_funnel
        from survindex.display.check_charts import diagnostics_chart

        if len(self.diagnostics):
            write_figure(diagnostics_chart(self.diagnostics), folder / "diagnostics.png")
        if len(self.funnel):
            write_figure(funnel_chart(latest_funnel(self.funnel)), folder / "funnel.png")

    def plot(self) -> "Figure":
        """The trend in the index with its intervals, as a matplotlib figure."""
        from survindex.display.charts import trend_chart

        return trend_chart(self.headline)


def load_results(folder: Destination) -> IndexResult:
    """Open a folder that `IndexResult.save` or `survindex index` wrote."""
    tables, run = read_results(Path(folder), SCHEMAS)
    return IndexResult(**tables, run=run)


@takes(ReportOptions)
def publish_report(options: ReportOptions) -> None:
    """Write `folder`/publish again from the saved results, with no refit and no case file."""
    from survindex.publish.folder import write_publication

    folder, template, font, min_patients, title = (
        options.folder,
        options.template,
        options.font,
        options.min_patients,
        options.title,
    )
    saved = load_results(folder)
    earlier = saved.run.get("publication", {})
    look = read_template(template, font, min_patients, title or saved.run["settings"]["title"], earlier)
    if template is None and earlier.get("template"):
        LOGGER.warning(f"These results were first published with {earlier['template']}. Give --template to keep it.")
    with staged_folder(folder, outdated=PUBLISHED) as staging:
        write_publication(saved, look, staging / "publish")
