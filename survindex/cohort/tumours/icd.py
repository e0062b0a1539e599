"""Codes of ICD-10, ICD-9 and ICD-O-3 as numbers, and lists of them.

C18.2 is held as 2182, with the letter's place in the alphabet as its thousands. ICD-9's 174.9 is 1749. None is -1.
"""

import re
from functools import cache

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.files.shipped import shipped_toml

Span = tuple[int, int]
"""The first and last codes."""

CODE = r"([a-z])(\d\d)\.?(?:(\d)\d?|x)?"
CODES_IN_ALL = 26_000
LETTER_C = 2000
ICD9_NEOPLASMS = (1400, 2399)
_ICD9 = r"(\d{3})(?:[.,]?(\d)|[.,](\d)\d|[.,]?[x-])?"


def icd_range(text: str) -> Span | None:
    """The first and last codes in `C18`, `C18.2`, `C182` or `C18-C20`."""
    found = re.fullmatch(rf"{CODE}(?:[-–]([a-z])?(\d\d)\.?(\d)?)?", text.lower().replace(" ", ""), re.ASCII)
    if found is None:
        return None
    letter, category, digit, last_letter, last_category, last_digit = found.groups()
    first = _number(letter, category, digit or "0")
    if last_category is None:
        return first, _number(letter, category, digit or "9")
    return first, _number(last_letter or letter, last_category, last_digit or "9")


def _number(letter: str, category: str, digit: str) -> int:
    return (ord(letter) - ord("a")) * 1000 + int(category + digit)


def leading_code(text: str) -> Span | None:
    """The code that a text starts with, as in `C50.4-Upper-outer quadrant`, `C 50,4` or `C50`."""
    tidy = re.sub(r"^([a-z]) ?(\d\d)(?:[, ](?=\d\b))?", r"\1\2", text.lower(), flags=re.ASCII)
    found = re.match(rf"{CODE}(?![a-z\d])", tidy, re.ASCII)
    return icd_range(found[0]) if found else None


def first_code(text: str) -> int:
    found = icd_range(text)
    return found[0] if found else -1


def category_name(code: int) -> str:
    """`C18` for any code of that category."""
    return f"{chr(ord('A') + code // 1000)}{code % 1000 // 10:02d}"


def within(code: Ints, listed: str) -> Bools:
    """Which codes are in a list such as `C18 C19-C20`."""
    return _members(listed)[code]


@cache
def _members(listed: str) -> Bools:
    members = np.zeros(CODES_IN_ALL + 1, dtype=bool)  # a missing code takes the spare last place
    for item in listed.split():
        first, last = icd_range(item) or (0, -1)
        members[first : last + 1] = True
    return members


def morphology_within(histology: Ints, listed: str) -> Bools:
    """Which histologies are in a list such as `8140 8720-8790`."""
    members = np.zeros(10_001, dtype=bool)
    for item in listed.split():
        first, _, last = item.partition("-")
        members[int(first) : int(last or first) + 1] = True
    return members[histology]


def icd9_range(text: str) -> Span | None:
    """The first and last codes in `174`, `174.9`, `1749` or `140-208`."""
    found = re.fullmatch(rf"{_ICD9}(?:[-–]{_ICD9})?", text.lower().replace(" ", ""), re.ASCII)
    if found is None:
        return None
    digit = found[2] or found[3]
    first = int(found[1] + (digit or "0"))
    if found[4] is None:
        return first, int(found[1] + (digit or "9"))
    return first, int(found[4] + (found[5] or found[6] or "9"))


def from_icd9(span: Span) -> list[Span]:
    """The ICD-10 codes that ICD-9's neoplasms may stand for. Other diseases have none."""
    table = _icd9_table()
    targets = [table[code] for code in range(span[0], span[1] + 1) if code in table]
    return list(dict.fromkeys(targets))


@cache
def _icd9_table() -> dict[int, Span]:
    table: dict[int, Span] = {}
    for old, new in shipped_toml("weights", "icd9.toml")["icd10"].items():
        first, last = icd9_range(old) or (0, -1)
        for code in range(first, last + 1):
            table.setdefault(code, icd_range(new) or (0, -1))
    return table
