"""Standardised estimates in a window, where an age group may have few or none at risk at any time since diagnosis.

Neighbouring age groups are pooled until each pool has patients at risk throughout. Within a pool the patients have
Brenner's weights (Brenner and others 2004), so every age group keeps its weight in the standard.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from survindex.analyses.survival.standardising import AgePart
from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.intervals import Interval
from survindex.cohort.cohort import Cohort
from survindex.cohort.windows import Window
from survindex.estimators.curves import Curve, weighted_mean
from survindex.estimators.steps import TIE, Sample

POOLED = "thin age groups pooled"

_FEWEST_AT_RISK = 5
_FEWEST_FOR_A_SHARE = 10
_MOST_YEARS_BACK = 10
_MOST_WEIGHT_BORROWED = 0.2
_MOST_WEIGHT_MOVED = 0.5


@dataclass(frozen=True)
class AgeMix:
    """Who was diagnosed. Those in a window cannot show it, since its late entrants are the survivors."""

    diagnosed: Cohort
    opens: float
    closes: float

    @classmethod
    def of(cls, diagnosed: Cohort, in_window: Cohort, window: Window) -> "AgeMix":
        """A hybrid window opens with the first patient who counts from diagnosis."""
        opens, closes = window.calendar_span
        return cls(diagnosed, float(in_window.exact_year[in_window.entry == 0].min(initial=opens)), closes)

    def counts(self, parts: Sequence[AgePart], landmark: float) -> Ints:
        """Each age group's patients who reach the landmark in the window, and in as many years before as it takes to
        give every age group enough. An age group with nobody in the window has 0.
        """
        patients = self.diagnosed
        years_back = np.arange(_MOST_YEARS_BACK + 1)
        counts = np.zeros((len(years_back), len(parts)), dtype=np.int64)
        for position, part in enumerate(parts):
            rows = part.group.diagnosed
            reached = np.sort(patients.exact_year[rows[patients.likely_time[rows] >= landmark - TIE]] + landmark)
            if len(part.group.rows):
                counts[:, position] = np.searchsorted(reached, self.closes) - np.searchsorted(
                    reached, self.opens - years_back
                )
        enough = ((counts >= _FEWEST_FOR_A_SHARE) | (counts[-1] == 0)).all(axis=1)
        return np.asarray(counts[enough.argmax() if enough.any() else -1])


@dataclass(frozen=True)
class _Pool:
    """Neighbouring age groups, with each patient's weight."""

    ages: tuple[str, ...]
    share: float
    rows: Ints
    weight: Floats

    @property
    def name(self) -> str:
        return f"{self.ages[0].partition('-')[0]}-{self.ages[-1].partition('-')[2]}"

    def __add__(self, older: "_Pool") -> "_Pool":
        rows = np.append(self.rows, older.rows)
        return _Pool(self.ages + older.ages, self.share + older.share, rows, np.append(self.weight, older.weight))

    def patients(self, sample: Sample) -> Sample:
        return replace(sample[self.rows], weight=self.weight / self.weight.mean())


@dataclass(frozen=True)
class Pooling:
    """One group's age groups, and the means to estimate one measure for any of its patients."""

    parts: Sequence[AgePart]
    counts: Ints
    """The age groups' sizes, from `AgeMix`."""
    sample: Sample
    times: Floats
    estimate: Callable[[Sample], Curve]

    def all_together(self) -> Curve:
        """Brenner's standardisation."""
        if not self._has_most_of_the_standard():
            return self._not_estimable()
        first, *others = self._age_groups()
        return self._with_empty_noted(self.estimate(sum(others, first).patients(self.sample)))

    def where_thin(self, direct: Curve, landmark: float, interval: Interval) -> Curve:
        """The direct estimate where it is sound; and at each other time, that with the least pooling."""
        waiting = direct.statuses() != "ok"
        if not waiting.any() or not self._has_most_of_the_standard():
            return direct
        curve = direct
        pools = self._age_groups()
        while waiting.any():
            thin_after = [_thin_after(self.sample[pool.rows], landmark) for pool in pools]
            served = waiting & (self.times <= min(thin_after) + TIE) if len(pools) > 1 else waiting
            if served.any() and len(pools) < len(self.parts):
                pooled = self._mean_of(pools, interval)
                curve = _spliced(curve, pooled, served & np.isfinite(pooled.estimate))
            waiting = waiting & ~served
            pools = _with_thinnest_joined(pools, thin_after) if waiting.any() else pools
        return curve

    def _mean_of(self, pools: list[_Pool], interval: Interval) -> Curve:
        curves = {f"age {pool.name}": self.estimate(pool.patients(self.sample)) for pool in pools}
        mean = weighted_mean(curves, np.array([pool.share for pool in pools]), interval)
        joined = [pool.name for pool in pools if len(pool.ages) > 1]
        if joined:
            mean = mean.remark("ok", f"{POOLED}: {', '.join(joined)}", np.isfinite(mean.estimate))
        return self._with_empty_noted(mean)

    def _age_groups(self) -> list[_Pool]:
        """Those with patients. The weight of an empty one is shared by the nearest on either side."""
        present = np.flatnonzero(self.counts)
        distance = np.abs(np.arange(len(self.parts))[:, None] - present)
        nearest = distance == distance.min(axis=1, keepdims=True)
        shares = self._weights() @ (nearest / nearest.sum(axis=1, keepdims=True))
        pools = []
        for position, share in zip(present.tolist(), shares, strict=True):
            part = self.parts[position]
            weight = np.full(len(part.group.rows), share / self.counts[position])
            pools.append(_Pool((part.ages,), share, part.group.rows, weight))
        return pools

    def _weights(self) -> Floats:
        return np.array([part.weight for part in self.parts])

    def _weight_of_empty(self) -> float:
        return float(self._weights() @ (self.counts == 0))

    def _has_most_of_the_standard(self) -> bool:
        return self._weight_of_empty() <= _MOST_WEIGHT_MOVED

    def _who_is_missing(self) -> str:
        empty = [part.ages for part, count in zip(self.parts, self.counts, strict=True) if not count]
        return f"no patients aged {', '.join(empty)}"

    def _not_estimable(self) -> Curve:
        return Curve.not_estimable(len(self.times), self._who_is_missing())

    def _with_empty_noted(self, curve: Curve) -> Curve:
        if self.counts.all():
            return curve
        status = "unreliable" if self._weight_of_empty() > _MOST_WEIGHT_BORROWED else "borrowed"
        reason = f"{self._who_is_missing()}: the nearest ages take their weight"
        return curve.remark(status, reason, np.isfinite(curve.estimate))


def _thin_after(sample: Sample, landmark: float) -> float:
    """The first time, from the landmark on, after which too few are at risk."""
    changes = np.sort(np.append(sample.exit[sample.exit > landmark], landmark))
    return float(changes[(sample.at_risk(changes + 2 * TIE) < _FEWEST_AT_RISK).argmax()])


def _with_thinnest_joined(pools: list[_Pool], thin_after: list[float]) -> list[_Pool]:
    """The pool that is thin soonest joins the thinner of its neighbours."""
    thinnest = int(np.argmin(thin_after))
    neighbours = [position for position in (thinnest - 1, thinnest + 1) if 0 <= position < len(pools)]
    first = min(thinnest, min(neighbours, key=thin_after.__getitem__))
    return [*pools[:first], pools[first] + pools[first + 1], *pools[first + 2 :]]


def _spliced(curve: Curve, other: Curve, where: Bools) -> Curve:
    """The curve, with the other's figures and remarks at some times."""
    remarks = {remark: own & ~where for remark, own in curve.remarks.items()}
    for remark, theirs in other.remarks.items():
        remarks[remark] = (theirs & where) | remarks.get(remark, False)
    estimate, se, lower, upper = np.where(where, other.figures, curve.figures)
    widening = np.where(where, other.widening, curve.widening)
    return replace(curve, estimate=estimate, se=se, lower=lower, upper=upper, remarks=remarks, widening=widening)
