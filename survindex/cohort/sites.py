"""Cancer groups from ICD-10 codes, or from ICD-O-3 topography and morphology.

A code is held as a number: C18.2 is 2182, with the letter's place in the alphabet as its thousands.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from survindex.base.conventions import ALL, Bools, Ints
from survindex.base.options import Source
from survindex.base.problems import InputError, Messages
from survindex.base.values import as_text, convert, listed, name_key, sex_code
from survindex.cohort.categories import Categories, one_category, read_categories
from survindex.files.reading import read_table
from survindex.files.shipped import shipped, shipped_toml
from survindex.files.table import Table

SITE_GROUPS = ("tutorial", "coarse", "south-asia")
_MOST_CANCERS = 200
_CODE = r"([a-z])(\d\d)\.?(?:(\d)\d?|x)?"
_OF_ONE_SEX = {
    1: ("C60-C63", r"prostate|testis|penis"),
    2: ("C51-C58", r"cervix|(corpus )?uter(us|i)|ovary|vulva|vagina"),
}


@dataclass(frozen=True)
class Sites:
    cancer: Categories
    code: Ints
    """The ICD-10 code; -1 where there is none."""
    not_malignant: Bools
    skin: Bools
    """Skin cancer other than melanoma."""
    wrong_sex: Bools


def icd_range(text: str) -> tuple[int, int] | None:
    """The first and last codes in `C18`, `C18.2`, `C182` or `C18-C20`."""
    found = re.fullmatch(rf"{_CODE}(?:[-–]([a-z])?(\d\d)\.?(\d)?)?", text.lower().replace(" ", ""), re.ASCII)
    if found is None:
        return None
    last = (found[4] or found[1], found[5], found[6]) if found[5] else (found[1], found[2], found[3])
    return _number(found[1], found[2], found[3] or "0"), _number(last[0], last[1], last[2] or "9")


def _number(letter: str, category: str, digit: str) -> int:
    return (ord(letter) - ord("a")) * 1000 + int(category + digit)


def read_sites(table: Table, mapping: Mapping[str, str], sex: Ints, groups: Source | None, messages: Messages) -> Sites:
    """A `cancer` column names the groups; codes, if there are any too, still decide who is eligible."""
    code, behaviour = _codes(table, mapping, messages), _behaviour(table, mapping)
    blood_disorder = _within(code, "D45-D47") & (behaviour == 3)  # malignant in ICD-O-3, though not in ICD-10
    not_malignant = ((behaviour >= 0) & (behaviour < 3)) | (_within(code, "D00-D48") & ~blood_disorder)
    code = np.where(blood_disorder, _first("C96"), code)
    if "cancer" in mapping:
        cancer = _named(table, mapping["cancer"])
    elif "icd10" in mapping or "topography" in mapping:
        cancer = _grouped(code, sex, "tutorial" if groups is None else groups, messages)
    else:
        cancer = one_category(len(sex), "cancer")
    wrong_sex = np.zeros(len(sex), dtype=bool)
    for only, (codes, names) in _OF_ONE_SEX.items():
        by_name = np.array([*(bool(re.match(rf"({names})\b", label, re.I)) for label in cancer.labels), False])
        wrong_sex |= (sex == 3 - only) & np.where(code >= 0, _within(code, codes), by_name[cancer.codes])
    return Sites(cancer, code, not_malignant, _within(code, "C44"), wrong_sex)


def holds_codes(table: Table, column: str) -> bool:
    sample = [text for value in table.frame[column].head(500) if (text := as_text(value))]
    return bool(sample) and bool(np.mean([bool(re.fullmatch(_CODE, text.lower())) for text in sample]) > 0.8)


def _first(text: str) -> int:
    return found[0] if (found := icd_range(text)) else -1


def _within(code: Ints, codes: str) -> Bools:
    first, last = icd_range(codes) or (0, -1)
    return (code >= first) & (code <= last)


def _leading_code(table: Table, column: str, value: object, bare_digits: bool) -> int:
    """The code that a value or its label starts with, as in `C50.4-Upper-outer quadrant`."""
    if bare_digits and re.fullmatch(r"\d{1,3}|\d\d?[.,]\d", text := as_text(value), re.ASCII):
        return _first("C" + re.sub(r"\D", "", text).zfill(3))  # CanReg5 and SEER write C50.9 as 509
    found = (
        re.match(rf"{_CODE}(?![a-z\d])", t.lower(), re.ASCII) for t in (as_text(value), table.label(column, value))
    )
    return next((_first(match[0]) for match in found if match), -1)


def _codes(table: Table, mapping: Mapping[str, str], messages: Messages) -> Ints:
    field = next((field for field in ("icd10", "topography") if field in mapping), None)
    if field is None:
        return np.full(len(table.frame), -1)
    column = mapping[field]
    code = convert(table.frame[column], lambda value: _leading_code(table, column, value, field == "topography"))
    if field == "icd10":
        return code
    if "morphology" not in mapping:
        messages.warn(
            f"{table.name} has topography but no morphology, so lymphomas, leukaemias and melanomas cannot be told "
            "from other cancers of their sites. Name that column with --column morphology=NAME."
        )
        return code
    morphology, icd10 = _morphology(table, mapping["morphology"])[0], code
    for rule in reversed(shipped_toml("weights", "morphology.toml")["rules"]):
        fits = (morphology >= rule["first"]) & (morphology <= rule["last"]) & _within(code, rule.get("site", "C00-C80"))
        icd10 = np.where(fits, _first(rule["icd10"]), icd10)
    return icd10


def _morphology(table: Table, column: str) -> Ints:
    """The histology and any behaviour in `8140`, `8140/3`, `81403` or `M-8140/3`; -1 for none."""

    def parts(value: object) -> tuple[int, int]:
        found = re.match(r"m?-?([89]\d{3})/?(\d)?(?!\d)", as_text(value).lower(), re.ASCII)
        return (int(found[1]), int(found[2] or -1)) if found else (-1, -1)

    return convert(table.frame[column], parts).T


def _behaviour(table: Table, mapping: Mapping[str, str]) -> Ints:
    if "behaviour" not in mapping:
        return (
            _morphology(table, mapping["morphology"])[1] if "morphology" in mapping else np.full(len(table.frame), -1)
        )
    words = {
        "benign|non.?malignant|not malignant": 0,
        "uncertain|borderline": 1,
        "in.?situ": 2,
        "malignant|invasive": 3,
    }

    def code(value: object) -> int:
        label, text = table.label(mapping["behaviour"], value).lower(), as_text(value).lstrip("/")
        by_word = next((number for pattern, number in words.items() if re.search(pattern, label)), -1)
        return by_word if by_word >= 0 else int(text) if text in tuple("012369") else -1

    return convert(table.frame[mapping["behaviour"]], code)


def _named(table: Table, column: str) -> Categories:
    cancer = read_categories(table, column)
    if len(cancer.labels) > _MOST_CANCERS:
        raise InputError(
            f"{table.name}, column {column}: {len(cancer.labels):,} different values, and the limit is "
            f"{_MOST_CANCERS} cancer groups. Name the column of groups with --column cancer=NAME."
        )
    if ALL in cancer.labels:
        place = table.where(column, cancer.codes == cancer.labels.index(ALL))
        raise InputError(f"{place}: the results keep the label `all` for the total. Rename this group.")
    return cancer


def _grouped(code: Ints, sex: Ints, source: Source, messages: Messages) -> Categories:
    """The first row of the file of groups that holds a code, for that sex, names it."""
    if isinstance(source, str) and not Path(source).is_file():
        if source not in SITE_GROUPS:
            raise InputError(f"--site-groups: {source} is neither a file nor one of {listed(SITE_GROUPS)}.")
        messages.note(f"Codes are grouped by the {source} set (--site-groups changes this).")
        source = shipped("weights", f"sites_{source}.csv")
    groups = read_table(source, "site groups", messages)
    names, codes = (groups.column_named(name, "--site-groups") for name in ("cancer", "icd10"))
    sexes = next((convert(groups.frame[c], sex_code) for c in groups.frame.columns if name_key(c) == "sex"), None)
    labels, lookup = _named(groups, names), np.full((3, 26_001), -1)
    for row in reversed(range(len(groups.frame))):
        text = re.sub(r" ?([-–]) ?", r"\1", as_text(groups.frame[codes].iloc[row]))
        for found in map(icd_range, re.split(r"[ ,;]+", text)):
            if found is None or found[0] > found[1] or labels.codes[row] < 0:
                place = groups.where(codes, np.arange(len(groups.frame)) == row)
                raise InputError(f"{place}: each row needs a cancer, and codes such as C18 C19-C20.")
            lookup[sexes[row] if sexes is not None and sexes[row] else slice(None), found[0] : found[1] + 1] = (
                labels.codes[row]
            )
    return Categories(lookup[sex, code], labels.labels)
