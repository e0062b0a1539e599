"""What `draw_tracing_sample` gives back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survindex.analyses.trace.precision import ASSUMED_MISSED
from survindex.analyses.trace.saving import check_list_file
from survindex.analyses.trace.workbook import write_workbook
from survindex.base.options import Destination
from survindex.base.values import counted
from survindex.display.summary import Heading, Sentences, Summary, TextTable
from survindex.files.writing import save_together, write_csv
from survindex.results.result import RecordedResult

_ASSUMPTIONS = (
    f"These 95% margins, in percentage points, suppose that {ASSUMED_MISSED:.0%} of deaths were missed at random "
    "and that everyone listed is found.",
    "They are from the sampling alone. That on survival is rough, and for net survival it is wider.",
    "Half the margin takes up to four times the patients.",
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TracingSample(RecordedResult):
    """The patients to trace. Printing it shows none of them.

    Attributes
    ----------
    patients : DataFrame
        The list, with `outcome` and `outcome_date` to fill in. It is confidential.
    strata : DataFrame
        The groups within which they were drawn.
    precision : DataFrame
        The 95% margins to expect, for the whole and for each area.
    run : dict
        The settings, the inputs and the `counts` of records.
    problems : tuple of Problem
        The run's notes and warnings, and the questions that were accepted.
    """

    patients: pd.DataFrame
    strata: pd.DataFrame
    precision: pd.DataFrame
    run: dict[str, Any]

    def _summary(self) -> Summary:
        candidates = counted(int(self.strata["not_known_dead"].sum()), "patient")
        heading = Heading(f"To trace: {len(self.patients):,} of the {candidates} not known to be dead")
        if (self.strata["weight"] == 1).all():
            return [heading, Sentences(["Everyone is listed, so sampling adds no error."])]
        rows = [["", "Drawn", "Share of deaths missed", "Five-year survival"]]
        rows.append(_medians("Whole registry", self.precision[:1]))
        if len(self.precision) > 1:
            rows.append(_medians("A typical area", self.precision[1:]))
        return [heading, TextTable(rows, flush_right=(1, 2, 3)), Sentences(_ASSUMPTIONS)]

    def save(self, path: Destination) -> None:
        """Write the list. It never goes within a folder named publish, or replaces a list that has been filled in.

        Parameters
        ----------
        path : str or path
            Ending in .xlsx for a field worker's workbook, or in .csv for the plain table.
        """
        check_list_file(path, self._inputs)
        save_together([(path, self._write)])

    def _write(self, path: Path) -> None:
        if path.suffix.lower() == ".csv":
            write_csv(self.patients, path)
        else:
            write_workbook(self.patients, str(self.run["settings"]["closing_date"])[:10], path)


def _medians(title: str, precision: pd.DataFrame) -> list[str]:
    margins = [precision[name].dropna().median() for name in ("missed_margin", "survival_margin")]
    in_points = ["not known" if np.isnan(margin) else f"±{100 * margin:.1f}" for margin in margins]
    return [title, f"{precision['drawn'].median():,.0f}", *in_points]
