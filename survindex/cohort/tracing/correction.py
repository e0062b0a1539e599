"""The correction by a traced sample: multiple imputation of the outcomes of those who were not traced or not found.

Every patient keeps their place in the cohort, so no cell is left empty. An analysis is run on each completed cohort,
and the spread between the runs joins its standard errors.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special

from survindex.base.conventions import ONE_MONTH, Bools, Floats, Ints
from survindex.base.intervals import normal_quantile
from survindex.cohort.categories import Categories, one_category
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import read_factor
from survindex.cohort.tracing.death_times import DeathTimes, Traits, borrowed_ranks, nearest_donors
from survindex.cohort.tracing.fates import Fates
from survindex.cohort.tracing.returned import Returned
from survindex.estimators.steps import TIE, ratio

IMPUTATIONS = 10
NotFound = Literal["like the found", "alive", "dead"]
_SEED = 1
_LEAST_RESOLVED = 0.5
_MOST_STAGES = 20
_MOST_SLIPS = 0.05
_GREAT_AGES = (80, 90)
"""From each, patients die sooner, and net survival weights them most."""


@dataclass(frozen=True)
class _Outcomes:
    """For every patient of the whole cohort."""

    time: Floats
    dead: Bools


class Correction:
    """`cohort` has the outcomes that were found, and everyone whose outcome is still open alive at the closing date."""

    def __init__(self, recorded: Cohort, known: Cohort, returned: Returned, groups: Sequence[Categories]) -> None:
        """`known` is `recorded` with the outcomes found. `groups` are the areas and the like that will be reported."""
        self.returned = returned
        self.recorded = recorded
        self._groups = groups
        self._imputations: dict[NotFound, list[_Outcomes]] = {}
        self._living = np.flatnonzero(~recorded.dead)
        self._listed = np.searchsorted(self._living, returned.rows)
        self._is_found = returned.undated | (
            returned.found & (~known.lost | (known.time > recorded.time))[returned.rows]
        )
        self._is_dead = known.dead[returned.rows] | returned.undated
        self._last_seen = (recorded.time * recorded.lost)[self._living]
        self._dates_hold = _dates_alive_hold(recorded, known)
        self._unseen_from = self._last_seen * self._dates_hold
        self._is_open = ~recorded.dead
        self._is_open[returned.rows] = ~self._is_found | returned.undated
        is_resumed = self._is_open & known.lost
        self.cohort = replace(
            known,
            time=np.where(is_resumed, np.maximum(known.potential, known.time), known.time),
            exit_year=np.where(is_resumed, np.nan, known.exit_year),
            lost=np.zeros(len(known), dtype=bool),
        )

    @property
    def imputations(self) -> int:
        return IMPUTATIONS if self._is_open.any() else 1

    @property
    def any_not_found(self) -> bool:
        return not self._is_found.all()

    def spread(self, level: float) -> float:
        """The factor on each imputation's gap to their mean, such that the squares sum to the variance between them.

        It is Rubin's, with Student's t in place of the normal quantile.
        """
        runs = self.imputations
        if runs == 1:
            return 0.0
        widening = special.stdtrit(runs - 1, 0.5 + level / 2) / normal_quantile(level)
        return float(widening * np.sqrt((1 + 1 / runs) / (runs - 1)))

    def completed(self, part: Cohort, not_found: NotFound = "like the found") -> Iterator[Cohort]:
        """`part` is some of `cohort`, perhaps with its follow-up cut. It comes back with each imputation in turn."""
        own = self.positions(part)
        for outcomes in self._imputed(not_found):
            yield _with(part, outcomes.time[own], outcomes.dead[own], (self._is_open & outcomes.dead)[own])

    def as_recorded(self, part: Cohort) -> Cohort:
        own = self.positions(part)
        return _with(part, self.recorded.time[own], self.recorded.dead[own], ~self.recorded.dead[own])

    def positions(self, part: Cohort) -> Ints:
        """Each of its patients' place in the whole cohort."""
        return np.asarray(self.cohort.table.frame.index.get_indexer(part.table.frame.index), dtype=np.int64)

    @cached_property
    def is_unresolved(self) -> Bools:
        """For each listed patient, whether under half of their stratum's were found."""
        stratum = self.returned.stratum
        return np.asarray(ratio(np.bincount(stratum, self._is_found), np.bincount(stratum))[stratum] < _LEAST_RESOLVED)

    def unresolved_share(self, part: Cohort, groups: Categories, if_none: float = 1.0) -> Floats:
        """In each group of `part`, the share of the seemingly alive who are in such strata.

        A group that has some seemingly alive, but under half of whose own listed were found, has `if_none`.
        """
        weight, unresolved, found = np.zeros((3, len(self.cohort)))
        found[self.returned.rows] = self.returned.weight * self._is_found
        weight[self.returned.rows] = self.returned.weight
        unresolved[self.returned.rows] = self.returned.weight * self.is_unresolved
        listed = self._summed(weight, part, groups)
        has_living = self._summed(~self.recorded.dead, part, groups) > 0
        share = ratio(self._summed(unresolved, part, groups), listed)
        lacks_its_own = has_living & (ratio(self._summed(found, part, groups), listed) < _LEAST_RESOLVED)
        return np.where(lacks_its_own, np.maximum(share, if_none), share)

    def deaths_missed(self, part: Cohort, groups: Categories, not_found: NotFound) -> Floats:
        """Those missed, and all deaths: by imputation and group of `part`, over the whole of their follow-up."""
        deaths = np.array([self._summed(one.dead, part, groups) for one in self._imputed(not_found)])
        return np.stack([deaths - self._summed(self.recorded.dead, part, groups), deaths])

    def _summed(self, values: Floats | Bools, part: Cohort, groups: Categories) -> Floats:
        sums = np.bincount(groups.codes + 1, values[self.positions(part)], len(groups.labels) + 1)
        return sums[1:].astype(np.float64)

    def _imputed(self, not_found: NotFound) -> list[_Outcomes]:
        if not_found not in self._imputations:
            self._imputations[not_found] = list(self._impute(not_found))
        return self._imputations[not_found]

    def _impute(self, not_found: NotFound) -> Iterator[_Outcomes]:
        """The random numbers are the same whatever is assumed of those not found, so that the results compare."""
        if self.imputations == 1:
            yield _Outcomes(self.cohort.time, self.cohort.dead)
            return
        returned = self.returned
        is_used = self._is_found | (not_found != "like the found")
        is_dead = np.where(self._is_found, self._is_dead, not_found == "dead")
        weight = self._weights(is_used)
        fit = self._fates.fit(self._listed[is_used], is_dead[is_used], weight[is_used])

        is_donor = self.cohort.dead[returned.rows]
        donors = self._listed[is_donor]
        traced_times = self.cohort.time[self._living[donors]]
        ranks = self._death_times.ranks(self._living[donors], self._unseen_from[donors], traced_times)
        nearest, kind = nearest_donors(self._traits, donors)
        for imputation in range(self.imputations):
            random = np.random.default_rng([_SEED, imputation])
            dies = random.random(len(self._living)) < self._fates.chance_dead(fit.draw(random))
            dies[self._listed[is_used]] = is_dead[is_used]
            rank = borrowed_ranks(ranks, self._weights(self._is_found)[is_donor], nearest, kind, random)
            takers = np.flatnonzero(dies & self._is_open[self._living])
            rows = self._living[takers]
            outcomes = _Outcomes(self.cohort.time.copy(), self.cohort.dead.copy())
            outcomes.time[rows] = self._death_times.at_ranks(rows, self._unseen_from[takers], rank[takers])
            outcomes.dead[rows] = True
            yield outcomes

    def _weights(self, is_used: Bools) -> Floats:
        """Those used stand for the others of their stratum too."""
        returned = self.returned
        listed, used = (np.bincount(returned.stratum, returned.weight * rows) for rows in (True, is_used))
        return returned.weight * is_used * ratio(listed, used)[returned.stratum]

    @cached_property
    def _traits(self) -> Traits:
        recorded, living = self.recorded, self._living
        return Traits(
            is_lost=self._last_seen > 0,
            group=self._groups[0].codes[living] if self._groups else np.zeros(len(living), dtype=np.int64),
            great_age=np.searchsorted(_GREAT_AGES, recorded.age[living], side="right"),
            years=recorded.potential[living].astype(np.int64),
        )

    @cached_property
    def _stage(self) -> Categories:
        recorded = self.recorded
        stage = read_factor(recorded, recorded.mapping["stage"], None, None) if "stage" in recorded.mapping else None
        return stage if stage and len(stage.labels) <= _MOST_STAGES else one_category(len(recorded), "")

    @cached_property
    def _death_times(self) -> DeathTimes:
        return DeathTimes(self.recorded, self._stage)

    @cached_property
    def _fates(self) -> Fates:
        was_presumed_alive = self._unseen_from[self._listed] == 0
        missed = self._weights(self._is_found) @ (self._is_dead & was_presumed_alive)
        share = missed / max(missed + self.recorded.dead.sum(), 1)
        return Fates(self.recorded, self._stage, self._groups, self._last_seen, share, dates_hold=self._dates_hold)


def _dates_alive_hold(recorded: Cohort, known: Cohort) -> bool:
    """Whether the lost were truly alive when last recorded so. A death traced before that shows a presumed date."""
    died = recorded.lost & known.dead
    died_before = died & (known.time < recorded.time - ONE_MONTH - recorded.rounding.unit)
    return bool(died_before.sum() <= _MOST_SLIPS * died.sum())


def _with(part: Cohort, time: Floats, dead: Bools, is_changed: Bools) -> Cohort:
    """A death outside the part's follow-up is not seen. One before it leaves the patient no time at risk."""
    is_seen = (time <= part.potential + TIE) & ((time > part.entry) | (part.entry == 0))
    return replace(
        part,
        time=np.where(is_changed, np.clip(time, part.entry, part.potential), part.time),
        dead=np.where(is_changed, dead & is_seen, part.dead),
        exit_year=np.where(is_changed, np.nan, part.exit_year),
        cut=None if part.cut is None else part.cut & ~(is_changed & (time < part.time)),
        correction=None,
    )
