"""Cell estimates from one excess-hazard model per sex and cancer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survindex.analyses.index.cells import Cells, Flag
from survindex.analyses.index.cross_classification import CrossClassification, stratum_name
from survindex.analyses.index.tables import MODELS
from survindex.base.conventions import ALL, ONE_DAY, Bools, Floats, Ints
from survindex.base.problems import InputError, Messages
from survindex.base.values import SEX_NAMES, listed
from survindex.cohort.categories import rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.model.grid import FollowUp, fitted_hazards, group_follow_up
from survindex.model.levels import Exposure
from survindex.model.links import LINKS
from survindex.model.parallel import ClusterError, fit_strata
from survindex.model.predict import summarise_groups
from survindex.model.stratum import Outcome, Task

FEW_DEATHS = 10
_LEAST_EXCESS_SHARE = 0.05
_REACH_SLACK = 3.5 * ONE_DAY


@dataclass(frozen=True)
class ModelChoice:
    form: str
    link: str
    jobs: int | None
    scheduler: str | None = None


@dataclass(frozen=True)
class Modelled:
    cells: Cells
    models: pd.DataFrame
    exposure: Callable[[], Exposure]
    """Works out what the models expect of each patient."""


def modelled_cells(
    cohort: Cohort, hazard: Floats, layout: CrossClassification, times: Floats, choice: ModelChoice, messages: Messages
) -> Modelled:
    """The cells, and the table of models tried. `hazard` is the population's, at each death."""
    stratum, period, age_group = (np.asarray(part) for part in np.unravel_index(layout.cell, layout.shape))
    start, end = cohort.exit_intervals()
    start, age = np.maximum(start, cohort.entry), cohort.exact_age
    _, periods, ages = layout.shape
    links = tuple(LINKS) if choice.link == "auto" else (choice.link,)
    tasks, members = dict[int, Task](), dict[int, tuple[Ints, FollowUp]]()
    yearly = periods > 3 and not np.isnan(cohort.year).any() and all(len(label) == 4 for label in layout.periods)
    incident = np.where(cohort.entry > 0, 1e-9, 1.0)  # late entrants are survivors, and so younger than a new cohort
    for position, rows in enumerate(rows_by_code(stratum, len(layout.strata))):
        if len(rows):
            patients = FollowUp(
                age=age[rows],
                period=period[rows],
                entry=cohort.entry[rows],
                last_alive=start[rows],
                death_window=end[rows] - start[rows],
                dead=cohort.dead[rows],
                population_hazard=hazard[rows],
                unit=cohort.rounding.unit,
                offset=cohort.rounding.offset,
            )
            group = patients.period * ages + age_group[rows]
            groups = summarise_groups(group, periods * ages, patients.period, patients.age, incident[rows])
            members[position] = rows, patients
            tasks[position] = Task(group_follow_up(patients), groups, times, choice.form, links, yearly)
    try:
        fitted = fit_strata(list(tasks.values()), choice.jobs, choice.scheduler)
    except ClusterError as error:
        raise InputError(str(error)) from None
    outcomes = dict(zip(tasks, fitted, strict=True))

    def exposure() -> Exposure:
        summed, rate = np.zeros((2, len(cohort)))
        for position, (rows, patients) in members.items():
            if (cumulative := outcomes[position].cumulative_hazard) is not None:
                summed[rows], rate[rows] = fitted_hazards(patients, tasks[position].grid, cumulative)
        return Exposure(summed, rate, hazard, end - start)

    estimate = np.full((*layout.shape, len(times)), np.nan)
    loadings = np.zeros((*estimate.shape, max(outcome.loadings.shape[-1] for outcome in outcomes.values())))
    for position, outcome in outcomes.items():
        estimate[position] = outcome.estimate.reshape(estimate.shape[1:])
        size = outcome.loadings.shape[-1]
        loadings[position, ..., :size] = outcome.loadings.reshape(*estimate.shape[1:], size)
    counts = layout.count().sum(axis=(1, 2)), layout.count(cohort.dead).sum(axis=(1, 2))
    by_stratum = _stratum_flags(outcomes, *counts)
    for flag in by_stratum:
        if names := [stratum_name(layout.strata[i]) for i in np.flatnonzero(flag.applies)]:
            messages.warn(f"{flag.reason[0].upper()}{flag.reason[1:]}: {listed(names)}.")
    flags = (*by_stratum, *_projection_flags(tasks, stratum, period, end, times, layout))
    return Modelled(Cells(estimate, loadings, flags), _model_table(outcomes, layout, *counts), exposure)


def _step_down_note(outcome: Outcome) -> str:
    if outcome.chosen is None:
        return f"no model could be fitted ({outcome.step_down})"
    return outcome.step_down and f"stepped down to the {outcome.chosen.form} model ({outcome.step_down})"


def _stratum_flags(outcomes: dict[int, Outcome], patients: Ints, deaths: Ints) -> list[Flag]:
    def flag(status: str, reason: str, strata: Bools) -> Flag:
        return Flag(status, reason, strata[:, None, None, None])

    positions = range(len(patients))
    excess = np.array([outcomes[i].excess_share if i in outcomes else np.nan for i in positions])
    notes = np.array([_step_down_note(outcomes[i]) if i in outcomes else "" for i in positions])
    enough = deaths >= FEW_DEATHS
    return [
        flag("unreliable", "no deaths in this sex and cancer", (patients > 0) & (deaths == 0)),
        flag("unreliable", f"fewer than {FEW_DEATHS} deaths in this sex and cancer", (deaths > 0) & ~enough),
        flag(
            "unreliable",
            "every patient of this sex and cancer died, so check that no survivors are missing",
            (deaths > 0) & (deaths == patients),
        ),
        flag(
            "unreliable",
            "the model is at its bound of no excess deaths, so check the life table and that deaths are all found",
            enough & (excess < _LEAST_EXCESS_SHARE),
        ),
        *(flag("ok", str(note), notes == note) for note in np.unique(notes) if note),
    ]


def _projection_flags(
    tasks: dict[int, Task], stratum: Ints, period: Ints, end: Floats, times: Floats, layout: CrossClassification
) -> list[Flag]:
    """Estimates at times that no patient of the period, or of the stratum, was followed to."""
    longest = np.zeros(layout.shape[:2])
    np.maximum.at(longest.reshape(-1), stratum * longest.shape[1] + period, end)
    past_period = (times > longest.max(axis=0)[:, None] + _REACH_SLACK)[None, :, None, :]
    past_stratum = (times > longest.max(axis=1)[:, None] + _REACH_SLACK)[:, None, None, :]
    first = np.array([tasks[i].grid.edges[0] if i in tasks else 0.0 for i in range(len(longest))])
    return [
        Flag("projected", "beyond this period's follow-up", past_period),
        Flag("projected", "beyond the follow-up of this sex and cancer", past_stratum & ~past_period),
        Flag("projected", "sooner than the times can show", (times < first[:, None] - 1e-9)[:, None, None, :]),
    ]


def _model_table(
    outcomes: dict[int, Outcome], layout: CrossClassification, patients: Ints, deaths: Ints
) -> pd.DataFrame:
    rows = [
        (
            *(ALL, SEX_NAMES[layout.strata[i][1]], layout.strata[i][0], fit.link, fit.loglik, fit.edf, fit.aic),
            *(fit.converged, fit is outcome.chosen, patients[i], deaths[i], fit.form, _step_down_note(outcome)),
        )
        for i, outcome in outcomes.items()
        for fit in outcome.attempts
    ]
    return pd.DataFrame(rows, columns=MODELS.names)
