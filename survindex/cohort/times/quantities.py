"""Ages and times as people write them: `65`, `8 months`, `2y 3m`, `60-64 years` or `85+`, in cells or as labels."""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, Bools, Floats
from survindex.base.values import distinct, name_key, to_numbers
from survindex.files.table import Table

PER_YEAR = {"years": 1.0, "months": 12.0, "weeks": DAYS_PER_YEAR / 7, "days": DAYS_PER_YEAR}
_NEARLY_ALL = 0.9

_PLURALS = {
    "years": "years yrs anos annees anni jahre",
    "months": "months mths meses mois mesi monate",
    "weeks": "weeks wks semanas semaines settimane wochen",
    "days": "days dias jours giorni tage",
}
_OTHER_WORDS = {
    "years": "y yr year yo a an ans ano anno jahr jaar वरष साल",
    "months": "m mo mos mon mth mnth mnths month mes mese monat माह महीन महीना",
    "weeks": "w wk week semana semaine woche",
    "days": "d day dia jour giorno tag दिन",
}
_UNITS = {word: unit for unit in PER_YEAR for word in f"{_PLURALS[unit]} {_OTHER_WORDS[unit]}".split()}
_NAME_ENDINGS = {"years": r"(years?|yy|yrs?|birthday)$", "months": r"(months?|mm|mths?)$", "days": r"(days?|dd)$"}

_NUMBER = r"\d{1,9}(?:[.,]\d+)?"
_WORD = r"[^\d\s.,+<>=()\[\]-]+"
_AMOUNT = re.compile(rf"({_NUMBER}) ?({_WORD})\.?(?:,? (?:and |y |et |e )?)?")
_UNIT_WORD = re.compile(rf"(?<![^\d\s+])(?:{'|'.join(word for word in _UNITS if len(word) > 1)}|[ymd])\.?(?!\S)")
_PADDING = re.compile(r"^(aged?|de|from) |( old| of age| 00:00:00)$")
_RANGE = re.compile(r"(\d{1,3}) ?(?:[-–—_]|to|a|bis) ?(\d{1,3})")
_INTERVAL = re.compile(r"\[(\d{1,3}), ?(\d{1,3})\)")
_OPEN_INTERVAL = re.compile(r"\((\d{1,3}), ?(\d{1,3})\]")
_UNDER = re.compile(r"(?:(<=|≤)|<|under|less than|below|menor de|menos de|moins de) ?(\d{1,3})")
_AND_OVER = re.compile(r"(\d{1,3}) ?(?:\+|plus|(?:and|or|&|y|o|e|et|ou)? ?(?:over|older|above|more|up|mas|mais|plus))")
_FROM = re.compile(r"(?:(>=|≥)|>|over|above) ?(\d{1,3})")
_WITH_SEX = re.compile(r"\d+ ?/?f")
_NO_NUMBER = re.compile("unknown|missing|blank")


class _Cell(NamedTuple):
    number: float
    end: float = np.nan
    per_year: float = np.nan


_NOTHING = _Cell(np.nan)


@dataclass(frozen=True)
class Quantities:
    numbers: Floats
    """Each row's number, or the start of its group, in its own unit. NaN if there is none."""
    ends: Floats
    """Where the row's group ends. It is infinite for an open group, and NaN for a single number."""
    per_year: Floats
    """How many of the row's unit make a year. NaN where the cell names no unit."""

    @property
    def with_unit(self) -> Bools:
        return np.isfinite(self.per_year)

    @property
    def bare(self) -> Bools:
        return np.isfinite(self.numbers) & np.isnan(self.per_year)

    def divisors(self, unit: str) -> Floats:
        """What turns each number into years, if bare numbers are in this unit."""
        return np.where(self.with_unit, self.per_year, PER_YEAR[unit])


def read_quantities(table: Table, column: str) -> Quantities:
    """A label that is a quantity wins over its code, and `Unknown` is none."""
    values = table.frame[column]
    numbers = to_numbers(values)
    ends = np.full(len(numbers), np.nan)
    per_year = ends.copy()
    worded = np.flatnonzero(np.isnan(numbers) | (column in table.labels))
    if len(worded):
        positions, spellings = distinct(values.iloc[worded])
        texts = [_plain(table.label(column, value)) for value in spellings]
        if any(map(_WITH_SEX.fullmatch, texts)):  # beside 58F, 65M is a man and not 65 months
            texts = ["" if re.fullmatch(r"\d+ ?m", text) else text for text in texts]
        cells = list(map(_read_cell, texts))
        understood = np.array([cell is not None for cell in cells])[positions]
        parts = np.array([cell or _NOTHING for cell in cells])[positions[understood]]
        rows = worded[understood]
        numbers[rows], ends[rows], per_year[rows] = parts.T
    return Quantities(numbers, ends, per_year)


def unit_in_name(column: str) -> str | None:
    for unit, ending in _NAME_ENDINGS.items():
        if re.search(ending, name_key(column)):
            return unit
    words = set(re.findall(r"[a-z]+", _plain(column)))
    named = [unit for unit, plurals in _PLURALS.items() if words & set(plurals.split())]
    return named[0] if len(named) == 1 else None


def nearly_all_whole(values: Floats) -> bool:
    known = np.count_nonzero(np.isfinite(values))
    return bool(np.count_nonzero(values == np.floor(values)) > _NEARLY_ALL * known)


def _plain(text: str) -> str:
    """In lower case, and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if unicodedata.category(letter) != "Mn")


def _read_cell(text: str) -> _Cell | None:
    text = _PADDING.sub("", text)
    if re.fullmatch(_NUMBER, text):
        return _Cell(float(text.replace(",", ".")))
    if _NO_NUMBER.search(text):
        return _NOTHING
    return _read_amounts(text) or _read_group(text)


def _read_amounts(text: str) -> _Cell | None:
    """`8 months`, or `2y 3m`, which is counted in the last of its units."""
    amounts = _AMOUNT.findall(text)
    if not amounts or _AMOUNT.sub("", text) or any(word not in _UNITS for _, word in amounts):
        return None
    per_year = [PER_YEAR[_UNITS[word]] for _, word in amounts]
    if per_year != sorted(set(per_year)):
        return None
    numbers = [float(number.replace(",", ".")) for number, _ in amounts]
    total = sum(number * (per_year[-1] / each) for number, each in zip(numbers, per_year, strict=True))
    return _Cell(total, per_year=per_year[-1])


def _read_group(text: str) -> _Cell | None:
    text = re.sub(r" y (?=mas)", " ", text)
    units = {_UNITS[word.rstrip(".")] for word in _UNIT_WORD.findall(text)}
    bounds = _bounds(" ".join(_UNIT_WORD.sub("", text).split()))
    if bounds is None or bounds[0] >= bounds[1] or len(units) > 1:
        return None
    return _Cell(*bounds, PER_YEAR[units.pop()] if units else np.nan)


def _bounds(text: str) -> tuple[float, float] | None:
    """A group's start, and the first number past it."""
    if found := _RANGE.fullmatch(text):
        start, last = map(int, found.groups())
        runs_to_next = start % 5 == 0 and last % 5 == 0 and last > start  # 60-65 is followed by 65-70
        return start, last if runs_to_next else last + 1
    if found := _INTERVAL.fullmatch(text):
        return int(found[1]), int(found[2])
    if found := _OPEN_INTERVAL.fullmatch(text):
        return int(found[1]) + 1, int(found[2]) + 1
    if found := _UNDER.fullmatch(text):
        return 0, int(found[2]) + bool(found[1])
    if found := _AND_OVER.fullmatch(text):
        return int(found[1]), np.inf
    if found := _FROM.fullmatch(text):
        start = int(found[2])
        return start if found[1] or start % 5 == 0 else start + 1, np.inf
    return None
