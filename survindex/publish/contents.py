"""What an index's results folder holds, and so all that the publication may draw on."""

from dataclasses import dataclass
from typing import Any

from survindex.analyses.follow_up.tables import ScenarioSummaryTables
from survindex.analyses.index.tables import IndexTables
from survindex.analyses.prognosis.tables import PrognosisTables
from survindex.analyses.stages.tables import StageTables
from survindex.base.tables import schemas
from survindex.cohort.tables import ExclusionTables


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SavedResults(ExclusionTables, ScenarioSummaryTables, PrognosisTables, StageTables, IndexTables):
    """The workbook has the tables in the order of these classes, from the last to the first."""

    run: dict[str, Any]


SCHEMAS = schemas(SavedResults)
_DOCUMENTS = ("report.pdf", "brief.pdf", "dashboard.html", "tables.xlsx", "datapackage.json")
_TABLE_FILES = tuple(f"{name}.csv" for name in SCHEMAS)
PUBLISHED = tuple(f"publish/{name}" for name in (*_DOCUMENTS, *_TABLE_FILES))
FILES = (*_TABLE_FILES, "run.json", "diagnostics.png", "funnel.png", *PUBLISHED)
"""Every file that a run may write. Those that it does not write are removed as out of date."""
