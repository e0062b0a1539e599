"""What all simulated worlds share: the case mix, the life table, and each cancer's net survival in closed form.

Net survival is a mixture, S(t) = c + (1 - c) exp(-(t / scale) ** shape), with a cured share c. Both c
and the scale depend on age and on the date of diagnosis, so progress is not proportional over
follow-up and the truth is in none of the families that the model fits.
"""

from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from survindex.base.conventions import Floats
from survindex.cohort.age_groups import AgeGroups
from survindex.simulation.options import CLOSING_YEAR, FIRST_YEAR, LAST_YEAR

YOUNGEST = 15.0
OLDEST = 100.0
LAST_TABLE_AGE = 100
_MALE = 1
_FEMALE = 2
_MATCHED_YEARS = 5.0


@dataclass(frozen=True)
class Cancer:
    """Case numbers are from Table 2 of Quaresma, Rubio and Rachet (2024). The rest is invented."""

    name: str
    men: int
    women: int
    usual_age: float
    age_spread: float
    cured: float
    """The cured share of men aged 65 diagnosed in the middle of 1980-2004."""
    scale_years: float
    shape: float
    progress: float
    """The rise in the log odds of cure over those 25 years."""

    def ages(self, quantiles: Floats) -> Floats:
        """Ages at diagnosis: normal, cut off at the youngest and oldest."""
        low, high = self.age_quantiles(np.array([YOUNGEST, OLDEST]))
        return np.asarray(self.usual_age + self.age_spread * special.ndtri(low + quantiles * (high - low)))

    def age_quantiles(self, ages: Floats) -> Floats:
        return np.asarray(special.ndtr((ages - self.usual_age) / self.age_spread))

    def relative_age_density(self, ages: Floats) -> Floats:
        """It is 1 at the usual age."""
        return np.asarray(np.exp(-(((ages - self.usual_age) / self.age_spread) ** 2) / 2))

    def net_survival(self, sex: int, age: Floats, year: Floats, time: float) -> Floats:
        cured, scale = self._cure_and_scale(sex, age, year)
        return np.asarray(cured + (1 - cured) * np.exp(-((time / scale) ** self.shape)))

    def death_times(self, sex: int, age: Floats, year: Floats, uniform: Floats) -> Floats:
        """Years until death from the cancer, by inversion; infinite for the cured."""
        cured, scale = self._cure_and_scale(sex, age, year)
        with np.errstate(divide="ignore"):
            uncured = np.maximum(uniform - cured, 0) / (1 - cured)
            return np.asarray(scale * (-np.log(uncured)) ** (1 / self.shape))

    def _cure_and_scale(self, sex: int, age: Floats, year: Floats) -> tuple[Floats, Floats]:
        decades = (age - 65) / 10
        era = era_of(year)
        log_odds = special.logit(self.cured) + 0.1 * (sex == _FEMALE) - 0.22 * decades - 0.02 * decades**2
        cured = special.expit(log_odds + self.progress * era * (1 - 0.1 * decades))
        scale = self.scale_years * np.exp(-0.15 * decades - 0.02 * decades**2 + 0.7 * era)
        return cured, scale


class CancerWithoutPlateau(Cancer):
    """No one is cured: S(t) = 1 / (1 + odds × (t / 5) ** shape), which is log-logistic.

    The odds of death by five years are those that the same patient has with a cured share.
    """

    def net_survival(self, sex: int, age: Floats, year: Floats, time: float) -> Floats:
        return np.asarray(1 / (1 + self._odds_of_death(sex, age, year) * (time / _MATCHED_YEARS) ** self.shape))

    def death_times(self, sex: int, age: Floats, year: Floats, uniform: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            odds_ratio = (1 / uniform - 1) / self._odds_of_death(sex, age, year)
            return np.asarray(_MATCHED_YEARS * odds_ratio ** (1 / self.shape))

    def _odds_of_death(self, sex: int, age: Floats, year: Floats) -> Floats:
        return 1 / super().net_survival(sex, age, year, _MATCHED_YEARS) - 1


class Stratum(NamedTuple):
    cancer: Cancer
    sex: int
    cases: int


def era_of(year: Floats, last_year: int = LAST_YEAR) -> Floats:
    """Calendar time from -0.5 at the first diagnosis to 0.5 at the end of `last_year`."""
    return (year - FIRST_YEAR) / (last_year + 1 - FIRST_YEAR) - 0.5


CANCERS = (
    Cancer("bladder", 18929, 7352, 71, 11, 0.52, 2.4, 0.80, 0.2),
    Cancer("brain", 4372, 3188, 58, 15, 0.07, 0.6, 0.90, 0.3),
    Cancer("breast", 0, 78011, 62, 15, 0.52, 5.5, 1.10, 1.1),
    Cancer("cervix", 0, 8625, 50, 18, 0.46, 2.0, 0.95, 0.4),
    Cancer("colon", 20122, 22000, 71, 12, 0.40, 1.2, 0.70, 0.7),
    Cancer("kidney", 6519, 3893, 65, 13, 0.34, 1.5, 0.65, 0.6),
    Cancer("leukaemia", 6929, 5301, 67, 16, 0.20, 2.2, 0.60, 0.8),
    Cancer("lung", 54950, 27048, 70, 10, 0.055, 0.5, 0.80, 0.4),
    Cancer("melanoma", 4896, 6947, 56, 18, 0.68, 3.5, 1.20, 1.0),
    Cancer("NHL", 8685, 7694, 64, 15, 0.35, 2.4, 0.65, 0.8),
    Cancer("oesophagus", 8092, 5250, 71, 11, 0.075, 0.7, 1.00, 0.6),
    Cancer("ovary", 0, 13192, 63, 14, 0.24, 1.5, 0.85, 0.5),
    Cancer("pancreas", 6747, 6897, 71, 11, 0.025, 0.33, 0.85, 0.2),
    Cancer("prostate", 45119, 0, 74, 9, 0.42, 5.0, 1.05, 1.7),
    Cancer("rectum", 15105, 10652, 70, 12, 0.39, 1.9, 0.85, 0.8),
    Cancer("stomach", 14589, 8490, 72, 11, 0.11, 0.6, 0.80, 0.5),
    Cancer("uterus", 0, 11120, 65, 12, 0.70, 2.2, 0.90, 0.4),
    Cancer("others", 34609, 24677, 64, 16, 0.33, 1.3, 0.70, 0.4),
)
STRATA = tuple(
    stratum
    for cancer in CANCERS
    for stratum in (Stratum(cancer, _MALE, cancer.men), Stratum(cancer, _FEMALE, cancer.women))
    if stratum.cases
)
STRATUM_SHARES = np.array([stratum.cases for stratum in STRATA]) / sum(stratum.cases for stratum in STRATA)
STRATA_WITHOUT_PLATEAU = tuple(
    stratum._replace(cancer=CancerWithoutPlateau(*astuple(stratum.cancer))) for stratum in STRATA
)
_BY_AGE = np.array([np.diff(stratum.cancer.age_quantiles(np.array(AgeGroups().bounds))) for stratum in STRATA])
CELL_SHARES = STRATUM_SHARES[:, None] * _BY_AGE / _BY_AGE.sum(axis=1, keepdims=True)
"""The expected share of all patients, by stratum and age group."""


def life_table() -> pd.DataFrame:
    """A PopMort table of Gompertz-Makeham rates, A + B exp(C × age), with infant deaths. They fall by 1.5% a year."""
    years = range(FIRST_YEAR, CLOSING_YEAR + 1)
    ages = range(LAST_TABLE_AGE + 1)
    keys = pd.MultiIndex.from_product([(_MALE, _FEMALE), years, ages], names=["sex", "_year", "_age"])
    table = keys.to_frame(index=False)
    male = table["sex"] == _MALE
    age = table["_age"]
    constant = np.where(male, 0.0005, 0.00025)
    level = np.where(male, 5e-5, 2e-5)
    slope = np.where(male, 0.096, 0.102)
    adult = constant + level * np.exp(slope * (age + 0.5))
    infant = 0.012 * np.exp(-3.0 * age)
    rate = (adult + infant) * 0.985 ** (table["_year"] - FIRST_YEAR)
    return table.assign(rate=rate, prob=np.exp(-rate))
