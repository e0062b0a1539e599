"""What `estimate_survival` gives back."""

from collections.abc import Callable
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
from survindex.base.options import Destination, method_takes
from survindex.base.problems import InputError, Problem, error
from survindex.cohort.exclusions import count_table
from survindex.display.result_summaries import survival_summary
from survindex.display.summary import Summary
from survindex.files.formats import write_table
from survindex.files.writing import save_together, write_figure
from survindex.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_JPSURV_NOT_ACTUARIAL = error(
    "jpsurv-not-actuarial", "<jpsurv> exports an actuarial table. Leave out <window> and <method=hazard>."
)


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

        If `out` is a folder, or has no extension, it gets survival.csv.
        """
        out = Path(files.out)
        if out.is_dir() or not out.suffix:
            out = out / "survival.csv"
        paths = {
            "estimates": out,
            "life_table": files.life_table,
            "medians": files.medians,
            "contributions": files.contributions,
            "comparisons": files.comparisons,
            "case_listing": files.case_listing,
        }
        writers: list[tuple[Destination, Callable[[Path], object]]] = [
            (path, partial(write_table, getattr(self, name))) for name, path in paths.items() if path
        ]
        if files.plot:
            writers.append((files.plot, partial(write_figure, self.plot())))
        if files.jpsurv:
            writers.append((Path(files.jpsurv).with_suffix(".dic"), self._write_jpsurv))
        save_together(writers)

    def _write_jpsurv(self, path: Path) -> None:
        from survindex.files.jpsurv import write_jpsurv

        if self._analysis.estimator.by_hazard:
            raise InputError(_JPSURV_NOT_ACTUARIAL())
        by = [column for column in (*self._by, "ages") if column in self.life_table]
        write_jpsurv(self.life_table, by, path, path.with_suffix(".txt"))
