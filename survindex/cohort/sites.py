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
from survindex.base.problems import InputError, Messages, Place, error, note, warning
from survindex.base.values import as_text, convert, name_key, sex_code
from survindex.cohort.case_file import CaseFile
from survindex.cohort.categories import Categories, one_category, read_categories
from survindex.files.reading import read_table
from survindex.files.shipped import shipped, shipped_toml
from survindex.files.table import Table

_NO_MORPHOLOGY = warning(
    "morphology-missing",
    "{place} has topography but no morphology, so lymphomas, leukaemias and melanomas cannot be told "
    "from other cancers of their sites. Name that column with <column=morphology=NAME>.",
)
_TOO_MANY = error(
    "cancers-too-many",
    "{place}: {values:,} different values, and the limit is {limit} cancer groups. "
    "Name the column of groups with <column=cancer=NAME>.",
)
_NAMED_ALL = error("cancer-named-all", "{place}: the results keep the label `all` for the total. Rename this group.")
_UNKNOWN_SET = error("site-groups-not-found", "<site_groups>: {name} is neither a file nor one of {sets:list}.")
_SET_USED = note("site-groups-used", "Codes are grouped by the {name} set (<site_groups> changes this).")
_BAD_ROW = error("site-groups-row-invalid", "{place}: each row needs a cancer, and codes such as C18 C19-C20.")

SITE_GROUPS = ("tutorial", "coarse", "south-asia")
UNNAMED_CANCER = "cancer"
"""The one group of a file that names no cancer."""
_MOST_CANCERS = 200
_CODE = r"([a-z])(\d\d)\.?(?:(\d)\d?|x)?"
_CODES_IN_ALL = 26_000
_SAMPLE_ROWS = 500
_LEAST_SHARE_OF_CODES = 0.8
_IMPOSSIBLE_FOR_SEX = {
    1: ("C51-C58", r"cervix|(corpus )?uter(us|i)|ovary|vulva|vagina"),
    2: ("C60-C63", r"prostate|testis|penis"),
}
_MALIGNANT = 3
_BEHAVIOUR_CODES = ("0", "1", "2", "3", "6", "9")
_BEHAVIOUR_WORDS = {
    "benign|non.?malignant|not malignant": 0,
    "uncertain|borderline": 1,
    "in.?situ": 2,
    "malignant|invasive": _MALIGNANT,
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
    letter, category, digit, last_letter, last_category, last_digit = found.groups()
    first = _number(letter, category, digit or "0")
    if last_category is None:
        return first, _number(letter, category, digit or "9")
    return first, _number(last_letter or letter, last_category, last_digit or "9")


def _number(letter: str, category: str, digit: str) -> int:
    return (ord(letter) - ord("a")) * 1000 + int(category + digit)


def read_sites(file: CaseFile, sex: Ints) -> Sites:
    """A `cancer` column names the groups; codes, if there are any too, still decide who is eligible."""
    table, mapping, groups, messages = file.table, file.mapping, file.options.site_groups, file.messages
    code = _codes(table, mapping, messages)
    behaviour = _behaviour(table, mapping)
    blood_disorder = _within(code, "D45-D47") & (behaviour == _MALIGNANT)  # in ICD-O-3, though not in ICD-10
    not_malignant = ((behaviour >= 0) & (behaviour < _MALIGNANT)) | (_within(code, "D00-D48") & ~blood_disorder)
    code = np.where(blood_disorder, _first("C96"), code)
    if "cancer" in mapping:
        cancer = _named(table, mapping["cancer"])
    elif "icd10" in mapping or "topography" in mapping:
        cancer = _grouped(code, sex, "tutorial" if groups is None else groups, messages)
    else:
        cancer = one_category(len(sex), UNNAMED_CANCER)
    return Sites(cancer, code, not_malignant, skin=_within(code, "C44"), wrong_sex=_wrong_sex(sex, code, cancer))


def _wrong_sex(sex: Ints, code: Ints, cancer: Categories) -> Bools:
    """By the code where there is one, and otherwise by the group's name."""
    wrong = np.zeros(len(sex), dtype=bool)
    for this_sex, (codes, names) in _IMPOSSIBLE_FOR_SEX.items():
        groups = [i for i, label in enumerate(cancer.labels) if re.match(rf"({names})\b", label, re.IGNORECASE)]
        wrong |= (sex == this_sex) & np.where(code >= 0, _within(code, codes), np.isin(cancer.codes, groups))
    return wrong


def holds_codes(table: Table, column: str) -> bool:
    texts = map(as_text, table.frame[column].head(_SAMPLE_ROWS))
    are_codes = [bool(re.fullmatch(_CODE, text.lower())) for text in texts if text]
    return bool(are_codes and np.mean(are_codes) > _LEAST_SHARE_OF_CODES)


def _first(text: str) -> int:
    found = icd_range(text)
    return found[0] if found else -1


def _within(code: Ints, codes: str) -> Bools:
    first, last = icd_range(codes) or (0, -1)
    return (code >= first) & (code <= last)


def _leading_code(table: Table, column: str, value: object, bare_digits: bool) -> int:
    """The code that a value or its label starts with, as in `C50.4-Upper-outer quadrant`."""
    text = as_text(value)
    if bare_digits and re.fullmatch(r"\d{1,3}|\d\d?[.,]\d", text, re.ASCII):
        return _first("C" + re.sub(r"\D", "", text).zfill(3))  # CanReg5 and SEER write C50.9 as 509
    for spelling in (text, table.label(column, value)):
        if found := re.match(rf"{_CODE}(?![a-z\d])", spelling.lower(), re.ASCII):
            return _first(found[0])
    return -1


def _codes(table: Table, mapping: Mapping[str, str], messages: Messages) -> Ints:
    field = next((field for field in ("icd10", "topography") if field in mapping), None)
    if field is None:
        return np.full(len(table.frame), -1)
    column = mapping[field]
    code = convert(table.frame[column], lambda value: _leading_code(table, column, value, field == "topography"))
    if field == "icd10":
        return code
    if "morphology" not in mapping:
        messages.add(_NO_MORPHOLOGY(Place(table.name)))
        return code
    histology, _ = _morphology(table, mapping["morphology"])
    icd10 = code
    for rule in reversed(shipped_toml("weights", "morphology.toml")["rules"]):
        fits = (histology >= rule["first"]) & (histology <= rule["last"]) & _within(code, rule.get("site", "C00-C80"))
        icd10 = np.where(fits, _first(rule["icd10"]), icd10)
    return icd10


def _morphology(table: Table, column: str) -> Ints:
    """The histology and any behaviour in `8140`, `8140/3`, `81403` or `M-8140/3`; -1 for none."""

    def parts(value: object) -> tuple[int, int]:
        found = re.match(r"m?-?([89]\d{3})/?(\d)?(?!\d)", as_text(value).lower(), re.ASCII)
        return (int(found[1]), int(found[2] or -1)) if found else (-1, -1)

    return convert(table.frame[column], parts).T


def _behaviour(table: Table, mapping: Mapping[str, str]) -> Ints:
    """ICD-O's behaviour code, from its own column or from the morphology; -1 for none."""

    def code(value: object) -> int:
        label = table.label(mapping["behaviour"], value).lower()
        for words, number in _BEHAVIOUR_WORDS.items():
            if re.search(words, label):
                return number
        text = as_text(value).lstrip("/")
        return int(text) if text in _BEHAVIOUR_CODES else -1

    if "behaviour" in mapping:
        return convert(table.frame[mapping["behaviour"]], code)
    if "morphology" in mapping:
        _, behaviour = _morphology(table, mapping["morphology"])
        return np.asarray(behaviour)
    return np.full(len(table.frame), -1)


def _named(table: Table, column: str) -> Categories:
    cancer = read_categories(table, column)
    if len(cancer.labels) > _MOST_CANCERS:
        raise InputError(_TOO_MANY(Place(table.name, column), values=len(cancer.labels), limit=_MOST_CANCERS))
    if ALL in cancer.labels:
        place = table.where(column, cancer.codes == cancer.labels.index(ALL))
        raise InputError(_NAMED_ALL(place))
    return cancer


def _grouped(code: Ints, sex: Ints, source: Source, messages: Messages) -> Categories:
    """The first row of the file of groups that holds a code, for that sex, names it."""
    if isinstance(source, str) and not Path(source).is_file():
        if source not in SITE_GROUPS:
            raise InputError(_UNKNOWN_SET(name=source, sets=SITE_GROUPS))
        messages.add(_SET_USED(name=source))
        source = shipped("weights", f"sites_{source}.csv")
    groups = read_table(source, "site groups", messages)
    name_column = groups.column_named("cancer", "site_groups")
    code_column = groups.column_named("icd10", "site_groups")
    cancer = _named(groups, name_column)
    only_for = _sex_of_rows(groups)
    group_by_sex_and_code = np.full((3, _CODES_IN_ALL + 1), -1)  # a missing code, -1, takes the spare last column
    for row in reversed(range(len(groups.frame))):
        sexes = only_for[row] or slice(None)
        text = re.sub(r" ?([-–]) ?", r"\1", as_text(groups.frame[code_column].iloc[row]))
        for found in map(icd_range, re.split(r"[ ,;]+", text)):
            if found is None or found[0] > found[1] or cancer.codes[row] < 0:
                raise InputError(_BAD_ROW(groups.place(groups.frame.index[row], code_column, count=1)))
            first, last = found
            group_by_sex_and_code[sexes, first : last + 1] = cancer.codes[row]
    return Categories(group_by_sex_and_code[sex, code], cancer.labels)


def _sex_of_rows(groups: Table) -> Ints:
    """The sex that each row of a file of groups is for; 0 for both."""
    for column in groups.frame.columns:
        if name_key(column) == "sex":
            return convert(groups.frame[column], sex_code)
    return np.zeros(len(groups.frame), dtype=np.int64)
