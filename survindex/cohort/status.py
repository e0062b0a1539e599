"""Vital status from codes or labels. A coding that could be upside down is never guessed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from survindex.base.conventions import Ints
from survindex.base.options import Many, comma_separated, several
from survindex.base.problems import (
    InputError,
    Messages,
    Phrase,
    Place,
    Problem,
    ProblemKind,
    Setting,
    error,
    joined,
    note,
    warning,
)
from survindex.base.values import as_text, distinct, name_key, value_key
from survindex.cohort.case_file import CaseFile
from survindex.cohort.options import CaseOptions
from survindex.files.table import Table

_UNCLEAR = error(
    "status-unclear",
    "{place}: the meaning of {values:list} is not clear. "
    "Name the codes for dead and alive, for example <dead=1,2> <alive=0>, and any <lost>.",
)
_LEFT_OVER = error(
    "status-codes-left-over",
    "{place}: the meaning of {values:list} is not clear. "
    "Add each to <dead> or <lost>, or give <alive>, and the rest are excluded as unknown.",
)
_NO_ROW = "{option}: no row of {place}, is {values:list}."
_NO_DEAD_CODE_FOUND = error("dead-codes-absent", _NO_ROW)
_CODE_NOT_FOUND = warning("status-code-absent", _NO_ROW)
_TWO_MEANINGS = error("status-code-given-twice", "One status is given to both {first} and {second}.")
_MEANINGS = note("status-meanings", "Vital status: {meanings}")


class Vital(IntEnum):
    UNKNOWN = 0
    ALIVE = 1
    DEAD = 2
    LOST = 3


_CLEAR_LABELS = (
    (Vital.LOST, r"lost\b.*|l(t)?fu|emigrated|migrated"),
    (Vital.ALIVE, r"(alive|living)\b(?!.*\b(dead|died)\b).*|censored"),
    (Vital.DEAD, r"(dead|died|death|deceased|expired)\b(?!.*\balive\b).*|(cancer|other) death"),
    (Vital.UNKNOWN, r"|unknown|not known|missing|unk"),
)
_YES_NO = {"0": Vital.ALIVE, "1": Vital.DEAD}
_YES_NO_WORDS = {"no": Vital.ALIVE, "false": Vital.ALIVE, "yes": Vital.DEAD, "true": Vital.DEAD}
_YES_NO_COLUMNS = ("dead", "died", "event")

_EMPTY = Phrase("(empty)")
_RARE = Phrase("(a rare value)")
_FEWEST_ROWS_TO_QUOTE = 10


@dataclass(frozen=True)
class _Code:
    """One value of the status column."""

    shown: str | Phrase
    labelled: Vital | None
    """What its label means, if that is clear."""
    spellings: set[str]


def read_status(file: CaseFile) -> Ints:
    """Each row's Vital: as the options say, or else as a clear label says, or else by 0 and 1."""
    table, column, options, messages = file.table, file.mapping["status"], file.options, file.messages
    positions, values = distinct(table.frame[column])
    keys = [value_key(value) for value in values]
    codes = {}
    for key, value, count in zip(keys, values, np.bincount(positions), strict=True):
        codes[key] = _Code(
            shown=_shown(table, column, value, count),
            labelled=_clear(table.label(column, value)),
            spellings=table.spellings(column, value),
        )
    meaning = _named(Place(table.name, column), codes, options, messages)
    dead_is_named = bool(several(options.dead))
    for key, code in codes.items():
        if code.labelled is not None and not (code.labelled == Vital.DEAD and dead_is_named):
            meaning.setdefault(key, code.labelled)
    left = [key for key in codes if key not in meaning]

    def unclear(kind: ProblemKind) -> InputError:
        rows = np.isin(positions, [position for position, key in enumerate(keys) if key in left])
        return InputError(kind(table.where(column, rows), values=_in_order(codes[key] for key in left)))

    if left and not dead_is_named:
        yes_no = _yes_no(column, table)
        if any(key not in yes_no for key in left):
            raise unclear(_UNCLEAR)
        meaning |= {key: yes_no[key] for key in left}
    elif left and not several(options.alive):
        if len(left) > 1 or codes[left[0]].labelled is not None or Vital.ALIVE in meaning.values():
            raise unclear(_LEFT_OVER)
        meaning[left[0]] = Vital.ALIVE
    meaning = dict.fromkeys(codes, Vital.UNKNOWN) | meaning
    messages.add(_meanings_note(Place(table.name, column), codes, meaning))
    return np.array([meaning[key] for key in keys], dtype=np.int64)[positions]


def _meanings_note(place: Place, codes: dict[str, _Code], meaning: dict[str, Vital]) -> Problem:
    clauses = []
    for vital in Vital:
        values = _in_order(code for key, code in codes.items() if meaning[key] == vital)
        if values:
            clauses.append(Phrase("{vital} = {values:list}", vital=vital.name.lower(), values=values))
    return _MEANINGS(place, meanings=joined("; ", clauses))


def _in_order(codes: Iterable[_Code]) -> list[str | Phrase]:
    """The codes as a message lists them, without repeats."""
    shown = {code.shown for code in codes}
    return sorted(shown, key=lambda text: text if isinstance(text, str) else text.template)


def _yes_no(column: str, table: Table) -> dict[str, Vital]:
    """What 0 and 1 mean unaided. Codes with labels that are not clear may mean anything."""
    name = name_key(column)
    if name not in ("status", *_YES_NO_COLUMNS):
        return {}
    labels = {code: value_key(label) for code, label in table.labels.get(column, {}).items()}
    words = _YES_NO_WORDS if name in _YES_NO_COLUMNS else {}
    plain = {code: vital for code, vital in _YES_NO.items() if code not in labels or words.get(labels[code]) == vital}
    return plain | words


def _clear(label: str) -> Vital | None:
    text = label.casefold().replace("_", " ")
    return next((vital for vital, pattern in _CLEAR_LABELS if re.fullmatch(pattern, text)), None)


def _named(place: Place, codes: dict[str, _Code], options: CaseOptions, messages: Messages) -> dict[str, Vital]:
    """The meanings that `dead`, `alive` and `lost` give."""
    meaning: dict[str, Vital] = {}
    known = {spelling for code in codes.values() for spelling in code.spellings}
    for vital, given in ((Vital.DEAD, options.dead), (Vital.ALIVE, options.alive), (Vital.LOST, options.lost)):
        names = named_values(given, known)
        absent = [name for name in names if value_key(name) not in known]
        if absent:
            nobody_died = vital == Vital.DEAD and absent == names and len(codes) > 1
            kind = _NO_DEAD_CODE_FOUND if nobody_died else _CODE_NOT_FOUND
            messages.add(kind(place, option=_option_for(vital), values=absent))
        wanted = set(map(value_key, names))
        for key, code in codes.items():
            if not code.spellings & wanted:
                continue
            if key in meaning:
                raise InputError(_TWO_MEANINGS(place, first=_option_for(meaning[key]), second=_option_for(vital)))
            meaning[key] = vital
    return meaning


def _option_for(vital: Vital) -> Setting:
    return Setting(vital.name.lower())


def named_values(given: Many, known: set[str]) -> list[str]:
    """Split at commas, unless the whole is a label that holds one."""
    names: list[str] = []
    for item in several(given):
        names += [item] if value_key(item) in known else comma_separated(item)
    return names


def _shown(table: Table, column: str, value: object, count: int) -> str | Phrase:
    """A status for a message. A rare or date-like value may be a patient's detail in the wrong column."""
    code = as_text(value)
    label = table.label(column, value)
    if label != code:
        return f"{code} ({label})"
    if not code:
        return _EMPTY
    like_a_date = re.search(r"\d{3}|\d\D+\d", code)
    safe = len(code) <= 2 or (not like_a_date and count >= _FEWEST_ROWS_TO_QUOTE)
    return code if safe or _clear(code) is not None else _RARE
