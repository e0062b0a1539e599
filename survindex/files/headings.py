"""Tell rows of headings from records, by whether they look like the rows under them, and make names of them."""

import re
from collections.abc import Sequence

from survindex.base.values import name_key

Row = Sequence[str]

_FIGURE = re.compile(
    r"[+-]?[\d.,]*\d(e[+-]?\d+)?"
    r"|\d{1,4}([-/. ]+\d{1,4}){2}([t ]\d[\d:.+ ]*[a-z]*)?"
    r"|(\d{1,4}[-/. ]?[^\W\d]{3,9}|[^\W\d]{3,9}[-/. ]\d{1,2})[-/., ]{1,2}\d{2,4}"
    r"|\d\d?[a-z]{3}\d{2,4}",
    re.IGNORECASE,
)
"""A number or a date."""
_MOSTLY = 0.8
_FEWEST_NUMBERED = 5
_USUAL_NAME = re.compile(
    r"(patient)?id|sex|gender|age(at.*)?|dob|dx|year|time|(vital)?status|dead|cancer|site|stage|icd10|rate|prob|weight"
    r"|dateof.+|(birth|diagnosis|dx|exit|death)date"
)
_UNIT = re.compile(r"(?:in)?(month|mth|week|day)s?")
"""Years are left out, since they are what a column with no unit is taken to hold."""
_UNIT_IN_NAME = re.compile(r"month|mth|week|day|year|mm$|dd$")
_DATES = re.compile(r"dates?(of)?")
_DATED_EVENT = re.compile(r"birth|diagnosis|incidence|exit|death|last(contact|followup)")


def is_figure(text: str) -> bool:
    return bool(_FIGURE.fullmatch(text))


class Body:
    """Some rows that are taken to be records, against which another row can be judged."""

    def __init__(self, rows: Sequence[Row]) -> None:
        columns = list(zip(*rows, strict=True))
        self._looks = [{_look(text) for text in column if text} for column in columns]
        self.figure_columns = [
            position for position, column in enumerate(columns) if sum(map(is_figure, column)) >= _MOSTLY * len(column)
        ]

    def likenesses(self, row: Row) -> int:
        """How many of its cells hold a value of their column, or a code or figure of the same form."""
        return sum(_look(text) in looks for text, looks in zip(row, self._looks, strict=False) if text)

    def words_over_figures(self, row: Row) -> int:
        return sum(bool(row[position]) and not is_figure(row[position]) for position in self.figure_columns)

    def has_as_record(self, row: Row) -> bool:
        """Whether a row that stands where the header should is plainly one more record."""
        likenesses = self.likenesses(row)
        names = sum(bool(_USUAL_NAME.fullmatch(name_key(text))) and not self._holds(text) for text in row)
        return likenesses > max(1, sum(map(bool, row)) / 2) and not names

    def may_have_as_record(self, row: Row) -> bool:
        return self.likenesses(row) > min(1, self.words_over_figures(row))

    def has_as_heading(self, row: Row) -> bool:
        """Whether a row under the header is plainly no record: it holds units, dashes, names or column numbers."""
        filled = list(filter(None, row))
        if not filled or (len(filled) >= _FEWEST_NUMBERED and _counts_up(filled)):
            return True
        if len(self.figure_columns) < 2 or any(map(is_figure, filled)):
            return False
        return self.words_over_figures(row) > self.likenesses(row) == 0

    def _holds(self, text: str) -> bool:
        return any(_look(text) in looks for looks in self._looks)


def _look(text: str) -> str:
    """All figures look alike, and so do codes of one form, such as C18 and C50."""
    if is_figure(text):
        return "9"
    if re.search(r"\d", text):
        return re.sub(r"\d+", "9", re.sub(r"[^\W\d]", "a", text))
    return text.casefold()


def _counts_up(texts: Row) -> bool:
    return [text.strip("()[]") for text in texts] == [str(number) for number in range(1, len(texts) + 1)]


def names_row(rows: Sequence[Row]) -> int:
    """Which of several rows of headings names the columns. A row of groups above it repeats itself, or has gaps."""

    def merit(position: int) -> tuple[int, int]:
        keys = {name_key(text) for text in rows[position] if text and not is_figure(text.strip("()[]"))}
        return sum(bool(_USUAL_NAME.fullmatch(key)) for key in keys), len(keys)

    return max(range(len(rows)), key=merit)


def full_names(names: Row, above: Row | None, below: Row | None) -> list[str]:
    """The names, with as much of the rows above and below as they need to be understood."""
    nothing = [""] * len(names)
    groups = _spread(above or nothing)
    full = []
    for name, over, group, under in zip(names, above or nothing, groups, below or nothing, strict=True):
        is_repeated = names.count(name) > 1
        if not name:
            full.append(over or under)
        elif _DATES.fullmatch(name_key(group)) and _DATED_EVENT.fullmatch(name_key(name)):
            full.append(f"date of {name}")
        elif group and (is_repeated or _is_unit(name)):
            full.append(f"{group} {name}")
        elif under and (is_repeated or _DATES.fullmatch(name_key(name))) and _DATED_EVENT.fullmatch(name_key(under)):
            full.append(f"date of {under}")
        elif _is_unit(under):
            full.append(with_unit(name, under))
        else:
            full.append(name)
    return _dates_continued(full, names)


def _dates_continued(full: list[str], names: Row) -> list[str]:
    """`Date of`, merged across several columns, is stored in the first alone."""
    groups = _spread(names)
    return [
        f"date of {text}" if _DATES.fullmatch(name_key(group)) and _DATED_EVENT.fullmatch(name_key(text)) else text
        for text, group in zip(full, groups, strict=True)
    ]


def _spread(row: Row) -> list[str]:
    """A merged heading stands for the empty cells to its right."""
    spread: list[str] = []
    for text in row:
        spread.append(text or (spread[-1] if spread else ""))
    return spread


def _is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(name_key(text)))


def with_unit(name: str, unit: str) -> str:
    """`time (months)`, unless the name has a unit already."""
    found = _UNIT.fullmatch(name_key(unit))
    if found is None or _UNIT_IN_NAME.search(name_key(name)):
        return name
    return f"{name} ({found[1].replace('mth', 'month')}s)"
