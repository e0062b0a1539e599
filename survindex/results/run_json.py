"""Values and problems as run.json holds them."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from survindex.base.problems import Place, Problem, note, warning

_EARLIER_NOTE = note("earlier-note", "{message}")
_EARLIER_WARNING = warning("earlier-warning", "{message}")


def as_json_data(value: Any) -> Any:
    """Only what strict JSON can hold. NumPy's numbers become Python's, and a date or an infinity becomes text."""
    if isinstance(value, Mapping):
        return {str(key): as_json_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [as_json_data(item) for item in value]
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    return None if value is None else str(value)


def as_record(problem: Problem) -> dict[str, Any]:
    return {
        "code": problem.code,
        "severity": problem.severity,
        "message": problem.message,
        "place": problem.place and asdict(problem.place),
        "options": list(problem.options),
    }


def from_record(record: Mapping[str, Any]) -> Problem:
    place = record["place"] and Place(**record["place"])
    return Problem(record["code"], record["severity"], record["message"], place, tuple(record["options"]))


def earlier_problems(run: Mapping[str, Any]) -> tuple[Problem, ...]:
    """The notes and warnings of a run that was saved before problems had codes."""
    notes = [_EARLIER_NOTE(message=message) for message in run.get("notes", ())]
    warnings = [_EARLIER_WARNING(message=message) for message in run.get("warnings", ())]
    return (*notes, *warnings)
