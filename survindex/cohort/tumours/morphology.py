"""ICD-O-3's morphology and behaviour, and the ICD-10 code that they give a tumour."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Ints
from survindex.base.values import as_text, convert, distinct, sex_code
from survindex.cohort.tumours.icd import first_code, morphology_within, within
from survindex.files.shipped import shipped_toml
from survindex.files.table import Table

MALIGNANT = 3
_UNCERTAIN = 1
_METASTATIC = 6
_BEHAVIOUR_CODE = re.compile(r"/?0?([012369])(?![\d.,])", re.ASCII)
_BEHAVIOUR_WORDS = {
    "primary or metasta": 9,
    "uncertain|borderline|incierto|incertain|incerto": _UNCERTAIN,
    "b[eé]nign|bénin|non.?malignant|not malignant": 0,
    "in.?situ|non.?invasive": 2,
    "metasta": _METASTATIC,
    "malign|invasi": MALIGNANT,
}
_MORPHOLOGY = re.compile(r"m?[- ]?([89]\d{3})(?: ?[-/.,]? ?(\d)\d?)?(?!\d)", re.ASCII)


@cache
def _conversion() -> dict[str, Any]:
    return shipped_toml("weights", "morphology.toml")


def is_topography(code: Ints) -> Bools:
    """Whether ICD-O-3 has each code."""
    return within(code, _conversion()["topographies"])


def read_morphology(table: Table, mapping: Mapping[str, str]) -> tuple[Ints, Ints]:
    """The histology and behaviour; -1 for none. A column of behaviour wins where it is filled in."""
    histology = behaviour = np.full(len(table.frame), -1)
    if "morphology" in mapping:
        histology, behaviour = _morphology(table, mapping["morphology"])
    if "behaviour" in mapping:
        column = mapping["behaviour"]
        stated = convert(table.frame[column], lambda value: _behaviour(as_text(value), table.label(column, value)))
        behaviour = np.where(stated >= 0, stated, behaviour)
    if "morphology" not in mapping:
        return histology, behaviour
    upgraded = (behaviour == _UNCERTAIN) & morphology_within(histology, _conversion()["malignant_if_uncertain"])
    return histology, np.where(upgraded, MALIGNANT, behaviour)


def _morphology(table: Table, column: str) -> tuple[Ints, Ints]:
    """From `8140`, `8140/3`, `81403`, `8140.3` or `M-8140/3`, perhaps with a grade after it."""
    positions, values = distinct(table.frame[column])

    def parts(value: object) -> tuple[int, int]:
        found = _MORPHOLOGY.match(as_text(value).lower()) or _MORPHOLOGY.match(table.label(column, value).lower())
        return (int(found[1]), int(found[2] or -1)) if found else (-1, -1)

    histology, behaviour = np.array([parts(value) for value in values]).T
    if any(re.fullmatch(r"\d{4}[.,]3", as_text(value)) for value in values):
        point_zero = [bool(re.fullmatch(r"\d{4}[.,]0", str(value).strip())) for value in values]
        behaviour = np.where(point_zero, 0, behaviour)
    return histology[positions], behaviour[positions]


def _behaviour(text: str, label: str) -> int:
    for words, number in _BEHAVIOUR_WORDS.items():
        if re.search(words, label.lower()):
            return number
    found = _BEHAVIOUR_CODE.match(text)
    return int(found[1]) if found else -1


def to_icd10(topography: Ints, histology: Ints, behaviour: Ints, sex: Ints) -> Ints:
    """IARC's conversion, as if each tumour were malignant. It is worked out once for each kind of tumour."""
    metastatic = behaviour == _METASTATIC
    kind, kinds = pd.factorize(((topography * 20_000 + histology) * 3 + sex) * 2 + metastatic)
    example = np.empty(len(kinds), dtype=np.int64)
    example[kind] = np.arange(len(kind))
    topography, histology, metastatic, sex = topography[example], histology[example], metastatic[example], sex[example]
    primary = _by_rules("rules", topography, histology, sex)
    secondary = _by_rules("metastases", topography, histology, sex)
    code = np.where(metastatic & (secondary >= 0), secondary, primary)
    already_icd10 = within(topography, "C43 C45-C46 C81-D48")
    return np.where((code < 0) | already_icd10, topography, code)[kind]


def _by_rules(name: str, topography: Ints, histology: Ints, sex: Ints) -> Ints:
    code = np.full(len(topography), -1)
    for rule in reversed(_conversion()[name]):
        code[fits_rule(rule, topography, histology, sex)] = first_code(rule["icd10"])
    return code


def fits_rule(rule: Mapping[str, Any], topography: Ints, histology: Ints, sex: Ints) -> Bools:
    """The tumours that fit what a shipped rule says of site, morphology and sex."""
    fits = np.ones(len(topography), dtype=bool)
    if "site" in rule:
        fits &= within(topography, rule["site"])
    if "not_site" in rule:
        fits &= (topography >= 0) & ~within(topography, rule["not_site"])
    if "morphology" in rule:
        fits &= morphology_within(histology, rule["morphology"])
    if "not_morphology" in rule:
        fits &= (histology >= 0) & ~morphology_within(histology, rule["not_morphology"])
    if "sex" in rule:
        fits &= sex == sex_code(rule["sex"])
    return fits
