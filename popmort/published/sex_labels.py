"""The sex that a label, a heading, a title or a file's name speaks of: `1`, `2` or `both`."""

import re
import unicodedata

from popmort.layout import BOTH_SEXES
from popmort.published.measures import SYMBOL
from popmort.sex_words import FEMALE_WORDS, MALE_WORDS
from popmort.values import is_both_sexes, name_key, sex_code

BOTH = "both"

_CODES = {"mle": "1", "sexmle": "1", "fmle": "2", "sexfmle": "2", "sexbtsx": BOTH, "t": BOTH}
"""WHO's and Eurostat's."""
_YEAR_IN_VIETNAMESE = "năm"
_NO_SEX = re.compile(r"(?i)isle of man|(vi[eệ]t|h[aà]|qu[aả]ng)[ _-]nam|\b(fem|karl|kona|dona|homes|nu)\b(?=.)")
"""Names, and words with a commoner meaning in a sentence."""
_UNSPACED_SCRIPT = re.compile("[\u0e00-\u0e7f\u4e00-\u9fff]|[\uac00-\ud7af]{2}")
_UNSPACED = re.compile(
    "|".join(sorted(filter(_UNSPACED_SCRIPT.match, MALE_WORDS | FEMALE_WORDS), key=lambda word: (-len(word), word)))
)
_PAIR = re.compile(
    r"(?i)(?<!\w)(?=(([^\W\d_]+)(?:\s*[+&]\s*|[\s_](?:and|et|und|u\.|en|y|e|i|a|ja|och|og|ir|un|és|și|ve|dan|và|και"
    r"|[\u0438\u0456]|\u0442\u0430)[\s_])([^\W\d_]+)))"
)
_HMD_NAME = re.compile(r"(?<![a-z])([mfb])lt(per|coh)")
_LETTERS = {"m": "1", "f": "2", "b": BOTH}


def words_in(text: str) -> list[str]:
    """Runs of letters and digits, with the vowel signs that `\\w` leaves out."""
    return "".join(sign if unicodedata.category(sign)[0] in "LMN" else " " for sign in text).split()


def sex_word(text: str) -> str | None:
    """What a whole label means."""
    if text.casefold() == _YEAR_IN_VIETNAMESE:
        return None
    if code := sex_code(text):
        return str(code)
    if joined_sexes(text) == text.strip():
        return BOTH
    key = name_key(text)
    return BOTH if key in BOTH_SEXES or is_both_sexes(text) else _CODES.get(key)


def joined_sexes(text: str) -> str | None:
    """The words in a text that join the two sexes, such as `Männer und Frauen` or `M+F`."""
    pairs = _PAIR.findall(text)
    return next((whole for whole, one, other in pairs if {sex_code(one), sex_code(other)} == {1, 2}), None)


def is_word(text: str) -> bool:
    """Whether it is more than a code, which could mean anything."""
    return not text.replace(".", "").isdecimal() and (len(text) > 2 or not text.isascii())


def sexes_in(text: str) -> set[str]:
    """Which of `1` and `2` a text has a word for."""
    text = _NO_SEX.sub(" ", unicodedata.normalize("NFKC", text))
    named = [*filter(is_word, words_in(text)), *_UNSPACED.findall(text)]
    return {sex for word in named if (sex := sex_word(word))} - {BOTH}


def sex_in(text: str) -> str | None:
    """The one sex that a text names among its other words. Both, if it joins them or a clause says just that."""
    if joined_sexes(text):
        return BOTH
    sexes = sexes_in(text)
    if len(sexes) == 1:
        return sexes.pop()
    text = unicodedata.normalize("NFKC", text)
    clauses = re.split(r"[,;:()\[\]_/]|\s[-–]\s|\d+", re.sub(r"(?i)\(persons\)", "", text))
    says_both = any(is_both_sexes(clause) and name_key(clause) != "all" for clause in clauses)
    return BOTH if says_both or re.search(r"(?i)both[ _]sexes|sexes combined", text) else None


def sex_letter(text: str) -> str | None:
    """An M or F that stands alone or follows a symbol, as in Tables_M_Hist, qx_f or mxF."""
    letters = {word.lower() for word in words_in(SYMBOL.sub(" ", text))} & {"m", "f"}
    return _LETTERS[letters.pop()] if len(letters) == 1 else None


def sex_in_name(name: str) -> str | None:
    """A file's or sheet's name may run its words together: Finlandmales, MaleTable, mltper."""
    if found := _HMD_NAME.search(name.lower()):
        return _LETTERS[found[1]]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", name)
    return sex_in(re.sub(r"(?i)((?:fe)?males?|women)(?![a-z])", r" \1", spaced))


def without_sex(text: str) -> str:
    """The text less its words for a sex."""
    if sex_in(text) is None:
        return text
    kept = [part for part in _UNSPACED.sub("", text).split() if not (is_word(part) and sex_word(part.strip(".-–")))]
    return " ".join(kept)
