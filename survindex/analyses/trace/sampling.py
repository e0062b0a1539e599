"""Strata, the number to draw in each, and the draw. It works on group codes alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from survindex.base.conventions import Bools, Floats, Ints
from survindex.cohort.categories import rows_by_code

FEWEST_DRAWN = 10
"""In a stratum, where the size allows."""
_FEWEST_PATIENTS = 2
_ENOUGH_FOR_AN_AREA = 100
_STREAM = 7_001
"""So that a seed draws independently of a simulation with the same seed."""


@dataclass(frozen=True)
class Division:
    codes: Ints
    """Each patient's group."""
    ordered: bool = False
    """Whether only neighbouring groups may merge."""


@dataclass(frozen=True)
class Stratum:
    members: Ints
    drawn: int

    @property
    def weight(self) -> float:
        return len(self.members) / self.drawn


def plan_strata(area: Ints, divisions: Sequence[Division], size: int) -> list[Stratum]:
    """Share the sample among the areas, and then divide each in turn as far as its share allows."""
    everyone = np.arange(len(area))
    if has_too_many_areas(area, size):
        areas = _groups(everyone, Division(area), FEWEST_DRAWN * len(area) / size)
    else:
        areas = _groups(everyone, Division(area), _FEWEST_PATIENTS)
    even_share = size // len(areas)
    least = min(even_share, max(even_share // 2, FEWEST_DRAWN), _ENOUGH_FOR_AN_AREA)
    strata = _allocated(areas, size, least)
    for division in divisions:
        strata = [part for stratum in strata for part in _divided(stratum, division)]
    return strata


def has_too_many_areas(area: Ints, size: int) -> bool:
    """Whether the sample is too small to give each area a stratum of its own."""
    return bool(np.minimum(np.bincount(area), FEWEST_DRAWN).sum() > size)


def draw(strata: Sequence[Stratum], seed: int) -> Bools:
    """A simple random sample of each stratum."""
    random = np.random.default_rng([seed, _STREAM])
    chosen = np.zeros(sum(len(stratum.members) for stratum in strata), dtype=bool)
    for stratum in strata:
        chosen[random.choice(stratum.members, stratum.drawn, replace=False)] = True
    return chosen


def _divided(stratum: Stratum, division: Division) -> list[Stratum]:
    groups = _groups(stratum.members, division, FEWEST_DRAWN * stratum.weight)
    return _allocated(groups, stratum.drawn, least=0)


def _groups(members: Ints, division: Division, fewest: float) -> list[Ints]:
    """While any group has too few members, the smallest joins its smaller neighbour."""
    codes = division.codes[members]
    groups = [members[rows] for rows in rows_by_code(codes, int(codes.max()) + 1) if len(rows)]
    if not division.ordered:
        groups.sort(key=len)
    sizes = list(map(len, groups))
    while len(groups) > 1 and min(sizes) < fewest:
        smallest = sizes.index(min(sizes))
        neighbours = [at for at in (smallest - 1, smallest + 1) if 0 <= at < len(sizes)]
        first = min(smallest, min(neighbours, key=sizes.__getitem__))
        pair = slice(first, first + 2)
        groups[pair] = [np.concatenate(groups[pair])]
        sizes[pair] = [sum(sizes[pair])]
    return sorted(groups, key=lambda group: division.codes[group].min())


def _allocated(groups: Sequence[Ints], size: int, least: int) -> list[Stratum]:
    """In proportion to the groups' sizes, except that each gets `least`, or all its members if they are fewer."""
    sizes = np.array([len(group) for group in groups], dtype=np.float64)

    def shares(fraction: float) -> Floats:
        return np.minimum(np.maximum(fraction * sizes, least), sizes)

    exact = shares(brentq(lambda fraction: shares(fraction).sum() - size, 0.0, 1.0))
    drawn = np.floor(exact).astype(np.int64)
    largest_remainder_first = np.argsort(drawn - exact, kind="stable")
    drawn[largest_remainder_first[: size - drawn.sum()]] += 1
    return [Stratum(group, int(count)) for group, count in zip(groups, drawn, strict=True)]
