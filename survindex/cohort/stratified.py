"""A cohort's follow-up by sex and cancer, as the model takes it.

Strata are known by their position in `strata`. One with no patients has no follow-up or case mix.
"""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.base.problems import Phrase
from survindex.cohort.categories import Categories, rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.strata import Stratum, stratum_positions
from survindex.model.grid import FollowUp
from survindex.model.predict import CaseMix

_LATE_ENTRANT_WEIGHT = 1e-9
"""Late entrants are survivors, and so younger than a new cohort. They count only in a group that has no others."""
_LEAST_YEARS_TO_SMOOTH = 4


@dataclass(frozen=True)
class StratifiedCohort:
    strata: tuple[Stratum, ...]
    stratum_names: list[Phrase]
    stratum: Ints
    """Each patient's."""
    rows: list[Ints]
    """Each stratum's positions in the cohort."""
    follow_up: dict[int, FollowUp]
    longest_follow_up: Floats
    """By stratum and period."""
    yearly: bool
    """Whether the periods are single years."""
    """Whether the periods are single years, and enough of them for a smooth curve."""

    @property
    def periods(self) -> int:
        return int(self.longest_follow_up.shape[1])

    @property
    def patients(self) -> Ints:
        return np.array([len(rows) for rows in self.rows])

    @property
    def deaths(self) -> Ints:
        deaths = np.zeros(len(self.strata), dtype=np.int64)
        for position, follow_up in self.follow_up.items():
            deaths[position] = follow_up.dead.sum()
        return deaths

    def case_mix(self, group: Ints, groups: int) -> dict[int, CaseMix]:
        """Each stratum's patients in `groups` groups for each period. `group` has an entry for every patient."""
        case_mix = {}
        for position, follow_up in self.follow_up.items():
            weight = np.where(follow_up.entry > 0, _LATE_ENTRANT_WEIGHT, 1.0)
            numbered = follow_up.period * groups + group[self.rows[position]]
            case_mix[position] = CaseMix.of(numbered, self.periods * groups, follow_up.period, follow_up.age, weight)
        return case_mix


def stratify(
    cohort: Cohort, population_hazard: Floats, strata: tuple[Stratum, ...], periods: Categories
) -> StratifiedCohort:
    """`population_hazard` is that at each death. Every patient must be in one of the strata and periods."""
    stratum = stratum_positions(cohort, strata)
    start, end = cohort.exit_intervals()
    last_alive = np.maximum(start, cohort.entry)
    age = cohort.exact_age
    members = rows_by_code(stratum, len(strata))
    follow_up = {}
    longest = np.zeros((len(strata), len(periods.labels)))
    for position, rows in enumerate(members):
        if len(rows):
            follow_up[position] = FollowUp(
                age=age[rows],
                period=periods.codes[rows],
                entry=cohort.entry[rows],
                last_alive=last_alive[rows],
                death_window=end[rows] - last_alive[rows],
                dead=cohort.dead[rows],
                population_hazard=population_hazard[rows],
                unit=cohort.rounding.unit,
                offset=cohort.rounding.offset,
            )
            np.maximum.at(longest[position], periods.codes[rows], end[rows])
    return StratifiedCohort(
        strata,
        [own.in_words(cohort) for own in strata],
        stratum,
        members,
        follow_up,
        longest,
        _are_single_years(cohort, periods.labels),
    )


def _are_single_years(cohort: Cohort, periods: tuple[str, ...]) -> bool:
    if len(periods) < _LEAST_YEARS_TO_SMOOTH or np.isnan(cohort.year).any():
        return False
    return all(label.isdecimal() for label in periods)
