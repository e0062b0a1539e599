"""How each cancer came to be known: from a death alone, or under the microscope."""

import re
from collections.abc import Mapping
from functools import partial

from survindex.base.conventions import Bools
from survindex.base.values import convert, value_key
from survindex.files.table import Table

_DEATH_ONLY = {"basis": ("0",), "reporting_source": ("6", "7"), "dco": ("1", "y", "yes", "true")}
_MICROSCOPIC = {"basis": ("5", "6", "7", "8"), "confirmation": ("1", "2", "3", "4")}
"""`basis` has IARC's codes, as CanReg5 does. `reporting_source` and `confirmation` have NAACCR's."""
_DEATH_ONLY_WORDS = r"^dco\b|death.?cert|autopsy.?only|^autopsy$"
_MICROSCOPIC_WORDS = r"^(?!.*\b(no|non|not|without)\b).*(histol|cytol|microscop|haematol)"


def known_from_death_only(table: Table, mapping: Mapping[str, str]) -> Bools | None:
    """Death certificate or autopsy only; None if the file cannot say."""
    return _any_of(table, mapping, _DEATH_ONLY, _DEATH_ONLY_WORDS)


def microscopically_verified(table: Table, mapping: Mapping[str, str]) -> Bools | None:
    return _any_of(table, mapping, _MICROSCOPIC, _MICROSCOPIC_WORDS)


def _any_of(table: Table, mapping: Mapping[str, str], codes: Mapping[str, tuple[str, ...]], words: str) -> Bools | None:
    """Words, in a value or its label, win over the usual meaning of its code."""

    def applies(field: str, value: object) -> bool:
        label = table.label(mapping[field], value).lower()
        return bool(re.search(words, label)) or value_key(label) in codes[field]

    found = None
    for field in codes:
        if field in mapping:
            marked = convert(table.frame[mapping[field]], partial(applies, field))
            found = marked if found is None else found | marked
    return found
