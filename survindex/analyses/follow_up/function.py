"""Completeness of follow-up, and the bias that loss causes."""

import re

import numpy as np

from popmort.paths import Paths
from survindex.analyses.follow_up.advice import advice
from survindex.analyses.follow_up.completeness import completeness_table
from survindex.analyses.follow_up.determinants import determinants_table, find_effects
from survindex.analyses.follow_up.options import FollowUpOptions
from survindex.analyses.follow_up.result import FollowUpResult
from survindex.analyses.follow_up.scenarios import Scenarios
from survindex.base.conventions import Bools
from survindex.base.intervals import Interval
from survindex.base.options import Many, comma_separated, several, takes
from survindex.base.problems import InputError, Messages, Phrase, Place, error, note, warning
from survindex.base.values import convert, value_key
from survindex.cohort.approach import Approach
from survindex.cohort.background import Background
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import read_factor
from survindex.cohort.losses import with_closing_date, with_lost
from survindex.cohort.reading import read_cohort
from survindex.cohort.standards import parse_age_range, read_standard
from survindex.estimators.schedule import Schedule, schedule
from survindex.files.inputs import input_paths
from survindex.files.reading import read_table
from survindex.results.record import describe_run
from survindex.results.result import made_from

_MOST_LEVELS = 50
_TRACED = re.compile(r"active|trac(ed|ing)|visit|phone|postal|letter")
_USUAL_TIMES = (1, 3, 5)

_LOSS_UNKNOWN = error(
    "loss-unknown",
    "Nothing shows who was lost. Give <lost> with the status code for it, or <closing_date> so that an early "
    "last contact shows it. If deaths were found only by linkage, give <follow_up=passive>.",
)
_TOO_MANY_LEVELS = error(
    "factor-too-many-levels", "<factors>: {factor} has more than {most} levels. Group it, as age_group does for age."
)
_NO_CLOSING_DATE = warning("closing-date-assumed", "There is no <closing_date>, so {assumption}.")
_FOLLOWED_THROUGHOUT = Phrase("the lost could have been followed throughout")
_LATEST_EXIT = Phrase("the latest exit stands for it")
_NO_DEATH_SOURCE = note(
    "death-source-absent", "The passive-only scenario needs a death_source column, and is left out."
)
_NONE_TRACED = warning(
    "traced-deaths-not-found",
    "No death in column {place.column} reads as found by active tracing. Name those codes with <traced>.",
)
_RATIOS_MISSING = warning(
    "ratios-not-estimable", "Some ratios in determinants.csv could not be estimated: its notes say why. The rest stand."
)


@takes(FollowUpOptions)
def assess_follow_up(options: FollowUpOptions) -> FollowUpResult:
    """Who was lost, whether at random, and survival under each assumption about them."""
    with Messages(options.accepted) as messages:
        return made_from(input_paths(options), _assess(options, messages))


def _assess(options: FollowUpOptions, messages: Messages) -> FollowUpResult:
    plan = _schedule(options, messages)
    horizon = float(plan.times[-1])
    ages = parse_age_range(options.age_range)
    cohort = read_cohort(options.cases, options, messages, ages or (0, np.inf))
    cohort = Approach(options.approach, min_follow_up=options.min_follow_up).apply(cohort, horizon, messages)
    cohort.report_exclusions(messages)
    _check_that_loss_shows(cohort, options, messages)
    cohort = with_closing_date(cohort)
    factors = _read_factors(cohort, options, messages)
    traced = _traced_deaths(cohort, options.traced, messages)
    life_table = None
    paths = None
    if options.popmort is not None:
        life_table = read_table(options.popmort, "PopMort", messages)
        background = Background(cohort, life_table, options.max_age, options.extend_popmort, messages)
        paths = _paths(cohort, background, traced, horizon)
    standard = read_standard(options.standard, None if life_table is None else ages, messages)
    messages.settle()

    scenarios = Scenarios(
        cohort=cohort,
        factors=factors,
        breaks=plan.breaks[plan.breaks <= horizon],
        times=plan.times,
        interval=Interval(options.level, options.ci),
        resamples=options.resamples,
        traced=traced,
        paths=paths,
        standard=standard,
    )
    completeness = completeness_table(cohort)
    share_lost = 1 - completeness["complete_at_5"].iloc[0]
    effects = find_effects(cohort, factors, options.level)
    if any(effect.lacks_ratio for effect in effects):
        messages.add(_RATIOS_MISSING())
    settled = {"factors": list(factors), "times": plan.times.tolist(), "breaks": scenarios.breaks.tolist()}
    inputs = {"cases": cohort.table, "popmort": life_table}
    run = describe_run("follow-up", options.as_settings() | settled, inputs, cohort, messages)
    return FollowUpResult(
        completeness=completeness,
        determinants=determinants_table(effects),
        scenarios=scenarios.table(options.jobs),
        stepwise=scenarios.stepwise(),
        levels=scenarios.by_level(),
        run={**run, "advice": advice(effects, share_lost)},
    )


def _schedule(options: FollowUpOptions, messages: Messages) -> Schedule:
    open_ended = comma_separated(options.breaks) in ((), ("yearly",), ("monthly",))
    times = _USUAL_TIMES if options.times is None and open_ended else options.times
    return schedule(times, options.breaks, 0.0, messages, exact=False)


def _check_that_loss_shows(cohort: Cohort, options: FollowUpOptions, messages: Messages) -> None:
    if not cohort.knows_loss and options.follow_up == "active":
        raise InputError(_LOSS_UNKNOWN(Place(cohort.table.name)))
    if cohort.knows_loss and options.closing_date is None:
        assumption = _FOLLOWED_THROUGHOUT if np.isnan(cohort.year).any() else _LATEST_EXIT
        messages.add(_NO_CLOSING_DATE(assumption=assumption))


def _read_factors(cohort: Cohort, options: FollowUpOptions, messages: Messages) -> dict[str, Categories]:
    names = comma_separated(options.factors)
    factors = {name: read_factor(cohort, name, options.age_groups, None, messages) for name in names}
    for name, factor in factors.items():
        if len(factor.labels) > _MOST_LEVELS:
            raise InputError(_TOO_MANY_LEVELS(Place(cohort.table.name, name), factor=name, most=_MOST_LEVELS))
    return factors


def _traced_deaths(cohort: Cohort, traced: Many, messages: Messages) -> Bools | None:
    """The deaths that only active tracing found; None if the file does not tell."""
    table = cohort.table
    column = cohort.mapping.get("death_source")
    if column is None:
        messages.add(_NO_DEATH_SOURCE(Place(table.name)))
        return None
    codes = set(map(value_key, comma_separated(traced)))

    def is_traced(value: object) -> bool:
        if codes:
            return bool(table.spellings(column, value) & codes)
        return bool(_TRACED.search(table.label(column, value).lower()))

    found = convert(table.frame[column], is_traced) & cohort.dead
    if not found.any() and not several(traced):
        messages.add(_NONE_TRACED(Place(table.name, column)))
        return None
    return np.asarray(found)


def _paths(cohort: Cohort, background: Background, traced: Bools | None, horizon: float) -> Paths:
    """The population's rates, as far as any scenario follows each patient."""
    unseen = cohort.lost if traced is None else cohort.lost | traced
    longest = with_lost(cohort, "alive", unseen).time
    return background.paths(cohort, np.minimum(longest, horizon), horizon, as_recorded=True)
