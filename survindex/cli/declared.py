"""Commands made from the declarations of their options. Those load only for the command in use."""

from collections.abc import Callable, Sequence
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from survindex.base.options import Option

Keywords = dict[str, Any]

QUIET = "base.options.QuietOptions"
OUTPUT_FOLDER = "base.options.OutputFolder"


class DeclaredCommand(click.Command):
    """`classes` name the classes of options, and `body` gets a dictionary of keywords for each.

    `first` are the options that most runs need. `extra` are those that only the command line has.
    """

    def __init__(
        self,
        name: str,
        body: Callable[..., None],
        classes: Sequence[str],
        *,
        first: Sequence[str] = (),
        quiet: bool = True,
        extra: Sequence[click.Option] = (),
    ) -> None:
        super().__init__(name, callback=self._run, help=body.__doc__)
        del self.params  # so that the property below makes them, when they are first needed
        self._body = body
        self._classes = classes
        self._every_class = [*classes, QUIET] if quiet else classes
        self._first = first
        self._extra = extra

    @cached_property
    def _options(self) -> dict[str, "Option"]:
        return {name: option for path in self._every_class for name, option in _declared_at(path).items()}

    @cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        from survindex.cli.parameters import as_parameter

        return [*map(as_parameter, self._options.values()), *self._extra]

    def _run(self, **typed: Any) -> None:
        from survindex.cli.console import on_console
        from survindex.cli.parameters import value_of

        values = {name: value_of(option, typed) for name, option in self._options.items()}
        keywords = [{name: values[name] for name in _declared_at(path)} for path in self._classes]
        with on_console(quiet=values.get("quiet", False)):
            self._body(*keywords)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from survindex.cli.parameters import by_subject

        flags = [parameter for parameter in self.get_params(ctx) if isinstance(parameter, click.Option)]
        for subject, parameters in by_subject(flags, self._options.values(), self._first).items():
            with formatter.section(subject):
                formatter.write_dl([row for parameter in parameters if (row := parameter.get_help_record(ctx))])


def command(name: str, *classes: str, **details: Any) -> Callable[[Callable[..., None]], click.Command]:
    return lambda body: DeclaredCommand(name, body, classes, **details)


def _declared_at(path: str) -> dict[str, "Option"]:
    from survindex.base.options import declared

    module, _, name = path.rpartition(".")
    options = declared(getattr(import_module(f"survindex.{module}"), name))
    return {name: option for name, option in options.items() if not option.python_only}
