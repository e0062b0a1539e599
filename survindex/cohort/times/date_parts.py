"""One date, as text, taken apart into its year, month and day, and put together again."""

import calendar
import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from survindex.base.conventions import Floats
from survindex.base.values import MONTHS

YEARS = range(1800, 2201)
UNKNOWN_PART = (0, 99)
"""How registries write a day or a month that is not known."""

_CLOCK = re.compile(r"[t ]\d{1,2}:\d\d.*$")
_TIME_OF_DAY = re.compile(r"-?\d{1,3}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m|z|[+-]\d\d:?\d\d)?")
_NUMBER = re.compile(r"-?\d{1,5}([.,]\d+)?")
_MONTH_AND_YEAR = re.compile(r"\d{1,2}\.\d{4}|\d{4}\.\d\d")
_ORDINAL_ENDING = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_CENTURIES = ("18", "19", "20")


@dataclass(frozen=True)
class DateParts:
    year: int = 0
    month: int = 0
    day: int = 0
    either_order: bool = False
    """Whether day and month may be the other way round."""
    short_year: bool = False
    day_count: float | None = None
    """The number, where the text is a plain number and not a date."""


def take_apart(text: str, counts_days: bool) -> DateParts | None:
    """None if this lower-case text is no date. With `counts_days`, a number such as 2004 is not a year."""
    text = _CLOCK.sub("", text).lstrip("'")
    if _TIME_OF_DAY.fullmatch(text):
        return None
    if _NUMBER.fullmatch(text) and not _MONTH_AND_YEAR.fullmatch(text):
        number = float(text.replace(",", "."))
        return DateParts(year=int(number)) if number in YEARS and not counts_days else DateParts(day_count=number)
    if text.isdecimal():
        return _run_together(text)
    words = re.findall(r"[a-z]+", _ORDINAL_ENDING.sub("", text))
    digits = re.findall(r"\d{1,9}", text)
    return _with_month_name(words, digits) if words else _in_figures(digits)


def _run_together(text: str) -> DateParts | None:
    """202011, 20201124 or 24112020, which may have lost a leading zero."""
    if len(text) == 6:
        return DateParts(year=int(text[:4]), month=int(text[4:]))
    if len(text) == 8 and text[4:6] not in _CENTURIES:
        return DateParts(year=int(text[:4]), month=int(text[4:6]), day=int(text[6:]))
    if len(text) in (7, 8):
        return _in_figures([text[:-6], text[-6:-4], text[-4:]])
    return None


def _in_figures(digits: list[str]) -> DateParts | None:
    values = list(map(int, digits))
    match [len(group) for group in digits]:
        case [4]:
            return DateParts(year=values[0])
        case [4, _]:
            return DateParts(year=values[0], month=values[1])
        case [4, _, _]:
            return DateParts(year=values[0], month=values[1], day=values[2])
        case [_, 4]:
            return DateParts(year=values[1], month=values[0])
        case [_, _, 2 | 4 as year_length]:
            day, month, year = values
            return DateParts(year, month, day, either_order=True, short_year=year_length == 2)
    return None


def _with_month_name(words: list[str], digits: list[str]) -> DateParts | None:
    months = []
    for word in words:
        if len(word) > 2:
            months += [number for number, name in enumerate(MONTHS, 1) if name.startswith(word)]
    if len(months) != 1 or len(digits) not in (1, 2):
        return None
    year_first = digits if len(digits[0]) == 4 else digits[::-1]
    year = year_first[0]
    day = int(year_first[1]) if len(digits) == 2 else 0
    return DateParts(int(year), months[0], day, short_year=len(year) == 2)


def full_year(short: Floats | int, century_start: int) -> Floats:
    """The first year, from `century_start` on, that ends in these two digits."""
    return np.asarray(century_start + (short - century_start) % 100, dtype=np.float64)


def put_together(parts: DateParts, order: str, century_start: int | None) -> tuple[date, date] | None:
    """The day meant and the latest day possible; None if there is no such date."""
    year = parts.year
    if parts.short_year and century_start is not None:
        year = int(full_year(year, century_start))
    swapped = parts.either_order and order == "mdy"
    month = parts.day if swapped else parts.month
    day = parts.month if swapped else parts.day
    if year not in YEARS:
        return None
    if month in UNKNOWN_PART:
        return date(year, 7, 1), date(year, 12, 31)
    if month > 12:
        return None
    _, last_day = calendar.monthrange(year, month)
    if day in UNKNOWN_PART:
        return date(year, month, 15), date(year, month, last_day)
    if day > last_day:
        return None
    exact = date(year, month, day)
    return exact, exact
