"""run.json: what a run was given, and what it made of it."""

from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from survindex.base.options import Destination
from survindex.base.problems import Messages, Problem
from survindex.base.tables import Tables
from survindex.cohort.cohort import Cohort
from survindex.files.table import Table
from survindex.files.writing import write_figure
from survindex.results.filling import FolderToFill
from survindex.results.folder import write_folder
from survindex.results.run_json import as_json_data, as_record, earlier_problems, from_record
from survindex.results.vouching import FORMAT_VERSION


def describe_run(
    command: str, settings: dict[str, Any], inputs: Mapping[str, Table | None], cohort: Cohort, messages: Messages
) -> dict[str, Any]:
    """It has no clock time and no folder names, so the same inputs give the same file."""
    given = {role: table for role, table in inputs.items() if table is not None}
    run = {
        "format_version": FORMAT_VERSION,
        "command": command,
        "settings": settings,
        "versions": {name: metadata.version(name) for name in ("survindex", "numpy", "scipy", "pandas")},
        "inputs": {role: {"name": table.name, "sha256": dict(table.hashes)} for role, table in given.items()},
        "columns": dict(cohort.mapping),
        "death_times": str(cohort.rounding),
        "counts": {
            "read": cohort.records_read,
            "analysed": len(cohort),
            "excluded": cohort.records_read - len(cohort),
            "deaths": int(cohort.dead.sum()),
        },
        "notes": [problem.message for problem in messages.problems if problem.severity == "note"],
        "warnings": [problem.message for problem in messages.problems if problem.severity != "note"],
        "problems": [as_record(problem) for problem in messages.problems],
    }
    return {key: as_json_data(value) for key, value in run.items()}


def problems_of(run: Mapping[str, Any]) -> tuple[Problem, ...]:
    """The problems that run.json lists."""
    if "problems" not in run:
        return earlier_problems(run)
    return tuple(from_record(record) for record in run["problems"])


def save_beside_no_index(
    folder: Destination, tables: Tables, run: dict[str, Any], charts: Mapping[str, Any] = {}
) -> None:
    """Write a folder of tables, unless that would replace the run.json of an index."""
    target = FolderToFill(Path(folder), run["command"], inputs=getattr(tables, "_inputs", ()))
    with target.staged() as staging:
        write_folder(tables, run, staging)
        for name, figure in charts.items():
            write_figure(figure, staging / name)
