"""Which deaths were from the cancer, by status code or by a column of causes in ICD-10, ICD-9 or words."""

import re
from dataclasses import replace

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.options import Many, several
from survindex.base.problems import InputError, Messages, Phrase, Place, Problem, error, note, question, warning
from survindex.base.values import as_text, convert, distinct, value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.outcomes.cause_codes import (
    Cause,
    WantedCauses,
    codes_to_add,
    further_codes,
    in_latin_letters,
    numbers_are_not_icd,
    unlike_icd9,
)
from survindex.cohort.outcomes.status import named_values
from survindex.cohort.parsing.doubts import Doubt
from survindex.cohort.parsing.quoting import quoted_values
from survindex.cohort.tumours.icd import (
    Span,
    icd9_range,
    icd_range,
    leading_code,
)
from survindex.files.table import Table

_NO_CAUSES = error(
    "cause-of-death-needed",
    "This measure needs the cause of death. Give <cancer_death> with the status codes for a death from the "
    "cancer, or with the codes or ICD ranges (C18-C20) in a column named cause.",
)
_NO_SUCH_DEATH = error("cancer-death-codes-absent", "<cancer_death>: no death in {place}, has those codes.")
_CODE_UNUSED = warning("cancer-death-code-absent", "<cancer_death>: no death in {place}, has {codes:list}.")
_CAUSE_UNKNOWN = warning(
    "cause-unknown",
    "{place}: the cause of death is unknown. These count as deaths from {cause} (<unknown_cause> changes this).",
)
_CANCER_DEATHS = note(
    "cancer-deaths-counted", "By column {place.column}, {cancer:,} of {deaths:# death} were from cancer."
)
_CONVERTED = note("causes-converted", "{place}: these causes are in ICD-9, and count as their ICD-10 codes do.")
_ANSWER = "They count as other causes. If they are the cancer, add their codes, as in <cancer_death={codes}>."
_TOO_BROAD = question(
    "causes-too-broad", "{place}: these causes are coded too broadly to tell if <cancer_death> means them. " + _ANSWER
)
_OTHER_REVISION = question(
    "causes-other-revision", "{place}: these causes are in another revision of the ICD than <cancer_death>. " + _ANSWER
)
_NOT_ICD = question(
    "causes-not-icd", "{place}: these causes may be cancers, but are not in ICD-10 or ICD-9. " + _ANSWER
)
_UNREADABLE = question(
    "causes-unreadable",
    "{place}: these causes ({values:list}) are not ICD codes, so they count as other causes. "
    "If any is the cancer, code it, or add it as it is written, as in <cancer_death={codes},CAUSE>.",
)
_SEVERAL = question(
    "causes-several",
    "{place}: these cells hold several codes, and the cancer is not the first, so they count as other causes. "
    "Keep only the underlying cause in the column, or add them as they are written, as in <cancer_death={codes}>.",
)
_DOUBTS = {"too-broad": _TOO_BROAD, "other-revision": _OTHER_REVISION, "not-icd": _NOT_ICD, "several": _SEVERAL}

_UNKNOWN_ICD10 = ("R96-R99",)
_UNKNOWN_ICD9 = ("798", "799.9")
_UNKNOWN_NUMBERS = ("7777", "7797", "41000", "999", "9999", "99999")
"""NAACCR's codes for no certificate, or none coded; SEER's recode of both; and the usual nines."""
_UNKNOWN_WORDS = re.compile(
    r"unknown|\bunk\b|not (known|available|stated|coded|recorded|first tumou?r)|missing|undetermined|no cod\b|blank"
    r"|^unspecified( cause)?$|^ill.defined$|desconocid|desconhecid|ignorad|inconnu|unbekannt|अज्ञात"
)
_A_DISEASE = re.compile(r"cancer|neoplasm|primary|carcinoma|malignan|origin|site|organism")
_CANCER_LABEL = re.compile(
    r"(dead|died|death)(:|-|of|from|dueto)?cancer|cancerdeath|dead\(attributabletothiscancerdx\)|aliveordeadduetocancer"
)
_OLD_REVISION = re.compile(r"(icd\D*)?0?[678](th\D*)?|(icd\D*)?(sixth|seventh|eighth)\D*")
_COUNTED_AS = {"cancer": Phrase("the cancer"), "other": Phrase("other causes")}


def cancer_deaths(cohort: Cohort, given: Many, unknown_cause: str, messages: Messages) -> Bools:
    """The deaths that have the codes given, or else a status or cause whose label says cancer."""
    table = cohort.table
    column = _column_of_causes(cohort, given)
    place = Place(table.name, column)
    positions, causes = _causes(cohort, column)
    if several(given):
        marked = _with_codes(cohort, column, positions, causes, given, messages)
    else:
        marked = _labelled_cancer(table, column)
    cancer = marked & cohort.dead
    messages.settle()
    if not cancer.any():
        raise InputError(_NO_SUCH_DEATH(place))
    coded = any(cause.icd10 or cause.number for cause in causes)
    unknown = np.array([_is_unknown(cause, among_codes=coded) for cause in causes])[positions] & cohort.dead & ~cancer
    if unknown.any():
        messages.add(_CAUSE_UNKNOWN(table.where(column, unknown), cause=_COUNTED_AS[unknown_cause]))
    if unknown_cause == "cancer":
        cancer = cancer | unknown
    messages.add(_CANCER_DEATHS(place, cancer=int(cancer.sum()), deaths=int(cohort.dead.sum())))
    return cancer


def _column_of_causes(cohort: Cohort, given: Many) -> str:
    columns = [cohort.mapping[field] for field in ("status", "cause") if field in cohort.mapping]
    if columns and several(given):
        return columns[-1]
    for column in columns:
        if _labelled_cancer(cohort.table, column).any():
            return column
    raise InputError(_NO_CAUSES(Place(cohort.table.name, cohort.mapping.get("status"))))


def _labelled_cancer(table: Table, column: str) -> Bools:
    def says_cancer(value: object) -> bool:
        return bool(_CANCER_LABEL.fullmatch(value_key(table.label(column, value))))

    return convert(table.frame[column], says_cancer)


def _causes(cohort: Cohort, column: str) -> tuple[Ints, list[Cause]]:
    """Each row's position in a list of the distinct causes."""
    table = cohort.table
    positions, values = distinct(table.frame[column])
    before_icd9 = np.zeros(len(cohort), dtype=bool)
    if revisions := cohort.mapping.get("cause_revision"):
        before_icd9 = convert(
            table.frame[revisions],
            lambda value: bool(_OLD_REVISION.fullmatch(value_key(table.label(revisions, value)))),
        )
    has_decimals = any(re.fullmatch(r"\d{3}[.,][1-9]", as_text(value)) for value in values)

    def cause(value: object, is_old: bool) -> Cause:
        text, label = as_text(value), table.label(column, value)
        icd10 = leading_code(in_latin_letters(text)) or leading_code(in_latin_letters(label))
        number = icd9_range(text + ".0" if has_decimals and text.isdecimal() and len(text) == 3 else text)
        further = further_codes(in_latin_letters(text)) if icd10 else ()
        return Cause(label, table.spellings(column, value), icd10, None if icd10 else number, is_old, further)

    causes = [cause(value, is_old) for is_old in (False, True)[: 1 + int(before_icd9.any())] for value in values]
    return positions + len(values) * before_icd9, causes


def _with_codes(
    cohort: Cohort, column: str, positions: Ints, causes: list[Cause], given: Many, messages: Messages
) -> Bools:
    """The rows that have one of these codes or labels, or an ICD code within one of these ranges."""
    table = cohort.table
    names = named_values(given, {spelling for cause in causes for spelling in cause.spellings})
    deaths = np.bincount(positions[cohort.dead], minlength=len(causes))
    wanted = WantedCauses(names)
    known = ~np.array([_is_unknown(cause, among_codes=True) for cause in causes])
    if numbers_are_not_icd(causes, deaths * known):
        causes = [
            replace(cause, number=None) if is_known else cause for cause, is_known in zip(causes, known, strict=True)
        ]
    if unlike_icd9(causes, deaths, names):
        causes = [replace(cause, before_icd9=True) for cause in causes]
    verdicts = np.array([wanted.verdict(cause) for cause in causes])

    if (converted := (verdicts == "converted")[positions] & cohort.dead).any():
        messages.add(_CONVERTED(table.where(column, converted)))
    for verdict, kind in _DOUBTS.items():
        if (rows := (verdicts == verdict)[positions] & cohort.dead).any():
            doubtful = [(causes[i], int(deaths[i])) for i in np.flatnonzero(verdicts == verdict)]
            codes = ",".join(dict.fromkeys([*names, *codes_to_add(names, doubtful)]))
            problem = kind(table.where(column, rows), codes=codes)
            _weigh(problem, rows, messages, is_answered=verdict == "not-icd" and not wanted.in_icd_alone)

    counted = np.isin(verdicts, ("cancer", "converted"))
    unreadable = (verdicts == "unreadable") & known
    if deaths[counted].any() and (rows := unreadable[positions] & cohort.dead).any():
        values = quoted_values(table, column, rows, most=5)
        problem = _UNREADABLE(table.where(column, rows), values=values, codes=",".join(names))
        _weigh(problem, rows, messages, is_answered=not wanted.in_icd_alone)

    of_deaths = [causes[i] for i in np.flatnonzero((verdicts != "other") & (deaths > 0))]
    unmatched = {"other", "not-icd", "unreadable"}
    unused = [name for name in names if set(map(WantedCauses([name]).verdict, of_deaths)) <= unmatched]
    if unused and deaths[counted].any():
        messages.add(_CODE_UNUSED(Place(table.name, column), codes=unused))
    return counted[positions]


def _weigh(problem: Problem, rows: Bools, messages: Messages, *, is_answered: bool) -> None:
    """A user who has named some causes in words has seen the rest, and is only reminded of them."""
    if is_answered:
        messages.add(replace(problem, severity="warning"))
    else:
        Doubt(problem, rows, leverage=1).weigh(np.ones(len(rows), dtype=bool), messages)


def _is_unknown(cause: Cause, *, among_codes: bool) -> bool:
    """Among ICD codes, 0 is NAACCR's code for the living."""
    if cause.icd10:
        return _inside(cause.icd10, [icd_range(codes) for codes in _UNKNOWN_ICD10])
    if cause.number and _inside(cause.number, [icd9_range(codes) for codes in _UNKNOWN_ICD9]):
        return True
    numbers = {value_key(spelling.replace(".", "")) for spelling in cause.spellings}
    if numbers & {*_UNKNOWN_NUMBERS, *(["0"] if among_codes else [])}:
        return True
    words = cause.label.casefold().replace("_", " ")
    return not words or bool(_UNKNOWN_WORDS.search(words) and not _A_DISEASE.search(words))


def _inside(code: Span, spans: list[Span | None]) -> bool:
    return any(first <= code[0] and code[1] <= last for first, last in filter(None, spans))
