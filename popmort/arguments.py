"""Options' values, as Python gives them or as they are typed on the command line."""

import math
from collections.abc import Iterable
from typing import Any

from popmort.errors import InputError
from popmort.problems import Setting, error

Many = str | float | Iterable[Any] | None
"""One value, several, or text with commas between them."""

_NOT_NUMBERS = error("option-not-numbers", "{option} takes numbers with commas between them, such as {example}.")


def several(value: Many) -> tuple[str, ...]:
    """The values of a repeatable option, as text."""
    if value is None:
        return ()
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return tuple(str(item).strip() for item in items)


def comma_separated(value: Many) -> tuple[str, ...]:
    return tuple(part.strip() for item in several(value) for part in item.split(",") if part.strip())


def numbers(value: Many, option: str, example: str) -> tuple[float, ...]:
    """`option` is the keyword that a message names."""
    try:
        parsed = tuple(float(part) for part in comma_separated(value))
    except ValueError:
        parsed = ()
    if not parsed or not all(map(math.isfinite, parsed)):
        raise InputError(_NOT_NUMBERS(option=Setting(option), example=example))
    return parsed
