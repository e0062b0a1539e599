"""Rules 3 and 4 within one area and period, where every figure of the index is a weighted mean of its cells.

The reader is taken to have the weights. Each figure shown is then an equation in the cells' survival, blurred only by
its rounding. Figures are shown in order of readership, unless one would leave the best reckoning of a small group's
survival with a standard error under LEAST_ERROR.

With Pohar Perme's estimator, every small group is such a secret. With the model it is a sex and cancer that is small
in the whole population. Its other small groups mostly reflect other patients, and need no second row.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.progress import Step
from survindex.publish.disclosure.groups import NONE, AllGroups
from survindex.publish.disclosure.hidden import Hidden, Reason
from survindex.publish.disclosure.limits import DECIMALS, LEAST_ERROR

_FACTORS = ("sex", "age_group", "cancer")
_ROUNDING_VARIANCE = (10.0**-DECIMALS) ** 2 / 12
_AS_GOOD_AS_EXACT = 1e-4
"""What is left of that variance in a plain fraction, which a reader can work out."""
_UNKNOWN = 0.25
"""The standard deviation of a cell's survival, before any figure is seen."""

_SUPPRESS = Step("suppress-small-groups", "Suppressing small groups")


class WeightedMeans:
    """A row is a sex, age group and cancer, any of which may be `all`. Every area and period has the same rows."""

    def __init__(self, groups: AllGroups, weights: pd.DataFrame, minimum: int, *, is_modelled: bool) -> None:
        self.is_modelled = is_modelled
        self._size = groups.size
        self._is_plain = groups.is_plain
        self._minimum = minimum
        members = np.flatnonzero(groups.standardised)
        shape = [len(groups.levels[factor]) for factor in _FACTORS]
        keys = np.ravel_multi_index([groups.codes[factor][members] for factor in _FACTORS], shape)
        keys, row = np.unique(keys, return_inverse=True)
        self._group = np.full((len(groups.levels["period"]), len(groups.levels["area"]), len(keys)), NONE)
        self._group[groups.codes["period"][members], groups.codes["area"][members], row] = members

        labels = np.column_stack(np.unravel_index(keys, shape))
        self._is_cell = np.asarray((labels > 0).all(axis=1))
        cells = labels[self._is_cell]
        is_within = ((labels[:, None] == 0) | (labels[:, None] == cells)).all(axis=2)
        named = pd.DataFrame({factor: groups.levels[factor][cells[:, i]] for i, factor in enumerate(_FACTORS)})
        weight = named.merge(weights, how="left")["weight"].to_numpy(float, na_value=0)
        makeup = is_within * np.where(self._is_cell[:, None], 1.0, weight)
        self._makeup = makeup / np.maximum(makeup.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        self._same_stratum = (cells[:, None, ::2] == cells[:, ::2]).all(axis=2)
        self._age_gap = np.abs(cells[:, None, 1] - cells[:, 1] + 0.1)  # the older of two that are as near

    def protect(self, hidden: Hidden, readers: Floats) -> None:
        for in_period in _SUPPRESS.each(self._group[1:]):
            if (in_period[0] != NONE).all():
                in_areas = in_period[(in_period != NONE).all(axis=1)]
                protect = self._protect_strata if self.is_modelled else self._protect_groups
                protect(in_areas, hidden, readers)

    def _protect_strata(self, in_areas: Ints, hidden: Hidden, readers: Floats) -> None:
        """The cells of a small stratum share one curve, and every area repeats it, so their roundings average out."""
        whole = in_areas[0]
        patients = self._size[whole[self._is_cell]]
        is_small = self._same_stratum @ patients < self._minimum
        makeup = self._merged(np.where(is_small, self._same_stratum.argmax(axis=1), np.arange(len(patients))))
        draws_on = (self._makeup @ self._same_stratum > 0) @ patients
        secrets = np.flatnonzero(makeup.any(axis=1) & (draws_on < self._minimum))
        for those, reach in ((in_areas[:1], in_areas), (in_areas[1:], in_areas[1:])):
            times_shown = (~hidden.rows[those]).sum(axis=0)
            order = _most_read_first(readers[those].sum(axis=0), times_shown > 0)
            for row, secret in refused(makeup, order, secrets, _ROUNDING_VARIANCE / np.maximum(times_shown, 1)):
                hidden.hide(reach[:, row], Reason.COVERS_MEAN, whole[secret])

    def _protect_groups(self, in_areas: Ints, hidden: Hidden, readers: Floats) -> None:
        """An empty cell repeats the nearest age group. If there is none, it counts as known, and covers nothing."""
        is_secret = hidden.rows & (hidden.reason != Reason.COVERS_MEAN) & (self._size > 0)
        is_hidden = hidden.rows
        for own in in_areas:
            may_lend = self._same_stratum & (self._size[own[self._is_cell]] > 0)
            lender = np.where(may_lend, self._age_gap, np.inf).argmin(axis=1)
            makeup = self._merged(np.where(may_lend.any(axis=1), lender, NONE))
            order = _most_read_first(readers[own], ~is_hidden[own])
            noise = _ROUNDING_VARIANCE * np.where(self._is_plain[own], _AS_GOOD_AS_EXACT, 1.0)
            for row, secret in refused(makeup, order, np.flatnonzero(is_secret[own]), noise):
                hidden.hide(own[[row]], Reason.COVERS_MEAN, own[secret])

    def _merged(self, source: Ints) -> Floats:
        """Each row's weights on the cells, when each cell has the survival of its `source`."""
        return np.asarray(self._makeup @ (source[:, None] == np.arange(len(source))))


def _most_read_first(readers: Floats, among: Bools) -> Ints:
    order = np.argsort(-readers, kind="stable")
    return order[among[order]]


def refused(makeup: Floats, order: Ints, secrets: Ints, noise: Floats) -> Iterator[tuple[int, int]]:
    """The rows of `order` that cannot be shown after those before them, each with the secret row that it would give.

    `makeup` has each row's weights on the cells, and `noise` the variance of its rounding. Each row shown takes its
    part off every secret's variance, as in a Cholesky factorisation, whose rows are in `learnt`.
    """
    if not len(secrets) or not len(order):
        return
    tracked = _UNKNOWN * makeup[np.concatenate([order, secrets])]
    covariance = tracked[: len(order)] @ tracked.T
    variance = (tracked[len(order) :] ** 2).sum(axis=1)
    floor = np.minimum(LEAST_ERROR**2, variance / 2)
    learnt = np.zeros_like(covariance)
    for turn, row in enumerate(order):
        news = covariance[turn] - learnt[:turn, turn] @ learnt[:turn]
        news /= np.sqrt(news[turn] + noise[row])
        variance_left = variance - news[len(order) :] ** 2
        if (variance_left < floor).any():
            yield row, secrets[np.argmin(variance_left - floor)]
        else:
            learnt[turn] = news
            variance = variance_left
