"""What the words in a life table's titles, headers and age column mean."""

import html
import re
import unicodedata

from popmort.published.measures import SYMBOL, measure_in
from popmort.published.sex_labels import (
    BOTH,
    is_word,
    joined_sexes,
    sex_in,
    sex_letter,
    sex_word,
    sexes_in,
    without_sex,
    words_in,
)
from popmort.sex_words import plain
from popmort.values import MONTHS, OLDEST_AGE, as_text, name_key
from popmort.wording import period_label

OPEN = -1
"""The last age of an open group, such as 85+."""
BARE = -2
"""The last age of a label that gives only its first."""

_RURAL_OR_URBAN = ("rural", "urban")
RESIDENCES = ("total", *_RURAL_OR_URBAN)

LIFE_TABLE = re.compile(
    r"(?i)(life|mortality) ?table|sterbetafel|tables? de mortalit|t[aá]b[lu]as? (\w+ )?de (mortalidad|vida)"
    r"|tavol[ae] di mortalit|overlevingstafel|таблиц\w смертности|生命表|생명표"
)

_LONGEST_PERIOD = 15
_YEAR = r"(?:1[6-9]|2[01])\d\d"
_DATE = (
    rf"(?:(?:\d\d?[./-] ?){{1,2}}{_YEAR}|{_YEAR}[./-]\d\d?[./-]\d\d?|{_YEAR}年(?:\d\d?月)?(?:\d\d?日)?"
    rf"|(?:\d\d?(?:\.|st|nd|rd|th|er)?[ -](?:de )?)?[^\W\d]{{3,10}}\.?[ -](?:de |\d\d?, )?{_YEAR})"
)
_BETWEEN_DATES = re.compile(rf"(?<!\d)({_DATE})\s*(?:[-–—~〜\uff5e]|\s(?:to|bis|au?|al|à|tot)\s)\s*({_DATE})(?!\d)")
_NEW_YEAR = re.compile(r"(?i)0?1[./-] ?0?1[./-] ?\d{4}|\d{4}-01-01|0?1\D{1,3}jan\D*\d{4}|jan\w* 1, \d{4}")
_IMPRINT = re.compile(
    r"(?i)(?:©|\(c\) (?=\d)|更新|公表|发布|發布|\b(?:copyright|published|publication|released?|updated?|revised"
    r"|revision|issued|printed|accessed|downloaded|extracted|retrieved|stand|erschienen|veröffentlicht|publiée?"
    r"|mise? à jour"
    r"|publicad[oa]|actualizad[oa]|atualizad[oa]|revisão|pubblicat[oa]|päivitetty|опубликовано|обновлено)\b)"
    rf"(?:(?!tab[le]|tafel|\bfor\b).){{0,60}}?(?<!\d){_YEAR}(?!\d|\s*[-–/]\s*{_YEAR})"
)

_AGE_HEADER = re.compile(r"x|xtoxn|(exact)?age(s|x|group|grp|grpstart|interval|band|years|inyears|class)*(xtoxn)?")
_AGE_WORDS = (
    "edad edades idade età alter altersjahr altersjahre leeftijd ålder alder ikä wiek věk kor возраст вік yaş "
    "umur usia tuổi 年齢 年龄 年齡 연령 연령별 나이 อายุ العمر आयु"
)
_AGE_KEYS = {name_key(plain(word)) + symbol for word in _AGE_WORDS.split() for symbol in ("", "x")}
_UNDER_ONE = re.compile(r"(<|under|below|lessthan|lt)1|moinsd.?unan|menosdeunano|menodiunanno|untereinemjahr")
_OPEN_GROUP = re.compile(r"(?:>=?|≥|ge)(\d{1,3})|(\d{1,3})(?:[-–+~〜]|-inf|plus|(?:and|&|or)(?:over|above|older|more))")
_NOT_A_PLACE = re.compile(
    r"\b(abridged|complete|national|period|based on|data|for|the years?|life tables?|table \w+|by sex.*|"
    r"(fe)?males?|(wo)?men|total|rural|urban|death rates?)\b|\(.*?\)|\d{4}(\s*[-–/]\s*\d{2,4})?",
    re.IGNORECASE,
)


def is_age_header(text: str) -> bool:
    key = name_key(plain(text))
    return key in _AGE_KEYS or bool(_AGE_HEADER.fullmatch(key))


def age_label(cell: object) -> tuple[int, int] | None:
    """The two ages in a label as written: (1, 5), (1, 4), (85, OPEN) or (7, BARE). None if it is no age."""
    text = plain(html.unescape(as_text(cell)))
    text = re.sub(r"\b(years?|yrs?|aged?|old)\b|'", "", text).replace(" ", "")
    text = re.sub(r"^(y_?|age)(?=\d|lt|ge)", "", text)  # Eurostat's and WHO's codes
    text = re.sub(r"^\[(\d+),(\d+|inf)\)$", r"\1-\2", text)
    if _UNDER_ONE.fullmatch(text):
        return 0, BARE
    if found := _OPEN_GROUP.fullmatch(text):
        return int(found[1] or found[2]), OPEN
    if found := re.fullmatch(r"(\d{1,3})(?:(?:[-–—−+~〜]|to)(\d{1,3}))?", text):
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
    text = re.sub(r"^(\d{4})-\d\d-\d\d( 00:00:00)?$", r"\1", text)
    text = _BETWEEN_DATES.sub(_as_years, text)
    for found in re.finditer(r"(?<!\d)(1[6-9]\d\d|2[01]\d\d)\s*(?:[-–—/~]|to|bis|à)\s*(\d{4}|\d\d)(?!\.?\d)", text):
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


def _as_years(dates: re.Match[str]) -> str:
    """A span that ends on New Year's Day holds nothing of that year."""
    first, last = (int(re.findall(r"\d{4}", date)[0]) for date in dates.groups())
    if last > first and _NEW_YEAR.fullmatch(dates[2]):
        last -= 1
    return f" {first}-{last} "


def without_imprint(line: str) -> str:
    """A title less its source, and its date of publication or copyright."""
    return _IMPRINT.sub(" ", re.split(r"(?i)last modified|source:", line)[0]).strip()


def period_named(text: str) -> str | None:
    """The period in a text, in its standard form: `2019-2023` or `2011`."""
    period = period_in(text)
    return period_label(*period) if period else None


def describe(text: str) -> dict[str, str]:
    """What one header cell says of its column: any of `measure`, `sex`, `period` and `residence`.

    A cell with other words, and no measure among them, says nothing.
    """
    facts = facts_in(text)
    if pair := joined_sexes(text):
        text = text.replace(pair, "both")
    other_words = [word for word in words_in(re.sub(r"(?i)both sexes", "both", text)) if not _is_fact(word)]
    if measure := measure_in(text) or measure_in(" ".join(other_words)):
        return facts | {"measure": measure}
    return {} if other_words and not (is_word(text) and sex_word(text)) else facts


def _is_fact(word: str) -> bool:
    may_be_year = word.isdecimal() and len(word) > 1
    return may_be_year or word.lower() in _RURAL_OR_URBAN or bool(is_word(word) and sex_word(word))


def facts_in(text: str) -> dict[str, str]:
    """The `sex`, `period` and `residence` that a heading names, whatever its other words."""
    words = words_in(text)
    others = [word for word in words if not _is_fact(word)]
    says_total = len(others) <= 1 and any(is_word(word) and sex_word(word) == BOTH for word in words)
    has_symbol = SYMBOL.search(unicodedata.normalize("NFKC", text))
    facts = {
        "sex": sex_in(text) or (BOTH if says_total else None) or (sex_letter(text) if has_symbol else None),
        "period": period_named(text),
        "residence": next((word.capitalize() for word in words if word.lower() in _RURAL_OR_URBAN), None),
    }
    return {name: value for name, value in facts.items() if value}


def describe_title(line: str) -> dict[str, str]:
    """What a line above a table says of it: any of `region`, `residence`, `sex`, `period` and `measure`."""
    line = without_imprint(line)
    words = words_in(line.lower())
    period = period_named(line)
    measure = measure_in(line, symbols_only=True)
    heads_a_page = period or re.search(r"(?i)life table|death rate", line)
    facts = {
        "residence": _residence_in(words),
        "sex": _sex_of_title(line) or (BOTH if _residence_in(words) == "Total" else None),
        "period": period,
        "measure": measure if measure in ("qx", "mx", "px", "lx") else None,
        "region": _region_in(line) if heads_a_page else None,
    }
    return {name: value for name, value in facts.items() if value}


def _sex_of_title(line: str) -> str | None:
    """A title that names each sex is for both, unless one is only in a remark: `Males (females: see overleaf)`."""
    if len(sexes_in(line)) < 2:
        return sex_in(line)
    return sex_in(re.sub(r"\([^()]*\s[^()]*\)", " ", line)) or BOTH


def _residence_in(words: list[str]) -> str | None:
    """Total counts only as the last word."""
    named = set(words).intersection(_RURAL_OR_URBAN)
    if not named and words[-1:] == ["total"]:
        return "Total"
    return named.pop().capitalize() if len(named) == 1 else None


def _region_in(line: str) -> str | None:
    """The first part of a title that still has a word once the usual words of titles are taken out."""
    if pair := joined_sexes(line):
        line = line.replace(pair, "")
    for part in re.split(r"[,:;]", re.sub(r"\(.*?\)", "", line)):
        rest = without_sex(_NOT_A_PLACE.sub("", part)).strip(" .-–")
        name = " ".join(rest.split())
        if re.search(r"[^\W\d]{2}", name) and not measure_in(name):
            return name
    return None
