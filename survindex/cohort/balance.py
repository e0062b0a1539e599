"""Exclusions that fall on one sex, or on the living or the dead alone. What is left is then no fair sample."""

from collections.abc import Iterator, Mapping

import numpy as np

from survindex.base.conventions import Bools
from survindex.base.problems import Messages, Phrase, Place, question, warning
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.parsing.doubts import Doubt

_ON_THE_LIVING = question(
    "exclusions-on-living",
    "{place}: the records excluded as `{reason}` are nearly all of living patients, which makes survival too low. "
    "{answer}",
)
_ON_THE_DEAD = question(
    "exclusions-on-dead",
    "{place}: the records excluded as `{reason}` are nearly all of dead patients, which makes survival too high. "
    "{answer}",
)
_ON_ONE_SEX = question(
    "exclusions-on-one-sex", "{place}: the records excluded as `{reason}` are nearly all of {sex}. {answer}"
)
_ONLY_ONE_STATUS = question(
    "exclusions-leave-one-status",
    "{place}: these records have no known vital status, and all the others are {left}. If they are {missing}, "
    "name their code with {option}, or for empty cells give <rename={place.column}:={missing}>.",
)
_NEVER_FOLLOWED = warning(
    "living-never-followed",
    "{place}: these patients are alive with no follow-up, and leaving them out lowers survival. If every death "
    "reaches the registry, give <presume_alive=True> and <closing_date>.",
)

_FIELD_AT_FAULT = {
    Reason.STATUS: ("status",),
    Reason.DATES: ("exit_date", "time", "death_date"),
    Reason.ORDER: ("exit_date", "time", "death_date"),
    Reason.AGE: ("age", "birth_date"),
    Reason.CANCER: ("cancer", "icd10", "topography"),
}
"""The faults that should fall on all patients alike."""

_NEARLY_ALL = 0.9
_CHANCE = 1e-4
_NOTABLE_SHARE = 0.02
_LEVERAGE_OF_SURVIVAL = 0.7
_LEVERAGE_OF_SEX = 0.2


def check_balance(everyone: Cohort, marks: Mapping[Reason, Bools], eligible: Bools, messages: Messages) -> None:
    """Each record counts under the first reason that marks it, as in the table of exclusions.

    A column whose reading is already in question is passed over, since the answer may bring its records back.
    """
    remaining = eligible.copy()
    excluded = {}
    for reason, marked in marks.items():
        excluded[reason] = marked & remaining
        remaining &= ~marked
    in_question = {asked.place.column for asked in messages.questions if asked.place}
    for reason, fields in _FIELD_AT_FAULT.items():
        read_from = ("diagnosis_date", *fields) if reason is Reason.ORDER else fields
        columns = [everyone.mapping[field] for field in read_from if field in everyone.mapping]
        if excluded[reason].any() and in_question.isdisjoint(columns):
            for doubt in _doubts(everyone, reason, excluded[reason], remaining):
                doubt.weigh(eligible, messages)
    unfollowed = excluded[Reason.NO_FOLLOW_UP]
    if unfollowed.sum() > max(_NOTABLE_SHARE * eligible.sum(), 1):
        messages.add(_NEVER_FOLLOWED(_place(everyone, _FIELD_AT_FAULT[Reason.DATES], unfollowed)))


def _doubts(everyone: Cohort, reason: Reason, excluded: Bools, included: Bools) -> Iterator[Doubt]:
    field = _field(everyone, reason, excluded)
    place = _place(everyone, (field,), excluded)
    facts = {"reason": reason.value}
    another_column = Phrase("Mend those rows, or name a better column with <column={field}=NAME>.", field=field)
    if reason is Reason.STATUS:
        yield from _one_status_left(everyone, place, excluded, included)
    elif _falls_on(~everyone.dead, excluded, included):
        answer = another_column
        if field in _FIELD_AT_FAULT[Reason.DATES]:
            answer = Phrase(
                "If every death reaches the registry, give <presume_alive=True> and <closing_date>. {otherwise}",
                otherwise=another_column,
            )
        yield Doubt(_ON_THE_LIVING(place, **facts, answer=answer), excluded, _LEVERAGE_OF_SURVIVAL)
    elif _falls_on(everyone.dead, excluded, included):
        answer = another_column
        if field in _FIELD_AT_FAULT[Reason.DATES]:
            answer = Phrase("Mend those rows, or name the column of dates of death with <column=death_date=NAME>.")
        yield Doubt(_ON_THE_DEAD(place, **facts, answer=answer), excluded, _LEVERAGE_OF_SURVIVAL)
    for code, sex in ((1, Phrase("men")), (2, Phrase("women"))):
        if _falls_on(everyone.sex == code, excluded, included):
            yield Doubt(_ON_ONE_SEX(place, **facts, sex=sex, answer=another_column), excluded, _LEVERAGE_OF_SEX)


def _one_status_left(everyone: Cohort, place: Place, excluded: Bools, included: Bools) -> Iterator[Doubt]:
    dead = everyone.dead[included]
    if len(dead) and dead.all():
        facts = {"left": Phrase("dead"), "missing": Phrase("alive"), "option": Phrase("<alive>")}
        yield Doubt(_ONLY_ONE_STATUS(place, **facts), excluded, leverage=1)
    elif len(dead) and not dead.any():
        facts = {"left": Phrase("alive"), "missing": Phrase("dead"), "option": Phrase("<dead>")}
        yield Doubt(_ONLY_ONE_STATUS(place, **facts), excluded, leverage=1)


def _falls_on(group: Bools, excluded: Bools, included: Bools) -> bool:
    """Whether nearly all the excluded are in the group, beyond what chance would give.

    Chance is judged by the Chernoff bound on the binomial tail, exp(-n KL(q, p)), with q the group's share of the n
    excluded and p its share of the excluded and included together.
    """
    size = int(excluded.sum())
    theirs = float(group[excluded].mean())
    usual = float(group[excluded | included].mean())
    if theirs < _NEARLY_ALL or theirs <= usual:
        return False
    divergence = theirs * np.log(theirs / usual)
    if theirs < 1:
        divergence += (1 - theirs) * np.log((1 - theirs) / (1 - usual))
    return bool(np.exp(-size * divergence) < _CHANCE)


def _field(everyone: Cohort, reason: Reason, excluded: Bools) -> str:
    """Of the dates, that of diagnosis is at fault if most of the excluded lack it."""
    fields = _FIELD_AT_FAULT[reason]
    if reason is Reason.DATES and np.isnan(everyone.year[excluded]).mean() > 0.5:
        fields = ("diagnosis_date", "year", *fields)
    return next((field for field in fields if field in everyone.mapping), fields[0])


def _place(everyone: Cohort, fields: tuple[str, ...], rows: Bools) -> Place:
    column = next((everyone.mapping[field] for field in fields if field in everyone.mapping), None)
    return everyone.table.place(everyone.table.frame.index[int(rows.argmax())], column, int(rows.sum()))
