"""From age groups to a death rate for each single year of age, 0 to 100."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from popmort.published.table import LifeTable
from popmort.values import LAST_AGE, OLDEST_AGE, Floats, Ints

_LEAST_SLOPE = 0.02  # of the log odds of the hazard, per year of age; real tables are near 0.1
_GREATEST_SLOPE = 0.2
_GREATEST_LEVEL_SHIFT = 6
_TREND_YEARS = 20
_LEVEL_YEARS = 5
_LEAST_GROUP_HAZARD = 1e-5  # a group with no deaths must not drag its neighbours down
_SPLINE_CORRECTIONS = 20
_BISECTIONS = 30


def single_years(tables: Sequence[LifeTable], method: str) -> Floats:
    """A row of rates for each table. Tables with the same age groups are done together."""
    graduate = _stepped if method == "step" else _smoothed
    alike = defaultdict(list)
    for position, table in enumerate(tables):
        alike[table.edges].append(position)
    rates = np.empty((len(tables), LAST_AGE + 1))
    for rows in alike.values():
        rates[rows] = graduate([tables[row] for row in rows])[:, : LAST_AGE + 1]
    return rates


def life_expectancy_from(rates: Floats) -> Floats:
    """Years left at the first age of each row of yearly rates m: the sum of l (1 - exp(-m)) / m.

    l is the share alive at the start of each year. The last rate goes on for ever, and so adds l / m.
    """
    rates = np.maximum(rates, 1e-12)
    alive = np.exp(rates - rates.cumsum(axis=-1))
    lived = -np.expm1(-rates) / rates
    lived[..., -1] = 1 / rates[..., -1]
    return np.asarray((alive * lived).sum(axis=-1))


def _stepped(tables: Sequence[LifeTable]) -> Floats:
    """Each group's central rate at all its ages. Then 1 / life expectancy, or failing that the last group's rate."""
    remaining = np.array([table.remaining_years for table in tables])
    closed = np.repeat([table.central_rate for table in tables], np.diff(tables[0].edges), axis=1)
    open_rate = np.where(np.isnan(remaining), closed[:, -1], 1 / remaining)
    return np.hstack([closed, open_rate[:, None].repeat(LAST_AGE, axis=1)])


def _smoothed(tables: Sequence[LifeTable]) -> Floats:
    remaining = np.array([table.remaining_years for table in tables])
    closed = _spread(np.array(tables[0].edges), np.array([table.hazard for table in tables]))
    return np.hstack([closed, _logistic_tail(closed, remaining)])


def _spread(edges: Ints, hazard: Floats) -> Floats:
    """Yearly rates whose logs follow a natural cubic spline, and whose sum in each group is its hazard.

    The spline runs through the groups' middles, on the square root of age so that it can fall fast in
    childhood. Its heights are corrected until the sums agree. A single first year stands apart.
    """
    from scipy.interpolate import CubicSpline

    if (np.diff(edges) == 1).all():
        return hazard
    first_group = 1 if edges[1] - edges[0] == 1 else 0
    infants = hazard[:, :first_group]
    hazard = hazard[:, first_group:]
    edges = edges[first_group:]

    width = np.diff(edges)
    middles = (edges[:-1] + edges[1:]) / 2
    ages = np.arange(edges[0], edges[-1]) + 0.5
    basis = CubicSpline(np.sqrt(middles), np.eye(len(middles)), bc_type="natural")(np.sqrt(ages))
    target = np.maximum(hazard, _LEAST_GROUP_HAZARD)
    heights = np.log(target / width)
    for _ in range(_SPLINE_CORRECTIONS):
        shape = np.exp(heights @ basis.T)
        sums = np.add.reduceat(shape, edges[:-1] - edges[0], axis=1)
        heights += np.log(target / sums)
    return np.hstack([infants, shape * np.repeat(hazard / sums, width, axis=1)])


def _logistic_tail(closed: Floats, remaining: Floats) -> Floats:
    """Kannisto's hazard, 1 / (1 + exp(-(a + b age))), going on from the last five years of the closed groups.

    The slope b gives the life expectancy where that is known, and is otherwise that of the last twenty
    years. If no plausible slope gives it, the level a makes up the rest.
    """
    end = closed.shape[1]
    recent = np.clip(closed[:, -_TREND_YEARS:], 1e-4, 0.95)
    log_odds = np.log(recent / (1 - recent))
    level = log_odds[:, -_LEVEL_YEARS:].mean(axis=1)
    age_of_level = end - (_LEVEL_YEARS + 1) // 2
    years_on = np.arange(end, OLDEST_AGE) - age_of_level

    def tail(level: Floats, slope: Floats) -> Floats:
        return np.asarray(1 / (1 + np.exp(-level[:, None] - slope[:, None] * years_on)))

    known = np.isfinite(remaining)
    trend = np.polyfit(np.arange(_TREND_YEARS), log_odds.T, 1)[0]
    least_slope = np.full(len(closed), _LEAST_SLOPE)
    greatest_slope = np.full(len(closed), _GREATEST_SLOPE)
    fitted_slope = _match_expectancy(lambda trial: tail(level, trial), remaining, least_slope, greatest_slope)
    slope = np.where(known, fitted_slope, np.clip(trend, _LEAST_SLOPE, _GREATEST_SLOPE))
    fitted_level = _match_expectancy(
        lambda trial: tail(trial, slope), remaining, level - _GREATEST_LEVEL_SHIFT, level + _GREATEST_LEVEL_SHIFT
    )
    return tail(np.where(known, fitted_level, level), slope)


def _match_expectancy(rates: Callable[[Floats], Floats], expectancy: Floats, low: Floats, high: Floats) -> Floats:
    """By bisection, the parameter at which `rates`, which rise with it, give each row's life expectancy."""
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_mild = life_expectancy_from(rates(middle)) > expectancy
        low = np.where(too_mild, middle, low)
        high = np.where(too_mild, high, middle)
    return (low + high) / 2
