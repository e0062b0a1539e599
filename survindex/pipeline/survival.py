"""Any survival measure, by any groups."""

from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from popmort.errors import InputError
from survindex.cohort.exclusions import count_table
from survindex.cohort.options import CaseOptions
from survindex.display.terminal import survival_text
from survindex.files.formats import write_table
from survindex.files.reading import Source, Sources
from survindex.files.writing import Destination, save_together, write_figure
from survindex.pipeline.signatures import also_takes, keywords
from survindex.survival import listings, tables
from survindex.survival.analysis import Analysis
from survindex.survival.comparisons import comparisons
from survindex.survival.medians import medians
from survindex.survival.options import SurvivalOptions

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

    def save(
        self,
        out: Destination,
        *,
        life_table: Destination | None = None,
        medians: Destination | None = None,
        contributions: Destination | None = None,
        comparisons: Destination | None = None,
        case_listing: Destination | None = None,
        jpsurv: Destination | None = None,
        plot: Destination | None = None,
    ) -> None:
        """Write the estimates to the file `out`, and whatever else is named. If one fails, none is written.

        If `out` is a folder, or has no extension, it gets survival.csv.
        """
        out = Path(out, "survival.csv") if Path(out).is_dir() or not Path(out).suffix else out
        named = {"estimates": out, "life_table": life_table, "medians": medians, "contributions": contributions}
        named |= {"comparisons": comparisons, "case_listing": case_listing}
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


@also_takes(SurvivalOptions, CaseOptions)
def estimate_survival(cases: Sources, *, popmort: Source | None = None, **options: Any) -> SurvivalResult:
    """Observed, relative, net or cause-specific survival, or crude probabilities of death, for any groups.

    `cases` and `popmort` are DataFrames or paths. The options are those of `survindex survival`, such as
    `measure`, `by`, `times`, `method`, `breaks`, `standard` and `approach`, with the options that say how to
    read the cases as for `estimate_index`. Raises InputError for input that cannot be used.
    """
    reading = {name: options.pop(name) for name in keywords(CaseOptions) if name in options}
    return SurvivalResult(Analysis(cases, popmort, CaseOptions(**reading), SurvivalOptions(**options)))
