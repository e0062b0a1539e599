"""The options of `follow-up`."""

from dataclasses import dataclass

from survindex.base.options import (
    COLUMNS,
    FOLLOW_UP,
    INTERVALS,
    Bounds,
    CoreOptions,
    IntervalOptions,
    Many,
    Source,
    option,
)
from survindex.cohort.options import AgeRangeOptions, CaseFiles, MinFollowUpOptions, PopMortOptions

SCENARIOS = "Scenarios"


@dataclass(frozen=True, kw_only=True)
class FollowUpOptions(CoreOptions, IntervalOptions, MinFollowUpOptions, AgeRangeOptions, PopMortOptions, CaseFiles):
    factors: Many = option(
        None,
        "What may predict loss and death, such as stage,age_group.",
        subject=SCENARIOS,
        metavar="COLUMNS",
        repeatable=True,
    )
    times: Many = option(
        None, "Years since diagnosis. Default: 1,3,5, or every break given.", subject=SCENARIOS, metavar="YEARS"
    )
    breaks: Many = option(
        None,
        "The life table's intervals, such as yearly (the default), monthly or 0:5:0.5.",
        subject=SCENARIOS,
        metavar="YEARS",
    )
    age_groups: Many = option(
        None, "The groups of the factor age_group, such as 0,45,65,100.", subject=SCENARIOS, metavar="AGES"
    )
    standard: Source = option(
        "icss1",
        "The age weights for standardised survival.",
        subject=SCENARIOS,
        metavar="NAME|FILE",
        path="file-or-name",
    )
    traced: Many = option(
        None,
        "The values of death_source that mean found by active tracing.",
        subject=COLUMNS,
        metavar="CODES",
        repeatable=True,
    )
    resamples: int = option(
        200,
        "How many bootstrap samples to draw.",
        subject=INTERVALS,
        metavar="N",
        bounds=Bounds(at_least=0, at_most=10_000),
    )
    approach: str = option(
        "complete",
        "Cohort keeps those who could have been followed throughout.",
        subject=FOLLOW_UP,
        choices=("complete", "cohort"),
    )
