"""What an area's records show to be amiss, whatever the estimator: no survivors, or only part of a period."""

from collections.abc import Sequence

import numpy as np

from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.problems import Messages, warning
from survindex.cohort.cohort import Cohort
from survindex.cohort.model_flags import Flag
from survindex.estimators.steps import ratio

_NO_SURVIVORS = warning(
    "area-no-survivors", "Every patient of a period died in {areas:list}, so check that no survivors are missing."
)
_OTHER_YEARS = warning(
    "area-covers-other-years",
    "Within a period, the patients of {areas:list} were diagnosed earlier or later than the whole population's. "
    "Progress over time then looks like a difference between areas. Choose <periods> that every area covers in full.",
)

_SURVIVORS_MISSED = 3
"""So many would be expected at the whole population's share, in a period that has none."""
_BEYOND_CHANCE = 4.0  # standard errors of the area's mean year
_UNLIKE = 0.2  # standard deviations of the period's years: 0.3 years in a period of five
_FAR_OFF = 0.6  # as above: 0.85 years


class AreaDoubts:
    """Arrays are by area and period, and flags broadcast over periods and times."""

    def __init__(self, cohort: Cohort, cells: CrossClassification, area_rows: Sequence[Ints]) -> None:
        self._no_survivors = _without_survivors(cohort, cells, area_rows)
        shift = _shift_in_years(cohort, cells, area_rows)
        self._unlike = shift > _UNLIKE
        self._far_off = shift > _FAR_OFF

    def report(self, labels: Sequence[str], messages: Messages) -> None:
        for kind, applies in ((_NO_SURVIVORS, self._no_survivors), (_OTHER_YEARS, self._unlike)):
            if applies.any():
                messages.add(kind(areas=[labels[area] for area in np.flatnonzero(applies.any(axis=1)).tolist()]))

    def of_patients(self, area: int) -> Flag:
        """For every figure of the area."""
        reason = "every patient in the area died, so check that no survivors are missing"
        return Flag("unreliable", reason, self._no_survivors[area, :, None])

    def of_periods(self, area: int) -> Flag:
        """For a figure that stands for a period. A trend does not, as it takes the area's own years."""
        return Flag("unreliable", "the area's patients cover only part of the period", self._far_off[area, :, None])

    def of_comparisons(self, area: int) -> Flag:
        """For the gap to the whole population. A small shift in years tells on it, as its error can be small too."""
        return Flag("unreliable", "other years than the whole population's", self._unlike[area, :, None])


def _without_survivors(cohort: Cohort, cells: CrossClassification, area_rows: Sequence[Ints]) -> Bools:
    alive = ~cohort.dead
    share_alive = ratio(cells.count(alive), cells.patients)
    expected = np.array([(cells.count(rows) * share_alive).sum(axis=(0, 2)) for rows in area_rows])
    seen = np.array([cells.count(rows[alive[rows]]).sum(axis=(0, 2)) for rows in area_rows])
    return np.asarray((seen == 0) & (expected >= _SURVIVORS_MISSED))


def _shift_in_years(cohort: Cohort, cells: CrossClassification, area_rows: Sequence[Ints]) -> Floats:
    """How far each area's mean year is from the whole's, in standard deviations of the years. 0 if chance explains it.

    In a window of follow-up it is 0 too, as the years of those who enter late depend on who survived.
    """
    periods = len(cells.periods)
    shift = np.zeros((len(area_rows), periods))
    if np.isnan(cohort.year).any() or cohort.entry.any():
        return shift
    year = np.floor(cohort.year)
    period = cells.patient_period
    from_mean = year - cells.mean_by_period(year)[period]
    spread = np.sqrt(cells.mean_by_period(from_mean**2))
    for area, rows in enumerate(area_rows):
        own = ratio(np.abs(cells.mean_by_period(from_mean, rows)), spread)
        patients = np.bincount(period[rows], minlength=periods)
        shift[area] = np.where(own * np.sqrt(patients) > _BEYOND_CHANCE, own, 0.0)
    return shift
