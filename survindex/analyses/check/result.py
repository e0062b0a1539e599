"""What `check_cases` gives back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from survindex.analyses.check.tables import CheckTables
from survindex.base.options import Destination
from survindex.display.terminal import check_text
from survindex.results.record import save_beside_no_index

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CheckResult(CheckTables):
    """The tables `exclusions`, `excluded_rows` and `quality`, and `run`, which holds the columns used."""

    run: dict[str, Any]

    def __repr__(self) -> str:
        return check_text(self.run, self.exclusions, self.quality)

    def plot(self) -> "Figure":
        """The indicators of quality, by year of diagnosis."""
        from survindex.display.check_charts import quality_chart

        return quality_chart(self.quality)

    def save(self, folder: Destination) -> None:
        save_beside_no_index(folder, self, self.run)
