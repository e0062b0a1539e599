"""Options that several public functions share, spelt out in the signature of each."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_R = TypeVar("_R")


def keywords(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(function).parameters
    return {name: parameter for name, parameter in parameters.items() if parameter.kind == parameter.KEYWORD_ONLY}


def also_takes(*sources: Callable[..., object]) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """For a function that passes its `**options` on to `sources`: `help` lists them, and a wrong one is named."""

    def decorate(function: Callable[_P, _R]) -> Callable[_P, _R]:
        own = inspect.signature(function)
        shared = [parameter for source in sources for parameter in keywords(source).values()]
        signature = own.replace(parameters=[*list(own.parameters.values())[:-1], *shared])

        @functools.wraps(function)
        def checked(*args: _P.args, **kwargs: _P.kwargs) -> _R:
            try:
                signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{function.__name__}(): {error}") from None
            return function(*args, **kwargs)

        vars(checked)["__signature__"] = signature
        return checked

    return decorate
