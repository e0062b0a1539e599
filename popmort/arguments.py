"""Options as Python values or as they are typed on the command line."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from popmort.errors import InputError
from popmort.values import as_text, listed

Many = str | float | Iterable[Any] | None
"""One value, several, or text with commas between them."""


def several(value: Many) -> tuple[str, ...]:
    """The values of a repeatable option, as text."""
    if value is None:
        return ()
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return tuple(str(item).strip() for item in items)


def comma_separated(value: Many) -> tuple[str, ...]:
    return tuple(part.strip() for item in several(value) for part in item.split(",") if part.strip())


def numbers(value: Many, option: str, example: str) -> tuple[float, ...]:
    try:
        parsed = tuple(float(part) for part in comma_separated(value))
    except ValueError:
        parsed = ()
    if not parsed or not all(map(math.isfinite, parsed)):
        raise InputError(f"{option} takes numbers with commas between them, such as {example}.")
    return parsed


def years_since_diagnosis(value: Many) -> tuple[float, ...]:
    """`--times`, in order and without repeats."""
    times = tuple(sorted(set(numbers(value, "--times", "1,5,10"))))
    if times[0] <= 0 or times[-1] > 100:
        raise InputError("--times are years since diagnosis, above 0 and at most 100, such as 1,5,10.")
    return times


def one_of(value: object, option: str, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{option} must be one of {listed(choices)}, not {as_text(value)}.")


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError("--jobs is the number of cores to use, at least 1.")
