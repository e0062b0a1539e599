"""Population mortality for net survival: life tables in, expected mortality out.

Only the names in `__all__` are public. The heavy ones load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from popmort.errors import InputError
from popmort.problems import Problem

if TYPE_CHECKING:
    from popmort.building import build
    from popmort.checks import check, life_expectancy
    from popmort.rates import PopMort

__all__ = ["InputError", "PopMort", "Problem", "build", "check", "life_expectancy"]

_HOMES = {"build": "building", "check": "checks", "life_expectancy": "checks", "PopMort": "rates"}

if not TYPE_CHECKING:  # so that a type checker rejects a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'popmort' has no attribute {name!r}")
        return getattr(import_module(f"popmort.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
