"""From the published periods to every calendar year, with any shocks."""

import re
from dataclasses import dataclass

import numpy as np

from popmort.errors import InputError
from popmort.published.words import BARE, OPEN, age_label
from popmort.values import Floats, Ints, sex_code
from popmort.wording import spans

_ADJUSTMENT = (
    "--adjust takes YEAR=FACTOR, then any sex and ages: 2020=1.15, or 2020-2021=1.2,sex=male,age=65+. "
    "The factor must be above 0 and at most 10."
)


def year_range(text: str, option: str) -> Ints:
    found = re.fullmatch(r"\s*(\d{4})\s*(?:[-–:]\s*(\d{4}))?\s*", text)
    first, last = (int(found[1]), int(found[2] or found[1])) if found else (1, 0)
    if not 1500 <= first <= last <= 2300:
        raise InputError(f"{option} takes a year or a span of years, such as 2009-2024.")
    return np.arange(first, last + 1)


def fill_years(middles: Floats, rates: Floats, years: Ints, method: str) -> Floats:
    """Rates for each year, from tables that stand for the rising `middles`.

    Between tables, `smooth` is straight on the log scale and `step` takes the nearer, or the earlier of
    two as near. Outside them the first and last are carried.
    """
    position = np.interp(years, middles, np.arange(len(middles)))
    if method == "step":
        return np.asarray(rates[np.ceil(position - 0.5).astype(np.int64)])
    share = (position % 1)[:, None]
    before, after = rates[position.astype(np.int64)], rates[np.ceil(position).astype(np.int64)]
    geometric = before ** (1 - share) * after**share
    return np.where((before > 0) & (after > 0), geometric, before + share * (after - before))


def describe_years(middles: Floats, years: Ints, method: str) -> str:
    observed, outside = np.isin(years, middles), (years < middles[0]) | (years > middles[-1])
    between = "interpolated" if method == "smooth" else "from the nearest table"
    kinds = {"observed": observed, between: ~observed & ~outside, "carried from the first or last table": outside}
    return "; ".join(f"{spans(years[rows])} {kind}" for kind, rows in kinds.items() if rows.any())


@dataclass(frozen=True)
class Adjustment:
    years: Ints
    factor: float
    sexes: tuple[int, ...]
    ages: slice

    @classmethod
    def parse(cls, text: str) -> "Adjustment":
        (years, _, factor), *limits = (part.strip().partition("=") for part in text.split(","))
        given = {name.strip().lower(): value for name, _, value in limits}
        sexes = (sex_code(given.pop("sex")),) if "sex" in given else (1, 2)
        ages = age_label(given.pop("age", "0+"))
        if given or ages is None or 0 in sexes or not re.fullmatch(r"\s*\d*\.?\d+", factor):
            raise InputError(_ADJUSTMENT)
        last = {OPEN: 130, BARE: ages[0]}.get(ages[1], ages[1])
        if not 0 < float(factor) <= 10 or last < ages[0]:
            raise InputError(_ADJUSTMENT)
        return cls(year_range(years, "--adjust"), float(factor), sexes, slice(ages[0], last + 1))

    def apply(self, rates: Floats, sex: int, years: Ints) -> None:
        if len(absent := np.setdiff1d(self.years, years)):
            raise InputError(f"--adjust: {spans(absent)} is outside {spans(years)}. Widen --years.")
        if sex in self.sexes:
            rates[np.isin(years, self.years), self.ages] *= self.factor
