"""The share of deaths that a registry never hears of, from the patients who seem never to die.

If a share m of deaths is missed, recorded survival is R = m + (1 - m) S. Two bounds on m follow, and neither needs a
model of the cancer's own deaths.

    At most R, in any group at any time.
    At least what explains a want of deaths. Of those who seem alive, 1 - m / R truly are, and they die at least as
    often as the general population. If the cancer is lethal, an area's also die at some part of the others' rate.

The bounds close in on m where old patients with lethal cancers have been followed for some years.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from popmort.paths import Paths
from survindex.base.conventions import ONE_DAY, Bools, Floats, Ints
from survindex.estimators.steps import ratio

BREAKS = np.array([0.0, 1, 2, 3, 4, 5, 7, 10, 15])
HEALTHIEST = 0.7
"""Patients' other deaths may be as few as this share of the life table's, as among the screened or affluent."""
BEST_CARE = 1 / 3
"""In a lethal cancer, an area's excess hazard may be as little as this share of the other areas'."""
_LETHAL_PROGNOSES = 2
_WIDTHS = np.diff(BREAKS)
_MOST = 0.95
_HALVINGS = 11
_FURTHER_SHARES = 0.01 * 2.0 ** np.arange(6)
_LIKELY_EXCESS = 0.4 * np.exp(-(BREAKS[:-1] + _WIDTHS / 2) / 2.5)
"""A rough excess hazard for each interval. It aims the test, and cannot make it too eager."""
_FEWEST_EXPECTED = 0.02
"""Of those who seem alive, the least share that is ever taken to be so."""
_SHARES_TRIED = np.arange(0, _MOST, 0.005)
_FITTING_STEPS = 12
_MEAN_OF_PRIOR = 0.1
"""It settles the estimate at the least share that fits, where the data allow many."""


@dataclass(frozen=True)
class LifeTables:
    """Arrays are by population, prognosis from the worst, age band from the oldest, and interval of BREAKS."""

    at_risk: Floats
    """The actuarial number, to which a patient who enters or leaves alive adds their part of the interval."""
    deaths: Floats
    years: Floats
    expected: Floats
    """The deaths that the life table expects in those years. The first interval has none, as it is not tested."""
    unseen: Floats
    """The further number at risk, if those who left alive had stayed so until the closing date."""

    @classmethod
    def of(
        cls,
        entry: Floats,
        exit_: Floats,
        closing: Floats,
        dead: Bools,
        paths: Paths,
        cell: Ints,
        shape: tuple[int, ...],
    ) -> "LifeTables":
        """`cell` is each patient's flat position in `shape`."""
        cells = int(np.prod(shape))
        early = np.flatnonzero(~dead & (closing > exit_ + ONE_DAY))
        left, closes, cell_left = exit_[early], closing[early], cell[early]
        sums = np.zeros((5, cells, len(_WIDTHS)))
        hazard = np.zeros(len(cell))
        for interval, (start, end) in enumerate(pairwise(BREAKS)):
            rows = np.flatnonzero(exit_ > start)
            entry, exit_, hazard = entry[rows], exit_[rows], hazard[rows]
            dead, cell, paths = dead[rows], cell[rows], paths[rows]
            first = np.clip(entry, start, np.minimum(exit_, end))
            last = np.minimum(exit_, end)
            dies = dead & (exit_ <= end)
            sums[0, :, interval] = np.bincount(cell, np.where(dies, end, last) - first, cells) / (end - start)
            sums[1, :, interval] = np.bincount(cell[dies], minlength=cells)
            sums[2, :, interval] = np.bincount(cell, last - first, cells)
            sums[4, :, interval] = np.bincount(cell_left, closes.clip(start, end) - left.clip(start, end), cells)
            sums[4, :, interval] /= end - start
            if interval:
                is_new = (first > start) | (interval == 1)
                hazard[is_new] = paths[is_new].since_birth(first[is_new])
                at_first, hazard = hazard, paths.since_birth(last)
                sums[3, :, interval] = np.bincount(cell, hazard - at_first, cells)
        return cls(*sums.reshape(5, *shape, len(_WIDTHS)))

    def joined(self, members: Bools) -> "LifeTables":
        """A population for each row of `members`, which marks those that it is made of."""
        return LifeTables(*(np.tensordot(members, getattr(self, field.name), 1) for field in fields(self)))

    @cached_property
    def _survival(self) -> Floats:
        """Recorded, at the start of each interval. It is 0 after one with nobody at risk, and is then unused."""
        through = np.cumprod(
            np.where(self.at_risk > 0, 1 - np.minimum(ratio(self.deaths, self.at_risk), 1), 0), axis=-1
        )
        return np.concatenate([np.ones_like(through[..., :1]), through[..., :-1]], axis=-1)

    @cached_property
    def _is_tested(self) -> Bools:
        return np.asarray((self.expected > 0) & (self._survival > 0))

    @cached_property
    def _background(self) -> Floats:
        """The cumulative hazard through each interval."""
        return ratio(self.expected, self.years) * _WIDTHS

    def _chance_in(self, share: Floats) -> Floats:
        """The standard deviation of the share whose deaths would be missed, among those who began with the group."""
        return np.sqrt(ratio(share * (1 - share) * self._survival, self.at_risk))

    def least_excess(self) -> Floats:
        """In the lethal prognoses, the cumulative excess hazard through each interval, less two standard errors."""
        is_lethal = (np.arange(self.deaths.shape[1]) < _LETHAL_PROGNOSES)[:, None, None]
        excess_deaths = np.maximum(self.deaths - 2 * np.sqrt(self.deaths) - self.expected, 0)
        return np.asarray(is_lethal * ratio(excess_deaths, self.years) * _WIDTHS)

    def lower_limit(self, risk: Floats, elsewhere: Floats | float = 0.0) -> Floats:
        """The least share that is not ruled out.

        Each population has its own `risk` of a limit that is too high, and the `least_excess` of the others.
        """
        low, high = np.zeros(len(risk)), np.full(len(risk), _MOST)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_ruled_out = self._evidence_of_more(middle, elsewhere) > -np.log(risk)
            low, high = np.where(is_ruled_out, middle, low), np.where(is_ruled_out, high, middle)
        return low

    def _evidence_of_more(self, share: Floats, elsewhere: Floats | float) -> Floats:
        """The log of a mean of Poisson likelihood ratios, each for a larger share against this one.

        Only intervals in which the larger share expects fewer deaths count. That is settled at their start, so if
        `share` is right the mean has an expectation of at most 1, however many more die.
        """
        share = share[:, None, None, None]
        truly_alive = 1 - ratio(share + self._chance_in(share), self._survival)
        fewest = self.at_risk * truly_alive * -np.expm1(-HEALTHIEST * self._background - BEST_CARE * elsewhere)
        log_ratios = []
        for further in _FURTHER_SHARES:
            alive = np.maximum(1 - ratio(share + further, self._survival), _FEWEST_EXPECTED)
            for excess in (elsewhere, _LIKELY_EXCESS * _WIDTHS):
                rival = self.at_risk * alive * -np.expm1(-self._background - excess)
                counts = self._is_tested & (rival < fewest)
                by_interval = special.xlogy(self.deaths * counts, ratio(rival, fewest * counts)) + fewest - rival
                log_ratios.append((by_interval * counts).sum(axis=(1, 2, 3)))
        return np.asarray(special.logsumexp(log_ratios, axis=0) - np.log(len(log_ratios)))

    def upper_limit(self, risk: float) -> Floats:
        """The least upper limit of recorded survival, among the worst prognoses and oldest ages taken together.

        Those who left early count as alive, since any of them may be a missed death.
        """
        at_risk, deaths = (values.cumsum(axis=1).cumsum(axis=2) for values in (self.at_risk + self.unseen, self.deaths))
        survival = np.cumprod(1 - np.minimum(ratio(deaths, at_risk), 1), axis=-1)
        before = np.concatenate([np.ones_like(survival[..., :1]), survival[..., :-1]], axis=-1)
        patients = np.minimum.accumulate(ratio(at_risk, before), axis=-1)
        survivors = survival * patients
        groups = at_risk.shape[1] * at_risk.shape[2]
        upper = special.betaincinv(survivors + 1, np.maximum(patients - survivors, 1e-9), 1 - risk / groups)
        return np.asarray(upper.min(axis=(1, 2, 3)))

    def estimate(self) -> Floats:
        """By Poisson likelihood, with a chance of death from the cancer for each prognosis and interval.

        By chance recorded survival can be under the share, so the number truly alive is kept smoothly above 0.
        """
        share = _SHARES_TRIED[:, None, None, None, None]
        spread = self._chance_in(share) / 2 + 1e-4
        above_share = spread * np.logaddexp(0, (self._survival - share) / spread)
        alive = self._is_tested * self.at_risk * np.maximum(ratio(above_share, self._survival), 1e-9)
        deaths = self._is_tested * self.deaths
        of_other_causes = alive * -np.expm1(-self._background)
        spared = alive - of_other_causes
        in_all_ages = spared.sum(axis=3, keepdims=True)
        chance = np.full(in_all_ages.shape, 0.1)
        for _ in range(_FITTING_STEPS):
            of_cancer = chance * spared
            put_down_to_cancer = (deaths * ratio(of_cancer, of_cancer + of_other_causes)).sum(axis=3, keepdims=True)
            chance = np.minimum(ratio(put_down_to_cancer, in_all_ages), 1)
        expected = chance * spared + of_other_causes
        is_possible = (self._survival > share) | (deaths > 0)
        log_likelihood = (special.xlogy(deaths, expected) - expected * is_possible).sum(axis=(2, 3, 4))
        return np.asarray(_SHARES_TRIED[(log_likelihood - _SHARES_TRIED[:, None] / _MEAN_OF_PRIOR).argmax(axis=0)])
