"""What `check_cases` gives back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from survindex.analyses.check.tables import CheckTables
from survindex.base.options import Destination
from survindex.cohort.missed_deaths.tables import TOLERATED
from survindex.display.result_summaries import check_summary
from survindex.display.summary import Summary
from survindex.results.record import save_beside_no_index
from survindex.results.result import RecordedResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CheckResult(CheckTables, RecordedResult):
    """How a case file was read, and how good its records are.

    Attributes
    ----------
    exclusions : DataFrame
        The number of records left out, by reason.
    excluded_rows : DataFrame
        Each record left out, to look up in the case file.
    quality : DataFrame
        Indicators of quality by cancer and year, as shares of the eligible records.
    overview : DataFrame
        Patients, deaths and the ranges of ages and years, by sex.
    distributions : DataFrame
        Patients and deaths by sex, for each year of age and each year of diagnosis.
    edit_checks : DataFrame
        How many records fail each check of site, morphology and age.
    flagged_rows : DataFrame
        Each of those records, to look up in the case file.
    missed_deaths : DataFrame
        The share of deaths that may have been missed, with a verdict. It needs `popmort`.
    late_deaths : DataFrame
        The evidence for that: old patients' deaths, beside those that the life table expects.
    run : dict
        What run.json holds: the settings, the `columns` used and the `counts` of records.
    problems : tuple of Problem
        The run's notes and warnings, and the questions that were accepted.
    """

    run: dict[str, Any]

    def _summary(self) -> Summary:
        return check_summary(self.run, self.exclusions, self.overview, self.quality)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the indicators of quality, by year of diagnosis.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draw on this, and not on a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or the one that holds `ax`.
        """
        from survindex.display.check_charts import quality_chart

        return quality_chart(self.quality, ax)

    def save(self, folder: Destination) -> None:
        """Write each table as a CSV file of the same name, the charts, and run.json.

        Parameters
        ----------
        folder : str or path
            It is made if need be. If anything fails, it stays as it was.
        """
        from survindex.display.check_charts import patients_chart
        from survindex.display.missed_chart import missed_deaths_chart

        charts = {"patients.png": patients_chart(self.distributions)} if len(self.distributions) else {}
        if len(self.late_deaths):
            charts["missed_deaths.png"] = missed_deaths_chart(self.missed_deaths, self.late_deaths, TOLERATED)
        save_beside_no_index(folder, self, self.run, charts)
