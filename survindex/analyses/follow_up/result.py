"""What `assess_follow_up` gives back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from survindex.analyses.follow_up.tables import FollowUpTables
from survindex.base.options import Destination
from survindex.display.terminal import follow_up_text
from survindex.results.record import save_beside_no_index

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FollowUpResult(FollowUpTables):
    """The tables `completeness`, `determinants`, `scenarios`, `stepwise` and `levels`. `run` has the `advice`."""

    run: dict[str, Any]

    def __repr__(self) -> str:
        return follow_up_text(self.completeness, self.scenarios, self.run["advice"])

    def plot(self) -> "Figure":
        """Each cancer's survival under each scenario."""
        from survindex.display.charts import scenario_chart

        return scenario_chart(self.scenarios)

    def save(self, folder: Destination) -> None:
        save_beside_no_index(folder, self, self.run, {"scenarios.png": self.plot()})
