"""A tumour's behaviour from any column that shows it: in words, as a flag, as a stage or after a morphology."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from survindex.base.problems import Messages
from survindex.cohort.columns import flags
from survindex.cohort.columns.field_names import plain_key
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.column_values import ColumnValues, Value
from survindex.cohort.parsing.recoding import recoded

BEHAVIOUR_NAME = r"behav|^beh(\d|icd|code|$)|^comport|^comp$|^dignit"
STAGE_NAME = r"stage|estadi|^stade|etapa|exten[ts]|^tnm|^[cp]?t$"
AS_CODES = " (as ICD-O codes)"
ICD10_NEOPLASM = r"(?i)(c\d\d|d[0-3]\d|d4[0-8])(\.?\d{1,2}|x)?\b"
_IN_SITU_FLAG = r"(is|flag)?(carcinoma)?(insitu|benign[oa]?|noninvasive)(flag|yn)?"
_INVASIVE_FLAG = r"(is|flag)?(invasi(ve|vo|f)|invasor|malign(ant|o|e|ancy))(flag|yn)?"

_UNKNOWN = -1
_IN_SITU = 2
_MALIGNANT = 3
_CODES = ("0", "1", "2", "3", "6", "9")
_BY_ICD10 = {r"d0": _IN_SITU, r"d([12]|3[0-6])": 0, r"d(3[7-9]|4[0-48])": 1}
"""D45-D47 are left open, since ICD-O-3 holds most of them to be malignant."""
_NEARLY_ALL = 0.9
_WORDS = {
    r"\b(non?|not|nao) ?(invasi|infiltr)|\bpre ?invasi": _IN_SITU,
    r"^benign|^benin|\b(non?|not|nao) ?malign": 0,
    r"uncertain|borderline|inciert|incert|limitrofe|no longer reportable": 1,
    r"\bin ?situ\b|^[cp]?tis\b|^(cis|dcis|lcis)$|^(stage |estadio |stade )?0 ?(is|a)$": _IN_SITU,
    r"malign|\bmalin\b|invas|infiltr": _MALIGNANT,
}
_BOTH = (
    r"(?<!non )(?<!no )\b(invas|infiltr|locali[sz]).*in ?situ"
    r"|in ?situ.*\b(and|with|or|y|con|et|avec|e|com) (inv|inf|loc)"
)
_IN_ENGLISH = r"benign|uncertain|borderline|in.?situ|(non.?|not )malignant"
_AFTER_A_SLASH = re.compile(r"(?:m?-?[89]\d{3} ?)?/([0-369])(?![\d/])", re.IGNORECASE)
_STAGE_ZERO = r"^(stage |estadio |stade )?0$"
_ROMAN_STAGE = r"^(stage |estadio |stade )?(i{1,3}|iv)[abc]?$"


def is_flag(column: str) -> bool:
    return bool(re.fullmatch(f"{_IN_SITU_FLAG}|{_INVASIVE_FLAG}", plain_key(column)))


def flag_mark(column: ColumnValues) -> bool | None:
    """Whether it is a yes or a no that marks a tumour as not malignant. None unless the column is such a flag."""
    if not is_flag(column.name) or not flags.is_yes_or_no(column):
        return None
    return bool(re.fullmatch(_IN_SITU_FLAG, plain_key(column.name)))


def holds_icd10(column: ColumnValues) -> bool:
    """Whether nearly every record has a neoplasm's code, as it would not for causes of death or other diseases."""
    coded = sum(value.count for value in column.values if re.match(ICD10_NEOPLASM, value.text))
    return coded >= _NEARLY_ALL * len(column.positions)


def behaviour_codes(column: ColumnValues) -> dict[Value, int]:
    """ICD-O's code for each value; -1 where it does not say."""
    if (mark := flag_mark(column)) is not None:
        in_situ = flags.flagged(column.filled, by=mark)
        return {value: _IN_SITU if value in in_situ else _UNKNOWN for value in column.values}
    if holds_icd10(column):
        return {value: _by_icd10(value) for value in column.values}
    by_words = {value: _by_words(value) for value in column.values}
    name = plain_key(column.name)
    if any(value.says(_ROMAN_STAGE) for value in column.filled):
        return {value: _IN_SITU if value.says(_STAGE_ZERO) else code for value, code in by_words.items()}
    coded = [value for value in column.filled if value.code in _CODES]
    labels_disagree = any(by_words[value] not in (_UNKNOWN, min(int(value.code), _MALIGNANT)) for value in coded)
    if re.search(STAGE_NAME, name) or (labels_disagree and not re.search(BEHAVIOUR_NAME, name)):
        return by_words
    return by_words | {value: int(value.code) for value in coded if by_words[value] == _UNKNOWN}


def not_malignant_values(column: ColumnValues, *, by_code: bool = True) -> list[Value]:
    """Without `by_code`, a bare number counts only as a stage 0 among Roman numerals."""
    marked = [value for value, code in behaviour_codes(column).items() if 0 <= code < _MALIGNANT]
    among_stages = any(value.says(_ROMAN_STAGE) for value in column.filled)
    return [value for value in marked if by_code or among_stages or _by_words(value) != _UNKNOWN]


def _by_icd10(value: Value) -> int:
    return next((code for start, code in _BY_ICD10.items() if re.match(start, value.text.lower())), _UNKNOWN)


def _by_words(value: Value) -> int:
    if found := _AFTER_A_SLASH.match(value.label):
        return int(found[1])
    if value.says(_BOTH):
        return _MALIGNANT
    return next((code for words, code in _WORDS.items() if value.says(words)), _UNKNOWN)


def with_behaviour_coded(file: CaseFile) -> CaseFile:
    """Unless the column has ICD-O's own codes or words, take the behaviour from a copy that has.

    The column itself stays as it is, because it may also be a stage to report by.
    """
    if "behaviour" not in file.mapping:
        return file
    corrected = recoded(replace(file, messages=Messages(silent=True), doubts=[]))
    column = ColumnValues.of(corrected.table, file.mapping["behaviour"])
    codes = behaviour_codes(column)
    if (mark := flag_mark(column)) is not None:
        flags.doubt_unclear(file, column, by=mark)
    if all((0 <= code < _MALIGNANT) == _plainly_not_malignant(value) for value, code in codes.items()):
        return file
    name = column.name + AS_CODES
    coded = np.array([codes[value] for value in column.values])[column.positions]
    frame = file.table.frame.assign(**{name: pd.array(np.where(coded < 0, np.nan, coded), dtype="Int8")})
    return replace(file, table=replace(file.table, frame=frame), mapping={**file.mapping, "behaviour": name})


def _plainly_not_malignant(value: Value) -> bool:
    if value.says(_IN_ENGLISH):
        return True
    return value.code.lstrip("/") in ("0", "1", "2") and not value.says("malignant|invasive")
