"""Run a study file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from popmort.options import LifeTableOptions
from survindex.analyses.check.function import check_cases
from survindex.analyses.follow_up.function import assess_follow_up
from survindex.analyses.life_tables.function import build_popmort
from survindex.analyses.survival.function import estimate_survival
from survindex.base.options import Options, Source, declared, several, takes
from survindex.base.problems import InputError, Messages, Place, error, reworded, spelt
from survindex.cohort.options import CaseOptions, RateOptions
from survindex.cohort.periods import period_length
from survindex.cohort.reading import EVERY_AGE, Records, read_cohort, read_records, screen_cases
from survindex.display.progress_bar import shown_progress
from survindex.files.formats import write_table
from survindex.files.writing import files_within
from survindex.results.folder import earlier_results
from survindex.results.result import made_from
from survindex.study.folders import study_folder
from survindex.study.index import estimate_index
from survindex.study.index_result import IndexResult
from survindex.study.options import StudyOptions
from survindex.study.settings import Study, as_study_key, read_study

_BAD_NAMES = error(
    "study-table-names", "{place}: give each [[survival]] section a name of its own, of letters, digits, _ and -."
)
_IN_TABLE = "In the table {table}: {problem}"
_TWO_DAYS = 0.005
"""In years. Follow-up that ends this far into a new year does not need that year's rates."""


@takes(StudyOptions)
def run_study(options: StudyOptions) -> IndexResult:
    """Build the PopMort file, check the cases, estimate the index and each survival table, and publish.

    Everything is written to `out`, or, if any step fails, nothing is.
    """
    path = Path(options.study)
    study = read_study(path)
    tables = [f"survival/{name}.csv" for name in _table_names(study, path.name)]
    with spelt(as_study_key("report")):
        target = study_folder(options.out, study, path, tables)
    with shown_progress(quiet=options.quiet), target.staged() as staging:
        shared = _prepare(study, staging)
        target.check(files_within(staging))
        shared["jobs"] = options.jobs
        with spelt(as_study_key("index", study.index)):
            result = estimate_index(**{**shared, "compare": earlier_results(options.out), **study.index})
            result.save(staging, **study.report)
        if study.follow_up is not None:
            with spelt(as_study_key("follow_up")):
                assess_follow_up(**shared, **study.follow_up).save(staging / "follow_up")
        for table, settings in zip(tables, study.survival, strict=True):
            own = {key: value for key, value in settings.items() if key != "name"}
            own["where"] = (*several(shared.get("where")), *several(settings.get("where")))
            with spelt(as_study_key("survival", settings, study.cases)), _naming(table):
                estimate_survival(**(shared | own)).save(staging / table)
    return made_from(target.inputs, result)


@contextmanager
def _naming(table: str) -> Iterator[None]:
    """A study may have many [[survival]] sections, so what stops one says which."""
    try:
        yield
    except InputError as stop:
        name = Path(table).stem
        raise InputError(*(reworded(problem, _IN_TABLE, table=name) for problem in stop.problems)) from None


def _table_names(study: Study, file: str) -> list[str]:
    names = [settings.get("name", f"table_{number}") for number, settings in enumerate(study.survival, 1)]
    repeated = len({name.lower() for name in names}) < len(names)
    if repeated or not all(re.fullmatch(r"[\w -]{1,80}", name) for name in names):
        raise InputError(_BAD_NAMES(Place(file)))
    return names


def _those_of(options: type[Options], settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key in declared(options)}


def _prepare(study: Study, folder: Path) -> dict[str, Any]:
    """Read and check the cases, once, and build the PopMort file. It gives the keywords that all analyses share."""
    reading = _those_of(CaseOptions, study.cases)
    with spelt(as_study_key()):
        options = CaseOptions(**reading)
        with Messages(options.accepted) as messages:
            records = read_records(study.cases["files"], options, messages)
            if "window" not in study.index and period_length(study.index.get("periods")):
                _ask_as_the_index_will(records, options, study)
        shared: dict[str, Any] = {"cases": records, **reading}
        check_cases(**shared).save(folder / "check")
    with spelt(as_study_key("popmort")):
        popmort = _popmort(study, records, options, folder)
    return shared | _those_of(RateOptions, study.popmort) | {"popmort": popmort}


def _ask_as_the_index_will(records: Records, reading: CaseOptions, study: Study) -> None:
    """So that its questions come together with those of the check, before any work."""
    as_for_index = replace(reading, **_those_of(CaseOptions, study.index))
    with Messages(reading.accepted, silent=True) as messages:
        screen_cases(records, as_for_index, messages, EVERY_AGE, years_set_periods=True)


def _popmort(study: Study, records: Records, reading: CaseOptions, folder: Path) -> Source | None:
    """A built file covers the years from the first diagnosis to the last exit, unless the study says otherwise."""
    if "life_tables" not in study.popmort:
        return study.popmort.get("file")
    building = _those_of(LifeTableOptions, study.popmort)
    if "years" not in building:
        building["years"] = _years_followed(records, reading)
    write_table(build_popmort(study.popmort["life_tables"], **building), folder / "popmort.csv")
    return folder / "popmort.csv"


def _years_followed(records: Records, reading: CaseOptions) -> str | None:
    cohort = read_cohort(records, reading, Messages(reading.accepted, silent=True))
    if np.isnan(cohort.year).any():
        return None
    last = np.fmax(cohort.exit_year, cohort.exact_year + cohort.likely_time - _TWO_DAYS).max()
    return f"{int(cohort.year.min())}-{int(last)}"
