"""The simulated world's weights, and its true index under them."""

from functools import lru_cache
from itertools import pairwise, product

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL, Floats
from survindex.base.progress import Step
from survindex.base.values import SEX_NAMES, period_label
from survindex.cohort.age_groups import AgeGroups
from survindex.simulation.tables import TRUTH, WEIGHTS
from survindex.simulation.truth import CELL_SHARES, STRATA, Stratum
from survindex.simulation.world import World
from survindex.simulation.years import Spans, new_years_day

_INTEGRATING = Step("simulate-truth", "Working out the true survival")

_TIMES = (1.0, 5.0, 10.0)
_NODES, _MASSES = np.polynomial.legendre.leggauss(12)
_FRACTIONS = (_NODES + 1) / 2
_WORLDS_REMEMBERED = 16


def expected_weights() -> pd.DataFrame:
    """Each cell's expected share of all patients."""
    return WEIGHTS.frame(
        {"cancer": stratum.cancer.name, "sex": SEX_NAMES[stratum.sex], "age_group": ages, "weight": share}
        for (stratum, ages), share in zip(product(STRATA, AgeGroups().labels), CELL_SHARES.ravel(), strict=True)
    )


def true_index(world: World, periods: Spans, *, areas_by_cancer: bool) -> pd.DataFrame:
    """The index, each cancer's, each area's and, if asked, each area's for each cancer; then the cells.

    No seed changes it, so it is worked out once for a world, and each caller gets a copy.
    """
    with _INTEGRATING.running():
        return _true_index(world, periods, areas_by_cancer).copy()


@lru_cache(maxsize=_WORLDS_REMEMBERED)
def _true_index(world: World, periods: Spans, areas_by_cancer: bool) -> pd.DataFrame:
    cells, in_each_area = _true_cells(world, periods)
    weighted = cells.merge(expected_weights(), how="left")
    whole = pd.DataFrame({ALL: cells["truth"]})
    parts = [_standardised(whole, weighted.assign(cancer=ALL)), _standardised(whole, weighted)]
    if world.areas.count:
        parts.append(_standardised(in_each_area, weighted.assign(cancer=ALL)))
    if areas_by_cancer:
        parts.append(_standardised(in_each_area, weighted))
    return pd.concat([*parts, cells], ignore_index=True)


def _standardised(survival: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """Σ w S / Σ w over sex and age. `survival` has a row for each of `cells` and a column for each area."""
    keys = [cells["period"], cells["cancer"], cells["time"]]
    sums = survival.mul(cells["weight"], axis=0).groupby(keys, sort=False).sum()
    means = sums.div(cells["weight"].groupby(keys, sort=False).sum(), axis=0)
    rows = means.melt(var_name="area", value_name="truth", ignore_index=False).reset_index()
    return rows.assign(sex=ALL, age_group=ALL)[TRUTH.names]


def _true_cells(world: World, periods: Spans) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each cell's mean net survival in the whole population, and in a column for each area."""
    in_each_area = np.array([_period_means(world, stratum, periods) for stratum in world.strata])
    shares = world.areas.shares.transpose(1, 2, 0)[:, None, None, :, :, None]
    whole = in_each_area[..., None, :] @ shares
    labels = product(STRATA, [period_label(*period) for period in periods], _TIMES, AgeGroups().labels)
    cells = pd.DataFrame(
        [(ALL, period, SEX_NAMES[sex], ages, cancer.name, time) for (cancer, sex, _), period, time, ages in labels],
        columns=["area", "period", "sex", "age_group", "cancer", "time"],
    )
    by_area = pd.DataFrame(in_each_area.reshape(len(cells), -1), columns=world.areas.names)
    return cells.assign(truth=whole.ravel()), by_area


def _period_means(world: World, stratum: Stratum, periods: Spans) -> Floats:
    """By period, time, age group and area. Quadrature cannot cross a jump, so a shock year is taken by itself."""
    pieces = [(position, span) for position, period in enumerate(periods) for span in world.smooth_spans(*period)]
    span_means = _span_means(world, stratum, tuple(span for _, span in pieces))
    means = np.zeros((len(periods), *span_means.shape[1:]))
    for (position, span), mean in zip(pieces, span_means, strict=True):
        means[position] += _days(*span) / _days(*periods[position]) * mean
    return means


def _days(first_year: int, last_year: int) -> int:
    return new_years_day(last_year + 1) - new_years_day(first_year)


def _span_means(world: World, stratum: Stratum, spans: Spans) -> Floats:
    """By span, time, age group and area: the mean over age and date of diagnosis, by Gauss-Legendre quadrature.

    Areas with the same factors are worked out once.
    """
    _, examples, kind_of_area = np.unique(world.areas.factors, axis=0, return_index=True, return_inverse=True)
    departure = world.areas.departure(examples[:, None, None])
    years = np.array([first + (last + 1 - first) * _FRACTIONS for first, last in spans])[:, None, None, :]
    groups = AgeGroups()
    means = np.empty((len(spans), len(_TIMES), len(groups), len(world.areas.factors)))
    for (position, time), (group, (young, old)) in product(enumerate(_TIMES), enumerate(pairwise(groups.bounds))):
        ages = young + (old - young) * _FRACTIONS
        age_masses = _MASSES * stratum.cancer.relative_age_density(ages)
        survival = world.net_survival(stratum, departure, ages[:, None], years, time)
        by_year = (age_masses @ survival).take(kind_of_area.ravel(), axis=1)
        means[:, position, group] = by_year @ _MASSES / (age_masses.sum() * _MASSES.sum())
    return means
