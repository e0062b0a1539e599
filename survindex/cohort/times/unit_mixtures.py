"""Follow-up times whose unit changes with the year of diagnosis or the vital status. No one unit can read them."""

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, Bools, Floats, Ints
from survindex.base.problems import question
from survindex.cohort.columns.spare_columns import sampled
from survindex.cohort.outcomes.status import Vital
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.times.heaps import heaped_times, is_beyond_chance
from survindex.cohort.times.quantities import read_quantities

_MEND = " No one unit is right for both. Put them all in one unit, or write the unit in the cells, as in 1.5 years."
_BY_YEAR = question(
    "time-units-differ-by-year",
    "{place}: the times of those diagnosed before {year} seem to be in another unit than those from then on." + _MEND,
)
_BY_STATUS = question(
    "time-units-differ-by-status",
    "{place}: the times of the dead seem to be in another unit than those of the living." + _MEND,
)

_SAMPLE = 20_000
_FEWEST = 20
_LEAST_JUMP = 6
"""Half of the smallest step between units, from years to months."""
_STEPS = (12.0, DAYS_PER_YEAR / 12, DAYS_PER_YEAR)
_CHANCE = 1e-5


def doubt_mixed_units(file: CaseFile, vital: Ints, year: Floats) -> None:
    some = slice(None, None, len(file) // _SAMPLE + 1)
    written = read_quantities(sampled(file, some).table, file.mapping["time"])
    times = np.where(written.bare & (written.numbers > 0), written.numbers, np.nan)
    for rows in heaped_times(times):
        times[rows] = np.nan
    times[np.isin(times, (999, 9999))] = np.nan
    known = np.isfinite(times)
    times, years, status = times[known], np.floor(year[some][known]), vital[some][known]
    if change := _year_of_change(times, years):
        rows = min(year < change, year >= change, key=np.count_nonzero)
        file.doubt(_BY_YEAR(file.where("time", rows), year=str(change)), rows, leverage=1.0)
    elif _differ_by_status(times, years, status == Vital.DEAD, status == Vital.ALIVE):
        rows = vital == Vital.DEAD
        file.doubt(_BY_STATUS(file.where("time", rows)), rows, leverage=1.0)


def _year_of_change(times: Floats, years: Floats) -> int | None:
    """The first year whose times jump from those just before it. Later years have had less time, and may be shorter."""
    ordered = np.sort(years[np.isfinite(years)])
    for year in np.unique(ordered)[1:]:
        start = int(np.searchsorted(ordered, year))
        if start < _FEWEST or start + _FEWEST > len(ordered):
            continue
        first = ordered[start - _FEWEST]
        before = times[(years >= first) & (years < year)]
        after = times[(years >= year) & (years <= ordered[start + _FEWEST - 1])]
        time_had = (ordered[-1] + 0.5 - year) / (ordered[-1] + 0.5 - first)
        if _dwarfs(after, before) or _dwarfs(np.minimum(before, time_had * before.max()), after):
            return int(year)
    return None


def _dwarfs(long: Floats, short: Floats) -> bool:
    """Whether both the usual and the longest times are many times as long, beyond chance."""
    if _longest(long) < _LEAST_JUMP * _longest(short) or np.median(long) < _LEAST_JUMP / 2 * np.median(short):
        return False
    beyond = int((long > _longest(short)).sum())
    total = beyond + int((short > _longest(short)).sum())
    return is_beyond_chance(beyond, total, len(long) / (len(long) + len(short)), _CHANCE)


def _longest(times: Floats) -> float:
    """Without the odd slip."""
    return float(np.quantile(times, 0.99, method="higher"))


def _differ_by_status(times: Floats, years: Floats, dead: Bools, alive: Bools) -> bool:
    """Deaths may all come early, or survivors be soon lost. But then a change of unit would not make the two fit."""
    if min(dead.sum(), alive.sum()) < _FEWEST:
        return False
    ratio = _longest(times[alive]) / _longest(times[dead])
    for step in (*_STEPS, *(1 / step for step in _STEPS)):
        if 0.9 < ratio / step < 2.5:
            converted = np.where(dead, times * step, times)
            if np.median(converted[dead]) < np.median(times[alive]) and _die_in_time(converted, years, dead, alive):
                return True
    return False


def _die_in_time(times: Floats, years: Floats, dead: Bools, alive: Bools) -> bool:
    """Whether hardly any death comes after the longest follow-up of the survivors of its year."""
    late = 0
    for year in np.unique(years[alive & np.isfinite(years)]):
        rows = years == year
        late += int((times[rows & dead] > 1.5 * times[rows & alive].max()).sum())
    return bool(late <= 0.02 * dead.sum())
