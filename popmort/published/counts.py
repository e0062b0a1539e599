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


def smooth_counts(first: Ints, width: Floats, deaths: Floats, population: Floats, *, ends_open: bool) -> Floats:
    """Each group's fitted rate, from log rate = a natural cubic spline in age, with a term for infants.

    The least AIC chooses among a few sets of knots, so small numbers get a stiffer curve. An open last group
    has no middle age to stand at, so it keeps its own rate, or has none if its deaths are few.
    """
    import statsmodels.api as sm
    from scipy.interpolate import CubicSpline

    age, observed = first + width / 2, population > 0
    observed[-1] &= not ends_open
    infants = (first == 0)[:, None] & (deaths[0] > 0)
    fits: list[tuple[float, Floats]] = []
    for knots in _KNOTS[int(deaths.sum() >= _FEW_DEATHS) :]:
        if fits and (len(knots) + 3 > observed.sum() or (deaths[age < 30] > 0).sum() < len(knots) - 4):
            break
        spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
        inside = np.clip(age, knots[0], knots[-1])
        design = spline(inside) + spline(inside, 1) * (age - inside)[:, None]
        design = np.hstack([design, infants]) if infants.any() else design
        model = sm.GLM(deaths[observed], design[observed], sm.families.Poisson(), exposure=population[observed])
        fit = model.fit()
        fits.append((fit.aic, np.exp(design @ fit.params)))
    rates = min(fits, key=lambda fit: fit[0])[1]
    if ends_open:
        rates[-1] = deaths[-1] / population[-1] if deaths[-1] >= _FEW_IN_OPEN_GROUP else np.nan
    return rates
