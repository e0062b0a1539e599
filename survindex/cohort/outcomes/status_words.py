"""The words that clearly mean alive, dead or lost, in English, Spanish, French, Portuguese, German and Italian."""

import re
from enum import IntEnum

from survindex.base.values import name_key, value_key
from survindex.cohort.parsing.labels import without_accents
from survindex.cohort.parsing.words import NO, NOT_KNOWN, YES
from survindex.files.table import Table


class Vital(IntEnum):
    UNKNOWN = 0
    ALIVE = 1
    DEAD = 2
    LOST = 3


_ALIVE = r"alive|living|viv[oa]s?|vivante?s?|en vie|vivente|in vita|lebt|lebend(ig)?|am leben"
_DEAD = (
    r"dead|died|death|deceased|expired|muert[oae]s?|fallecid[oa]s?|fallecio|difunt[oa]|defuncion|exitus"
    r"|decedee?s?|deces|dcd|mort[oae]?s?|obito|falecid[oa]s?|faleceu|tot|verstorben|gestorben|decedut[oa]|decesso"
)
_LOST = (
    r"lost|perdid[oa]s?|perda de (seguimento|acompanhamento)|perdue?s?|pers[oa]|emigrad[oa]|emigrat[oa]|emigree?"
    r"|(unbekannt )?verzogen|weggezogen|ausgewandert"
)
_DENIED = rf"(?!\W*({'|'.join(NO)})$)"
_NO_DEATH = rf"(?!.*(?<!\bno )(?<!\bnot )\b({_DEAD})\b)"
_NO_DOUBT = rf"(?!.*\b({_LOST})\b|\W*(or|ou?|oder) ({NOT_KNOWN})$)"
_CLEAR_LABELS = (
    (Vital.LOST, re.compile(rf"({_LOST})\b{_DENIED}{_NO_DEATH}.*|l(t)?fu|pdv|emigrated|migrated")),
    (Vital.ALIVE, re.compile(rf"({_ALIVE})\b{_DENIED}(?!.*\b({_DEAD})\b(?<!death)).*|censored|censurad[oa]|censuree?")),
    (Vital.DEAD, re.compile(rf"({_DEAD})\b{_DENIED}{_NO_DOUBT}(?!.*\b({_ALIVE})\b(?<!living)).*|(cancer|other) death")),
    (Vital.UNKNOWN, re.compile(rf"|{NOT_KNOWN}")),
)
_ASKS_IF_DEAD = re.compile(rf"(is)?({_DEAD})|event[oe]?|evenement")
_ASKS_IF_ALIVE = re.compile(rf"(is)?({_ALIVE.replace(' ', '')})")


def clear_meaning(label: str) -> Vital | None:
    """None for a label with words of two meanings, such as `Lost to follow-up, died`."""
    text = without_accents(label).casefold().replace("_", " ")
    return next((vital for vital, pattern in _CLEAR_LABELS if pattern.fullmatch(text)), None)


def yes_or_no(table: Table, column: str) -> dict[str, Vital]:
    """What 0, 1, yes and no mean unaided, by `value_key`. Codes with labels that are not clear may mean anything."""
    name = name_key(without_accents(column))
    if _ASKS_IF_ALIVE.fullmatch(name):
        yes, no = Vital.ALIVE, Vital.DEAD
    elif name == "status" or _ASKS_IF_DEAD.fullmatch(name):
        yes, no = Vital.DEAD, Vital.ALIVE
    else:
        return {}
    words = {} if name == "status" else dict.fromkeys((*YES, "sí", "sì"), yes) | dict.fromkeys((*NO, "não"), no)
    labels = {code: value_key(label) for code, label in table.labels.get(column, {}).items()}
    codes = {"0": no, "1": yes}
    return words | {
        code: vital for code, vital in codes.items() if code not in labels or words.get(labels[code]) == vital
    }
