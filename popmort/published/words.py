"""What the words in a life table's titles, headers and age column mean."""

import html
import re

from popmort.layout import BOTH_SEXES
from popmort.values import MONTHS, OLDEST_AGE, as_text, name_key, sex_code
from popmort.wording import period_label

OPEN = -1
"""The last age of an open group, such as 85+."""
BARE = -2
"""The last age of a label that gives only its first."""

_RURAL_OR_URBAN = ("rural", "urban")
RESIDENCES = ("total", *_RURAL_OR_URBAN)

_LONGEST_PERIOD = 15

_SYMBOLS = {
    "qx": "qx nqx q qxn deathprob",
    "mx": "mx nmx m mxn rate rates hazard haz",
    "px": "px npx p prob survprob",
    "lx": "lx l survivors",
    "Lx": "nlx lxn",
    "ex": "ex e e0x exo",
    "ax": "ax nax",
    "dx": "dx ndx",
    "Tx": "tx",
    "n": "n width ageint agegrpspan",
    "deaths": "deaths death",
    "population": "population pop exposure exposures personyears pyrs",
}
_MEASURE = {symbol: measure for measure, symbols in _SYMBOLS.items() for symbol in symbols.split()}
_PHRASES = {
    "qx": r"probability of (dying|death)|death probabilit",
    "px": r"probability of surviv|survival probabilit",
    "mx": r"(death|mortality) rate",
    "ex": r"expectation of life|life expectancy",
    "lx": r"number (of people left alive|surviving|of survivors)",
    "dx": r"number (of people )?dying",
    "Tx": r"total number of person.years|lived above age",
    "Lx": r"person.years lived",
}
_AGE_HEADER = re.compile(r"x|xtoxn|(exact)?age(s|x|group|grp|grpstart|interval|band|years|inyears|class)*(xtoxn)?")
_NOT_A_PLACE = re.compile(
    r"\b(abridged|complete|national|period|based on|data|for|the years?|life tables?|table \w+|by sex.*|"
    r"(fe)?males?|(wo)?men|total|rural|urban|death rates?)\b|\(.*?\)|\d{4}(\s*[-–/]\s*\d{2,4})?",
    re.IGNORECASE,
)


def is_age_header(text: str) -> bool:
    return bool(_AGE_HEADER.fullmatch(name_key(text)))


def age_label(cell: object) -> tuple[int, int] | None:
    """The two ages in a label as written: (1, 5), (1, 4), (85, OPEN) or (7, BARE). None if it is no age."""
    text = html.unescape(as_text(cell)).lower()
    text = re.sub(r"\b(years?|yrs?|aged?|old)\b|'", "", text).replace(" ", "")
    if re.fullmatch(r"(<|under|below|lessthan)1", text):
        return 0, BARE
    if found := re.fullmatch(r"(?:>=?|≥)(\d{1,3})|(\d{1,3})(?:\+|plus|(?:and|&|or)(?:over|above|older|more))", text):
        return int(found[1] or found[2]), OPEN
    if found := re.fullmatch(r"(\d{1,3})(?:(?:[-–—−+]|to)(\d{1,3}))?", text):
        first = int(found[1])
        last = int(found[2]) if found[2] else BARE
        return (first, last) if first <= OLDEST_AGE else None
    return _undo_date(text)


def _undo_date(text: str) -> tuple[int, int] | None:
    """Excel turns 1-5 into 1 May or 5 January, and 10-15 into 15 October or October 2015."""
    if found := re.fullmatch(r"\d\d(\d\d)-(\d\d)-(\d\d)(?:00:00:00)?", text):
        year, month, day = map(int, found.groups())
        is_month_and_year = day == 1 and month >= 10 and 0 < year - month <= 5
        pair = (month, year) if is_month_and_year else (month, day)
    elif found := re.fullmatch(r"(\d\d?)?-?([a-z]{3})-?(\d\d?)?", text):
        months = [number for number, name in enumerate(MONTHS, 1) if name.startswith(found[2])]
        if not months or not (found[1] or found[3]):
            return None
        pair = (months[0], int(found[1] or found[3]))
    else:
        return None
    return min(pair), max(pair)


def period_in(text: str) -> tuple[int, int] | None:
    """The first and last year of the period in a text, such as `Kerala, 2019-23`."""
    for found in re.finditer(r"(?<!\d)(1[6-9]\d\d|2[01]\d\d)\s*(?:[-–—/]|to)\s*(\d{4}|\d\d)(?!\d)", text):
        first = int(found[1])
        last = int(found[2])
        if last < 100:
            last = first + (last - first) % 100
        if 0 <= last - first <= _LONGEST_PERIOD:
            return first, last
    years = set(re.findall(r"(?<![\d.])(1[6-9]\d\d|2[01]\d\d)(?!\d|\.\d)", text))
    if len(years) != 1:
        return None
    year = int(years.pop())
    return year, year


def period_named(text: str) -> str | None:
    """The period in a text, in its standard form: `2019-2023` or `2011`."""
    period = period_in(text)
    return period_label(*period) if period else None


def sex_word(text: str) -> str | None:
    """`1`, `2`, or `both`."""
    if code := sex_code(text):
        return str(code)
    return "both" if name_key(text) in BOTH_SEXES else None


def measure_in(text: str, *, symbols_only: bool = False) -> str | None:
    """The life-table column that a header names. lx and Lx differ only in case."""
    whole = re.sub(r"[\W_]+", "", text)
    for word in (whole, *re.findall(r"[^\W_]{2,}", text)):
        measure = "Lx" if word in ("Lx", "L") else _MEASURE.get(word.lower())
        is_symbol = word.lower().endswith("x")
        is_whole_header = word == whole and not symbols_only
        if measure and (is_symbol or is_whole_header):
            return measure
    return next((measure for measure, phrase in _PHRASES.items() if re.search(phrase, text.lower())), None)


def describe(text: str) -> dict[str, str]:
    """What one header cell says of its column: any of `measure`, `sex`, `period` and `residence`.

    A cell with other words, and no measure among them, says nothing.
    """
    facts: dict[str, str] = {}
    other_words = []
    for word in _words(re.sub(r"(?i)both sexes", "both", text)):
        sex = sex_word(word) if len(word) > 2 and not word.isdecimal() else None
        may_be_year = word.isdecimal() and len(word) > 1
        if word.lower() in _RURAL_OR_URBAN:
            facts["residence"] = word.capitalize()
        elif sex:
            facts["sex"] = sex
        elif not may_be_year:
            other_words.append(word)
    if measure := measure_in(text) or measure_in(" ".join(other_words)):
        if measure == "Tx" and facts.get("sex") == "both":
            del facts["sex"]  # "Total number of person-years"
        facts["measure"] = measure
    elif other_words:
        return {}
    if period := period_named(text):
        facts["period"] = period
    return facts


def describe_title(line: str) -> dict[str, str]:
    """What a line above a table says of it: any of `region`, `residence`, `sex`, `period` and `measure`."""
    line = re.split(r"(?i)last modified|source:", line)[0].strip()
    words = _words(line.lower())
    period = period_named(line)
    measure = measure_in(line, symbols_only=True)
    heads_a_page = period or re.search(r"(?i)life table|death rate", line)
    facts = {
        "residence": _residence_in(words),
        "sex": _sex_in(words),
        "period": period,
        "measure": measure if measure in ("qx", "mx", "px", "lx") else None,
        "region": _region_in(line) if heads_a_page else None,
    }
    return {name: value for name, value in facts.items() if value}


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)


def _residence_in(words: list[str]) -> str | None:
    """Total counts only as the last word."""
    named = set(words).intersection(_RURAL_OR_URBAN)
    if not named and words[-1:] == ["total"]:
        return "Total"
    return named.pop().capitalize() if len(named) == 1 else None


def _sex_in(words: list[str]) -> str | None:
    sexes = {sex_code(word) for word in words if len(word) > 2} - {0}
    return str(sexes.pop()) if len(sexes) == 1 else None


def _region_in(line: str) -> str | None:
    """The first part of a title that still has a word once the usual words of titles are taken out."""
    for part in re.split(r"[,:;]", line):
        rest = _NOT_A_PLACE.sub("", part).strip(" .-–")
        name = " ".join(rest.split())
        if re.search(r"[^\W\d]{2}", name) and not measure_in(name):
            return name
    return None
