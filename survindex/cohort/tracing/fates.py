"""Whether a patient who was not traced had died, judged from those who were.

If a share m of deaths is missed, the odds that a patient who seems alive is dead are m F / (1 - F), where F is their
chance of dying by the closing date. F comes from the whole cohort's recorded deaths. The traced then give m, and how it
differs by area, age, cancer and loss.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from survindex.base.conventions import ONE_MONTH, Bools, Floats, Ints
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.estimators.logistic import LogisticFit, fit_logistic

_FREE = 3.0
"""Prior standard deviations of log odds, as are the next four."""
_OF_GROUPS = 1.5
_OF_SLOPES = 0.5
_SLIGHT = 0.3
_OF_PAIRS = 0.3
_MOST_PAIRS = 600
_MOST_MISSED = 0.9
_GREAT_AGE = 2 / 3
"""75, on the model's scale. Beyond it nearly all have died, so the recorded deaths no longer show the rise with age."""


class Fates:
    """Arrays have an entry for each patient who is not recorded as dead."""

    def __init__(
        self,
        recorded: Cohort,
        stage: Categories,
        groups: Sequence[Categories],
        last_seen: Floats,
        missed: float,
        *,
        dates_hold: bool,
    ) -> None:
        """`groups` are the areas and the like that will be reported, and `missed` is a first estimate of m.

        `last_seen` is 0 but for the lost. Unless such `dates_hold`, the lost were presumed alive like the others.
        """
        living = ~recorded.dead
        age = (recorded.exact_age - 65) / 15
        years = np.log(recorded.potential + ONE_MONTH)
        years -= years.mean()
        self._risk = _log_odds_of_death(recorded, stage, age, years, missed, ~(recorded.lost & dates_hold))[living]
        risk = self._risk - self._risk.mean()
        age, years = age[living], years[living]
        is_lost = last_seen > 0
        seen = np.log1p(last_seen / np.maximum(recorded.potential[living] - last_seen, ONE_MONTH))
        columns = [
            _numbers(_FREE, np.ones(len(risk)), is_lost, np.maximum(age - _GREAT_AGE, 0)),
            _numbers(_OF_SLOPES, risk, age, age**2, years, recorded.sex[living] - 1.5, is_lost * risk, is_lost * years),
            _numbers(_OF_GROUPS, seen),
            _levels(_SLIGHT, recorded.cancer.codes[living]),
            _levels(_SLIGHT, stage.codes[living]),
            _levels(_SLIGHT, recorded.potential[living].astype(np.int64)),
        ]
        for group in groups:
            codes = group.codes[living]
            columns += [_levels(_OF_GROUPS, codes), *(_levels(_SLIGHT * by, codes) for by in (age, years, is_lost))]
            if len(group.labels) * len(recorded.cancer.labels) <= _MOST_PAIRS:
                columns.append(
                    _levels(_OF_PAIRS, (codes + 1) * len(recorded.cancer.labels) + recorded.cancer.codes[living])
                )
        self._design = sparse.hstack(columns, format="csr")

    def fit(self, traced: Ints, dead: Bools, weight: Floats) -> LogisticFit:
        """The weights are scaled to their effective number, which sets the doubt about the coefficients."""
        scaled = weight * weight.sum() / (weight**2).sum()
        return fit_logistic(self._design[traced], dead, scaled, self._risk[traced])

    def chance_dead(self, coefficients: Floats) -> Floats:
        return np.asarray(special.expit(self._risk + self._design @ coefficients))


def _log_odds_of_death(
    recorded: Cohort, stage: Categories, age: Floats, years: Floats, missed: float, is_used: Bools
) -> Floats:
    """By the closing date."""
    cancer = recorded.cancer.codes
    columns = [
        _numbers(_FREE, np.ones(len(age)), age, age**2, years, years**2, age * years, recorded.sex - 1.5),
        _levels(_OF_GROUPS, cancer),
        _levels(_OF_GROUPS, stage.codes),
        *(_levels(_SLIGHT * by, cancer) for by in (age, years)),
    ]
    design = sparse.hstack(columns, format="csr")
    fit = fit_logistic(design, recorded.dead, is_used.astype(np.float64), ceiling=1 - min(missed, _MOST_MISSED))
    return np.asarray(design @ fit.coefficients)


def _numbers(scale: float, *columns: NDArray[Any]) -> sparse.csr_array:
    return sparse.csr_array(np.column_stack(columns).astype(np.float64) * scale)


def _levels(values: NDArray[Any] | float, codes: Ints) -> sparse.csr_array:
    """A column for each level, and one for those with none, holding its patients' values."""
    entries = np.broadcast_to(values, codes.shape).astype(np.float64)
    return sparse.csr_array((entries, (np.arange(len(codes)), codes + 1)), (len(codes), codes.max(initial=0) + 2))
