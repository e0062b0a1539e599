"""How each cancer came to be known: from a death alone, or under the microscope.

Words, in a value or its label, win over the usual meaning of its code. Where they say nothing, the code counts.
"""

import re
from collections.abc import Callable, Mapping

from survindex.base.conventions import Bools
from survindex.cohort.parsing.column_values import NEGATION, NO, YES, ColumnValues, Value
from survindex.files.table import Table

DEATH_ONLY_CODES = {"basis": ("0",), "reporting_source": ("6", "7"), "dco": YES, "time_flag": ()}
_MICROSCOPIC_CODES = {"basis": ("5", "6", "7", "8"), "confirmation": ("1", "2", "3", "4")}
"""`basis` has IARC's codes, as CanReg5 does. `reporting_source` and `confirmation` have NAACCR's."""

CERTIFICATE = (
    r"\b(dco|dc only|scd|sdo)\b|death ?cert|cert\w* (of |de |du )?(death|def|deces|obito|muerte)"
    r"|(declaracao|atestado|acta|acte|boletin) de (obito|def|deces)|^(dc|(solo|somente|apenas) (cd|do|certificado))$"
)
ONLY = r"\b(dco|scd|sdo|only|solo|solamente|unicamente|seul|seule|seulement|uniquement|somente|apenas|so)\b"
_AUTOPSY = (
    r"autopsy ?only|^(solo |somente |apenas )?(autops|necrops)(y|ia|ie)( seule| seulement| uniquement| solamente)?$"
)
_TRACED_BACK = r"\b(dcn|dci|notified|initiated|traced?)\b"
_MICROSCOPIC = (
    r"h[iy]stol|histop|\bhisto?\b|c[iy]tol|microscop|ha?ematol|anatomo ?pat|^mv$|^(biops(y|ia|ie)|pathology)$"
)
_OTHER_BASIS = (
    r"clini|imag|radiol|x ray|ultras|endosc|surg|cirug|cirurg|chirurg|laborator|marker|marcador|marqueur|bio(ch|qu)"
    r"|visuali|hospital|physician|unknown|not known|missing|desconoc|inconnu|ignorad|desconhec"
    r"|^(other|otro|autre|outro)"
)


def known_from_death_only(table: Table, mapping: Mapping[str, str]) -> Bools | None:
    """Death certificate or autopsy only; None if the file cannot say."""
    return _any_of(table, mapping, DEATH_ONLY_CODES, death_only_values)


def microscopically_verified(table: Table, mapping: Mapping[str, str]) -> Bools | None:
    return _any_of(table, mapping, _MICROSCOPIC_CODES, _microscopic_values)


def _any_of(
    table: Table,
    mapping: Mapping[str, str],
    fields: Mapping[str, object],
    choose: Callable[[ColumnValues, str], list[Value] | None],
) -> Bools | None:
    found = None
    for field in fields:
        if field in mapping:
            column = ColumnValues.of(table, mapping[field])
            if (values := choose(column, field)) is not None:
                found = column.rows(values) if found is None else found | column.rows(values)
    return found


def says_death_only(value: Value) -> bool:
    return (value.affirms(CERTIFICATE) and not value.says(_TRACED_BACK)) or value.affirms(_AUTOPSY)


def is_understood(value: Value) -> bool:
    """Whether its words are those of some basis of diagnosis."""
    return value.says(f"{CERTIFICATE}|{_AUTOPSY}|{_MICROSCOPIC}|{_OTHER_BASIS}")


def death_only_values(column: ColumnValues, field: str) -> list[Value] | None:
    """None if this column cannot say."""
    codes = DEATH_ONLY_CODES[field]
    by_words = [value for value in column.filled if says_death_only(value)]
    if not codes:
        return by_words or None
    if field == "dco":
        unworded = [value for value in column.filled if value.words not in NO and not is_understood(value)]
        return by_words + [value for value in unworded if value.words in codes or value.code in codes]
    return by_words + _by_code(column, codes) if _has_usual_codes(column, field) else by_words


def _microscopic_values(column: ColumnValues, field: str) -> list[Value] | None:
    by_words = [value for value in column.filled if _says_microscopic(value)]
    if _has_usual_codes(column, field):
        return by_words + _by_code(column, _MICROSCOPIC_CODES[field])
    return by_words or None


def _says_microscopic(value: Value) -> bool:
    """Each clause counts by itself, as in `Positive exfoliative cytology, no positive histology`."""
    if value.says(r"^(unknown|desconoc|inconnu|ignorad)|\b(not done|negative)\b"):
        return False
    return value.affirms(_MICROSCOPIC) and not re.search(f"{NEGATION} (confirm|verif)", value.words)


def _by_code(column: ColumnValues, codes: tuple[str, ...]) -> list[Value]:
    return [value for value in column.filled if not is_understood(value) and {value.code, value.words} & set(codes)]


def _has_usual_codes(column: ColumnValues, field: str) -> bool:
    """False if the label for a death certificate is on another code than usual, and on that alone."""
    labelled = {value.code for value in column.filled if value.code.isdecimal() and value.affirms(CERTIFICATE)}
    return field not in DEATH_ONLY_CODES or not labelled or bool(labelled & set(DEATH_ONLY_CODES[field]))
