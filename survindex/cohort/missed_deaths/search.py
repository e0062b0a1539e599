"""The search for missed deaths in a cohort and in each of its areas, and the verdict on each."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survindex.base.conventions import ALL, ONE_DAY, Bools, Floats, Ints
from survindex.base.problems import InputError
from survindex.base.progress import Step
from survindex.cohort.background import Background
from survindex.cohort.categories import Categories, read_categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.losses import with_closing_date
from survindex.cohort.missed_deaths.sudden_fall import year_of_sudden_fall
from survindex.cohort.missed_deaths.tables import CANNOT_TELL, LATE_DEATHS, LIKELY, NOT_SEEN, TOLERATED
from survindex.estimators.undying import BREAKS, LifeTables

RULED_OUT = 0.1
"""`not-seen` needs an upper limit below this."""
_RISK = 0.025
_AGE_BANDS = np.array([60, 70, 80])
_OLD_BANDS = 2
_FIRST_YEAR_DEATHS = np.array([0.12, 0.3, 0.5])
"""The shares that part one prognosis from the next."""
_PRIOR_PATIENTS = 10
_MOST_STAGES = 20

_SEARCHING = Step("missed-deaths", "Looking for missed deaths")


@dataclass(frozen=True)
class Shares:
    """The share of deaths missed in each of some populations."""

    share: Floats
    lower: Floats
    upper: Floats

    @property
    def verdict(self) -> NDArray[np.str_]:
        return np.select([self.lower > TOLERATED, self.upper < RULED_OUT], [LIKELY, NOT_SEEN], CANNOT_TELL)


@dataclass(frozen=True)
class Search:
    """Entries are for the whole population, then for each area."""

    areas: tuple[str, ...]
    shares: Shares
    is_doubted: Bools
    """Its verdict is `likely`. Or that is so of all the other areas together, and this one may be like them."""
    fell_in: Floats
    """The year from which first-year deaths have fallen too suddenly, if any. There is then no upper limit."""
    late_deaths: pd.DataFrame
    """The evidence in its simplest form."""


def search_for_missed_deaths(
    cohort: Cohort, background: Background, areas: Categories | None, *, alike: bool = True
) -> Search:
    """The areas' limits hold for all of them together, so that many areas bring no more false alarms than one.

    Unless their patients are `alike`, as treated and untreated are not, none is judged by the others' cancer deaths.
    """
    labels = areas.labels if areas else ()
    with _SEARCHING.running():
        place = areas.codes % (len(labels) + 1) if areas else np.zeros(len(cohort), dtype=np.int64)
        died, is_known, risk_of_death = _first_year(cohort)
        own = _life_tables(cohort, background, place, len(labels) + 1, risk_of_death)
        is_member = np.vstack([np.ones(len(labels) + 1, bool), np.eye(len(labels), len(labels) + 1, dtype=bool)])
        tables = own.joined(is_member)
        risk = np.array([_RISK, *[_RISK / max(len(labels), 1)] * len(labels)])
        shares = _shares(tables, own.joined(~is_member & alike), risk)
        fell_in = year_of_sudden_fall(cohort.year, died, risk_of_death * is_known, place, is_member)
        shares = replace(shares, upper=np.where(np.isnan(fell_in) | (shares.lower > TOLERATED), shares.upper, 1.0))
        is_likely = shares.verdict == LIKELY
        others = own.joined(np.append(~is_likely[1:], True)[None])
        least_in_others = others.lower_limit(np.array([_RISK])).item()
    is_doubted = is_likely | (is_likely[0] & (least_in_others > TOLERATED) & (shares.upper > least_in_others))
    return Search((ALL, *labels), shares, is_doubted, fell_in, _late_deaths(tables, (ALL, *labels)))


def _shares(tables: LifeTables, elsewhere: LifeTables, risk: Floats) -> Shares:
    """The limits cross only if some kinds of patient are missed more than others. Both then stand for the worse."""
    lower = tables.lower_limit(risk, elsewhere.least_excess())
    upper = tables.upper_limit(_RISK)
    estimate = tables.estimate()
    upper = np.where(upper > lower, upper, np.maximum(estimate, lower))
    return Shares(estimate.clip(lower, upper), lower, upper)


def _life_tables(cohort: Cohort, background: Background, place: Ints, places: int, risk: Floats) -> LifeTables:
    """`risk` is each patient's of dying in the first year. Follow-up is used as far as the life table reaches."""
    covered = np.clip(background.rates.years[-1] + 1 - cohort.exact_year - ONE_DAY, 0, BREAKS[-1])
    exit_ = np.minimum(cohort.likely_time, covered)
    closing = np.minimum(with_closing_date(cohort).potential, covered)
    dead = cohort.dead & (exit_ == cohort.likely_time)
    shape = (places, len(_FIRST_YEAR_DEATHS) + 1, len(_AGE_BANDS) + 1)
    try:
        paths = background.quietly().paths(cohort, np.minimum(exit_, cohort.time), BREAKS[-1])
    except InputError:
        return LifeTables(*np.zeros((len(fields(LifeTables)), *shape, len(BREAKS) - 1)))
    prognosis = sum(risk <= share for share in _FIRST_YEAR_DEATHS)
    band = sum(cohort.age < age for age in _AGE_BANDS)
    cell = (place * shape[1] + prognosis) * shape[2] + band
    return LifeTables.of(cohort.entry, exit_, closing, dead, paths, cell, shape)


def _first_year(cohort: Cohort) -> tuple[Bools, Bools, Floats]:
    """Who died in it, whose fate in it is known, and the share who die in it with each patient's cancer and stage."""
    kind = cohort.cancer.codes
    if "stage" in cohort.mapping:
        stage = read_categories(cohort.table, cohort.mapping["stage"])
        if len(stage.labels) <= _MOST_STAGES:
            kind = kind * (len(stage.labels) + 1) + stage.codes + 1
    died = cohort.dead & (cohort.likely_time <= BREAKS[1]) & (cohort.entry == 0)
    is_known = died | ((cohort.likely_time > BREAKS[1]) & (cohort.entry == 0))
    usual = died.sum() / max(is_known.sum(), 1)
    share = (np.bincount(kind, died) + _PRIOR_PATIENTS * usual) / (np.bincount(kind, is_known) + _PRIOR_PATIENTS)
    return died, is_known, share[kind]


def _late_deaths(tables: LifeTables, areas: tuple[str, ...]) -> pd.DataFrame:
    deaths, expected = (values[:, :, :_OLD_BANDS].sum(axis=(1, 2)) for values in (tables.deaths, tables.expected))
    area, interval = np.nonzero(expected)
    columns = (np.array(areas)[area], BREAKS[interval], BREAKS[interval + 1])
    rows = zip(*columns, deaths[area, interval].astype(np.int64), expected[area, interval], strict=True)
    return LATE_DEATHS.frame(rows)
