"""The reasons to read a model's estimates with care: few deaths, a simpler form, or times past the follow-up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import ONE_DAY, Bools, Floats, Ints
from survindex.base.problems import Messages, Phrase, as_flag, note, warning
from survindex.model.fitted import ExcessHazardModel

STATUS_SHARE = 0.10
"""A weighted mean takes a status from its parts when they hold more than this share of its weight."""

FEW_DEATHS = 10
_LEAST_EXCESS_SHARE = 0.05
FOLLOW_UP_SLACK = 3.5 * ONE_DAY
_ROUNDING_ERROR = 1e-9

_NO_DEATHS = warning("stratum-no-deaths", "No deaths in this sex and cancer: {strata:list}.")
_TOO_FEW_DEATHS = warning("stratum-few-deaths", "Fewer than {least} deaths in this sex and cancer: {strata:list}.")
_NO_SURVIVORS = warning(
    "stratum-no-survivors",
    "Every patient of this sex and cancer died, so check that no survivors are missing: {strata:list}.",
)
_AT_BOUND = warning(
    "model-at-bound",
    "The model is at its bound of no excess deaths, so check the life table and that deaths are all found: "
    "{strata:list}.",
)
_STEPPED_DOWN = note(
    "model-stepped-down",
    "A simpler model suits the few deaths in {count} of the {total} sexes and cancers: {strata:list 6}. "
    "The notes of the estimates say which.",
)
_NOT_CONVERGED = warning("model-not-converged", "Stepped down to the {form} model ({causes}): {strata:list}.")
_NOT_FITTED = warning("model-not-fitted", "No model could be fitted ({causes}): {strata:list}.")


@dataclass(frozen=True)
class Flag:
    """A status that some estimates take, with the reason for their note."""

    status: str
    reason: str
    applies: Bools
    """Broadcasts over the estimates."""


def flag_strata(
    strata: Sequence[Phrase], models: Mapping[int, ExcessHazardModel], patients: Ints, deaths: Ints, messages: Messages
) -> list[Flag]:
    """Flags by stratum, period and time, of which the user is also told. `strata` are their names."""
    excess_share = np.full(len(strata), np.nan)
    for position, model in models.items():
        excess_share[position] = model.excess_share
    doubts = (
        (_NO_DEATHS, "no deaths in this sex and cancer", (patients > 0) & (deaths == 0)),
        (
            _TOO_FEW_DEATHS,
            f"fewer than {FEW_DEATHS} deaths in this sex and cancer",
            (deaths > 0) & (deaths < FEW_DEATHS),
        ),
        (
            _NO_SURVIVORS,
            "every patient of this sex and cancer died, so check that no survivors are missing",
            (deaths > 0) & (deaths == patients),
        ),
        (
            _AT_BOUND,
            "the model is at its bound of no excess deaths, so check the life table and that deaths are all found",
            (deaths >= FEW_DEATHS) & (excess_share < _LEAST_EXCESS_SHARE),
        ),
    )
    flags = []
    for kind, reason, applies in doubts:
        flags.append(Flag("unreliable", reason, applies[:, None, None]))
        if applies.any():
            messages.add(kind(least=FEW_DEATHS, strata=[strata[i] for i in np.flatnonzero(applies).tolist()]))
    return flags + _flag_step_downs(strata, models, messages)


def _flag_step_downs(
    strata: Sequence[Phrase], models: Mapping[int, ExcessHazardModel], messages: Messages
) -> list[Flag]:
    alike: dict[str, list[int]] = {}
    for position, model in models.items():
        if reason := step_down_note(model):
            alike.setdefault(reason, []).append(position)
    flags = []
    routine = []
    for reason, positions in sorted(alike.items()):
        applies = np.isin(np.arange(len(strata)), positions)
        flags.append(Flag("ok", reason, applies[:, None, None]))
        model = models[positions[0]]
        names = [strata[position] for position in positions]
        if model.chosen is None:
            messages.add(_NOT_FITTED(causes=_step_down_causes(model), strata=names))
        elif model.failed_forms:
            messages.add(_NOT_CONVERGED(form=model.chosen.form, causes=_step_down_causes(model), strata=names))
        else:
            routine += positions
    if routine:
        names = [strata[position] for position in sorted(routine)]
        messages.add(_STEPPED_DOWN(count=len(routine), total=len(models), strata=names))
    return flags


def step_down_note(model: ExcessHazardModel) -> str:
    """For a table: why the form asked for was not used. Empty if it was."""
    causes = _step_down_causes(model)
    if causes is None:
        return ""
    if model.chosen is None:
        return f"no model could be fitted ({causes.text(as_flag)})"
    return f"stepped down to the {model.chosen.form} model ({causes.text(as_flag)})"


def _step_down_causes(model: ExcessHazardModel) -> Phrase | None:
    causes = None
    if model.too_few_deaths_for is not None:
        causes = Phrase("fewer than {least} deaths", least=model.too_few_deaths_for.least_deaths)
    for form in model.failed_forms:
        failure = Phrase("the {form} model did not converge", form=form)
        causes = failure if causes is None else Phrase("{earlier}, and {last}", earlier=causes, last=failure)
    return causes


def flag_projections(models: Mapping[int, ExcessHazardModel], longest_follow_up: Floats, times: Floats) -> list[Flag]:
    """Times that no patient of the period or stratum was followed to, or that lie within the first time interval.

    `longest_follow_up` is by stratum and period. The flags are by stratum, period and time.
    """
    past_period = times > longest_follow_up.max(axis=0)[None, :, None] + FOLLOW_UP_SLACK
    past_stratum = times > longest_follow_up.max(axis=1)[:, None, None] + FOLLOW_UP_SLACK
    first_edge = np.zeros(len(longest_follow_up))
    for position, model in models.items():
        first_edge[position] = model.grid.edges[0]
    return [
        Flag("projected", "beyond this period's follow-up", past_period),
        Flag("projected", "beyond the follow-up of this sex and cancer", past_stratum & ~past_period),
        Flag("projected", "sooner than the times can show", times < first_edge[:, None, None] - _ROUNDING_ERROR),
    ]
