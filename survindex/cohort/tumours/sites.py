"""Cancer groups and eligibility, from ICD-10 codes or from ICD-O-3 topography and morphology."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from survindex.base.conventions import ALL, Bools, Ints
from survindex.base.options import Source
from survindex.base.problems import InputError, Messages, Place, Problem, error, note, question, warning
from survindex.base.values import as_text, convert, name_key, sex_code
from survindex.cohort.categories import Categories, one_category, read_categories
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.tumours.icd import CODE, CODES_IN_ALL, first_code, icd_range, morphology_within, within
from survindex.cohort.tumours.morphology import MALIGNANT, read_morphology, to_icd10
from survindex.cohort.tumours.site_codes import read_site_codes
from survindex.files.reading import read_table
from survindex.files.shipped import shipped
from survindex.files.table import Table

__all__ = ["SITE_GROUPS", "UNNAMED_CANCER", "Sites", "holds_codes", "icd_range", "read_sites"]

_HOLDS_TOPOGRAPHY = question(
    "icd10-holds-topography",
    "{place}: by column {morphology} these are lymphomas, leukaemias or melanomas, but they have the codes of their "
    "sites, as in ICD-O-3 topography. If that is what the column holds, give <column=topography={place.column}>.",
)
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
_SAMPLE_ROWS = 500
_LEAST_SHARE_OF_CODES = 0.8
_IMPOSSIBLE_FOR_SEX = {
    1: ("C51-C58", r"cervix|(corpus )?uter(us|i)|ovary|vulva|vagina"),
    2: ("C60-C63", r"prostate|testis|penis"),
}
_NOT_MALIGNANT = "D00-D48 D76"
_BLOOD_DISORDERS = "D45-D47"
_MALIGNANT_BLOOD_DISORDERS = "D45-D46 D47.1 D47.3-D47.5"
"""Myelodysplastic and myeloproliferative disorders. ICD-O-3 holds them to be malignant, though ICD-10 does not."""
_LEVERAGE = 0.5


@dataclass(frozen=True)
class Sites:
    cancer: Categories
    code: Ints
    """The ICD-10 code; -1 where there is none."""
    not_malignant: Bools
    skin: Bools
    """Skin cancer other than melanoma."""
    wrong_sex: Bools
    topography: Ints
    """The ICD-O-3 site, if that is what the codes came from; else -1."""
    histology: Ints
    """Such as 8140; -1 where there is none."""
    behaviour: Ints
    """ICD-O's code; -1 where there is none."""


def read_sites(file: CaseFile, sex: Ints) -> Sites:
    """A `cancer` column names the groups; codes, if there are any too, still decide who is eligible."""
    table, mapping, groups = file.table, file.mapping, file.options.site_groups
    histology, behaviour = read_morphology(table, mapping)
    code = topography = np.full(len(file), -1)
    doubts: list[tuple[Problem, Bools]] = []
    field = next((field for field in ("icd10", "topography") if field in mapping), None)
    if field is not None:
        as_read = read_site_codes(table, mapping[field], is_topography_column=field == "topography")
        code, doubts = as_read.code, as_read.doubts
        for problem in as_read.notes:
            file.messages.add(problem)
    if field == "topography":
        topography = code
        if "morphology" in mapping:
            code = to_icd10(topography, histology, behaviour, sex)
        else:
            file.messages.add(_NO_MORPHOLOGY(Place(table.name)))
    elif field == "icd10" and "morphology" in mapping:
        doubts = [*doubts, *_doubts_of_topography(file, code, histology)]

    if "cancer" in mapping:
        cancer = _named(table, mapping["cancer"])
    elif field is not None:
        cancer = _grouped(code, sex, "tutorial" if groups is None else groups, file.messages)
    else:
        cancer = one_category(len(sex), UNNAMED_CANCER)
    benign_code = within(code, _NOT_MALIGNANT) & ~within(code, _MALIGNANT_BLOOD_DISORDERS)
    if field == "icd10":  # older conversions put some malignant disorders in D47.7 and D47.9
        benign_code &= ~(within(code, _BLOOD_DISORDERS) & (behaviour == MALIGNANT))
    not_malignant = benign_code | ((behaviour >= 0) & (behaviour < MALIGNANT))
    skin = within(code, "C44")
    wrong_sex = _wrong_sex(sex, code, cancer)
    for problem, rows in doubts:
        decided = rows & (benign_code | skin | wrong_sex) if "cancer" in mapping else rows
        file.doubt(problem, decided, leverage=_LEVERAGE)
    return Sites(cancer, code, not_malignant, skin, wrong_sex, topography, histology, behaviour)


def _doubts_of_topography(file: CaseFile, code: Ints, histology: Ints) -> list[tuple[Problem, Bools]]:
    """ICD-10 has its own codes for some morphologies. A column that mostly lacks them is not ICD-10."""
    of_blood = morphology_within(histology, "9590-9993") & (code >= 0)
    of_skin = morphology_within(histology, "8720-8790") & within(code, "C43-C44")
    by_site = (of_blood & within(code, "C00-C80")) | (of_skin & within(code, "C44"))
    if 2 * by_site.sum() <= (of_blood | of_skin).sum():
        return []
    return [(_HOLDS_TOPOGRAPHY(file.where("icd10", by_site), morphology=file.mapping["morphology"]), by_site)]


def _wrong_sex(sex: Ints, code: Ints, cancer: Categories) -> Bools:
    """By the code where there is one, and otherwise by the group's name."""
    wrong = np.zeros(len(sex), dtype=bool)
    for this_sex, (codes, names) in _IMPOSSIBLE_FOR_SEX.items():
        groups = [i for i, label in enumerate(cancer.labels) if re.match(rf"({names})\b", label, re.IGNORECASE)]
        wrong |= (sex == this_sex) & np.where(code >= 0, within(code, codes), np.isin(cancer.codes, groups))
    return wrong


def holds_codes(table: Table, column: str) -> bool:
    texts = map(as_text, table.frame[column].head(_SAMPLE_ROWS))
    are_codes = [bool(re.fullmatch(CODE, text.lower())) for text in texts if text]
    return bool(are_codes and np.mean(are_codes) > _LEAST_SHARE_OF_CODES)


def _named(table: Table, column: str) -> Categories:
    cancer = read_categories(table, column)
    if len(cancer.labels) > _MOST_CANCERS:
        raise InputError(_TOO_MANY(Place(table.name, column), values=len(cancer.labels), limit=_MOST_CANCERS))
    if ALL in cancer.labels:
        place = table.where(column, cancer.codes == cancer.labels.index(ALL))
        raise InputError(_NAMED_ALL(place))
    return cancer


def _grouped(code: Ints, sex: Ints, source: Source, messages: Messages) -> Categories:
    """The first row of the file of groups that holds a code, for that sex, names it. D45-D47 may go with C96."""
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
    group_by_sex_and_code = np.full((3, CODES_IN_ALL + 1), -1)  # a missing code, -1, takes the spare last column
    for row in reversed(range(len(groups.frame))):
        sexes = only_for[row] or slice(None)
        text = re.sub(r" ?([-–]) ?", r"\1", as_text(groups.frame[code_column].iloc[row]))
        for found in map(icd_range, re.split(r"[ ,;]+", text)):
            if found is None or found[0] > found[1] or cancer.codes[row] < 0:
                raise InputError(_BAD_ROW(groups.place(groups.frame.index[row], code_column, count=1)))
            first, last = found
            group_by_sex_and_code[sexes, first : last + 1] = cancer.codes[row]
    group = group_by_sex_and_code[sex, code]
    unlisted = (group < 0) & within(code, _BLOOD_DISORDERS)
    group[unlisted] = group_by_sex_and_code[sex[unlisted], first_code("C96")]
    return Categories(group, cancer.labels)


def _sex_of_rows(groups: Table) -> Ints:
    """The sex that each row of a file of groups is for; 0 for both."""
    for column in groups.frame.columns:
        if name_key(column) == "sex":
            return convert(groups.frame[column], sex_code)
    return np.zeros(len(groups.frame), dtype=np.int64)
