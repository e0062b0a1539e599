"""Completeness of follow-up, and the bias that loss causes."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from popmort.arguments import Many, check_jobs, comma_separated, one_of, several
from popmort.errors import InputError
from popmort.messages import Messages
from popmort.values import convert, value_key
from survindex.cohort.approach import Approach
from survindex.cohort.background import Background
from survindex.cohort.cohort import Cohort
from survindex.cohort.options import CaseOptions
from survindex.cohort.reading import read_cohort
from survindex.cohort.shortfalls import with_closing_date, with_lost
from survindex.conventions import Bools
from survindex.display.terminal import follow_up_text
from survindex.files.reading import Source, Sources, read_table
from survindex.files.writing import Destination
from survindex.intervals import Interval
from survindex.losses.completeness import completeness_table
from survindex.losses.determinants import advice, determinants_table
from survindex.losses.scenarios import Scenarios
from survindex.pipeline.record import describe_run, save_beside_no_index
from survindex.pipeline.signatures import also_takes
from survindex.survival.groups import read_factor
from survindex.survival.options import SurvivalOptions, schedule
from survindex.survival.standards import parse_age_range, read_standard

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLES = ("completeness", "determinants", "scenarios", "stepwise", "levels")
_MOST_LEVELS = 50
_TRACED = re.compile(r"active|trac(ed|ing)|visit|phone|postal|letter")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FollowUpResult:
    """The tables `completeness`, `determinants`, `scenarios`, `stepwise` and `levels`. `run` has the `advice`."""

    completeness: pd.DataFrame
    determinants: pd.DataFrame
    scenarios: pd.DataFrame
    stepwise: pd.DataFrame
    levels: pd.DataFrame
    run: dict[str, Any]

    def __repr__(self) -> str:
        return follow_up_text(self.completeness, self.scenarios, self.run["advice"])

    def plot(self) -> "Figure":
        """Each cancer's survival under each scenario."""
        from survindex.display.charts import scenario_chart

        return scenario_chart(self.scenarios)

    def save(self, folder: Destination) -> None:
        save_beside_no_index(
            folder, {name: getattr(self, name) for name in _TABLES}, self.run, {"scenarios.png": self.plot()}
        )


@also_takes(CaseOptions)
def assess_follow_up(
    cases: Sources,
    *,
    popmort: Source | None = None,
    factors: Many = None,
    times: Many = None,
    breaks: Many = None,
    age_groups: Many = None,
    traced: Many = None,
    standard: Source = "icss1",
    age_range: str | None = None,
    resamples: int = 200,
    approach: str = "complete",
    min_follow_up: float | None = None,
    level: float = 0.95,
    ci: str = "log-log",
    max_age: int | None = None,
    extend_popmort: bool = False,
    jobs: int | None = None,
    **case_options: Any,
) -> FollowUpResult:
    """Who was lost, whether at random, and survival under each assumption. Options as for `survindex follow-up`."""
    options, messages, interval = CaseOptions(**case_options), Messages(), Interval(level, ci)
    one_of(approach, "--approach", ("complete", "cohort"))
    check_jobs(jobs)
    if not 0 <= resamples <= 10_000:
        raise InputError("--resamples is the number of bootstrap samples, from 0 to 10,000.")
    usual = (1, 3, 5) if times is None and comma_separated(breaks) in ((), ("yearly",), ("monthly",)) else times
    plan = schedule(SurvivalOptions(method="actuarial", times=usual, breaks=breaks), messages)
    ages = parse_age_range(age_range)
    cohort = read_cohort(cases, options, messages, ages or (0, np.inf))
    cohort = Approach(approach, min_follow_up=min_follow_up).apply(cohort, float(plan.times[-1]), messages)
    cohort = _ready(cohort, options, messages)
    by = {name: read_factor(cohort, name, age_groups, None) for name in comma_separated(factors)}
    if many := [name for name, factor in by.items() if len(factor.labels) > _MOST_LEVELS]:
        raise InputError(
            f"--factors: {many[0]} has more than {_MOST_LEVELS} levels. Group it, as age_group does for age."
        )
    found = _traced_deaths(cohort, traced, messages)
    paths, life_table = None, None if popmort is None else read_table(popmort, "PopMort", messages)
    if life_table is not None:
        longest, end = with_lost(cohort, "alive", cohort.lost if found is None else cohort.lost | found), plan.times[-1]
        background = Background(cohort, life_table, max_age, extend_popmort, messages)
        paths = background.paths(cohort, np.minimum(longest.time, end), end, as_recorded=True)
    used = plan.breaks[plan.breaks <= plan.times[-1]]
    weights = read_standard(standard, ages if life_table else None, messages)
    scenarios = Scenarios(cohort, by, used, plan.times, interval, resamples, found, paths, weights)
    completeness = completeness_table(cohort)
    determinants = determinants_table(cohort, by if cohort.knows_loss else {}, level)
    if determinants["note"].str.contains("separation|could not").any():
        messages.warn("Some ratios in determinants.csv could not be estimated: its notes say why. The rest stand.")
    settings = {"factors": list(by), "times": plan.times.tolist(), "breaks": used.tolist(), "level": level}
    settings |= {"ci": ci, "approach": approach, "min_follow_up": min_follow_up}
    settings |= {"resamples": resamples, "age_range": age_range, **options.as_settings()}
    run = describe_run("follow-up", settings, {"cases": cohort.table, "popmort": life_table}, cohort, messages)
    return FollowUpResult(
        completeness=completeness,
        determinants=determinants,
        scenarios=scenarios.table(jobs),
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
