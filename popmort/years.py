"""From the published periods to every calendar year, with any shocks."""

import re
from dataclasses import dataclass

import numpy as np

from popmort.errors import InputError
from popmort.problems import Phrase, Setting, error, joined
from popmort.published.words import BARE, OPEN, age_label
from popmort.values import FEMALE, FIRST_YEAR, LAST_YEAR, MALE, OLDEST_AGE, Floats, Ints, sex_code

_NOT_YEARS = error("option-not-years", "{option} takes a year or a span of years, such as 2009-2024.")
_ADJUSTMENT_UNREADABLE = error(
    "adjustment-unreadable",
    "<adjust> takes YEAR=FACTOR, then any sex and ages: 2020=1.15, or 2020-2021=1.2,sex=male,age=65+. The factor must "
    "be above 0 and at most 10.",
)
_ADJUSTMENT_OUTSIDE_YEARS = error(
    "adjustment-outside-years", "<adjust={text}>: {absent:spans} is outside {years:spans}. Widen <years>."
)

_HIGHEST_FACTOR = 10


def year_range(text: str, option: str) -> Ints:
    """`option` is the keyword that a message names."""
    if found := re.fullmatch(r"\s*(\d{4})\s*(?:[-–:]\s*(\d{4}))?\s*", text):
        first = int(found[1])
        last = int(found[2] or first)
        if FIRST_YEAR <= first <= last <= LAST_YEAR:
            return np.arange(first, last + 1)
    raise InputError(_NOT_YEARS(option=Setting(option)))


def fill_years(middles: Floats, rates: Floats, years: Ints, method: str) -> Floats:
    """Rates for each year, from tables that stand for the rising `middles`.

    A share s of the way from one table to the next, `smooth` gives before^(1 - s) × after^s, or the straight line
    where either is 0. `step` takes the nearer, or the earlier of two as near. Outside them the first and last are
    carried.
    """
    position = np.interp(years, middles, np.arange(len(middles)))
    if method == "step":
        return np.asarray(rates[np.ceil(position - 0.5).astype(np.int64)])
    share = (position % 1)[:, None]
    before = rates[position.astype(np.int64)]
    after = rates[np.ceil(position).astype(np.int64)]
    geometric = before ** (1 - share) * after**share
    straight = before + share * (after - before)
    return np.where((before > 0) & (after > 0), geometric, straight)


@dataclass(frozen=True)
class YearSources:
    """The years that a table stands for, those between two tables, and those outside them all."""

    observed: tuple[int, ...]
    between: tuple[int, ...]
    carried: tuple[int, ...]

    @classmethod
    def of(cls, middles: Floats, years: Ints) -> "YearSources":
        observed = np.isin(years, middles)
        outside = (years < middles[0]) | (years > middles[-1])
        return cls(tuple(years[observed]), tuple(years[~observed & ~outside]), tuple(years[outside]))

    def described(self, method: str) -> Phrase:
        between = "{years:spans} interpolated" if method == "smooth" else "{years:spans} from the nearest table"
        clauses = {
            "{years:spans} observed": self.observed,
            between: self.between,
            "{years:spans} carried from the first or last table": self.carried,
        }
        return joined("; ", (Phrase(template, years=years) for template, years in clauses.items() if years))


@dataclass(frozen=True)
class Adjustment:
    """A factor for the rates of some years, sexes and ages."""

    text: str
    """As the user wrote it."""
    years: Ints
    factor: float
    sexes: tuple[int, ...]
    ages: slice

    @classmethod
    def parse(cls, text: str) -> "Adjustment":
        scaling, *conditions = text.split(",")
        years, _, factor = scaling.strip().partition("=")
        limits = {}
        for condition in conditions:
            name, _, value = condition.strip().partition("=")
            limits[name.strip().lower()] = value
        sexes = (sex_code(limits.pop("sex")),) if "sex" in limits else (MALE, FEMALE)
        ages = _age_slice(limits.pop("age", "0+"))
        is_factor = re.fullmatch(r"\s*\d*\.?\d+", factor) and 0 < float(factor) <= _HIGHEST_FACTOR
        if limits or ages is None or 0 in sexes or not is_factor:
            raise InputError(_ADJUSTMENT_UNREADABLE())
        return cls(text, year_range(years, "adjust"), float(factor), sexes, ages)

    def apply(self, rates: Floats, sex: int, years: Ints) -> None:
        """Scale, in place, one sex's rates by year and age."""
        absent = np.setdiff1d(self.years, years)
        if len(absent):
            raise InputError(_ADJUSTMENT_OUTSIDE_YEARS(text=self.text, absent=absent, years=years))
        if sex in self.sexes:
            rates[np.isin(years, self.years), self.ages] *= self.factor


def _age_slice(text: str) -> slice | None:
    label = age_label(text)
    if label is None:
        return None
    first, last = label
    if last == OPEN:
        last = OLDEST_AGE
    elif last == BARE:
        last = first
    return slice(first, last + 1) if first <= last else None
