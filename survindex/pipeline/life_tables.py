"""PopMort files: build one from published life tables, check one, or write the form for Excel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import popmort
from popmort.arguments import Many, comma_separated
from popmort.checks import RateCube, find_strata
from popmort.errors import InputError
from popmort.messages import Messages
from popmort.values import SEX_NAMES
from survindex.display.terminal import life_expectancy_text
from survindex.files.formats import check_format, save_table
from survindex.files.reading import Source, each_source, read_sheets, read_table
from survindex.files.writing import (
    Destination,
    refuse_existing,
    refuse_overwrite,
    save_together,
    staged_folder,
    write_csv,
)
from survindex.pipeline.signatures import also_takes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPARE_PERIODS = 10


@also_takes(popmort.build)
def build_popmort(
    files: Source | Sequence[Source], *, out: Destination | None = None, encoding: str | None = None, **options: Any
) -> pd.DataFrame:
    """`popmort.build` for files on disk. With `out`, also write the table in the format of its extension."""
    sources = each_source(files)
    if out is not None:
        check_format(out)
        refuse_overwrite(sources, [out])
    messages = Messages()
    table = popmort.build([sheet for file in sources for sheet in read_sheets(file, messages, encoding)], **options)
    if out is not None:
        save_table(table, out)
    return table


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


def check_popmort(file: Source) -> PopMortCheck:
    """Look for gaps, repeated keys, wrong units, swapped sexes and implausible mortality."""
    table = read_table(file, "PopMort", Messages())
    frame, name = table.with_sex_labels(), table.name
    return PopMortCheck(
        faults=popmort.check(frame, name=name),
        life_expectancy=popmort.life_expectancy(frame, name=name),
        _table=frame,
        _name=name,
    )


def write_popmort_template(out: Destination, *, period: Many = None) -> None:
    """Write a workbook in which to paste life tables. `build_popmort` reads it back."""
    from survindex.files.life_table_form import write_form

    if Path(out).suffix.lower() != ".xlsx":
        raise InputError(f"{out}: the template is an Excel workbook. End its name with .xlsx.")
    refuse_existing(out, "tables that you pasted")
    save_together([(out, partial(write_form, periods=comma_separated(period) or [""] * _SPARE_PERIODS))])
