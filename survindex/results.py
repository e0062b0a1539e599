"""What the index gives back."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from survindex.files.writing import Destination, staged_folder
from survindex.publish.wording import headline_text
from survindex.saved import PUBLISHED, REPORT, TABLES, SavedResults, read_results, write_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class IndexResult(SavedResults):
    """The tables `index`, `cells`, `models`, `weights`, `exclusions` and `excluded_rows`, and `run`.

    `headline` is the part of `index` for all patients together. `run` holds what run.json does.
    """

    def __repr__(self) -> str:
        return headline_text(self)

    def save(self, folder: Destination) -> None:
        """Write the tables and the report. If anything fails, the folder stays as it was."""
        with staged_folder(folder, outdated=PUBLISHED) as staging:
            write_folder({name: getattr(self, name) for name in TABLES}, self.run, staging)
            if self.run["settings"]["report"]:
                from survindex.publish.report import write_report

                (staging / REPORT).parent.mkdir()
                write_report(self, staging / REPORT)

    def plot(self) -> "Figure":
        """The trend in the index with its intervals, as a matplotlib figure."""
        from survindex.publish.charts import trend_chart

        return trend_chart(self.headline)


def load_results(folder: Destination) -> IndexResult:
    """Open a folder that `IndexResult.save` or `survindex index` wrote."""
    return IndexResult(**read_results(Path(folder)))
