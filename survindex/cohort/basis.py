"""How each cancer came to be known: from a death alone, or under the microscope."""

import re
from collections.abc import Mapping

from survindex.base.conventions import Bools
from survindex.base.values import convert, value_key
from survindex.files.table import Table

_DEATH_ONLY = {"basis": ("0",), "reporting_source": ("6", "7"), "dco": ("1", "y", "yes", "true")}
_MICROSCOPIC = {"basis": ("5", "6", "7", "8"), "confirmation": ("1", "2", "3", "4")}
"""`basis` has IARC's codes, as CanReg5 does. `reporting_source` and `confirmation` have NAACCR's."""


def known_from_death_only(table: Table, mapping: Mapping[str, str]) -> Bools | None:
    """Death certificate or autopsy only; None if the file cannot say."""
    return _any_of(table, mapping, _DEATH_ONLY, r"^dco\b|death.?cert|autopsy.?only|^autopsy$")


def microscopically_verified(table: Table, mapping: Mapping[str, str]) -> Bools | None:
    return _any_of(table, mapping, _MICROSCOPIC, r"^(?!.*\b(no|non|not|without)\b).*(histol|cytol|microscop|haematol)")


def _any_of(table: Table, mapping: Mapping[str, str], codes: Mapping[str, tuple[str, ...]], words: str) -> Bools | None:
    """Words, in a value or its label, win over the usual meaning of its code."""
    found = None
    for field in (field for field in codes if field in mapping):

        def applies(value: object, field: str = field) -> bool:
            label = table.label(mapping[field], value).lower()
            return bool(re.search(words, label)) or value_key(label) in codes[field]

        marked = convert(table.frame[mapping[field]], applies)
        found = marked if found is None else found | marked
    return found
