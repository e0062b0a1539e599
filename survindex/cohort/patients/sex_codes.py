"""What each value of a sex column means, as far as the column itself and the options show."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Ints
from survindex.base.values import as_text, distinct, name_key, sex_code, value_key
from survindex.cohort.parsing.doubts import MOST_TOUCHED
from survindex.cohort.parsing.labels import without_accents
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.cohort.parsing.words import NO, NOT_KNOWN, YES
from survindex.files.table import Table

UNKNOWN = 0
MALE = 1
FEMALE = 2
OTHER_SEX = {MALE: FEMALE, FEMALE: MALE}

_INITIALS = (
    ("h", "m"),  # hombre, mujer; homem, mulher
    ("h", "f"),  # homme, femme
    ("h", "d"),  # home, dona
    ("u", "d"),  # uomo, donna
    ("m", "w"),  # männlich, weiblich
    ("m", "k"),  # mężczyzna, kobieta; man, kvinna
    ("m", "z"),  # muž, žena
    ("e", "k"),  # Turkish
    ("l", "p"),  # laki-laki, perempuan
    ("b", "g"),  # boy, girl
)
"""Male, then female. M with V is not here: it is man and vrouw, but also mujer and varón."""
_NEITHER_SEX = re.compile(
    rf"{NOT_KNOWN}|[89]+|-[19]+|[uxio]|n[dkrs]|other.*|otr[oa]s?|outr[oa]s?|autres?|altro|divers.*|in(de)?ter.*"
    r"|trans.*|third.*|hermaphro.*|non.?binary|both"
)
_USUAL_SHARE_OF_ZEROS = 0.1


@dataclass(frozen=True)
class SexCode:
    """One value of the column, in all its spellings."""

    text: str
    label: str
    spellings: frozenset[str]
    records: int
    share: float

    @property
    def key(self) -> str:
        return value_key(self.text)

    @property
    def word(self) -> str:
        return without_accents(self.label).casefold().replace("_", " ").rstrip(".")

    @property
    def is_frequent(self) -> bool:
        return self.share >= MOST_TOUCHED

    @property
    def is_quotable(self) -> bool:
        return self.records >= FEWEST_TO_QUOTE

    @property
    def is_spelt_out(self) -> bool:
        return len(self.word) > 1 and not self.word.isdecimal() and sex_code(self.label) != UNKNOWN

    @property
    def is_neither(self) -> bool:
        """Whether it is a usual way to write that the sex is not known, or is neither male nor female."""
        return not self.word or bool(_NEITHER_SEX.fullmatch(self.word))


def sex_codes(table: Table, column: str) -> tuple[Ints, list[SexCode]]:
    """Each row's position among the column's codes, which are in order of their number of records."""
    positions, values = distinct(table.frame[column])
    counts = np.bincount(positions, minlength=len(values))
    keys = list(map(value_key, values))
    same: dict[str, list[int]] = {}
    for position, key in enumerate(keys):
        same.setdefault(key, []).append(position)
    codes = []
    for members in same.values():
        value = values[members[int(counts[members].argmax())]]
        records = int(counts[members].sum())
        spellings = frozenset(table.spellings(column, value))
        codes.append(SexCode(as_text(value), table.label(column, value), spellings, records, records / len(positions)))
    in_order = sorted(zip(same, codes, strict=True), key=lambda pair: (-pair[1].records, pair[0]))
    place = {key: position for position, (key, _) in enumerate(in_order)}
    return np.array([place[key] for key in keys], dtype=np.int64)[positions], [code for _, code in in_order]


def usual_meaning(code: SexCode) -> int:
    """By its label, or else by its code."""
    return sex_code(code.label) or (UNKNOWN if code.is_neither else sex_code(code.text))


def plain_meanings(codes: list[SexCode], column: str) -> dict[SexCode, int]:
    """The codes whose meaning is certain without any option."""
    meanings = {code: UNKNOWN for code in codes if code.is_neither}
    meanings |= {code: sex for code in codes if (sex := usual_meaning(code))}
    if sex := _sex_in_name(column):
        meanings = _as_yes_or_no(codes, sex, meanings)
    meanings |= _by_initials(codes)
    return _zero_as_unknown(codes) | meanings


def _sex_in_name(column: str) -> int:
    word = re.sub(r"^(is|sexo?|gender)|(sex|gender|yn|01)$", "", name_key(column))
    return sex_code(word) if len(word) > 1 else UNKNOWN


def _as_yes_or_no(codes: list[SexCode], sex: int, usual: dict[SexCode, int]) -> dict[SexCode, int]:
    """In a column named for one sex. If it has a 2, then 1 and 2 could be the sexes, or yes and no."""
    in_words = {code: meaning for code, meaning in usual.items() if not (meaning and code.word.isdecimal())}
    answers = {code: sex for code in codes if code.word in ("1", *YES)}
    answers |= {code: OTHER_SEX[sex] for code in codes if code.word in ("0", *NO)}
    if any(code.word == "2" and code.is_frequent for code in codes):
        return usual if sex == MALE else in_words
    return in_words | answers


def _by_initials(codes: Iterable[SexCode]) -> dict[SexCode, int]:
    """A letter alone settles nothing, but the two commonest as a pair may."""
    letters = {code.word: code for code in codes if len(code.word) == 1 and code.word.isalpha()}
    commonest = set(list(letters)[:2])
    for male, female in _INITIALS:
        if commonest == {male, female} and (female != "m" or letters[male].is_frequent):
            return {letters[male]: MALE, letters[female]: FEMALE}
    return {}


def _zero_as_unknown(codes: list[SexCode]) -> dict[SexCode, int]:
    """ISO 5218 has 0 for not known. That is believed beside 1 and 2, if 0 could not as well be one of the sexes."""
    by_word = {code.word: code for code in codes}
    if "0" not in by_word:
        return {}
    zero = by_word["0"]
    women = sum(code.records for code in codes if usual_meaning(code) == FEMALE)
    is_minor = zero.records < women and zero.share < _USUAL_SHARE_OF_ZEROS
    return {zero: UNKNOWN} if is_minor or (women and not zero.is_quotable) else {}
