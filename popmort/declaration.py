"""How an option is declared: once, as a field of a frozen dataclass.

    @dataclass(frozen=True, kw_only=True)
    class IntervalOptions(Options):
        level: float = option(0.95, "The confidence level.", subject="Intervals", bounds=Bounds(above=0, below=1))

The Python keywords, the command line, the study file's keys and run.json's settings are all made from such fields.
Nothing here, or in a module that declares options, may import a heavy library, because `--help` reads them.
"""

import dataclasses
import functools
import inspect
import numbers
import os
import textwrap
import typing
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import MISSING, dataclass
from pathlib import Path
from typing import Any, Concatenate, Literal, ParamSpec, Self, TypeVar, cast

from popmort.arguments import comma_separated, several
from popmort.errors import InputError
from popmort.problems import OPTION_IN_TEMPLATE, Phrase, Setting, as_keyword, error

_NOT_A_CHOICE = error("option-not-a-choice", "{option} must be one of {choices:list 20}, not {value}.")
_OUT_OF_BOUNDS = error("option-out-of-bounds", "{option} must be a number{bounds}. {help}")

_P = ParamSpec("_P")
_Value = TypeVar("_Value")
_Result = TypeVar("_Result")
_Self = TypeVar("_Self")
_Options = TypeVar("_Options", bound="Options")


@dataclass(frozen=True, kw_only=True)
class Bounds:
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None

    def hold(self, value: float) -> bool:
        return (
            (self.above is None or value > self.above)
            and (self.at_least is None or value >= self.at_least)
            and (self.below is None or value < self.below)
            and (self.at_most is None or value <= self.at_most)
        )

    def __str__(self) -> str:
        limits = [f"{name.replace('_', ' ')} {limit:,}" for name, limit in vars(self).items() if limit is not None]
        return " and ".join(limits)


@dataclass(frozen=True)
class Option:
    """All that is declared of one option. `name`, `type` and `default` come from its field."""

    help: str
    """A sentence. Other options in it are written as in a problem's template."""
    subject: str = ""
    """The heading under which `--help` and a form show it."""
    metavar: str = ""
    choices: tuple[str, ...] = ()
    bounds: Bounds | None = None
    repeatable: bool = False
    pairs: bool = False
    """Whether its values are KEY=VALUE, so that a mapping will also do."""
    path: Literal["file", "file-or-name", "folder", None] = None
    """A study file's paths count from its own folder."""
    recorded: bool = True
    """Whether run.json lists it. What changes no result is left out, and input files have a list of their own."""
    argument: bool = False
    """Whether the command line takes it with no flag."""
    python_only: bool = False
    name: str = ""
    type: Any = None
    default: Any = None
    required: bool = False

    @property
    def kinds(self) -> list[Any]:
        """The types that a value may have, None aside."""
        return [kind for kind in typing.get_args(self.type) or (self.type,) if kind is not type(None)]

    @property
    def plain_type(self) -> Any:
        """bool, int, float or str, if the option takes only that; otherwise None."""
        return self.kinds[0] if self.kinds in ([bool], [int], [float], [str]) else None

    def described(self, spelling: Callable[[Setting], str]) -> str:
        return Phrase(self.help).text(spelling) if OPTION_IN_TEMPLATE.search(self.help) else self.help

    def checked(self, value: Any) -> Any:
        """The value to use. None stands for the default of an option with choices, and a number may come as text."""
        if value is None and (self.choices or self.default is None):
            return self.default
        if self.choices:
            for given in comma_separated(value) if self.repeatable else [value]:
                if given not in self.choices:
                    raise InputError(_NOT_A_CHOICE(option=Setting(self.name), choices=self.choices, value=given))
        return self._as_number(value) if self.plain_type in (int, float) else value

    def _as_number(self, value: Any) -> Any:
        try:
            number: Any = value if isinstance(value, numbers.Real) else self.plain_type(value)
        except (TypeError, ValueError):
            number = None
        if number is None or (self.bounds and not self.bounds.hold(number)):
            bounds = f", {self.bounds}" if self.bounds else ""
            raise InputError(_OUT_OF_BOUNDS(option=Setting(self.name), bounds=bounds, help=Phrase(self.help)))
        return number

    def as_setting(self, value: Any) -> Any:
        """The value as run.json holds it. A file is known by its name alone, which tells nothing of the machine."""
        if self.pairs and isinstance(value, Mapping):
            return dict(value)
        if self.path and self.repeatable:
            files = value if isinstance(value, list | tuple) else [value]
            return [_file_name(file) for file in files if file is not None]
        if self.repeatable:
            return list(several(value))
        if self.path and value is not None:
            return _file_name(value)
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, numbers.Real):
            return int(value) if isinstance(value, numbers.Integral) else float(value)
        return list(several(value)) if isinstance(value, typing.Iterable) else str(value)


def _file_name(source: object) -> str:
    return Path(source).name if isinstance(source, str | os.PathLike) else "a table"


def about(help: str, **details: Any) -> dict[str, Option]:
    """The metadata of a field with no default, which must be a plain `dataclasses.field` for type checkers."""
    return {"option": Option(help, **details)}


def option(default: _Value, help: str, **details: Any) -> _Value:
    """A field with a default. The `details` are those of Option."""
    return dataclasses.field(default=default, metadata=about(help, **details))


def declared(options: type["Options"]) -> dict[str, Option]:
    """A class's options by name, the inherited ones included."""
    return {
        field.name: dataclasses.replace(
            field.metadata["option"],
            name=field.name,
            type=field.type,
            default=field.default,
            required=field.default is MISSING,
        )
        for field in dataclasses.fields(options)
    }


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked when made."""

    def __post_init__(self) -> None:
        for name, declaration in declared(type(self)).items():
            object.__setattr__(self, name, declaration.checked(getattr(self, name)))

    def as_settings(self) -> dict[str, Any]:
        """The options as run.json holds them."""
        recorded = (declaration for declaration in declared(type(self)).values() if declaration.recorded)
        return {declaration.name: declaration.as_setting(getattr(self, declaration.name)) for declaration in recorded}

    def values_for(self, other: type["Options"]) -> dict[str, Any]:
        """The values of those options that `other` has too, as keywords."""
        return {name: getattr(self, name) for name in declared(other) if name in declared(type(self))}

    def in_force(self) -> AbstractContextManager[Self]:
        """Sets up whatever must surround a call, and gives the options that the call is to use."""
        return nullcontext(self)


def takes(options: Callable[_P, _Options]) -> Callable[[Callable[[_Options], _Result]], Callable[_P, _Result]]:
    """Make a function of one Options object public: its caller, and a type checker, see that class's keywords."""
    return functools.partial(_with_keywords, cast(type[Options], options))


def method_takes(
    options: Callable[_P, _Options],
) -> Callable[[Callable[[_Self, _Options], _Result]], Callable[Concatenate[_Self, _P], _Result]]:
    """`takes`, for a method."""
    return functools.partial(_with_keywords, cast(type[Options], options))


def _with_keywords(options: type[Options], function: Callable[..., _Result]) -> Callable[..., _Result]:
    own = inspect.signature(function)
    leading = list(own.parameters.values())[:-1]
    hints = _type_hints(options)
    keywords = [p.replace(annotation=hints[p.name]) for p in inspect.signature(options).parameters.values()]
    signature = own.replace(parameters=[*leading, *keywords])

    @functools.wraps(function)
    def public(*args: Any, **kwargs: Any) -> _Result:
        try:
            given = signature.bind(*args, **kwargs).arguments
        except TypeError as fault:
            raise TypeError(f"{function.__name__}(): {fault}") from None
        first = [given.pop(parameter.name) for parameter in leading]
        with options(**given).in_force() as chosen:
            return function(*first, chosen)

    vars(public)["__signature__"] = signature
    public.__annotations__ = {**hints, "return": own.return_annotation}
    public.__doc__ = f"{inspect.getdoc(function)}\n\n{_parameters_text(options, [p.name for p in keywords])}"
    return public


def _type_hints(options: type[Options]) -> dict[str, Any]:
    import pandas as pd

    return typing.get_type_hints(options, localns={"pd": pd})


def _parameters_text(options: type[Options], names: list[str]) -> str:
    """A docstring's section on the parameters, in NumPy's style."""
    lines = ["Parameters", "----------"]
    for declaration in (declared(options)[name] for name in names):
        details = [] if declaration.plain_type is None else [declaration.plain_type.__name__]
        if declaration.choices:
            details = ["{" + ", ".join(map(repr, declaration.choices)) + "}"]
        if declaration.repeatable:
            details.append("one or a list")
        if not declaration.required:
            details.append("optional" if declaration.default is None else f"default {declaration.default!r}")
        lines.append(f"{declaration.name} : {', '.join(details)}" if details else declaration.name)
        lines += textwrap.wrap(declaration.described(as_keyword), 100, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)
