"""The times at which estimates are given, and the breaks of a life table."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from survindex.base.conventions import Floats
from survindex.base.options import Many, comma_separated, years_since_diagnosis
from survindex.base.problems import InputError, Messages
from survindex.base.values import listed

WONG = np.concatenate([np.arange(6), np.arange(6, 24, 3), np.arange(24, 60, 6), np.arange(60, 121, 12)]) / 12
_SNAP_YEARS = 0.002  # under a day: 0.0833 stands for a twelfth
_MOST_BREAKS = 5000
_BREAKS_HELP = "--breaks takes START:END:STEP from 0, such as 0:10:1/12; a rising list from 0; yearly, monthly or wong."


@dataclass(frozen=True)
class Schedule:
    times: Floats
    breaks: Floats
    landmark: float
    regular_step: float | None
    """The width with which the breaks can be carried on, if the user did not fix their end."""


def schedule(asked_times: Many, asked_breaks: Many, landmark: float, messages: Messages, *, exact: bool) -> Schedule:
    """The times to report and the life table's breaks. Breaks given without times are all reported."""
    times = np.array(years_since_diagnosis((1, 5, 10) if asked_times is None else asked_times))
    landmark, name = float(landmark), ",".join(comma_separated(asked_breaks)).lower()
    whole = not (np.append(times, landmark) % 1).any()
    step = {"yearly": 1.0, "monthly": 1 / 12, "": 1.0 if whole else 1 / 12}.get(name)
    breaks = regular_breaks(times[-1], step) if step else _parse_breaks(name)
    if asked_times is None and not step:
        times = breaks[1:]
    if not exact:
        wanted = np.append(times, landmark)
        nearest = breaks[np.abs(breaks[:, None] - wanted).argmin(axis=0)]
        if (off := np.abs(nearest - wanted) > _SNAP_YEARS).any():
            missing = listed(f"{time:g}" for time in wanted[off])
            raise InputError(f"A life table gives estimates only at its breaks. Add {missing} to --breaks.")
        times, landmark = np.unique(nearest[:-1]), float(nearest[-1])
    elif name:
        messages.note("The method is exact, so --breaks changes no estimate. For a life table, add --method actuarial.")
    if times[-1] <= landmark:
        raise InputError("--times count from diagnosis, so they must be later than --conditional-on.")
    if landmark:
        messages.note(f"Estimates are for those alive at year {landmark:g}. Times still count from diagnosis.")
    return Schedule(times[times > landmark], breaks, landmark, step)


def regular_breaks(end: float, step: float) -> Floats:
    return np.asarray(np.arange(int(np.ceil(end / step - 1e-6)) + 1) / round(1 / step))


def _parse_breaks(text: str) -> Floats:
    if text == "wong":
        return np.asarray(WONG)
    try:
        numbers = [float(Fraction(part)) for part in text.replace(":", ",").split(",")]
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(_BREAKS_HELP) from None
    if ":" in text:
        if len(numbers) != 3 or numbers[2] <= 0 or not 0 < (numbers[1] - numbers[0]) / numbers[2] <= _MOST_BREAKS:
            raise InputError(_BREAKS_HELP)
        start, end, step = numbers
        per_year = round(1 / step)
        step = 1 / per_year if abs(step * per_year - 1) < 0.005 else step
        numbers = [*np.arange(start, end - step / 100, step), end]
    breaks = np.array(numbers)
    months = np.round(breaks * 12) / 12
    breaks = np.where(np.abs(breaks - months) < 1e-4, months, breaks)
    if len(breaks) < 2 or breaks[0] != 0 or (np.diff(breaks) <= 0).any() or breaks[-1] > 100:
        raise InputError(_BREAKS_HELP)
    return breaks
