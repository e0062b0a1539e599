"""Times of death that suggest another rounding than the one that was found."""

from dataclasses import replace

import numpy as np

from survindex.base.conventions import ONE_MONTH, Bools, Floats
from survindex.base.problems import Messages, Place, question
from survindex.cohort.parsing.doubts import MOST_MOVED
from survindex.cohort.rounding import Rounding
from survindex.cohort.times.heaps import is_beyond_chance

_ROUNDED_UP = question(
    "times-rounded-up",
    "{place}: hardly any death has a time of 0, so these may be {unit}s begun, and not {unit}s completed. "
    "Say which with <time_rounding=up> or <time_rounding=down>.",
)
_ALL_AT_ZERO = question(
    "deaths-all-at-zero",
    "{place}: every death has a time of 0. If times are completed years, give <time_rounding=down>. "
    "If those patients died on the day of diagnosis, give <time_rounding=none>.",
)

_FEWEST_IN_SECOND = 7  # at an even rate, under one file in a hundred has these and none in the first interval
_MOST_SHARE_IN_SECOND = 0.85  # of the deaths in the first two intervals
_CHANCE = 1e-3
_FEWEST_TO_ASK_OF_MONTHS = 15


def doubt_rounding(rounding: Rounding, time: Floats, dead: Bools, place: Place, messages: Messages) -> None:
    """A wrong reading moves every death by a unit, so it is asked about unless that is a month and they are few."""
    if not rounding.unit and _may_be_whole_units(time, dead):
        messages.add(_ALL_AT_ZERO(place))
    if not rounding.down:
        return
    whole_units = np.rint(time[dead] / rounding.unit)
    first = int((whole_units == 0).sum())
    second = int((whole_units == 1).sum())
    if not _first_is_bare(first, second):
        return
    in_months = rounding.unit == ONE_MONTH
    problem = _ROUNDED_UP(place, unit="month" if in_months else "year")
    matters = not in_months or second >= max(_FEWEST_TO_ASK_OF_MONTHS, MOST_MOVED * len(time))
    messages.add(problem if matters else replace(problem, severity="warning"))


def _may_be_whole_units(time: Floats, dead: Bools) -> bool:
    """Whether several died, all at time 0, and no survivor's time shows that times are finer than years."""
    return bool(dead.sum() > 1 and not time[dead].any() and Rounding(1.0).fits(time).all())


def _first_is_bare(first: int, second: int) -> bool:
    """From the deaths in the first two intervals."""
    if not first:
        return second >= _FEWEST_IN_SECOND
    return is_beyond_chance(second, first + second, _MOST_SHARE_IN_SECOND, _CHANCE)
