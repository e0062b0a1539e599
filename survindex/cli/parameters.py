"""A declared option as click takes it, and the order in which `--help` shows the options."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

from survindex.base.options import SHARED_SUBJECTS, Option
from survindex.base.problems import Setting, as_flag

_FIRST = "Most runs need"
_NO_SUBJECT = "Options"


def as_parameter(option: Option) -> click.Parameter:
    if option.argument:
        count = -1 if option.repeatable else 1
        return click.Argument([option.name], nargs=count, required=True, metavar=option.metavar or None)
    text = option.described(as_flag)
    if _is_on_by_default(option):
        return click.Option([as_flag(Setting(option.name, False))], is_flag=True, help=f"Do not {_lower_first(text)}")
    flag = as_flag(Setting(option.name))
    if option.plain_type is bool:
        return click.Option([flag], is_flag=True, help=text)
    if option.repeatable:
        choices = f" Choices: {', '.join(option.choices)}." if option.choices else ""
        return click.Option([flag], multiple=True, metavar=option.metavar, help=f"{text}{choices} Repeatable.")
    details: dict[str, Any] = {"type": _type(option), "metavar": option.metavar or None, "help": text}
    if option.name == "out":  # a command has no other way to give its result
        return click.Option([flag], required=True, **details)
    default = ",".join(map(str, option.default)) if isinstance(option.default, tuple) else option.default
    return click.Option([flag], default=default, show_default=default is not None, **details)


def value_of(option: Option, typed: Mapping[str, Any]) -> Any:
    value = typed[_parameter_name(option)]
    return not value if _is_on_by_default(option) else value


def by_subject(
    parameters: Sequence[click.Option], options: Iterable[Option], first: Sequence[str]
) -> dict[str, list[click.Option]]:
    """Those that most runs need, then the command's own subjects, then the subjects that commands share."""
    subjects = {_parameter_name(option): option.subject for option in options}
    named = {parameter.name or "": parameter for parameter in parameters}
    sections = {_FIRST: [named.pop(name) for name in first]} if first else {}
    for name, parameter in named.items():
        sections.setdefault(subjects.get(name) or _NO_SUBJECT, []).append(parameter)
    last = [*SHARED_SUBJECTS, _NO_SUBJECT] if len(sections.get(_NO_SUBJECT, ())) == 1 else SHARED_SUBJECTS
    order = [subject for subject in sections if subject not in last] + [s for s in last if s in sections]
    return {subject: sections[subject] for subject in order}


def _is_on_by_default(option: Option) -> bool:
    """Such as `report`, whose flag is --no-report."""
    return option.default is True


def _parameter_name(option: Option) -> str:
    return f"no_{option.name}" if _is_on_by_default(option) else option.name


def _lower_first(text: str) -> str:
    return text[:1].lower() + text[1:]


def _type(option: Option) -> Any:
    if option.choices:
        return click.Choice(option.choices, case_sensitive=False)
    if option.name == "out":
        return click.Path(file_okay=option.path == "file", dir_okay=option.path == "folder")
    return option.plain_type or str
