"""Names, numbers and sexes as people type them."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from popmort.sex_words import ACCENT_NEEDED, BOTH_WORDS, FEMALE_WORDS, MALE_WORDS, word_key

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

MISSING = re.compile(r"|\.[a-z]?|\.{2,}|…|[-–?]|na|n/a|nan|nat|none|null|#n/a|<na>", re.IGNORECASE)
MALE = 1
FEMALE = 2
SEX_NAMES = {MALE: "male", FEMALE: "female"}
LAST_AGE = 100
"""That of a table that is built."""
OLDEST_AGE = 130
FIRST_YEAR = 1500
LAST_YEAR = 2300
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_DECIMAL_COMMA = r"^[+-]?([\d.]*,(\d{1,2}|\d{4,})|0?,\d+|[\d.]*,\d+[eE][+-]?\d+)$"
"""A comma groups thousands only if each one is followed by three digits and none follows a zero."""
_MOST_DIGITS = 18  # of a 64-bit integer
_SEX_CODES = {"1": MALE, "m": MALE, "2": FEMALE, "f": FEMALE} | dict.fromkeys(ACCENT_NEEDED, FEMALE)
_SEX_WORDS = dict.fromkeys(MALE_WORDS, MALE) | dict.fromkeys(FEMALE_WORDS, FEMALE)


def name_key(name: object) -> str:
    """A column name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def unguard(text: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running text as a formula."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def as_text(value: object) -> str:
    """A cell as tidy text: empty if missing, and `1` for 1.0."""
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    text = unguard(" ".join(str(value).split()))
    return "" if MISSING.fullmatch(text) else re.sub(r"^([+-]?\d+)[.,]0+$", r"\1", text)


def value_key(value: object) -> str:
    """A code or label without case, spaces or leading zeros, for matching."""
    text = as_text(unicodedata.normalize("NFKC", as_text(value))).casefold()
    text = re.sub(r"[ _]|\.$", "", text)
    if re.fullmatch(r"\d([.,]\d+)?e[+-]\d\d", text):  # a code in Excel's scientific format
        text = as_text(float(text.replace(",", ".")))
    return str(int(text)) if text.isdecimal() and len(text) <= _MOST_DIGITS else text


def distinct(column: "pd.Series[Any]") -> tuple[Ints, list[Any]]:
    """Each row's position in a list of the column's distinct values, the missing one included."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return codes.astype(np.int64, copy=False), values.tolist()


def convert(column: "pd.Series[Any]", rule: Callable[[Any], Any]) -> NDArray[Any]:
    """Apply a rule once to each distinct value."""
    codes, values = distinct(column)
    return np.array([rule(value) for value in values])[codes]


def sex_code(value: object) -> int:
    """1 for male, 2 for female, 0 for anything else."""
    key = value_key(value)
    return _SEX_CODES.get(key) or _SEX_WORDS.get(word_key(key), 0)


def is_both_sexes(value: object) -> bool:
    """Whether this is a word for men and women together."""
    return word_key(name_key(value)) in BOTH_WORDS or word_key(value_key(value)) in BOTH_WORDS


def to_numbers(column: "pd.Series[Any]") -> Floats:
    """A column as finite numbers, with NaN for the rest. Reads decimal commas and grouped thousands."""
    if pd.api.types.is_numeric_dtype(column):
        numbers = column.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        text = pa.array(column.astype("string[pyarrow]"))
        try:
            parsed = pc.cast(text, pa.float64())
        except pa.ArrowInvalid:
            parsed = _untidy_numbers(text)
        numbers = parsed.to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _untidy_numbers(text: Any) -> Any:
    text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), r"[\s']", "")
    text = pc.replace_substring(text, "−", "-")
    if pc.any(pc.match_substring_regex(text, _DECIMAL_COMMA)).as_py():
        text = pc.replace_substring_regex(text, r"^([+-]?\d{1,3})\.(\d{3},)", r"\1\2")
        text = pc.replace_substring(text, ",", ".")
    else:
        text = pc.replace_substring(text, ",", "")
    return pc.cast(pc.if_else(pc.match_substring_regex(text, _NUMBER), text, None), pa.float64())


def unreadable(column: "pd.Series[Any]", numbers: Floats) -> NDArray[np.bool_]:
    """The cells that `to_numbers` could not read although they are not empty."""
    bad = np.isnan(numbers)
    if bad.any():
        bad[bad] = convert(column[bad], as_text) != ""
    return bad
