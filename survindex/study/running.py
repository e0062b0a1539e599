"""Run a study file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from popmort.arguments import several
from popmort.errors import InputError
from popmort.messages import Messages
from survindex.cohort.options import CaseOptions
from survindex.cohort.reading import read_cohort
from survindex.files.formats import write_table
from survindex.files.reading import Source, read_table
from survindex.files.table import Table
from survindex.files.writing import Destination, refuse_overwrite, staged_folder
from survindex.pipeline.check import check_cases
from survindex.pipeline.follow_up import assess_follow_up
from survindex.pipeline.index import estimate_index
from survindex.pipeline.life_tables import build_popmort
from survindex.pipeline.survival import estimate_survival
from survindex.results import IndexResult
from survindex.saved import FILES, earlier_results
from survindex.study.settings import RATE_OPTIONS, Study, read_study


def run_study(study: Destination, *, out: Destination, jobs: int | None = None, quiet: bool = False) -> IndexResult:
    """Build the PopMort file, check the cases, estimate the index and each survival table, and publish.

    Everything is written to `out`, or, if any step fails, nothing is.
    """
    plan = read_study(Path(study))
    reading = {key: value for key, value in plan.cases.items() if key != "files"}
    names = _table_names(plan, Path(study).name)
    inputs = [*plan.cases["files"], *plan.popmort.get("life_tables", [])]
    inputs += [plan.index.get("weights")] * bool(plan.index.get("exclude_cancer"))
    refuse_overwrite(inputs, [Path(out, name) for name in (*FILES, "popmort.csv")])
    cases = read_table(plan.cases["files"], "cases", Messages(), reading.get("encoding"), reading.get("sheet"))
    with staged_folder(out, outdated=FILES) as staging:
        check_cases(cases, **reading).save(staging / "check")
        rates = {key: value for key, value in plan.popmort.items() if key in RATE_OPTIONS}
        shared = {"popmort": _popmort(plan, cases, reading, staging), **rates, **reading}
        result = estimate_index(
            cases, **shared, **{"compare": earlier_results(out), **plan.index}, jobs=jobs, quiet=quiet
        )
        result.save(staging, **plan.report)
        if plan.follow_up is not None:
            assess_follow_up(cases, **shared, **plan.follow_up, jobs=jobs).save(staging / "follow_up")
        for name, settings in zip(names, plan.survival, strict=True):
            options = {key: value for key, value in settings.items() if key != "name"}
            options["where"] = (*several(reading.get("where")), *several(settings.get("where")))
            estimate_survival(cases, **(shared | options), jobs=jobs).save(staging / "survival" / f"{name}.csv")
    return result


def _table_names(plan: Study, file: str) -> list[str]:
    names = [settings.get("name", f"table_{number}") for number, settings in enumerate(plan.survival, 1)]
    if len({name.lower() for name in names}) < len(names) or not all(re.fullmatch(r"[\w -]{1,80}", n) for n in names):
        raise InputError(f"{file}: give each [[survival]] section a name of its own, of letters, digits, _ and -.")
    return names


def _popmort(plan: Study, cases: Table, reading: dict[str, Any], folder: Path) -> Source | None:
    """A built file covers the years from the first diagnosis to the last exit, unless the study says otherwise."""
    if "life_tables" not in plan.popmort:
        return plan.popmort.get("file")
    options = {key: value for key, value in plan.popmort.items() if key not in ("life_tables", *RATE_OPTIONS)}
    if "years" not in options:
        cohort = read_cohort(cases, CaseOptions(**reading), Messages())
        if not np.isnan(cohort.year).any():
            last = np.fmax(cohort.exit_year, cohort.exact_year + cohort.likely_time - 0.005).max()
            options["years"] = f"{int(cohort.year.min())}-{int(last)}"
    write_table(build_popmort(plan.popmort["life_tables"], **options), folder / "popmort.csv")
    return folder / "popmort.csv"
