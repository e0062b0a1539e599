"""What `estimate_survival` gives back."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from survindex.analyses.survival import estimates as tables
from survindex.analyses.survival import listings
from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.comparisons import comparisons
from survindex.analyses.survival.medians import medians
from survindex.analyses.survival.options import SurvivalFiles
from survindex.base.options import Destination, declared, method_takes
from survindex.base.problems import InputError, Problem, error
from survindex.cohort.exclusions import count_table
from survindex.display.result_summaries import survival_summary
from survindex.display.summary import Summary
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


class SurvivalResult(Result):
    """Survival by group. The tables after the first two are worked out when first asked for.

    Attributes
    ----------
    estimates : DataFrame
        A row for each group, measure and time, with its interval and `status`.
    exclusions : DataFrame
        The number of records left out, by reason.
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

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._by = list(analysis.groups[0].labels)
        self.estimates = tables.estimates(analysis, analysis.schedule.times)
        self.exclusions = count_table(analysis.cohort.exclusions)

    def _summary(self) -> Summary:
        return survival_summary(self.estimates, self._by, self._analysis.options.level)

    @property
    def problems(self) -> tuple[Problem, ...]:
        """The notes and warnings so far, and the questions that were accepted. A further table may add to them."""
        return tuple(self._analysis.messages.problems)

    @cached_property
    def life_table(self) -> pd.DataFrame:
        """Each group's intervals, with observed, expected and Ederer II relative survival."""
        return listings.life_table(self._analysis)

    @cached_property
    def medians(self) -> pd.DataFrame:
        """Median survival in years, with its interval."""
        return medians(self._analysis)

    @cached_property
    def contributions(self) -> pd.DataFrame:
        """Each age group's part in a standardised estimate."""
        return tables.contributions(self._analysis)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Log-rank-type tests and Z-tests between the levels of the last `by` column."""
        return comparisons(self._analysis, self.estimates)

    @cached_property
    def case_listing(self) -> pd.DataFrame:
        """A row for each patient, with their expected survival. It is confidential."""
        return listings.case_listing(self._analysis)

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

        rows = tables.estimates(self._analysis, tables.fine_times(self._analysis))
        return curves_chart(rows, self._by, self._analysis.schedule.landmark, ax)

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
        if self._analysis.estimator.by_hazard:
            raise InputError(_JPSURV_NOT_ACTUARIAL())
        by = [column for column in (*self._by, "ages") if column in self.life_table]
        write_jpsurv(self.life_table, by, path, path.with_suffix(".txt"))
