"""The simulated world's weights, and its true index under them."""

from itertools import pairwise, product

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL, Floats
from survindex.base.progress import Step
from survindex.base.values import SEX_NAMES, period_label
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.periods import period_ranges
from survindex.simulation.extras import Areas
from survindex.simulation.tables import TRUTH, WEIGHTS
from survindex.simulation.truth import FIRST_YEAR, LAST_YEAR, STRATA, STRATUM_SHARES

_INTEGRATING = Step("simulate-truth", "Working out the true survival")

_TIMES = (1.0, 5.0, 10.0)
_QUADRATURE_NODES = 12


def expected_weights() -> pd.DataFrame:
    """Each cell's expected share of all patients."""
    groups = AgeGroups()
    bounds = np.array(groups.bounds)
    by_age = np.array([np.diff(stratum.cancer.age_quantiles(bounds)) for stratum in STRATA])
    shares = STRATUM_SHARES[:, None] * by_age / by_age.sum(axis=1, keepdims=True)
    return WEIGHTS.frame(
        {"cancer": stratum.cancer.name, "sex": SEX_NAMES[stratum.sex], "age_group": ages, "weight": share}
        for (stratum, ages), share in zip(product(STRATA, groups.labels), shares.ravel(), strict=True)
    )


def true_index(weights: pd.DataFrame, areas: Areas, *, by_area: bool) -> pd.DataFrame:
    """The index, each cancer's and each area's, which are Σ w S / Σ w over their cells; then the cells."""
    cells, in_each_area = _true_cells(areas)
    by_cancer = cells.merge(weights, how="left").assign(sex=ALL, age_group=ALL)
    overall = by_cancer.assign(cancer=ALL)
    parts = [overall, by_cancer]
    if by_area:
        for name, truth in zip(areas.names, in_each_area.T, strict=True):
            parts.append(overall.assign(area=name, truth=truth))
    terms = pd.concat(parts)
    terms["truth"] = terms["truth"] * terms["weight"]
    keys = [name for name in TRUTH.names if name != "truth"]
    sums = terms.groupby(keys, sort=False)[["truth", "weight"]].sum()
    totals = (sums["truth"] / sums["weight"]).rename("truth").reset_index()
    return pd.concat([totals, cells], ignore_index=True)


def _true_cells(areas: Areas) -> tuple[pd.DataFrame, Floats]:
    """Each cell's mean net survival in the whole population, and as an array of cells by areas.

    The mean is over age and year of diagnosis, by Gauss-Legendre quadrature.
    """
    nodes, masses = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
    fractions = (nodes + 1) / 2
    groups = AgeGroups()
    periods = period_ranges(None, FIRST_YEAR, LAST_YEAR)
    every_area = np.arange(len(areas.names))[:, None, None]
    rows = []
    in_each_area = []
    for stratum, (cancer, sex, _) in enumerate(_INTEGRATING.each(STRATA)):
        for (first, last), time in product(periods, _TIMES):
            years = first + (last + 1 - first) * fractions
            factor = areas.factor(every_area, years)
            for group, (young, old) in enumerate(pairwise(groups.bounds)):
                ages = young + (old - young) * fractions
                age_masses = masses * cancer.relative_age_density(ages)
                survival = cancer.net_survival(sex, ages[:, None], years, time) ** factor
                means = age_masses @ survival @ masses / (age_masses.sum() * masses.sum())
                in_each_area.append(means)
                rows.append(
                    {
                        "area": ALL,
                        "period": period_label(first, last),
                        "sex": SEX_NAMES[sex],
                        "age_group": groups.labels[group],
                        "cancer": cancer.name,
                        "time": time,
                        "truth": means @ areas.shares[:, stratum, group],
                    }
                )
    return TRUTH.frame(rows), np.array(in_each_area)
