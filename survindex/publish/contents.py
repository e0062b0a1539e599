"""What an index's results folder holds, and so all that the publication may draw on."""

from dataclasses import dataclass
from typing import Any

from survindex.analyses.follow_up.tables import ScenarioSummaryTables
from survindex.analyses.index.tables import IndexTables
from survindex.analyses.prognosis.tables import PrognosisTables
from survindex.analyses.stages.tables import StageTables
from survindex.base.tables import schemas
from survindex.cohort.missed_deaths.tables import MissedDeathTables
from survindex.cohort.tables import ExclusionTables


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SavedResults(
    MissedDeathTables, ExclusionTables, ScenarioSummaryTables, PrognosisTables, StageTables, IndexTables
):
    """The workbook has the tables in the order of these classes, from the last to the first."""

    run: dict[str, Any]


SCHEMAS = schemas(SavedResults)
_DOCUMENTS = ("report.pdf", "brief.pdf", "dashboard.html", "tables.xlsx", "datapackage.json")
_TABLE_FILES = tuple(f"{name}.csv" for name in SCHEMAS)
PUBLISHED = tuple(f"publish/{name}" for name in (*_DOCUMENTS, *_TABLE_FILES))
ACCOUNT_FILE = "suppressed.csv"
FILES = (*_TABLE_FILES, ACCOUNT_FILE, "run.json", "diagnostics.png", "funnel.png", "missed_deaths.png", *PUBLISHED)
"""Every file that a run may write."""

_FOR_AREAS = {"funnel", "avoidable", "area_diagnostics"}
_FOR_REPORT = {"diagnostics", "stages", "prognosis", "scenarios"}
_SELDOM = {"proposed_groups", "proposed_weights", "traced"}


def expected_files(*, report: bool, areas: bool) -> list[str]:
    """The files that a run with these options is likely to write, as far as is known before the cases are read."""
    left_out = _SELDOM | (set() if areas else _FOR_AREAS) | (set() if report else _FOR_REPORT)
    tables = [name for name in SCHEMAS if name not in left_out]
    files = [f"{name}.csv" for name in tables]
    if report:
        files += [f"{name}.png" for name in ("diagnostics", "funnel", "missed_deaths") if name in tables]
        files += [ACCOUNT_FILE, *(f"publish/{name}" for name in _DOCUMENTS)]
        files += [f"publish/{name}.csv" for name in tables if SCHEMAS[name].hidden_by]
    return files


def has_departures(run: dict[str, Any]) -> bool:
    """Whether periods and areas had shapes of their own. The first method smoothed them away."""
    return bool(run.get("method_version", 1) > 1)
