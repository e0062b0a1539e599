"""Cells as labels. `None` and `-` are no age and no date, but they may well be a treatment or a test's result."""

import re
import unicodedata

from survindex.base.values import as_text, unguard, value_key
from survindex.files.table import Table

_MAY_BE_A_LABEL = re.compile(r"none|[-–?]|na|n/a", re.IGNORECASE)
STANDS_FOR_MISSING = re.compile(r"\?|na|n/a", re.IGNORECASE)
"""What stands for missing in a column that has no empty cell, as in a file from R."""
_ACCENTS = re.compile("[\u0300-\u036f]")


def cell_text(value: object) -> str:
    """Like `as_text`, but empty only for what is surely missing: a blank, NaN, NULL, #N/A or a dot."""
    if isinstance(value, str) and _MAY_BE_A_LABEL.fullmatch(written := unguard(value.strip())):
        return written
    return as_text(value)


def label_key(value: object) -> str:
    """Like `value_key`, but empty only where `cell_text` is."""
    return value_key(value) or cell_text(value).casefold()


def label_of(table: Table, column: str, value: object) -> str:
    return table.label(column, value) or cell_text(value)


def label_keys(table: Table, column: str, value: object) -> set[str]:
    """What a user may call this value: its code or its label."""
    return {label_key(value), label_key(label_of(table, column, value))}


def without_accents(text: str) -> str:
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", text))
