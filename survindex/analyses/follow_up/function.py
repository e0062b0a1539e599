"""Completeness of follow-up, and the bias that loss causes."""

import re

import numpy as np

from survindex.analyses.follow_up.completeness import completeness_table
from survindex.analyses.follow_up.determinants import advice, determinants_table
from survindex.analyses.follow_up.options import FollowUpOptions
from survindex.analyses.follow_up.result import FollowUpResult
from survindex.analyses.follow_up.scenarios import Scenarios
from survindex.base.conventions import Bools
from survindex.base.intervals import Interval
from survindex.base.options import Many, comma_separated, several, takes
from survindex.base.problems import InputError, Messages
from survindex.base.values import convert, value_key
from survindex.cohort.approach import Approach
from survindex.cohort.background import Background
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import read_factor
from survindex.cohort.losses import with_closing_date, with_lost
from survindex.cohort.options import CaseOptions
from survindex.cohort.reading import read_cohort
from survindex.cohort.standards import parse_age_range, read_standard
from survindex.estimators.schedule import schedule
from survindex.files.reading import read_table
from survindex.results.record import describe_run

_MOST_LEVELS = 50
_TRACED = re.compile(r"active|trac(ed|ing)|visit|phone|postal|letter")


@takes(FollowUpOptions)
def assess_follow_up(options: FollowUpOptions) -> FollowUpResult:
    """Who was lost, whether at random, and survival under each assumption about them."""
    with Messages(options.accepted) as messages:
        return _assess(options, messages)


def _assess(options: FollowUpOptions, messages: Messages) -> FollowUpResult:
    interval = Interval(options.level, options.ci)
    times, breaks, popmort = options.times, options.breaks, options.popmort
    usual = (1, 3, 5) if times is None and comma_separated(breaks) in ((), ("yearly",), ("monthly",)) else times
    plan = schedule(usual, breaks, 0.0, messages, exact=False)
    ages = parse_age_range(options.age_range)
    cohort = read_cohort(options.cases, options, messages, ages or (0, np.inf))
    cohort = Approach(options.approach, min_follow_up=options.min_follow_up).apply(
        cohort, float(plan.times[-1]), messages
    )
    cohort = _ready(cohort, options, messages)
    by = {name: read_factor(cohort, name, options.age_groups, None) for name in comma_separated(options.factors)}
    if many := [name for name, factor in by.items() if len(factor.labels) > _MOST_LEVELS]:
        raise InputError(
            f"--factors: {many[0]} has more than {_MOST_LEVELS} levels. Group it, as age_group does for age."
        )
    found = _traced_deaths(cohort, options.traced, messages)
    paths, life_table = None, None if popmort is None else read_table(popmort, "PopMort", messages)
    if life_table is not None:
        longest, end = with_lost(cohort, "alive", cohort.lost if found is None else cohort.lost | found), plan.times[-1]
        background = Background(cohort, life_table, options.max_age, options.extend_popmort, messages)
        paths = background.paths(cohort, np.minimum(longest.time, end), end, as_recorded=True)
    used = plan.breaks[plan.breaks <= plan.times[-1]]
    weights = read_standard(options.standard, ages if life_table else None, messages)
    scenarios = Scenarios(cohort, by, used, plan.times, interval, options.resamples, found, paths, weights)
    completeness = completeness_table(cohort)
    determinants = determinants_table(cohort, by if cohort.knows_loss else {}, options.level)
    if determinants["note"].str.contains("separation|could not").any():
        messages.warn("Some ratios in determinants.csv could not be estimated: its notes say why. The rest stand.")
    settings = options.as_settings() | {"factors": list(by), "times": plan.times.tolist(), "breaks": used.tolist()}
    run = describe_run("follow-up", settings, {"cases": cohort.table, "popmort": life_table}, cohort, messages)
    return FollowUpResult(
        completeness=completeness,
        determinants=determinants,
        scenarios=scenarios.table(options.jobs),
        stepwise=scenarios.stepwise(),
        levels=scenarios.by_level(),
        run={**run, "advice": advice(determinants, 1 - completeness["complete_at_5"][0])},
    )


def _ready(cohort: Cohort, options: CaseOptions, messages: Messages) -> Cohort:
    cohort.report_exclusions(messages)
    if not cohort.knows_loss and options.follow_up == "active":
        raise InputError(
            "Nothing shows who was lost. Give --lost with the status code for it, or --closing-date so that an early "
            "last contact shows it. If deaths were found only by linkage, give --follow-up passive."
        )
    if options.closing_date is None and cohort.knows_loss:
        taken = (
            "the lost could have been followed throughout"
            if np.isnan(cohort.year).any()
            else "the latest exit stands for it"
        )
        messages.warn(f"There is no --closing-date, so {taken}.")
    return with_closing_date(cohort)


def _traced_deaths(cohort: Cohort, traced: Many, messages: Messages) -> Bools | None:
    if (column := cohort.mapping.get("death_source")) is None:
        messages.note("The passive-only scenario needs a death_source column, and is left out.")
        return None
    table, codes = cohort.table, set(map(value_key, comma_separated(traced)))

    def is_traced(value: object) -> bool:
        return bool(
            table.spellings(column, value) & codes if codes else _TRACED.search(table.label(column, value).lower())
        )

    found = convert(table.frame[column], is_traced) & cohort.dead
    if not found.any() and not several(traced):
        messages.warn(f"No death in column {column} reads as found by active tracing. Name those codes with --traced.")
        return None
    return np.asarray(found)
