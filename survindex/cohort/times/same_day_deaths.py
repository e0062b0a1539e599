"""Deaths on the day of diagnosis, in a file that does not say how the diagnoses were made."""

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, Bools, Ints
from survindex.base.problems import warning
from survindex.cohort.outcomes.status import Vital
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.cohort.times.heaps import CHANCE_AT_A_CODE, is_beyond_chance
from survindex.cohort.times.timeline import Timeline

_SAME_DAY_HEAP = warning(
    "deaths-heaped-at-diagnosis",
    "{place}: far more patients died on the day of diagnosis than in the days after it. If they are known only from "
    "a death certificate, survival is too low: mark them with 1 in a new column, and give <column=dco=NAME>.",
)

_DAYS_COMPARED = 14
_FIRST_DAY = 8
"""How many times the deaths of each following day the day of diagnosis may have in a sound file."""
_MOST_MONTHLY_TIMES = 40
"""Months of 28 to 31 days make no more different times than this within a year."""


def doubt_same_day_deaths(file: CaseFile, vital: Ints, timeline: Timeline, among: Bools) -> None:
    """Records made from a death certificate alone heap on the day of diagnosis. Only times in days can show that."""
    if timeline.rounded_dates or not {"basis", "dco", "reporting_source"}.isdisjoint(file.mapping):
        return
    dead = (vital == Vital.DEAD) & among
    rows = dead & (timeline.time == 0)
    for dates in timeline.dates.values():
        rows[rows] = ~(dates.latest[rows] > dates.days[rows])
    count = int(rows.sum())
    if count < max(len(file) / 100, 2 * FEWEST_TO_QUOTE):
        return
    days = np.round(timeline.time[dead & (timeline.time > 0) & (timeline.time < 1)] * DAYS_PER_YEAR)
    if len(np.unique(days)) <= _MOST_MONTHLY_TIMES or np.mean(days % 7 == 0) > 0.5:
        return
    following = int((days <= _DAYS_COMPARED).sum())
    if is_beyond_chance(count, count + following, _FIRST_DAY / (_FIRST_DAY + _DAYS_COMPARED), CHANCE_AT_A_CODE):
        field = next(field for field in ("time", "death_date", "exit_date") if field in file.mapping)
        file.doubt(_SAME_DAY_HEAP(file.where(field, rows)), rows, leverage=1.0)
