"""Commands made from the declarations of their options."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from survindex.base.options import Option, Options, QuietOptions, declared
from survindex.base.problems import Setting, as_flag
from survindex.cli.console import on_console

Keywords = dict[str, Any]

_FIRST = "Most runs need"
_OTHERS = "Options"


class DeclaredCommand(click.Command):
    """`body` gets one dictionary of keywords for each class of options. `first` are those that most runs need."""

    def __init__(
        self, name: str, body: Callable[..., None], classes: Sequence[type[Options]], first: Sequence[str], quiet: bool
    ) -> None:
        self._body = body
        self._classes = classes
        self._first = first
        every = [*classes, QuietOptions] if quiet else classes
        self._options = {
            option.name: option for options in every for option in declared(options).values() if not option.python_only
        }
        parameters = [_parameter(option) for option in self._options.values()]
        super().__init__(name, params=parameters, callback=self._run, help=body.__doc__)

    def _run(self, **typed: Any) -> None:
        values = {name: _value(option, typed) for name, option in self._options.items()}
        keywords = [{name: values[name] for name in declared(options) if name in values} for options in self._classes]
        with on_console(quiet=values.get("quiet", False)):
            self._body(*keywords)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """By subject. A command's own subjects come before those that it shares with others."""
        records = {p.name: record for p in self.get_params(ctx) if (record := p.get_help_record(ctx)) and p.name}
        sections = {_FIRST: [records.pop(name) for name in self._first]}
        subjects = {_parameter_name(option): option.subject for option in self._options.values()}
        for options in (base for own in self._classes for base in own.__mro__[:-1]):
            for name in vars(options).get("__annotations__", ()):
                sections.setdefault(declared(options)[name].subject or _OTHERS, [])
        for name, record in records.items():
            sections.setdefault(subjects.get(name, subjects.get("quiet")) or _OTHERS, []).append(record)
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


def command(
    name: str, *classes: type[Options], first: Sequence[str] = (), quiet: bool = True
) -> Callable[[Callable[..., None]], click.Command]:
    return lambda body: DeclaredCommand(name, body, classes, first, quiet)


def _is_turned_off(option: Option) -> bool:
    """Such as `report`, whose flag is --no-report."""
    return option.default is True


def _parameter_name(option: Option) -> str:
    return f"no_{option.name}" if _is_turned_off(option) else option.name


def _value(option: Option, typed: Keywords) -> Any:
    value = typed[_parameter_name(option)]
    return not value if _is_turned_off(option) else value


def _parameter(option: Option) -> click.Parameter:
    if option.argument:
        count = -1 if option.repeatable else 1
        return click.Argument([option.name], nargs=count, required=True, metavar=option.metavar or None)
    flag = as_flag(Setting(option.name, False if _is_turned_off(option) else None))
    text = option.described(as_flag)
    if option.plain_type is bool:
        return click.Option(
            [flag], is_flag=True, help=f"Do not {text[0].lower()}{text[1:]}" if option.default else text
        )
    if option.repeatable:
        choices = f" Choices: {', '.join(option.choices)}." if option.choices else ""
        return click.Option([flag], multiple=True, metavar=option.metavar, help=f"{text}{choices} Repeatable.")
    details: Keywords = {"type": _type(option), "metavar": option.metavar or None, "help": text}
    if option.name == "out":  # a command has no other way to give its result
        return click.Option([flag], required=True, **details)
    default = ",".join(map(str, option.default)) if isinstance(option.default, tuple) else option.default
    return click.Option([flag], default=default, show_default=default is not None, **details)


def _type(option: Option) -> Any:
    if option.choices:
        return click.Choice(option.choices, case_sensitive=False)
    if option.name == "out":
        return click.Path(file_okay=option.path == "file", dir_okay=option.path == "folder")
    return option.plain_type or str
