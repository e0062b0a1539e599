"""What the index gives back."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from survindex.base.options import Destination, method_takes, takes
from survindex.base.problems import Phrase, announce, warning
from survindex.base.progress import Step
from survindex.cohort.missed_deaths.tables import TOLERATED
from survindex.display.result_summaries import index_summary
from survindex.display.summary import Summary
from survindex.files.writing import faults_as_unwritable, write_figure
from survindex.publish.contents import ACCOUNT_FILE, FILES, SCHEMAS, SavedResults, expected_files, has_departures
from survindex.publish.options import LookOptions, ReportOptions, SaveOptions
from survindex.publish.template import Template, read_template
from survindex.results.filling import FolderToFill
from survindex.results.folder import read_results, write_folder
from survindex.results.result import RecordedResult
from survindex.results.vouching import RUN_RECORD, read_record
from survindex.study.folders import index_folder, look_inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TEMPLATE_LEFT_OUT = warning(
    "template-left-out", "These results were first published with {name}. Give <template> to keep it."
)
_OUTDATED = warning(
    "results-outdated",
    "These results were saved by an earlier method, which {faults:list}. Their figures and intervals can be wrong by "
    "several points. Run the index again from the cases, and publish those results.",
)
_DRAWING_CHECKS = Step("draw-checks", "Drawing the analyst's charts")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class IndexResult(SavedResults, RecordedResult):
    """The index, with each CSV file of its results folder as a table of the same name.

    A table that the run did not call for is empty. None of them has been through disclosure control.

    Attributes
    ----------
    headline : DataFrame
        The part of `index` for all patients together.
    index : DataFrame
        The index and its sub-indexes. `all` marks a total.
    cells : DataFrame
        Net survival for each sex, age group and cancer.
    changes : DataFrame
        The change between periods, and each cancer's part in it.
    trends : DataFrame
        The average yearly change in the index, and in each cancer's sub-index.
    without : DataFrame
        The index with each cancer in turn left out.
    funnel : DataFrame
        Each area's index with its funnel limits.
    avoidable : DataFrame
        Deaths within five years that the whole population's net survival would avoid.
    models : DataFrame
        Each model that was tried.
    weights : DataFrame
        The weights of the index, to use again.
    diagnostics : DataFrame
        The model beside Pohar Perme's estimator, for each sex, cancer and period.
    area_diagnostics : DataFrame
        Each area's index by the model, beside Pohar Perme's from its own patients.
    traced : DataFrame
        The index before and after the correction by `trace_results`.
    proposed_groups : DataFrame
        Coarser groups of cancers, for a small registry.
    proposed_weights : DataFrame
        The weights for those groups.
    stages : DataFrame
        Survival by stage, in the latest period.
    prognosis : DataFrame
        Crude probabilities of death, from diagnosis and for those who have survived a while.
    scenarios : DataFrame
        Observed survival under each assumption about the lost.
    exclusions : DataFrame
        The number of records left out, by reason.
    excluded_rows : DataFrame
        Each record left out, to look up in the case file.
    missed_deaths : DataFrame
        The share of deaths that may have been missed, with a verdict. It needs `popmort`.
    late_deaths : DataFrame
        The evidence for that: old patients' deaths, beside those that the life table expects.
    run : dict
        What run.json holds: the `settings`, `versions`, `inputs` and `counts` of records.
    problems : tuple of Problem
        The run's notes and warnings, and the questions that were accepted.
    """

    def _summary(self) -> Summary:
        return index_summary(self.headline, self.run)

    @method_takes(SaveOptions)
    def save(self, options: SaveOptions) -> None:
        """Write the tables and the publication. If anything fails, the folder stays as it was."""
        _warn_if_outdated(self)
        look = _look(options, self.run["settings"]["title"], self.run)
        publication = {
            "min_patients": look.min_patients,
            "max_se": look.max_se,
            "round_counts": look.round_counts,
            "template": options.template and Path(options.template).name,
        }
        target = index_folder(options.folder, [*self._inputs, *look_inputs(vars(options))])
        if self._is_saved_in(target.folder):
            target = replace(target, stays_current=lambda name: name not in FILES)
        with target.staged() as staging:
            write_folder(self, {**self.run, "publication": publication}, staging)
            if self.run["settings"]["report"]:
                from survindex.publish.folder import write_publication

                with _DRAWING_CHECKS.running():
                    self._draw_checks(staging)
                write_publication(self, look, staging)

    def _is_saved_in(self, folder: Path) -> bool:
        """If so, the rest of a study's files there still belong with it."""
        with faults_as_unwritable(folder):
            record = read_record(folder / RUN_RECORD)
        parts = ("settings", "inputs", "counts")
        return record is not None and all(record.content.get(part) == self.run[part] for part in parts)

    def _draw_checks(self, folder: Path) -> None:
        """Charts for the analyst, which show small groups too."""
        from survindex.display.area_charts import funnel_chart, latest_funnel
        from survindex.display.check_charts import diagnostics_chart
        from survindex.display.missed_chart import missed_deaths_chart

        if len(self.diagnostics):
            write_figure(diagnostics_chart(self.diagnostics), folder / "diagnostics.png")
        if len(self.funnel):
            write_figure(funnel_chart(latest_funnel(self.funnel), self.missed_deaths), folder / "funnel.png")
        if len(self.late_deaths):
            chart = missed_deaths_chart(self.missed_deaths, self.late_deaths, TOLERATED)
            write_figure(chart, folder / "missed_deaths.png")

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the trend in the index, with its intervals. Open points have a status other than ok.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draw on this, and not on a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or the one that holds `ax`.
        """
        from survindex.display.charts import trend_chart

        return trend_chart(self.headline, ax=ax)


def load_results(folder: Destination) -> IndexResult:
    """Open a folder that `IndexResult.save` or `survindex index` wrote.

    Parameters
    ----------
    folder : str or path
        The folder that holds run.json and index.csv.

    Returns
    -------
    IndexResult
        The results as they were saved. Nothing is refitted, and no case file is needed.
    """
    tables, run = read_results(Path(folder), SCHEMAS)
    return IndexResult(**tables, run=run)


@takes(ReportOptions)
def publish_report(options: ReportOptions) -> None:
    """Write `folder`/publish again from the saved results, with no refit and no case file."""
    from survindex.publish.folder import write_publication

    saved = load_results(options.folder)
    _warn_if_outdated(saved)
    look = _look(options, options.title or saved.run["settings"]["title"], saved.run)
    earlier_template = saved.run.get("publication", {}).get("template")
    if earlier_template and options.template is None:
        announce(_TEMPLATE_LEFT_OUT(name=earlier_template))
    folder = Path(options.folder)
    target = FolderToFill(folder, "index", inputs=look_inputs(vars(options)), stays_current=_outlasts_report)
    likely = expected_files(report=True, areas=bool(len(saved.funnel)))
    target.check(name for name in likely if not _outlasts_report(name))
    with target.staged() as staging:
        (staging / RUN_RECORD).write_bytes((folder / RUN_RECORD).read_bytes())
        write_publication(saved, look, staging)


def _warn_if_outdated(results: IndexResult) -> None:
    settings = results.run["settings"]
    if has_departures(results.run) or settings["estimator"] != "model":
        return
    faults = []
    if settings["area"]:
        faults.append(Phrase("gave every area the shape of the whole population's curves"))
    if len(settings["periods"]) > 1 and all(str(period).isdecimal() for period in settings["periods"]):
        faults.append(Phrase("smoothed single years, and so hid a bad one"))
    if faults:
        announce(_OUTDATED(faults=faults))


def _outlasts_report(name: str) -> bool:
    return not name.startswith("publish/") and name != ACCOUNT_FILE


def _look(options: LookOptions, title: str | None, run: dict[str, Any]) -> Template:
    """The limits of disclosure stay those of any earlier publication, unless they are given anew."""
    return read_template(options.template, options.font, options.min_patients, title, run.get("publication", {}))
