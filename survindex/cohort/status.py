"""Vital status from codes or labels. A coding that could be upside down is never guessed."""

import re
from enum import IntEnum

import numpy as np

from survindex.base.conventions import Ints
from survindex.base.options import Many, comma_separated, several
from survindex.base.problems import InputError, Messages
from survindex.base.values import as_text, distinct, listed, name_key, value_key
from survindex.cohort.options import CaseOptions
from survindex.files.table import Table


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


def read_status(table: Table, column: str, options: CaseOptions, messages: Messages) -> Ints:
    """Each row's Vital."""
    codes, values = distinct(table.frame[column])
    counts = np.bincount(codes)
    keys = [value_key(value) for value in values]
    shown = {key: _shown(table, column, v, n) for key, v, n in zip(keys, values, counts, strict=True)}
    labelled = {key: _clear(table.label(column, value)) for key, value in zip(keys, values, strict=True)}
    spellings = {key: table.spellings(column, value) for key, value in zip(keys, values, strict=True)}
    meaning = _named(table, column, spellings, options, messages)
    dead_is_named = bool(several(options.dead))
    for key, vital in labelled.items():
        if vital is not None and not (vital == Vital.DEAD and dead_is_named):
            meaning.setdefault(key, vital)
    left = [key for key in labelled if key not in meaning]

    def ask(question: str) -> InputError:
        rows = np.isin(codes, [i for i, key in enumerate(keys) if key in left])
        values = listed(sorted({shown[key] for key in left}))
        return InputError(f"{table.where(column, rows)}: the meaning of {values} is not clear. {question}")

    if left and not dead_is_named:
        yes_no = _yes_no(column, table)
        if any(key not in yes_no for key in left):
            raise ask("Name the codes for dead and alive, for example --dead 1,2 --alive 0, and any --lost.")
        meaning |= {key: yes_no[key] for key in left}
    elif left and not several(options.alive):
        if len(left) > 1 or labelled[left[0]] is not None or Vital.ALIVE in meaning.values():
            raise ask("Add each to --dead or --lost, or give --alive, and the rest are excluded as unknown.")
        meaning[left[0]] = Vital.ALIVE
    groups = {v: sorted({shown[k] for k in shown if meaning.get(k, Vital.UNKNOWN) == v}) for v in Vital}
    messages.note("Vital status: " + "; ".join(f"{v.name.lower()} = {listed(g)}" for v, g in groups.items() if g))
    return np.array([meaning.get(key, Vital.UNKNOWN) for key in keys], dtype=np.int64)[codes]


def _yes_no(column: str, table: Table) -> dict[str, Vital]:
    """What 0 and 1 mean unaided. Codes with labels that are not clear may mean anything."""
    name = name_key(column)
    labels = {code: value_key(label) for code, label in table.labels.get(column, {}).items()}
    words = _YES_NO_WORDS if name in ("dead", "died", "event") else {}
    if name not in ("status", "dead", "died", "event"):
        return {}
    plain = {code: v for code, v in _YES_NO.items() if code not in labels or words.get(labels[code]) == v}
    return plain | words


def _clear(label: str) -> Vital | None:
    text = label.casefold().replace("_", " ")
    return next((vital for vital, pattern in _CLEAR_LABELS if re.fullmatch(pattern, text)), None)


def _named(
    table: Table, column: str, spellings: dict[str, set[str]], options: CaseOptions, messages: Messages
) -> dict[str, Vital]:
    meaning: dict[str, Vital] = {}
    known = set().union(*spellings.values())
    for vital, given in ((Vital.DEAD, options.dead), (Vital.ALIVE, options.alive), (Vital.LOST, options.lost)):
        option, names = f"--{vital.name.lower()}", named_values(given, known)
        absent = [name for name in names if value_key(name) not in known]
        if absent and vital == Vital.DEAD and len(absent) == len(names) and len(spellings) > 1:
            raise InputError(f"{option}: no row of {table.name}, column {column}, is {listed(absent)}.")
        if absent:
            messages.warn(f"{option}: no row of {table.name}, column {column}, is {listed(absent)}.")
        for key in (key for key, ways in spellings.items() if ways & set(map(value_key, names))):
            if meaning.setdefault(key, vital) != vital:
                raise InputError(f"One status is given to both --{meaning[key].name.lower()} and {option}.")
    return meaning


def named_values(given: Many, known: set[str]) -> list[str]:
    """Split at commas, unless the whole is a label that holds one."""
    return [name for item in several(given) for name in ([item] if value_key(item) in known else comma_separated(item))]


def _shown(table: Table, column: str, value: object, count: int) -> str:
    """A status for a message. A rare or date-like value may be a patient's detail in the wrong column."""
    code, label = as_text(value), table.label(column, value)
    if label != code:
        return f"{code} ({label})"
    safe = len(code) <= 2 or (not re.search(r"\d{3}|\d\D+\d", code) and count >= 10)
    return (code or "(empty)") if safe or _clear(code) is not None else "(a rare value)"
