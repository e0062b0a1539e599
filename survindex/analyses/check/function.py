"""Exclusions and data quality, with no estimation."""

from survindex.analyses.check.options import CheckOptions
from survindex.analyses.check.quality import quality_table
from survindex.analyses.check.result import CheckResult
from survindex.base.options import takes
from survindex.base.problems import InputError, Messages
from survindex.cohort.background import Background
from survindex.cohort.exclusions import count_table, row_table
from survindex.cohort.reading import screen_cases
from survindex.cohort.standards import parse_age_range
from survindex.files.reading import read_table
from survindex.results.record import describe_run


@takes(CheckOptions)
def check_cases(options: CheckOptions) -> CheckResult:
    """What would be excluded and why, and the data's quality by cancer and year.

    With `popmort`, it warns if that table does not cover the patients' follow-up.
    """
    with Messages(options.accepted) as messages:
        return _check(options, messages)


def _check(options: CheckOptions, messages: Messages) -> CheckResult:
    screening = screen_cases(options.cases, options, messages, parse_age_range(options.age_range) or (0, float("inf")))
    cohort = screening.everyone.without(screening.reasons, may_be_empty=True)
    cohort.report_exclusions(messages)
    life_table = None if options.popmort is None else read_table(options.popmort, "PopMort", messages)
    if life_table is not None and len(cohort):
        try:
            Background(cohort, life_table, options.max_age, options.extend_popmort, messages).hazard_at_death(cohort)
        except InputError as error:
            messages.warn(str(error))
    settings = options.as_settings()
    return CheckResult(
        exclusions=count_table(cohort.exclusions),
        excluded_rows=row_table(cohort.exclusions, cohort.table),
        quality=quality_table(screening),
        run=describe_run("check", settings, {"cases": cohort.table, "popmort": life_table}, cohort, messages),
    )
