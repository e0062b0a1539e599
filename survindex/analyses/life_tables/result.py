"""What `check_popmort` gives back."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from popmort.checks import RateCube, find_strata
from survindex.analyses.life_tables.tables import PopMortCheckTables
from survindex.base.options import Destination
from survindex.base.values import SEX_NAMES
from survindex.display.result_summaries import popmort_summary
from survindex.display.summary import Summary
from survindex.files.writing import write_csv
from survindex.results.filling import FolderToFill
from survindex.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PopMortCheck(Result, PopMortCheckTables):
    """What is wrong with a PopMort table, and the life expectancy that it implies.

    Attributes
    ----------
    faults : DataFrame
        Each `fault` found, with its `message`. It is empty if there is none.
    life_expectancy : DataFrame
        In years, by sex, year and age, to compare with the published figures.
    """

    _table: pd.DataFrame
    _name: str

    def _summary(self) -> Summary:
        return popmort_summary(self.life_expectancy, self.faults)

    def save(self, folder: Destination) -> None:
        """Write faults.csv and life_expectancy.csv, with popmort_check.json as the record of them.

        Parameters
        ----------
        folder : str or path
            It is made if need be. If anything fails, it stays as it was.
        """
        target = FolderToFill(Path(folder), "popmort check", "popmort_check.json", self._inputs)
        with target.staged() as staging:
            write_csv(self.faults, staging / "faults.csv")
            write_csv(self.life_expectancy, staging / "life_expectancy.csv")

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the rates by age, with a panel for each sex and a line for each year.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draw on this, and not on a new figure. The sexes then share it, each in its own colour.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or the one that holds `ax`.
        """
        from survindex.display.check_charts import mortality_chart

        cube = RateCube(self._table, find_strata(self._table, self._name), self._name)
        return mortality_chart(cube.keys["sex"].map(SEX_NAMES), cube.keys["year"], cube.ages, cube.rates, ax)
