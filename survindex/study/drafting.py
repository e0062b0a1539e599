"""Write a first study file from a look at the cases."""

import os
import re
import textwrap
from pathlib import Path
from typing import Any

from survindex.base.options import declared, takes
from survindex.base.problems import Messages, Phrase, Problem, Setting, as_clause
from survindex.cohort.options import CaseOptions
from survindex.files.reading import each_source, read_table
from survindex.files.shipped import shipped
from survindex.files.writing import refuse_existing, save_together
from survindex.study.options import DraftOptions
from survindex.study.questions import answers_to, look_at
from survindex.study.settings import FORMAT_VERSION, UNANSWERED, as_assignment, as_study_key, as_toml, dotted

_TOGETHER = {"dead": "alive", "male": "female"}
"""An answer to the first of these is not whole without the second."""
_COMMENT_WIDTH = 110


@takes(DraftOptions)
def init_study(options: DraftOptions) -> list[str]:
    """Write a commented study file, and return the settings in it that still need an answer."""
    refuse_existing(options.out, Phrase("your answers"))
    paths = [Path(str(source)) for source in each_source(options.cases)]
    messages = Messages(options.accepted)
    findings = look_at(read_table(paths, "cases", messages, options.encoding, options.sheet), options, messages)
    questions = _by_key(findings.open)

    folder = Path(options.out).resolve().parent
    settings = {"files": [_relative(path, folder) for path in paths], **_given(options, folder)}
    settings |= {f"column.{field}": name for field, name in (findings.mapping or options.chosen_columns()).items()}
    lines = [f"{key} = {as_toml(value)}" for key, value in settings.items() if key not in questions]
    for key, problems in questions.items():
        lines += ["", *map(_question, problems)] if problems else []
        if key in settings and not key.startswith("column."):
            lines.append(f"# Keep what you gave, too: {as_toml(settings[key])}")
        lines.append(f"{key} = {as_toml(UNANSWERED)}")

    text = shipped("reports", "study.toml").read_text(encoding="utf-8")
    has_own_rates = "brate" in findings.mapping
    if has_own_rates:
        text = re.sub(r"(?s)\[popmort\].*?(?=\[index\])", "", text).replace("pohar-perme", "model")
    text = text.replace("{version}", str(FORMAT_VERSION)).replace("{cases}", "\n".join(lines))
    save_together([(options.out, lambda path: path.write_text(text, encoding="utf-8"))])
    return [*questions, *([] if has_own_rates else ["life_tables", "where"])]


def _given(options: CaseOptions, folder: Path) -> dict[str, Any]:
    """The options that differ from their defaults, but for the columns. Pairs have a key each, as questions may."""
    usual = CaseOptions().as_settings()
    given: dict[str, Any] = {}
    for key, value in options.as_settings().items():
        option = declared(CaseOptions)[key]
        if value == usual[key] or key == "column":
            continue
        if option.pairs:
            pairs = value.items() if isinstance(value, dict) else (item.split("=", 1) for item in value)
            for inner, codes in pairs:
                name = dotted(key, inner)
                given[name] = f"{given[name]},{codes}" if name in given else codes
        elif option.path:
            files = [_relative(Path(str(file)), folder) for file in each_source(getattr(options, key))]
            names_a_file = all((folder / file).is_file() for file in files)
            given[key] = files if option.repeatable else files[0] if names_a_file else value
        else:
            given[key] = value
    return given


def _key(setting: Setting) -> str:
    if declared(CaseOptions)[setting.name].pairs and isinstance(setting.value, str):
        return dotted(setting.name, setting.value.partition("=")[0])
    return setting.name


def _by_key(problems: list[Problem]) -> dict[str, list[Problem]]:
    """Each problem stands above the key of its likeliest answer."""
    questions: dict[str, list[Problem]] = {}
    for problem in problems:
        keys = [_key(setting) for setting in answers_to(problem)]
        questions.setdefault(keys[0], []).append(problem)
        for first, second in _TOGETHER.items():
            if keys[0] in (first, second) and first in keys and second in keys:
                questions.setdefault(first, [])
                questions.setdefault(second, [])
    return questions


def _question(problem: Problem) -> str:
    """A comment: the question, then each answer that it offers as a line to copy."""
    text = f"ANSWER: {as_clause(problem).text(as_study_key())}"
    lines = textwrap.wrap(text, _COMMENT_WIDTH, break_on_hyphens=False)
    for position, answer in enumerate(_alternatives(problem)):
        lines.append("or:" if position else 'Possible answers, to put in place of the line with "?":')
        lines += [f"    {assignment}" for assignment in answer]
    return "\n".join(f"# {line}" for line in lines)


def _alternatives(problem: Problem) -> list[tuple[str, ...]]:
    """The lines of each whole answer."""
    answers: list[list[Setting]] = []
    for setting in answers_to(problem):
        if setting.value is None:
            continue
        names = {setting.name, *(earlier.name for earlier in answers[-1])} if answers else set()
        if any(names == {*pair} for pair in _TOGETHER.items()) and len(answers[-1]) == 1:
            answers[-1].append(setting)
        else:
            answers.append([setting])
    return list(dict.fromkeys(tuple(map(as_assignment, answer)) for answer in answers))


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()
