"""What `check_popmort` gives back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from popmort.checks import RateCube, find_strata
from survindex.base.options import Destination
from survindex.base.values import SEX_NAMES
from survindex.display.terminal import life_expectancy_text
from survindex.files.writing import staged_folder, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PopMortCheck:
    """The `faults` found, and `life_expectancy` by sex and year."""

    faults: pd.DataFrame
    life_expectancy: pd.DataFrame
    _table: pd.DataFrame
    _name: str

    def __repr__(self) -> str:
        verdict = [f"FAULT ({row.fault}): {row.message}" for row in self.faults.itertuples()] or ["No faults found."]
        return "\n\n".join([life_expectancy_text(self.life_expectancy), *verdict])

    def save(self, folder: Destination) -> None:
        """Write faults.csv and life_expectancy.csv."""
        with staged_folder(folder) as staging:
            for name in ("faults", "life_expectancy"):
                write_csv(getattr(self, name), staging / f"{name}.csv")

    def plot(self) -> "Figure":
        """The rates by age, with a panel for each sex and a line for each year."""
        from survindex.display.check_charts import mortality_chart

        cube = RateCube(self._table, find_strata(self._table, self._name), self._name)
        return mortality_chart(cube.keys["sex"].map(SEX_NAMES), cube.keys["year"], cube.ages, cube.rates)
