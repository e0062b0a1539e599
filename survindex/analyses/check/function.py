"""Exclusions and data quality, with no estimation."""

from dataclasses import replace

from survindex.analyses.check.description import (
    distributions_table,
    edit_checks_table,
    flagged_rows_table,
    overview_table,
)
from survindex.analyses.check.options import CheckOptions
from survindex.analyses.check.quality import quality_table
from survindex.analyses.check.result import CheckResult
from survindex.base.options import takes
from survindex.base.problems import InputError, Messages, Place, warning
from survindex.base.progress import Step
from survindex.cohort.areas import read_areas, with_area
from survindex.cohort.background import Background
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import count_table, row_table
from survindex.cohort.missed_deaths.verdicts import judge_missed_deaths
from survindex.cohort.reading import EVERY_AGE, read_records, screen_cases
from survindex.cohort.standards import parse_age_range
from survindex.cohort.tumours.edit_checks import edit_checks
from survindex.files.inputs import input_paths
from survindex.files.reading import read_table
from survindex.files.table import Table
from survindex.results.record import describe_run
from survindex.results.result import made_from

_FLAGGED = warning(
    "edit-checks-failed",
    "{place}: unusual combinations in {count:# record} ({checks:list}). Look them up by flagged_rows.csv. "
    "These checks exclude nobody.",
)

_MATCHING = Step("check-popmort", "Checking that the PopMort file covers the patients")
_SUMMARISING = Step("summarise-quality", "Summarising the data's quality")


@takes(CheckOptions)
def check_cases(options: CheckOptions) -> CheckResult:
    """What would be excluded and why, and the data's quality by cancer and year.

    With `popmort`, it warns if that table does not cover the patients' follow-up, and looks for missed deaths.
    """
    with Messages(options.accepted) as messages:
        return made_from(input_paths(options), _check(options, messages))


def _check(options: CheckOptions, messages: Messages) -> CheckResult:
    records = read_records(options.cases, options, messages)
    screening = screen_cases(records, options, messages, parse_age_range(options.age_range) or EVERY_AGE)
    messages.settle()
    cohort = screening.everyone.without(screening.marks.items(), may_be_empty=True)
    cohort.report_exclusions(messages)
    life_table = None if options.popmort is None else read_table(options.popmort, "PopMort", messages)
    searched = {}
    if life_table is not None and len(cohort):
        with _MATCHING.running():
            background = _background_with_warnings(cohort, life_table, options, messages)
        if background is not None:
            areas = None if options.area is None else read_areas(with_area(cohort, options.area), messages)
            missed = judge_missed_deaths(cohort, background, areas)
            missed.report(messages)
            searched = missed.tables()
    with _SUMMARISING.running():
        quality = quality_table(screening)
        failed = {check: rows & screening.eligible for check, rows in edit_checks(records).items()}
    flagged = flagged_rows_table(failed, records.everyone.table)
    if len(flagged):
        checks = [check for check, rows in failed.items() if rows.any()]
        count = len(flagged.drop_duplicates(["file", "row"]))
        messages.add(_FLAGGED(Place(cohort.table.name), count=count, checks=checks))
    inputs = {"cases": cohort.table, "popmort": life_table}
    return CheckResult(
        exclusions=count_table(cohort.exclusions),
        excluded_rows=row_table(cohort.exclusions, cohort.table),
        quality=quality,
        overview=overview_table(cohort),
        distributions=distributions_table(cohort),
        edit_checks=edit_checks_table(failed),
        flagged_rows=flagged,
        **searched,
        run=describe_run("check", options.as_settings(), inputs, cohort, messages),
    )


def _background_with_warnings(
    cohort: Cohort, life_table: Table, options: CheckOptions, messages: Messages
) -> Background | None:
    """What would stop an analysis is a warning here, with the same code, place and options."""
    background = None
    try:
        background = Background(cohort, life_table, options.max_age, options.extend_popmort, messages)
        background.hazard_at_death(cohort)
    except InputError as stop:
        for problem in stop.problems:
            messages.add(replace(problem, severity="warning"))
    return background
