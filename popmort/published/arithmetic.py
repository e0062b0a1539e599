"""Tell a life table's columns apart by how they follow from one another.

Every array has a figure for each of the rising `ages` at which the groups start.
"""

from collections.abc import Iterator, Mapping
from typing import TypeVar

import numpy as np

from popmort.values import Floats, Ints

_Key = TypeVar("_Key")

DERIVED = ("qx", "mx", "px", "lx", "dx", "Lx", "Tx", "ex")
AGREES = 0.02
"""The greatest misfit of a column that follows from another. It allows for rounding, and for conventions."""
PER_DAY = 1 / 365.25

SCALES = (1, 100, 1000, 10_000, 100_000)
_CLEARLY = 3  # times the misfit of the best reading
_LEAST_GROUPS = 8
_FEWEST_ALIVE = 0.01
RATES_AROUND_80 = (0.015, 0.2)


def is_survivors(values: Floats, ages: Ints) -> bool:
    """Whether they fall from a round number of births, and slowly at first."""
    known = values[np.isfinite(values)]
    if ages[0] != 0 or len(known) < _LEAST_GROUPS or not values[0] > 0 or np.log10(values[0]) % 1:
        return False
    return bool((np.diff(known) <= 0).all() and known[-1] < 0.8 * known[0] < 2 * known[2])


def rises_with_age(values: Floats, ages: Ints) -> bool:
    """Whether they are several times greater in old age than in youth, as mortality is."""
    young = values[(ages >= 10) & (ages < 40) & np.isfinite(values)]
    old = values[(ages >= 60) & (ages < 90) & np.isfinite(values)]
    return bool(len(young) and len(old) and old.mean() > 2 * young.mean() > 0 and old[-1] >= old[0])


def survivors_from(measure: str, values: Floats, ages: Ints) -> Floats:
    """The share alive at each age. NaN from where it cannot be known."""
    width = np.diff(ages)
    with np.errstate(all="ignore"):
        if measure == "lx":
            return np.asarray(values / values[0])
        if measure == "mx":
            passing = np.exp(-width * values[:-1])
        else:
            passing = values[:-1] if measure == "px" else 1 - values[:-1]
        return np.append(1.0, np.cumprod(np.where((passing >= 0) & (passing <= 1), passing, np.nan)))


def yearly_rate(measure: str, values: Floats, ages: Ints, first: int, last: int) -> float:
    """The mean hazard in the closed groups that start from `first` to `last`. NaN if there are none."""
    width = np.diff(ages)
    with np.errstate(all="ignore"):
        passing = {"lx": values[1:] / values[:-1], "px": values[:-1], "qx": 1 - values[:-1]}
        rates = values[:-1] if measure == "mx" else -np.log(passing[measure]) / width
    rates = rates[(ages[:-1] >= first) & (ages[:-1] <= last) & np.isfinite(rates)]
    return float(rates.mean()) if len(rates) else np.nan


def scale_of(measure: str, values: Floats, ages: Ints) -> float:
    """What qx, mx or px is given per, if only one scale makes it human mortality. Otherwise 1."""
    lowest, highest = RATES_AROUND_80
    old = values[(ages >= 60) & (ages < 85) & np.isfinite(values)]
    if not len(old):
        return 1
    if np.median(old) > 1:
        greatest = np.nanmax(values[ages < 80] if measure == "mx" else values)
        scales: list[float] = [scale for scale in SCALES if greatest <= scale]
    elif measure == "mx" and old.max() < lowest / 5 and rises_with_age(values, ages):
        scales = [PER_DAY]
    else:
        return 1
    plausible = [scale for scale in scales if lowest < yearly_rate(measure, values / scale, ages, 75, 84) < highest]
    return plausible[0] if len(plausible) == 1 else 1


def misfit(measure: str, values: Floats, alive: Floats, ages: Ints) -> float:
    """How far a column is from what this measure would be, as a share of it, on the scale that suits it best.

    Childhood and the last few survivors are left out, since conventions and rounding rule there.
    """
    used = np.flatnonzero((ages[:-1] >= 5) & (alive[1:] > _FEWEST_ALIVE) & np.isfinite(values[:-1]))
    if len(used) < _LEAST_GROUPS:
        return np.inf
    width = np.diff(ages)
    dying = -np.diff(alive)
    with np.errstate(all="ignore"):
        lived = width * (alive[:-1] + alive[1:]) / 2
        hazard = np.log(alive[:-1] / alive[1:]) / width
        to_last = np.cumsum(lived[: used[-1]][::-1])[::-1]
        to_last = np.append(to_last, 0)[used]
        scales = np.array((1,) if measure == "ex" else (*SCALES, 10**6, 10**7))
        given = values[used] / scales[:, None]
        if measure == "ex":
            expected = (to_last + given[:, -1:] * alive[used[-1]]) / alive[used]
        elif measure == "Tx":
            expected = to_last + given[:, -1:]
        elif measure == "mx":
            expected = ((hazard + dying / lived) / 2)[used]
        else:
            q = dying / alive[:-1]
            expected = {"qx": q, "px": q, "lx": alive, "dx": dying, "Lx": lived}[measure][used]
        if measure == "px":
            given = 1 - given
        shares = np.abs(given - expected).sum(axis=-1) / np.abs(expected).sum(axis=-1)
    if measure == "Tx" and not values[used[-1]] < values[used[0]] / 2:
        return np.inf
    return float(np.nan_to_num(shares, nan=np.inf).min())


def identify(columns: Mapping[_Key, Floats], named: Mapping[_Key, str], ages: Ints) -> dict[_Key, str]:
    """The measure of each column that the arithmetic settles. A name stands unless it is clearly wrong."""
    if len(ages) < _LEAST_GROUPS or ages[0] != 0:
        return {}
    found = {key: "lx" for key, values in columns.items() if is_survivors(values, ages)}
    curves = [survivors_from("lx", columns[key], ages) for key in found]
    has_radix = bool(found)
    if not has_radix:
        for key, measure, alive in _chances_of_dying(columns, named, ages):
            found[key] = measure
            curves.append(alive)
    for key, values in columns.items():
        if key in found or not curves:
            continue
        name = named.get(key, "")
        may_stand = name in DERIVED and not (name == "lx" and has_radix)
        if may_stand and any(misfit(name, values, alive, ages) < AGREES for alive in curves):
            found[key] = name
            continue
        misfits = {measure: min(misfit(measure, values, alive, ages) for alive in curves) for measure in DERIVED}
        del misfits["lx"]
        best = min(misfits, key=misfits.__getitem__)
        if misfits[best] < AGREES and _CLEARLY * misfits[best] < misfits.get(name, np.inf):
            found[key] = best
    for key, name in named.items():
        if key in columns and key not in found and (shaped := _by_shape(name, columns[key], ages)):
            found[key] = shaped
    return found


def _by_shape(name: str, values: Floats, ages: Ints) -> str | None:
    """The measure of a column that cannot be what it is called, if it has the shape of just one other."""
    is_chance = bool(np.nanmin(values) >= 0 and np.nanmax(values) <= 1)
    if name == "qx" and is_chance and values[2] > 0.8 and rises_with_age(1 - values, ages):
        return "px"
    if name == "px" and is_chance and values[2] < 0.2 and rises_with_age(values, ages):
        return "qx"
    if name == "lx" and 20 < values[0] < 95 and values[ages >= 30][:1].sum() < values[0] - 15:
        return "ex"
    return None


def _chances_of_dying(
    columns: Mapping[_Key, Floats], named: Mapping[_Key, str], ages: Ints
) -> Iterator[tuple[_Key, str, Floats]]:
    """With no survivors to go by: the columns of qx or mx from which another, of ex or px, follows."""
    rising = [key for key, values in columns.items() if rises_with_age(values, ages)]
    others = [values for key, values in columns.items() if key not in rising]
    for key in rising if others else ():
        curves = {}
        misfits = {}
        for measure in ("qx", "mx"):
            values = columns[key] / scale_of(measure, columns[key], ages)
            curves[measure] = survivors_from(measure, values, ages)
            misfits[measure] = min(
                misfit(witness, other, curves[measure], ages) for other in others for witness in ("ex", "px")
            )
        best, worst = sorted(misfits, key=misfits.__getitem__)
        if named.get(key) in misfits and misfits[named[key]] < AGREES / 4:
            yield key, named[key], curves[named[key]]
        elif misfits[best] < AGREES and _CLEARLY * misfits[best] < misfits[worst]:
            yield key, best, curves[best]
