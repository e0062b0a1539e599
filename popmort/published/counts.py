"""Death rates from counts of deaths and population, smoothed by Poisson regression."""

import numpy as np

from popmort.values import Floats, Ints

_KNOTS = (
    (2, 12, 40, 90),
    (2, 10, 25, 45, 65, 90),
    (2, 8, 15, 22, 35, 50, 70, 90),
    (2, 6, 11, 16, 21, 30, 45, 60, 75, 90),
)
"""Knots crowd where mortality bends: in childhood and at the start of adult life."""
_FEW_DEATHS = 500  # with more, the stiffest curve's bias in middle age outweighs what it saves
_FEW_IN_OPEN_GROUP = 10
_YOUNG_UNDER = 30


def smooth_counts(first: Ints, width: Floats, deaths: Floats, population: Floats, *, ends_open: bool) -> Floats:
    """Each group's fitted rate, from log rate = a natural cubic spline in age, with a term for infants.

    The least AIC chooses among a few sets of knots, so small numbers get a stiffer curve. An open last group
    has no middle age to stand at, so it keeps its own rate, or has none if its deaths are few.
    """
    import statsmodels.api as sm

    age = first + width / 2
    observed = population > 0
    if ends_open:
        observed[-1] = False
    young_groups_with_deaths = (deaths[age < _YOUNG_UNDER] > 0).sum()
    fits: list[tuple[float, Floats]] = []
    for knots in _KNOTS[1:] if deaths.sum() >= _FEW_DEATHS else _KNOTS:
        too_flexible = len(knots) + 3 > observed.sum() or young_groups_with_deaths < len(knots) - 4
        if fits and too_flexible:
            break
        design = _natural_spline(age, knots)
        if deaths[0] > 0:
            design = np.hstack([design, (first == 0)[:, None]])
        model = sm.GLM(deaths[observed], design[observed], sm.families.Poisson(), exposure=population[observed])
        fit = model.fit()
        fits.append((fit.aic, np.exp(design @ fit.params)))
    _, rates = min(fits, key=lambda fit: fit[0])
    if ends_open:
        rates[-1] = deaths[-1] / population[-1] if deaths[-1] >= _FEW_IN_OPEN_GROUP else np.nan
    return rates


def _natural_spline(age: Floats, knots: tuple[int, ...]) -> Floats:
    """A column for each knot: the spline that is 1 there and 0 at the others. It is straight beyond the outer two."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    inside = np.clip(age, knots[0], knots[-1])
    return np.asarray(spline(inside) + spline(inside, 1) * (age - inside)[:, None])
