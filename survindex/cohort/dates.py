"""Dates as registries write them. Every date becomes a count of days since 1970.

A missing day stands for the 15th, and a missing month for 1 July.
"""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from survindex.base.conventions import Floats, Ints
from survindex.base.problems import InputError, Messages, Place
from survindex.base.values import MONTHS, as_text, distinct
from survindex.cohort.options import CaseOptions
from survindex.files.table import Table

_EPOCH = date(1970, 1, 1).toordinal()
_YEARS = range(1800, 2201)
_ORIGINS = {"excel": "1899-12-30", "stata": "1960-01-01", "sas": "1960-01-01", "r": "1970-01-01"}
_CLOCK = re.compile(r"[t ]\d{1,2}:\d\d.*$")
_UNKNOWN = (0, 99)


@dataclass(frozen=True)
class Dates:
    days: Floats
    """NaN where the date is missing or invalid."""
    latest: Floats
    """The last day that a partial date could mean."""


@dataclass(frozen=True)
class _Parts:
    """A date taken apart. With `either_order`, day and month may be the other way round."""

    year: int = 0
    month: int = 0
    day: int = 0
    either_order: bool = False
    short_year: bool = False
    day_count: float | None = None


def read_dates(table: Table, columns: Sequence[str], options: CaseOptions, messages: Messages) -> dict[str, Dates]:
    """Read several columns together, since one value in any of them can settle the order of day and month."""
    found = {column: _Column(table, column, options) for column in columns}
    order = options.date_order or _settle_order(list(found.values()))
    return {column: found[column].dates(order, messages) for column in columns}


def parse_option_date(value: object, option: str) -> float:
    try:
        return float(date.fromisoformat(str(value)[:10]).toordinal() - _EPOCH)
    except ValueError:
        raise InputError(f"{option} takes a date as year-month-day, such as 1995-12-31.") from None


def decimal_years(days: Floats) -> Floats:
    """Calendar time, such as 2000.5. Its whole part is always the date's own year."""
    known = np.isfinite(days)
    if not known.any():
        return np.full(len(days), np.nan)
    first, last = (int(day // 365.2425) for day in (days[known].min(), days[known].max()))
    years = np.arange(first - 1, last + 3) + 1970
    return np.asarray(np.interp(days, _new_years(years), years))


def days_from_years(years: Floats) -> Floats:
    """The inverse of `decimal_years`, to the nearest day."""
    whole = np.arange(int(years.min()), int(years.max()) + 2)
    return np.asarray(np.round(np.interp(years, whole, _new_years(whole))))


def _new_years(years: Ints) -> Floats:
    return (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.float64)


def full_year(short: Floats | int, century_start: int) -> Floats:
    return np.asarray(century_start + (short - century_start) % 100, dtype=np.float64)


CENTURY_FIX = "Give the first year that they can mean, for example --century-start 1930."


class _Column:
    """One column's distinct values. Plain ISO dates are read in bulk, and the rest one by one."""

    def __init__(self, table: Table, name: str, options: CaseOptions) -> None:
        self._table, self._name, self._options = table, name, options
        self._codes, values = distinct(table.frame[name])
        text = pd.Series(list(map(str, values)), dtype=object)
        iso = pd.to_datetime(text.where(text.str.len() == 10), format="%Y-%m-%d", errors="coerce")
        iso = iso.where(iso.dt.year.between(_YEARS[0], _YEARS[-1]))
        self._iso = np.asarray((iso - pd.Timestamp("1970-01-01")) / pd.Timedelta(days=1), dtype=np.float64)
        counts = options.date_origin is not None
        texts = {int(i): as_text(values[i]).lower() for i in np.flatnonzero(np.isnan(self._iso))}
        self._blank = [i for i, text in texts.items() if not text.strip("09/.- ")]
        self.parts = {i: _take_apart(text, counts) for i, text in texts.items() if text.strip("09/.- ")}
        if counts:  # 0, 90 and 9999 are good day counts
            self.parts |= {i: _take_apart(texts[i], counts) for i in self._blank if texts[i]}

    def where(self, values: Sequence[int] | Ints) -> Place:
        return self._table.where(self._name, np.isin(self._codes, values))

    def dates(self, order: str, messages: Messages) -> Dates:
        self._ask_what_is_needed()
        days, latest = self._iso.copy(), self._iso.copy()
        for i, parts in self.parts.items():
            if parts is not None:
                days[i], latest[i] = _put_together(parts, order, self._options)
        if len(partial := np.flatnonzero(latest > days)):
            messages.warn(
                f"{self.where(partial)}: partial dates. A missing day is taken as the 15th, "
                "and a missing month as 1 July."
            )
        unread = [i for i in self.parts if np.isnan(days[i])]
        if np.isin(self._codes, unread).sum() > np.isfinite(days)[self._codes].sum():
            raise InputError(f"{self.where(unread)}: not dates. Write them as year-month-day, like 2020-11-04.")
        return Dates(days[self._codes], latest[self._codes])

    def _ask_what_is_needed(self) -> None:
        counts = [i for i, parts in self.parts.items() if parts and parts.day_count is not None]
        if self._options.date_origin is None and np.isin(self._codes, counts).mean() > 0.01:
            raise InputError(
                f"{self.where(counts)}: plain numbers, not dates. If they count days, say from when, with "
                "--date-origin excel, stata, sas, r or a date."
            )
        short = [i for i, parts in self.parts.items() if parts and parts.short_year]
        if short and self._options.century_start is None:
            raise InputError(f"{self.where(short)}: two-digit years. {CENTURY_FIX}")


def _settle_order(columns: list[_Column]) -> str:
    loose = [(column, i, p) for column in columns for i, p in column.parts.items() if p and p.either_order]
    day_first = [(column, i) for column, i, p in loose if 12 < p.day <= 31 and p.month <= 12]
    month_first = [(column, i) for column, i, p in loose if 12 < p.month <= 31 and p.day <= 12]
    fix = "Say which with --date-order dmy or --date-order mdy."
    if day_first and month_first:
        places = [side[0][0].where([i for c, i in side if c is side[0][0]]) for side in (day_first, month_first)]
        raise InputError(
            f"{places[0]} has the day first, but {places[1]} has the month first. Excel may have "
            f"swapped some: export the file again with year-month-day dates. If they are only slips: {fix}"
        )
    if day_first or month_first:
        return "dmy" if day_first else "mdy"
    for column in columns:
        if unclear := [i for c, i, p in loose if c is column and 0 < p.day <= 12 >= p.month > 0 and p.day != p.month]:
            raise InputError(f"{column.where(unclear)}: no date shows whether day or month comes first. {fix}")
    return "mdy" if any(p.month in _UNKNOWN and p.day not in _UNKNOWN for _, _, p in loose) else "dmy"


def _take_apart(text: str, counts_days: bool) -> _Parts | None:
    text = _CLOCK.sub("", text).lstrip("'")
    if re.fullmatch(r"-?\d{1,5}([.,]\d+)?", text) and not re.fullmatch(r"\d{1,2}\.\d{4}|\d{4}\.\d\d", text):
        number = float(text.replace(",", "."))
        return _Parts(int(number)) if number in _YEARS and not counts_days else _Parts(day_count=number)
    if text.isdecimal():
        return _run_together(text)
    words = re.findall(r"[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    digits = re.findall(r"\d{1,9}", text)
    return _with_month_name(words, digits) if words else _in_figures(digits)


def _run_together(text: str) -> _Parts | None:
    if len(text) == 6:
        return _Parts(int(text[:4]), int(text[4:]))
    if len(text) == 8 and text[4:6] not in ("18", "19", "20"):
        return _Parts(int(text[:4]), int(text[4:6]), int(text[6:]))
    return _in_figures([text[:-6], text[-6:-4], text[-4:]]) if len(text) in (7, 8) else None


def _in_figures(digits: list[str]) -> _Parts | None:
    values = list(map(int, digits))
    if len(digits) in (1, 2, 3) and len(digits[0]) == 4:
        return _Parts(values[0], *[*values[1:], 0, 0][:2])  # type: ignore[arg-type]
    if len(digits) == 2 and len(digits[1]) == 4:
        return _Parts(values[1], values[0])
    if len(digits) == 3 and len(digits[2]) in (2, 4):
        return _Parts(values[2], values[1], values[0], either_order=True, short_year=len(digits[2]) == 2)
    return None


def _with_month_name(words: list[str], digits: list[str]) -> _Parts | None:
    names = list(enumerate(MONTHS, 1))
    months = [number for word in words for number, name in names if len(word) > 2 and name.startswith(word)]
    if len(months) != 1 or len(digits) not in (1, 2):
        return None
    year, *day = digits if len(digits[0]) == 4 else digits[::-1]
    return _Parts(int(year), months[0], int(day[0]) if day else 0, short_year=len(year) == 2)


def _put_together(parts: _Parts, order: str, options: CaseOptions) -> tuple[float, float]:
    """The day meant and the latest day possible; NaN if there is no such date."""
    if parts.day_count is not None:
        if options.date_origin is None:
            return np.nan, np.nan
        origin = _ORIGINS.get(options.date_origin.lower(), options.date_origin)
        count = parse_option_date(origin, "--date-origin") + parts.day_count // 1
        return count, count
    year, month, day = parts.year, parts.month, parts.day
    if parts.short_year and options.century_start is not None:
        year = int(full_year(year, options.century_start))
    if parts.either_order and order == "mdy":
        month, day = day, month
    if year not in _YEARS or not (month in _UNKNOWN or month <= 12):
        return np.nan, np.nan
    if month in _UNKNOWN:
        meant, latest = date(year, 7, 1), date(year, 12, 31)
    elif day in _UNKNOWN:
        meant, latest = date(year, month, 15), date(year, month, calendar.monthrange(year, month)[1])
    elif day <= calendar.monthrange(year, month)[1]:
        meant = latest = date(year, month, day)
    else:
        return np.nan, np.nan
    return meant.toordinal() - _EPOCH, latest.toordinal() - _EPOCH
