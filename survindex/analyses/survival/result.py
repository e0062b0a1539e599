"""What `estimate_survival` gives back."""

from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from survindex.analyses.survival import estimates as tables
from survindex.analyses.survival import listings
from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.comparisons import comparisons
from survindex.analyses.survival.medians import medians
from survindex.analyses.survival.options import SurvivalFiles
from survindex.base.options import method_takes
from survindex.base.problems import InputError
from survindex.cohort.exclusions import count_table
from survindex.display.terminal import survival_text
from survindex.files.formats import write_table
from survindex.files.writing import save_together, write_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SurvivalResult:
    """`estimates` and `exclusions`; and further tables, which are worked out when first asked for."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._by = analysis, list(analysis.groups[0].labels)
        self.estimates = tables.estimates(analysis, analysis.schedule.times)
        self.exclusions = count_table(analysis.cohort.exclusions)

    def __repr__(self) -> str:
        return survival_text(self.estimates, self._by, self._analysis.options.level)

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

    def plot(self) -> "Figure":
        """Curves with their intervals and numbers at risk, and stacked crude probabilities."""
        from survindex.display.curve_charts import curves_chart

        rows = tables.estimates(self._analysis, tables.fine_times(self._analysis))
        return curves_chart(rows, self._by, self._analysis.schedule.landmark)

    @method_takes(SurvivalFiles)
    def save(self, files: SurvivalFiles) -> None:
        """Write the estimates to the file `out`, and whatever else is named. If one fails, none is written.

        If `out` is a folder, or has no extension, it gets survival.csv.
        """
        out, plot, jpsurv = files.out, files.plot, files.jpsurv
        out = Path(out, "survival.csv") if Path(out).is_dir() or not Path(out).suffix else out
        named = {
            "estimates": out,
            "life_table": files.life_table,
            "medians": files.medians,
            "contributions": files.contributions,
        }
        named |= {"comparisons": files.comparisons, "case_listing": files.case_listing}
        writers: list[Any] = [(path, partial(write_table, getattr(self, name))) for name, path in named.items() if path]
        if plot:
            writers.append((plot, partial(write_figure, self.plot())))
        if jpsurv:
            writers.append((Path(jpsurv).with_suffix(".dic"), self._write_jpsurv))
        save_together(writers)

    def _write_jpsurv(self, path: Path) -> None:
        from survindex.files.jpsurv import write_jpsurv

        if self._analysis.estimator.by_hazard:
            raise InputError("--jpsurv exports an actuarial table. Leave out --window and --method hazard.")
        by = [column for column in (*self._by, "ages") if column in self.life_table]
        write_jpsurv(self.life_table, by, path, path.with_suffix(".txt"))
