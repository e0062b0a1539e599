"""What `assess_follow_up` gives back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from survindex.analyses.follow_up.tables import FollowUpTables
from survindex.base.options import Destination
from survindex.display.result_summaries import follow_up_summary
from survindex.display.summary import Summary
from survindex.results.record import save_beside_no_index
from survindex.results.result import RecordedResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FollowUpResult(FollowUpTables, RecordedResult):
    """Who was lost to follow-up, and how much that may matter.

    Attributes
    ----------
    completeness : DataFrame
        The shares of patients lost, and when.
    determinants : DataFrame
        Each factor's effect on loss within five years, beside its effect on death.
    scenarios : DataFrame
        Survival under each assumption about the lost.
    stepwise : DataFrame
        Loss-adjusted survival, adding the factors one by one.
    levels : DataFrame
        Survival at each level of each factor, adjusted for the other factors.
    run : dict
        What run.json holds: the settings, the `counts` of records and the `advice`.
    problems : tuple of Problem
        The run's notes and warnings, and the questions that were accepted.
    """

    run: dict[str, Any]

    def _summary(self) -> Summary:
        return follow_up_summary(self.completeness, self.scenarios, self.run["advice"])

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw each cancer's survival under each scenario, at the time nearest five years.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draw on this, and not on a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or the one that holds `ax`.
        """
        from survindex.display.charts import scenario_chart

        return scenario_chart(self.scenarios, ax)

    def save(self, folder: Destination) -> None:
        """Write each table as a CSV file of the same name, with run.json and scenarios.png.

        Parameters
        ----------
        folder : str or path
            It is made if need be. If anything fails, it stays as it was.
        """
        save_beside_no_index(folder, self, self.run, {"scenarios.png": self.plot()})
