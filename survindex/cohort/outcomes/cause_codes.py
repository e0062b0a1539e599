"""Whether a cause of death is among the codes that a user gave, whichever revision of the ICD each is in."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.values import value_key
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.cohort.tumours.icd import (
    CODES_IN_ALL,
    ICD9_NEOPLASMS,
    LETTER_C,
    Span,
    category_name,
    from_icd9,
    icd9_range,
    icd_range,
)

_CANCER_IN_OTHER_TERMS = re.compile(
    r"(1[4-9]|2\d|3[0-7])\d{3}|2[a-f]\d[a-z\d](\.\w+)?|(?!.*\b(non|not?\b|nicht|kein|other|benign)).*"
    r"(c[aáâ]nc[er]|[ck]ar[cz]ino|l[yi](mph|nf)om|leu[kc]|tumou?r|malign|neoplas|krebs|kanker|sar[ck]om|melanom"
    r"|m[yi]elom|metasta|\bca\b|\b\u0440\u0430\u043a).*"
)
"""SEER's recodes, ICD-9-CM, ICD-11 and words."""
_PLAINLY_OTHER = re.compile(
    r"(3[89]|[4-9]\d)\d{3}|(died of |dead of )?(other( causes?)?|no[nt]?[ -]?cancer)"
    r"|(ischa?emic )?(heart|cardiovascular|cerebrovascular) disease|myocardial infarction|stroke|diabetes( mellitus)?"
    r"|((road|traffic|road traffic) )?accidents?|injury|suicide|homicide|dementia|copd"
)
"""SEER's recodes and ICD-9-CM beyond the neoplasms, and words that leave no doubt."""
_LOOKALIKES = str.maketrans("АВСЕНІЈКМОРТХсΑΒϹΕΖΗΙΚΜΝΟΡΤΧ", "ABCEHIJKMOPTXcABCEZHIKMNOPTX")  # noqa: RUF001
_FEWEST_TO_COMPARE = 10
_ICD9_CODES = 10_000

_Verdict = Literal["cancer", "converted", "other", "too-broad", "other-revision", "not-icd", "unreadable", "several"]


@dataclass(frozen=True)
class Cause:
    """A value of the column, in one revision of the ICD."""

    label: str
    spellings: set[str]
    icd10: Span | None
    number: Span | None
    """What it is if it is ICD-9, or an earlier revision."""
    before_icd9: bool
    further: tuple[Span, ...] = ()
    """The ICD-10 codes that follow the first in the same cell."""

    @property
    def category(self) -> str:
        if self.further:
            return self.label
        if self.icd10:
            return category_name(self.icd10[0])
        return f"{self.number[0] // 10:03d}" if self.number else self.label

    @property
    def is_numbered_neoplasm(self) -> bool:
        return self.number is not None and ICD9_NEOPLASMS[0] <= self.number[0] <= ICD9_NEOPLASMS[1]


class WantedCauses:
    """The causes that some codes, labels and ranges name."""

    def __init__(self, names: list[str]) -> None:
        self._keys = set(map(value_key, names))
        names = list(map(in_latin_letters, names))
        self.in_icd_alone = all(map(_is_icd, names))
        self._has_icd = any(map(_is_icd, names))
        self._icd10 = _covering([icd_range(name) for name in names], CODES_IN_ALL)
        numbers = [span for span in map(icd9_range, names) if span]
        self._numbers = _covering(list(numbers), _ICD9_CODES)
        self._implied = _covering([target for span in numbers for target in from_icd9(span)], CODES_IN_ALL)

    def verdict(self, cause: Cause) -> _Verdict:
        if cause.spellings & self._keys:
            return "cancer"
        if cause.icd10:
            first = self._of_icd10(cause.icd10)
            is_mentioned = any(self._of_icd10(span) != "other" for span in cause.further)
            return "several" if first == "other" and is_mentioned else first
        if cause.number:
            return self._of_number(cause.number, cause.before_icd9)
        words = cause.label.lower()
        if not self._has_icd or _PLAINLY_OTHER.fullmatch(words):
            return "other"
        return "not-icd" if _CANCER_IN_OTHER_TERMS.fullmatch(words) else "unreadable"

    def _of_icd10(self, span: Span) -> _Verdict:
        named = _part(self._icd10, span)
        if named.any():
            return "cancer" if named.all() else "too-broad"
        return "other-revision" if not self._icd10.any() and _part(self._implied, span).any() else "other"

    def _of_number(self, span: Span, before_icd9: bool) -> _Verdict:
        named = _part(self._numbers, span)
        if named.all():
            return "cancer"
        if before_icd9 and self._numbers.any():
            return "other"
        targets = [_part(self._icd10, target) for target in from_icd9(span)]
        wholly = bool(targets) and all(target.all() for target in targets)
        if before_icd9:
            if wholly and _part(self._icd10, icd_range("C00-C96") or (0, 0)).all():
                return "cancer"
            neoplasm = ICD9_NEOPLASMS[0] <= span[0] <= ICD9_NEOPLASMS[1]
            return "other-revision" if neoplasm and self._icd10.any() else "other"
        if wholly:
            return "converted"
        partly = named.any() or any(target.any() for target in targets)
        return "too-broad" if partly else "other"


def in_latin_letters(text: str) -> str:
    """Cyrillic and Greek keyboards give letters that look just like those of ICD-10."""
    return text.translate(_LOOKALIKES)


def further_codes(text: str) -> tuple[Span, ...]:
    """The ICD-10 codes after the start of a text, as in `J18.9/C34.9` or `J189C349`."""
    found = re.findall(r"(?<=[^a-z])[a-z]\d\d(?:\.?\d)?", text.lower(), re.ASCII)
    return tuple(filter(None, map(icd_range, found)))


def _is_icd(name: str) -> bool:
    number = icd9_range(name)
    return bool(icd_range(name) or (number and ICD9_NEOPLASMS[0] <= number[0] <= ICD9_NEOPLASMS[1]))


def _covering(spans: list[Span | None], size: int) -> Bools:
    covered = np.zeros(size, dtype=bool)
    for first, last in filter(None, spans):
        covered[first : last + 1] = True
    return covered


def _part(covered: Bools, span: Span) -> Bools:
    return covered[span[0] : span[1] + 1]


def unlike_icd9(causes: list[Cause], deaths: Ints, names: list[str]) -> bool:
    """ICD-7 has ICD-9's shape. It shows where most cancer deaths in ICD-10 are those wanted, but few in numbers."""
    wanted = WantedCauses([name for name in names if icd_range(name)])
    meant = np.array([wanted.verdict(replace(cause, before_icd9=False)) != "other" for cause in causes])
    numbered = np.array([cause.is_numbered_neoplasm for cause in causes])
    lettered = np.array([cause.icd10 is not None and cause.category.startswith("C") for cause in causes])
    if min(deaths[numbered].sum(), deaths[lettered].sum()) < _FEWEST_TO_COMPARE:
        return False
    shares = [deaths[meant & chosen].sum() / deaths[chosen].sum() for chosen in (numbered, lettered)]
    return bool(shares[0] < 0.1 and shares[1] > 0.6)


def numbers_are_not_icd(causes: list[Cause], deaths: Ints) -> bool:
    """Whether no number is a neoplasm though most ICD-10 codes are, as when C34.9 has lost its letter."""
    numbered = np.array([cause.number is not None for cause in causes])
    lettered = np.array([cause.icd10 is not None for cause in causes])
    cancers = np.array([cause.icd10 is not None and cause.icd10[0] // 1000 == LETTER_C // 1000 for cause in causes])
    if min(deaths[numbered].sum(), deaths[lettered].sum()) < 2 * _FEWEST_TO_COMPARE:
        return False
    neoplasms = np.array([cause.is_numbered_neoplasm for cause in causes])
    return bool(not deaths[neoplasms].any() and deaths[cancers].sum() > 0.6 * deaths[lettered].sum())


def codes_to_add(names: list[str], doubtful: list[tuple[Cause, int]]) -> list[str]:
    """The categories of the causes in doubt, as far as they are common enough to quote."""
    deaths: dict[str, int] = {}
    for cause, count in doubtful:
        deaths[cause.category] = deaths.get(cause.category, 0) + count
    common = sorted(category for category, count in deaths.items() if count >= FEWEST_TO_QUOTE)
    if any(cause.before_icd9 and cause.number for cause, _ in doubtful):
        # Any neoplasm may be meant. The likeliest are the commonest, and those that kept their codes in ICD-9.
        as_icd9 = WantedCauses(names)
        kept = [code for code in common if as_icd9.verdict(Cause("", set(), None, icd9_range(code), False)) != "other"]
        common = sorted({*kept, *sorted(common, key=deaths.__getitem__)[-1:]})
    implied = [target for span in map(icd9_range, names) if span for target in from_icd9(span)]
    if implied and any(cause.icd10 for cause, _ in doubtful) and not any(map(icd_range, names)):
        return _as_ranges(implied)
    return common or ["CODE"]


def _as_ranges(spans: list[Span]) -> list[str]:
    """Whole categories, with neighbours joined: `C18-C21`."""
    categories = np.unique(np.flatnonzero(_covering(list(spans), CODES_IN_ALL)) // 10) * 10
    runs = np.split(categories, np.flatnonzero(np.diff(categories) > 10) + 1)
    return ["-".join(dict.fromkeys([category_name(run[0]), category_name(run[-1])])) for run in runs]
