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
    Span,
    category_name,
    from_icd9,
    icd9_range,
    icd_range,
)

_CANCER_IN_OTHER_TERMS = re.compile(
    r"(1[4-9]|2\d|3[0-7])\d{3}|2[a-f]\d[a-z\d](\.\w+)?|(?!.*\b(non|not|no|other)).*(c[aáâ]ncer|carcino|lymphoma|leuk).*"
)
"""SEER's recodes, ICD-9-CM, ICD-11 and words."""
_FEWEST_TO_COMPARE = 10
_ICD9_CODES = 10_000

_Verdict = Literal["cancer", "converted", "other", "too-broad", "other-revision", "not-icd"]


@dataclass(frozen=True)
class Cause:
    """A value of the column, in one revision of the ICD."""

    label: str
    spellings: set[str]
    icd10: Span | None
    number: Span | None
    """What it is if it is ICD-9, or an earlier revision."""
    before_icd9: bool

    @property
    def category(self) -> str:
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
        self.in_icd10_alone = all(map(icd_range, names))
        self._icd10 = _covering([icd_range(name) for name in names], CODES_IN_ALL)
        numbers = [span for span in map(icd9_range, names) if span]
        self._numbers = _covering(list(numbers), _ICD9_CODES)
        self._implied = _covering([target for span in numbers for target in from_icd9(span)], CODES_IN_ALL)

    def verdict(self, cause: Cause) -> _Verdict:
        if cause.spellings & self._keys:
            return "cancer"
        if cause.icd10:
            return self._of_icd10(cause.icd10)
        if cause.number:
            return self._of_number(cause.number, cause.before_icd9)
        return "not-icd" if self.in_icd10_alone and _CANCER_IN_OTHER_TERMS.fullmatch(cause.label.lower()) else "other"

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
