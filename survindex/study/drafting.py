"""Write a first study file from a look at the cases."""

import json
import os
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from popmort.errors import InputError
from popmort.messages import Messages
from survindex.cohort.fields import map_columns
from survindex.cohort.options import CaseOptions
from survindex.cohort.status import read_status
from survindex.cohort.timeline import read_timeline
from survindex.files.reading import each_source, read_table
from survindex.files.shipped import shipped
from survindex.files.table import Table
from survindex.files.writing import Destination, refuse_existing, save_together
from survindex.pipeline.signatures import also_takes
from survindex.study.settings import FORMAT_VERSION, UNANSWERED

_STAND_INS: dict[str, Any] = {"date_order": "dmy", "date_origin": "excel", "century_start": 1930, "time_unit": "days"}
"""Answers that let the look go on to the next question. They are never written."""
_CANREG = "CanReg5 usually writes 1 for alive, 2 for dead and 9 for unknown."


@also_takes(CaseOptions)
def init_study(cases: Destination | Sequence[Destination], *, out: Destination, **case_options: Any) -> list[str]:
    """Write a commented study file, and return the settings in it that still need an answer."""
    refuse_existing(out, "your answers")
    options, paths = CaseOptions(**case_options), [Path(str(source)) for source in each_source(cases)]
    table = read_table(paths, "cases", Messages(), options.encoding, options.sheet)
    questions: dict[str, str] = {}
    mapping = _columns(table, options, questions)
    if not questions:
        _ask(lambda given: read_status(table, mapping["status"], given, Messages()), options, questions)
        _ask(lambda given: read_timeline(table, mapping, given, Messages()), options, questions)
    if "dead" in questions:
        questions["dead"] += f" {_CANREG}" * (mapping["status"].lower() == "stat")
        questions["alive"] = "The codes that mean alive. Any other code is excluded as unknown."

    usual, folder = CaseOptions().as_settings(), Path(out).resolve().parent
    given = {key: value for key, value in options.as_settings().items() if value != usual[key] and key != "column"}
    if "site_groups" in given and Path(str(options.site_groups)).is_file():
        given["site_groups"] = _relative(Path(str(options.site_groups)), folder)
    lines = [f"files = {_toml([_relative(path, folder) for path in paths])}"]
    lines += [f"{key} = {_toml(value)}" for key, value in given.items() if key not in questions]
    lines += [
        f"column.{field} = {_toml(name)}" for field, name in mapping.items() if f"column.{field}" not in questions
    ]
    lines += [f"\n{_comment(f'ANSWER: {text}')}\n{key} = {_toml(UNANSWERED)}" for key, text in questions.items()]
    text = shipped("reports", "study.toml").read_text(encoding="utf-8")
    if "brate" in mapping:
        text = re.sub(r"(?s)\[popmort\].*?(?=\[index\])", "", text).replace("pohar-perme", "model")
    text = text.replace("{version}", str(FORMAT_VERSION)).replace("{cases}", "\n".join(lines))
    save_together([(out, lambda path: path.write_text(text, encoding="utf-8"))])
    return [*questions, *(["life_tables", "where"] if "brate" not in mapping else [])]


def _columns(table: Table, options: CaseOptions, questions: dict[str, str]) -> dict[str, str]:
    chosen = options.chosen_columns()
    while True:
        try:
            return map_columns(table, chosen)
        except InputError as error:
            field = re.search(r"--column (\w+)=", str(error))
            if field is None or field[1] in chosen:
                raise
            questions[f"column.{field[1]}"], chosen[field[1]] = str(error), table.frame.columns[0]


def _ask(read: Callable[[CaseOptions], object], options: CaseOptions, questions: dict[str, str]) -> None:
    """Each message names the option that settles it, and so becomes the question for that setting."""
    while True:
        try:
            read(options)
        except InputError as error:
            named = (name.replace("-", "_") for name in re.findall(r"--([a-z-]+)", str(error)))
            key = next((name for name in named if name in (*_STAND_INS, "dead") and name not in questions), None)
            if key is None and not questions:
                raise
            if key:
                questions[key] = str(error)
            if key in _STAND_INS:
                options = replace(options, **{key: _STAND_INS[key]})
                continue
        return


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _comment(text: str) -> str:
    return textwrap.fill(text, 110, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)
