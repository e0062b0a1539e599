"""The times at which estimates are given, and the breaks of a life table."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from survindex.base.conventions import Floats
from survindex.base.options import Many, comma_separated, years_since_diagnosis
from survindex.base.problems import InputError, Messages, error, note
from survindex.estimators.steps import TIE

WONG = np.concatenate([np.arange(6), np.arange(6, 24, 3), np.arange(24, 60, 6), np.arange(60, 121, 12)]) / 12
"""The breaks of Wong and others (2019): by month, quarter, half-year and then year, to ten years."""
_SNAP_YEARS = 0.002  # under a day: 0.0833 stands for a twelfth
_WHOLE_MONTH_WITHIN = 1e-4
_WHOLE_YEAR_WITHIN = 0.005
_MOST_BREAKS = 5000
_LONGEST_YEARS = 100
_USUAL_TIMES = (1, 5, 10)
_STEP_YEARS = {"yearly": 1.0, "monthly": 1 / 12}

_BREAKS_UNREADABLE = error(
    "breaks-unreadable",
    "<breaks> takes START:END:STEP from 0, such as 0:10:1/12; a rising list from 0; yearly, monthly or wong.",
)
_TIMES_OFF_BREAKS = error(
    "times-not-at-breaks", "A life table gives estimates only at its breaks. Add {times:list} to <breaks>."
)
_TIMES_TOO_EARLY = error(
    "times-before-landmark", "<times> count from diagnosis, so they must be later than <conditional_on>."
)
_BREAKS_UNUSED = note(
    "breaks-unused", "The method is exact, so <breaks> changes no estimate. For a life table, add <method=actuarial>."
)
_CONDITIONAL = note(
    "estimates-conditional", "Estimates are for those alive at year {landmark:g}. Times still count from diagnosis."
)


@dataclass(frozen=True)
class Schedule:
    times: Floats
    breaks: Floats
    landmark: float
    regular_step: float | None
    """The width with which the breaks can be carried on, if the user did not fix their end."""


def schedule(asked_times: Many, asked_breaks: Many, landmark: float, messages: Messages, *, exact: bool) -> Schedule:
    """The times to report and the life table's breaks. Breaks given without times are all reported."""
    times = np.array(years_since_diagnosis(_USUAL_TIMES if asked_times is None else asked_times))
    landmark = float(landmark)
    breaks_text = ",".join(comma_separated(asked_breaks)).lower()
    step = _STEP_YEARS.get(breaks_text) if breaks_text else _default_step(np.append(times, landmark))
    breaks = regular_breaks(times[-1], step) if step else _parse_breaks(breaks_text)
    if asked_times is None and not step:
        times = breaks[1:]
    if not exact:
        nearest = _nearest_breaks(np.append(times, landmark), breaks)
        times = np.unique(nearest[:-1])
        landmark = float(nearest[-1])
    elif breaks_text:
        messages.add(_BREAKS_UNUSED())
    if times[-1] <= landmark:
        raise InputError(_TIMES_TOO_EARLY())
    if landmark:
        messages.add(_CONDITIONAL(landmark=landmark))
    return Schedule(times[times > landmark], breaks, landmark, step)


def regular_breaks(end: float, step: float) -> Floats:
    """From 0 until `end` is reached. `step` divides a year, and whole years come out exact."""
    intervals = int(np.ceil(end / step - 1e-6))
    return np.asarray(np.arange(intervals + 1) / round(1 / step))


def split_breaks(breaks: Floats, width: float) -> Floats:
    """With a further break at each multiple of the width within a wider interval."""
    wide = [(start, end) for start, end in pairwise(breaks) if end - start > width + TIE]
    further = [width * np.arange(np.floor(start / width + TIE) + 1, end / width - TIE) for start, end in wide]
    return np.unique(np.concatenate([breaks, *further]))


def _default_step(times: Floats) -> float:
    return _STEP_YEARS["monthly" if (times % 1).any() else "yearly"]


def _nearest_breaks(times: Floats, breaks: Floats) -> Floats:
    nearest = breaks[np.abs(breaks[:, None] - times).argmin(axis=0)]
    off = np.abs(nearest - times) > _SNAP_YEARS
    if off.any():
        raise InputError(_TIMES_OFF_BREAKS(times=[f"{time:g}" for time in times[off]]))
    return np.asarray(nearest)


def _parse_breaks(text: str) -> Floats:
    if text == "wong":
        return np.asarray(WONG)
    try:
        numbers = [float(Fraction(part)) for part in text.replace(":", ",").split(",")]
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(_BREAKS_UNREADABLE()) from None
    breaks = _from_range(numbers) if ":" in text else np.array(numbers)
    whole_months = np.round(breaks * 12) / 12
    breaks = np.where(np.abs(breaks - whole_months) < _WHOLE_MONTH_WITHIN, whole_months, breaks)
    if len(breaks) < 2 or breaks[0] != 0 or (np.diff(breaks) <= 0).any() or breaks[-1] > _LONGEST_YEARS:
        raise InputError(_BREAKS_UNREADABLE())
    return breaks


def _from_range(numbers: list[float]) -> Floats:
    """START:END:STEP. A step that all but divides a year, such as 0.0833, is taken to divide it."""
    if len(numbers) != 3:
        raise InputError(_BREAKS_UNREADABLE())
    start, end, step = numbers
    if step <= 0 or not 0 < (end - start) / step <= _MOST_BREAKS:
        raise InputError(_BREAKS_UNREADABLE())
    per_year = round(1 / step)
    if abs(step * per_year - 1) < _WHOLE_YEAR_WITHIN:
        step = 1 / per_year
    return np.append(np.arange(start, end - step / 100, step), end)
