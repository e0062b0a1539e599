"""Write a first study file from a look at the cases."""

import os
import re
import textwrap
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from survindex.base.options import declared, takes
from survindex.base.problems import InputError, Messages, Phrase, Problem, as_clause, facts_of
from survindex.cohort.case_file import CaseFile
from survindex.cohort.fields import map_columns
from survindex.cohort.options import CaseOptions
from survindex.cohort.status import read_status
from survindex.cohort.timeline import read_timeline
from survindex.files.reading import each_source, read_table
from survindex.files.shipped import shipped
from survindex.files.table import Table
from survindex.files.writing import refuse_existing, save_together
from survindex.study.options import DraftOptions
from survindex.study.settings import FORMAT_VERSION, UNANSWERED, as_study_key, as_toml

_STAND_INS: dict[str, Any] = {"date_order": "dmy", "date_origin": "excel", "century_start": 1930, "time_unit": "days"}
"""Answers that let the look go on to the next question. They are never written."""
_CANREG = "CanReg5 usually writes 1 for alive, 2 for dead and 9 for unknown."


@takes(DraftOptions)
def init_study(options: DraftOptions) -> list[str]:
    """Write a commented study file, and return the settings in it that still need an answer."""
    refuse_existing(options.out, Phrase("your answers"))
    paths = [Path(str(source)) for source in each_source(options.cases)]
    table = read_table(paths, "cases", Messages(options.accepted), options.encoding, options.sheet)
    questions: dict[str, str] = {}
    mapping = _columns(table, options, questions)
    if not questions:
        _ask(lambda given, messages: read_status(CaseFile(table, mapping, given, messages)), options, questions)
        _ask(lambda given, messages: read_timeline(CaseFile(table, mapping, given, messages)), options, questions)
    if "dead" in questions:
        if mapping["status"].lower() == "stat":
            questions["dead"] += f" {_CANREG}"
        questions["alive"] = "The codes that mean alive. Any other code is excluded as unknown."

    folder = Path(options.out).resolve().parent
    settings = {"files": [_relative(path, folder) for path in paths], **_given(options, folder)}
    settings |= {f"column.{field}": name for field, name in mapping.items()}
    lines = [f"{key} = {as_toml(value)}" for key, value in settings.items() if key not in questions]
    lines += [f"\n{_comment(f'ANSWER: {text}')}\n{key} = {as_toml(UNANSWERED)}" for key, text in questions.items()]
    text = shipped("reports", "study.toml").read_text(encoding="utf-8")
    if "brate" in mapping:
        text = re.sub(r"(?s)\[popmort\].*?(?=\[index\])", "", text).replace("pohar-perme", "model")
    text = text.replace("{version}", str(FORMAT_VERSION)).replace("{cases}", "\n".join(lines))
    save_together([(options.out, lambda path: path.write_text(text, encoding="utf-8"))])
    return [*questions, *([] if "brate" in mapping else ["life_tables", "where"])]


def _given(options: CaseOptions, folder: Path) -> dict[str, Any]:
    """The options that differ from their defaults, but for the columns."""
    usual = CaseOptions().as_settings()
    given = {key: value for key, value in options.as_settings().items() if value != usual[key] and key != "column"}
    for key in given:
        path = Path(str(getattr(options, key)))
        if declared(CaseOptions)[key].path and path.is_file():
            given[key] = _relative(path, folder)
    return given


def _as_question(problem: Problem) -> str:
    return as_clause(problem).text(as_study_key())


def _columns(table: Table, options: CaseOptions, questions: dict[str, str]) -> dict[str, str]:
    """A problem that `column` settles says which field it is about."""
    chosen = options.chosen_columns()
    while True:
        try:
            return map_columns(table, chosen)
        except InputError as stop:
            problem = stop.problems[0]
            field = facts_of(problem).get("field")
            if "column" not in problem.options or field is None or field in chosen:
                raise
            questions[f"column.{field}"] = _as_question(problem)
            chosen[field] = table.frame.columns[0]


def _ask(read: Callable[[CaseOptions, Messages], object], options: CaseOptions, questions: dict[str, str]) -> None:
    """Each problem becomes the question for the first option that settles it."""
    while True:
        try:
            with Messages(options.accepted) as messages:
                read(options, messages)
        except InputError as stop:
            problem = stop.problems[0]
            key = next((key for key in problem.options if key in (*_STAND_INS, "dead") and key not in questions), None)
            if key is None and not questions:
                raise
            if key:
                questions[key] = _as_question(problem)
            if key in _STAND_INS:
                options = replace(options, **{key: _STAND_INS[key]})
                continue
        return


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()


def _comment(text: str) -> str:
    return textwrap.fill(text, 110, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)
