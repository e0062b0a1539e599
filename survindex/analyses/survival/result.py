"""What `estimate_survival` gives back."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from survindex.analyses.survival import describing, listings
from survindex.analyses.survival import estimates as tables
from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.comparisons import comparisons
from survindex.analyses.survival.groups import Group
from survindex.analyses.survival.medians import medians
from survindex.analyses.survival.options import SurvivalFiles
from survindex.analyses.survival.tables import TRACED, own_name
from survindex.analyses.survival.traced import share_missed, with_traced_columns
from survindex.analyses.survival.wide_intervals import check_interval_widths
from survindex.base.conventions import Ints
from survindex.base.options import Destination, declared, method_takes
from survindex.base.problems import InputError, Problem, error, warning
from survindex.cohort.exclusions import count_table
from survindex.display.design import Design
from survindex.display.result_summaries import survival_summary, tracing_summary
from survindex.display.summary import Summary
from survindex.estimators.steps import TIE
from survindex.files.formats import check_format, write_table
from survindex.files.jpsurv import jpsurv_paths, write_jpsurv
from survindex.files.writing import check_chart_format, check_named_files, save_together, write_figure
from survindex.results.filling import FolderToFill
from survindex.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_JPSURV_NOT_ACTUARIAL = error(
    "jpsurv-not-actuarial", "<jpsurv> exports an actuarial table. Leave out <window> and <method=hazard>."
)
_TOTAL_REVEALS = warning(
    "total-reveals-suppressed",
    "The counts of the suppressed groups can be had by taking the others from the total. "
    "Leave out <total> from a table that is to be published.",
)

_IN_A_FOLDER = "survival.csv"
_FOLDER_RECORD = "survival.json"


def check_survival_files(files: SurvivalFiles, inputs: Sequence[Path]) -> None:
    """Stop unless each file that is named can be written. `out` is a file."""
    tables = list(_table_paths(files).values())
    for path in tables:
        check_format(path)
    if files.plot:
        check_chart_format(files.plot)
    chart = [files.plot] if files.plot else []
    export = jpsurv_paths(files.jpsurv) if files.jpsurv else ()
    check_named_files([*tables, *chart, *export], inputs)


def _table_paths(files: SurvivalFiles) -> dict[str, Destination]:
    """By the attribute that holds each table."""
    named = [name for name, option in declared(SurvivalFiles).items() if option.path and getattr(files, name)]
    tables = {name: getattr(files, name) for name in named if name not in ("out", "plot", "jpsurv")}
    return {"estimates": files.out, **tables}


def _estimates(analysis: Analysis) -> pd.DataFrame:
    times = analysis.schedule.times
    table = describing.described_estimates(analysis, tables.estimates(analysis, times))
    table = with_traced_columns(analysis, table)
    if analysis.estimator.breaks is not None:
        tabulated = [row for row, measure in analysis.measures.items() if not measure.modelled]
        check_interval_widths(analysis, tabulated, times)
    hidden = [group for group in analysis.groups if analysis.is_suppressed(group)]
    if hidden and analysis.groups[-1].is_total and not analysis.is_suppressed(analysis.groups[-1]):
        analysis.messages.add(_TOTAL_REVEALS())
    return table


def _points_on_curves(analysis: Analysis) -> pd.DataFrame:
    """A chart gives `patients` as the number at risk at the start, so here it leaves out those who enter later."""
    rows = describing.described_estimates(analysis, tables.estimates(analysis, tables.fine_times(analysis)))
    start = np.array([analysis.schedule.landmark])
    samples = {run: run.cohort.sample() for run in analysis.runs}

    def at_risk(run: Analysis, group: Group) -> Ints:
        return samples[run][group.rows].at_risk(start)

    at_start = [analysis.mean_count(group, at_risk)[0] for group in analysis.groups]
    return rows.assign(patients=np.repeat(at_start, len(rows) // len(at_start)))


def _life_table(analysis: Analysis) -> pd.DataFrame:
    table = describing.described_life_table(analysis, listings.life_table(analysis))
    ends = analysis.schedule.breaks[analysis.schedule.breaks > analysis.schedule.landmark + TIE]
    check_interval_widths(analysis, set(table["measure"]), ends)
    return table


class SurvivalResult(Result):
    """Survival by group. The tables after the first two are worked out when first asked for.

    Attributes
    ----------
    estimates : DataFrame
        A row for each window, group, measure and time, with its interval, `status` and design.
    exclusions : DataFrame
        The number of records left out, by reason; and by window, if there are several.
    life_table : DataFrame
        Each group's intervals, with observed, expected and Ederer II relative survival.
    medians : DataFrame
        Median survival in years, with its interval.
    contributions : DataFrame
        Each age group's part in a standardised estimate. It needs `standard`.
    comparisons : DataFrame
        Log-rank-type tests and Z-tests between the levels of the last `by` column.
    case_listing : DataFrame
        A row for each patient, with their expected survival. It is confidential.
    problems : tuple of Problem
        The run's notes and warnings, and the questions that were accepted.
    """

    estimates: pd.DataFrame
    exclusions: pd.DataFrame

    def __init__(self, analyses: Sequence[Analysis]) -> None:
        """There is an analysis for each window, and each table has their rows in turn."""
        self._analyses = analyses
        self._analysis = analyses[0]
        self._by = self._analysis.by
        self._window_column = [own_name("window", self._by)] if len(analyses) > 1 else []
        self._estimates = {analysis: _estimates(analysis) for analysis in analyses}
        self.estimates = self._of_each_window(self._estimates.__getitem__)
        self.exclusions = self._of_each_window(self._exclusions)

    def _of_each_window(self, table: Callable[[Analysis], pd.DataFrame]) -> pd.DataFrame:
        parts = [table(analysis) for analysis in self._analyses]
        return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)

    def _exclusions(self, analysis: Analysis) -> pd.DataFrame:
        table = count_table(analysis.cohort.exclusions)
        return table.assign(window=analysis.window) if self._window_column else table

    def _design(self) -> Design:
        designs = [describing.design_of(analysis) for analysis in self._analyses]
        windows = tuple(window for design in designs for window in design.windows)
        standards = tuple(dict.fromkeys(name for design in designs for name in design.standards))
        misses_deaths = any(design.misses_deaths for design in designs)
        return replace(designs[-1], windows=windows, standards=standards, misses_deaths=misses_deaths)

    def _summary(self) -> Summary:
        names = ["deaths", "standard", "standardise", *(column.name for column in TRACED)]
        details = pd.DataFrame({name: self.estimates[own_name(name, self._by)] for name in names})
        by = [*self._by, *self._window_column]
        summary = survival_summary(self.estimates, by, self._design(), details)
        correction = self._analysis.correction
        if correction is None:
            return summary
        return [*summary, *tracing_summary(self.estimates, by, details, share_missed(correction))]

    @property
    def problems(self) -> tuple[Problem, ...]:
        """The notes and warnings so far, and the questions that were accepted. A further table may add to them."""
        return tuple(self._analysis.messages.problems)

    @cached_property
    def life_table(self) -> pd.DataFrame:
        """Each group's intervals, with observed, expected and Ederer II relative survival."""
        return self._of_each_window(_life_table)

    @cached_property
    def medians(self) -> pd.DataFrame:
        """Median survival in years, with its interval."""
        return self._of_each_window(lambda analysis: describing.described_medians(analysis, medians(analysis)))

    @cached_property
    def contributions(self) -> pd.DataFrame:
        """Each age group's part in a standardised estimate."""
        return self._of_each_window(
            lambda analysis: describing.described_contributions(analysis, tables.contributions(analysis))
        )

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Log-rank-type tests and Z-tests between the levels of the last `by` column."""
        return self._of_each_window(self._comparisons)

    def _comparisons(self, analysis: Analysis) -> pd.DataFrame:
        apart = analysis.without_total()
        return describing.described_comparisons(apart, comparisons(apart, self._estimates[analysis]))

    @cached_property
    def case_listing(self) -> pd.DataFrame:
        """A row for each patient, with their expected survival. It is confidential."""
        return self._of_each_window(
            lambda analysis: describing.described_listing(analysis, listings.case_listing(analysis))
        )

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw curves with their intervals and numbers at risk, and stacked crude probabilities.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draw on this, and not on a new figure. The measures then share it, each with its own dashes.
            Crude probabilities are stacked only if they are all that there is, for one group.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or the one that holds `ax`.
        """
        from survindex.display.curve_charts import curves_chart

        rows = self._of_each_window(_points_on_curves)
        return curves_chart(rows, [*self._by, *self._window_column], self._design(), ax)

    @method_takes(SurvivalFiles)
    def save(self, files: SurvivalFiles) -> None:
        """Write the estimates to the file `out`, and whatever else is named. If one fails, none is written.

        If `out` is a folder, or has no extension, it gets survival.csv, with survival.json as the record of it.
        """
        out = Path(files.out)
        if out.suffix and not out.is_dir():
            check_survival_files(files, self._inputs)
            save_together([(out, partial(write_table, self.estimates)), *self._further_writers(files)])
            return
        check_survival_files(replace(files, out=out / _IN_A_FOLDER), self._inputs)
        target = FolderToFill(out, "survival", _FOLDER_RECORD, self._inputs)
        target.check([_IN_A_FOLDER])
        with target.staged() as staging:
            write_table(self.estimates, staging / _IN_A_FOLDER)
            save_together(self._further_writers(files))

    def _further_writers(self, files: SurvivalFiles) -> list[tuple[Destination, Callable[[Path], object]]]:
        paths = _table_paths(files)
        writers: list[tuple[Destination, Callable[[Path], object]]] = [
            (path, partial(write_table, getattr(self, name))) for name, path in paths.items() if name != "estimates"
        ]
        if files.plot:
            writers.append((files.plot, partial(write_figure, self.plot())))
        if files.jpsurv:
            writers.append((jpsurv_paths(files.jpsurv)[0], self._write_jpsurv))
        return writers

    def _write_jpsurv(self, path: Path) -> None:
        if self._window_column or self._analysis.estimator.by_hazard:
            raise InputError(_JPSURV_NOT_ACTUARIAL())
        by = [column for column in (*self._by, "ages") if column in self.life_table]
        table = _life_table(self._analysis.without_total()) if self._analysis.options.total else self.life_table
        write_jpsurv(table, by, path, path.with_suffix(".txt"))
