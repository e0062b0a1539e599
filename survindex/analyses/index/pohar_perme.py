"""Cell estimates by Pohar Perme's estimator, for the whole population or for each area, as a check on the model.

Whether a cell has an estimate depends on how long its patients could have been followed, and never on who died.
"""

from dataclasses import dataclass, replace

import numpy as np

from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.intervals import Interval
from survindex.base.progress import Step
from survindex.cohort.cohort import Cohort
from survindex.cohort.model_flags import Flag
from survindex.estimators.grouped import GroupedNetSurvival
from survindex.estimators.steps import TIE, Sample

_ESTIMATING = Step("pohar-perme-cells", "Estimating each cell by Pohar Perme")

_FEW_PATIENTS = 10
_TOO_FEW = f"fewer than {_FEW_PATIENTS} patients in the cell"
_DIED_OUT = "the last patients at risk in the cell died"
_FILLED = "nobody in the cell is at risk for part of the time: that part takes similar patients' rate"


@dataclass(frozen=True)
class IndependentCells:
    """Estimates by stratum, period, age group and time, each with an error of its own. NaN where a cell has none."""

    estimate: Floats
    se: Floats
    limits: Floats
    """The lower and the upper, along a first axis."""
    flags: tuple[Flag, ...]


def pohar_perme_by_area(
    sample: Sample,
    cohort: Cohort,
    cells: CrossClassification,
    area_codes: Ints,
    areas: int,
    times: Floats,
    interval: Interval,
) -> list[IndependentCells]:
    """The cells of each of so many `areas`. The code -1 is no area. `sample` is the cohort's, in exact time."""
    shape = (areas, *cells.shape)
    figures = np.full((4, *shape, len(times)), np.nan)
    flags: list[Flag] = []
    placed = area_codes >= 0
    if placed.any():
        occupied, group = np.unique((area_codes * len(cells) + cells.patient_cell)[placed], return_inverse=True)
        places = np.unravel_index(occupied, shape)
        sample = replace(sample, potential=_could_be_followed(cohort))[placed]
        with _ESTIMATING.running():
            found, flags = _occupied_cells(sample, group, occupied, shape, times, interval)
        figures.reshape(4, -1, len(times))[:, occupied] = found
        for position, flag in enumerate(flags):
            applies = np.zeros(figures.shape[1:], dtype=bool)
            applies[places] = flag.applies
            flags[position] = replace(flag, applies=applies)
    return [
        IndependentCells(
            estimate=figures[0, area],
            se=figures[1, area],
            limits=figures[2:, area],
            flags=tuple(replace(flag, applies=flag.applies[area]) for flag in flags),
        )
        for area in range(areas)
    ]


def _could_be_followed(cohort: Cohort) -> Floats:
    """To the closing date, or to the last day on which anyone was seen."""
    last_seen = (cohort.exact_year + cohort.likely_time).max()
    potential = np.minimum(cohort.potential, last_seen - cohort.exact_year)
    return np.asarray(np.maximum(potential, cohort.likely_time))


def _occupied_cells(
    sample: Sample, group: Ints, occupied: Ints, shape: tuple[int, ...], times: Floats, interval: Interval
) -> tuple[Floats, list[Flag]]:
    """The estimate, its error and its limits, with a row for each group. `occupied` are their places in `shape`."""
    areas, strata, periods, age_groups = shape
    area, stratum, period, age_group = np.unravel_index(occupied, shape)
    own = GroupedNetSurvival(sample, group, times)
    in_area = area * strata + stratum
    filled, se_if_thin = own.leaning_on(own.reference([stratum, in_area, in_area * age_groups + age_group]))

    few = np.bincount(group)[:, None] < _FEW_PATIENTS
    thin = few | own.no_deaths | own.reached_zero | ~own.unbroken
    estimate = np.where(thin, filled, own.estimate)
    se = np.where(thin, se_if_thin, own.se)
    lower, upper = own.limits(estimate, se, interval)

    area_period = area * periods + period
    period_followed = _reaches(sample.exit, area_period[group], areas * periods, times)[area_period]
    known = period_followed & _reaches(sample.potential, group, len(occupied), times) & (own.years_followed > 0)
    flags = [
        Flag("unreliable", _TOO_FEW, known & few),
        Flag("unreliable", _DIED_OUT, known & own.reached_zero),
        Flag("borrowed", _FILLED, known & ~own.unbroken & ~own.reached_zero),
    ]
    return np.where(known, [estimate, se, lower, upper], np.nan), flags


def _reaches(years: Floats, group: Ints, groups: int, times: Floats) -> Bools:
    """For each group and time, whether any of its members' `years` last so long."""
    longest = np.zeros(groups)
    np.maximum.at(longest, group, years)
    return longest[:, None] >= times - TIE
