"""All that a case file leaves open, found in one look."""

from dataclasses import dataclass, field, replace
from typing import Any

from survindex.base.options import declared
from survindex.base.problems import InputError, Messages, Problem, Setting, facts_of, settings_of
from survindex.cohort.columns.fields import map_columns
from survindex.cohort.joins.joining import joined_files
from survindex.cohort.options import CaseOptions
from survindex.cohort.reading import EVERY_AGE, screen_cases
from survindex.cohort.records import parse_records
from survindex.files.table import Table

_STAND_INS: dict[str, Any] = {"date_order": "dmy", "date_origin": "excel", "century_start": 1930}
"""Answers that let the look go on past an error. They are never written."""


@dataclass
class Findings:
    mapping: dict[str, str] = field(default_factory=dict)
    """The columns that were found."""
    open: list[Problem] = field(default_factory=list)
    """The questions, and the errors that a setting of [cases] settles."""

    def add(self, problem: Problem) -> None:
        if _subject(problem) not in map(_subject, self.open):
            self.open.append(problem)


def _subject(problem: Problem) -> tuple[object, ...]:
    """A column that is missing has no place, so its field tells it from another."""
    return problem.code, problem.place, facts_of(problem).get("field")


def answers_to(problem: Problem) -> list[Setting]:
    """The settings of [cases] that the problem names, the likeliest first."""
    return [setting for setting in settings_of(problem) if setting.name in declared(CaseOptions)]


def look_at(cases: Table, options: CaseOptions, messages: Messages) -> Findings:
    """Read and screen the cases. An error that no setting settles is raised, unless an open question may be its cause.

    `messages` may hold questions from the reading of the file.
    """
    findings = Findings()
    guessed_columns: set[str | None] = set()
    while True:
        attempt = Messages(options.accepted, silent=bool(findings.open))
        attempt.repeat(messages)
        try:
            with attempt:
                table = joined_files(cases, options, attempt)
                findings.mapping = map_columns(table, options.chosen_columns(), options)
                records = parse_records(table, options, attempt)
                screen_cases(records, options, attempt, EVERY_AGE, years_set_periods=True)
        except InputError as stop:
            errors = [problem for problem in stop.problems if problem.severity == "error"]
            for problem in stop.problems:
                may_follow_from_a_guess = problem.place is not None and problem.place.column in guessed_columns
                if answers_to(problem) and (problem in errors or not may_follow_from_a_guess):
                    findings.add(problem)
            if not findings.open:
                raise
            guessed = _with_stand_ins(options, errors)
            if guessed is not None:
                guessed_columns |= {error.place.column for error in errors if error.place and error.place.column}
                options = guessed
                continue
        return findings


def _with_stand_ins(options: CaseOptions, errors: list[Problem]) -> CaseOptions | None:
    """None if there is no way past the errors. For a vital status, the error's own example is the stand-in."""
    stand_ins: dict[str, Any] = {}
    for setting in (setting for error in errors for setting in reversed(answers_to(error))):
        if not getattr(options, setting.name):
            if setting.name in _STAND_INS:
                stand_ins[setting.name] = _STAND_INS[setting.name]
            elif setting.name in ("dead", "alive") and setting.value is not None:
                stand_ins[setting.name] = setting.value
    return replace(options, **stand_ins) if stand_ins else None
