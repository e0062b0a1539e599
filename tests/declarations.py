"""Everything that the two packages declare, found by looking through their modules."""

import importlib
import pkgutil
from enum import Enum
from functools import cache

import popmort
import survindex
from popmort.declaration import Options, declared
from popmort.problems import ProblemKind
from survindex.base.progress import Step


@cache
def modules():
    found = [pkgutil.walk_packages(package.__path__, f"{package.__name__}.") for package in (popmort, survindex)]
    return [importlib.import_module(module.name) for walk in found for module in walk]


def _within(value, depth=3):
    """The value, and what it holds if it is a collection, an enumeration or a member of one."""
    yield value
    if isinstance(value, dict):
        inner = value.values()
    elif isinstance(value, list | tuple) or (isinstance(value, type) and issubclass(value, Enum)):
        inner = value
    else:
        own = type(value).__module__.startswith(("popmort", "survindex")) and not isinstance(value, type)
        inner = getattr(value, "__dict__", {}).values() if own else ()
    for item in inner if depth else ():
        yield from _within(item, depth - 1)


def _instances(kind):
    values = (value for module in modules() for name, value in vars(module).items() if not name.startswith("__"))
    return list({id(item): item for value in values for item in _within(value) if isinstance(item, kind)}.values())


def problem_kinds():
    return _instances(ProblemKind)


def steps():
    return _instances(Step)


def option_classes():
    classes = {value for module in modules() for value in vars(module).values() if isinstance(value, type)}
    return sorted((cls for cls in classes if issubclass(cls, Options)), key=lambda cls: cls.__name__)


def options():
    return [option for cls in option_classes() for option in declared(cls).values()]
