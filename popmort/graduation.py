"""From age groups to a death rate for each single year of age, 0 to 100."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from popmort.published.table import LAST_AGE, LifeTable
from popmort.values import Floats

_HORIZON = 130
_SLOPES = (0.02, 0.2)  # of the log odds of the hazard, per year of age; real tables are near 0.1


def single_years(tables: Sequence[LifeTable], method: str) -> Floats:
    """A row of rates for each table. Tables with the same age groups are done together."""
    rates = np.empty((len(tables), LAST_AGE + 1))
    alike = defaultdict(list)
    for position, table in enumerate(tables):
        alike[table.edges].append(position)
    for key, rows in alike.items():
        edges, remaining = np.array(key), np.array([tables[row].remaining_years for row in rows])
        if method == "step":
            closed = np.repeat([tables[row].step_rate for row in rows], np.diff(edges), axis=1)
            tail = np.where(np.isnan(remaining), closed[:, -1], 1 / remaining)[:, None].repeat(LAST_AGE, axis=1)
        else:
            closed = _spread(edges, np.array([tables[row].hazard for row in rows]))
            tail = _logistic_tail(closed, remaining)
        rates[rows] = np.hstack([closed, tail])[:, : LAST_AGE + 1]
    return rates


def life_expectancy_from(rates: Floats) -> Floats:
    """Years left at the first age of each row of yearly rates. The last rate goes on for ever."""
    rates = np.maximum(rates, 1e-12)
    alive = np.exp(rates - rates.cumsum(axis=-1))
    lived = -np.expm1(-rates) / rates
    lived[..., -1] = 1 / rates[..., -1]
    return np.asarray((alive * lived).sum(axis=-1))


def _spread(edges: np.typing.NDArray[np.int64], hazard: Floats) -> Floats:
    """Yearly rates whose logs follow a natural cubic spline, and whose sum in each group is its hazard.

    The spline runs through the groups' middles, on the square root of age so that it can fall fast in
    childhood. Its heights are corrected until the sums agree. A single first year stands apart.
    """
    from scipy.interpolate import CubicSpline

    width = np.diff(edges)
    if (width == 1).all():
        return hazard
    apart = int(width[0] == 1)
    middles, ages = (edges[apart:-1] + edges[apart + 1 :]) / 2, np.arange(apart, edges[-1]) + 0.5
    basis = CubicSpline(np.sqrt(middles), np.eye(len(middles)), bc_type="natural")(np.sqrt(ages))
    target = np.maximum(hazard[:, apart:], 1e-5)  # a group with no deaths must not drag its neighbours down
    heights = np.log(target / width[apart:])
    for _ in range(20):
        shape = np.exp(heights @ basis.T)
        sums = np.add.reduceat(shape, edges[apart:-1] - apart, axis=1)
        heights += np.log(target / sums)
    return np.hstack([hazard[:, :apart], shape * np.repeat(hazard[:, apart:] / sums, width[apart:], axis=1)])


def _logistic_tail(closed: Floats, remaining: Floats) -> Floats:
    """Kannisto's hazard, 1 / (1 + exp(-(a + b age))), going on from the last five years of the closed groups.

    The slope b gives the life expectancy where that is known, and is otherwise that of the last twenty
    years. If no plausible slope gives it, the level a makes up the rest.
    """
    end = closed.shape[1]
    recent = np.clip(closed[:, -20:], 1e-4, 0.95)
    log_odds = np.log(recent / (1 - recent))
    years_on = np.arange(end, _HORIZON) - (end - 3)

    def tail(level: Floats, slope: Floats) -> Floats:
        return np.asarray(1 / (1 + np.exp(-level[:, None] - slope[:, None] * years_on)))

    def solve(rates: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
        for _ in range(30):
            middle = (low + high) / 2
            too_mild = life_expectancy_from(rates(middle)) > remaining
            low, high = np.where(too_mild, middle, low), np.where(too_mild, high, middle)
        return (low + high) / 2

    level, known = log_odds[:, -5:].mean(axis=1), np.isfinite(remaining)
    trend = np.clip(np.polyfit(np.arange(20), log_odds.T, 1)[0], *_SLOPES)
    bounds = (np.full(len(closed), bound) for bound in _SLOPES)
    slope = np.where(known, solve(lambda b: tail(level, b), *bounds), trend)
    return tail(np.where(known, solve(lambda a: tail(a, slope), level - 6, level + 6), level), slope)
