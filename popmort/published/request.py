"""What the user has said of the files' layout: `column`, `male`, `female` and `age_unit`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from popmort.arguments import comma_separated, several
from popmort.errors import InputError
from popmort.options import LifeTableOptions
from popmort.problems import error
from popmort.published import words
from popmort.published.measures import SPARE, measure_in
from popmort.published.sex_labels import sex_word
from popmort.published.sheet import column_letters
from popmort.values import name_key, value_key

_UNREADABLE = error(
    "life-table-column-unreadable",
    "<column={given}> is not understood. Name age, sex, period, measure or value, or one of qx, mx, px, lx, Lx, ex, "
    "deaths and population, then its heading or letter: <column=age=A>. A sex or period may come first, as in "
    "<column=male.2019.qx=C>.",
)
_NOT_FOUND = error("life-table-column-not-found", "<column={given}>: no life table has a column {name}.")

LABELS = ("sex", "period", "measure")
_ROLES = {"year": "period", "indicator": "measure"} | {role: role for role in ("age", "value", *LABELS)}


@dataclass(frozen=True, eq=False)
class NamedColumn:
    given: str
    name: str
    """A heading, or a column's letter."""
    role: str
    """`age`, one of LABELS, or `value`."""
    facts: dict[str, str]

    @classmethod
    def parse(cls, given: str) -> "NamedColumn":
        key, _, name = (part.strip() for part in given.partition("="))
        if not name:
            raise InputError(_UNREADABLE(given=given))
        if key.lower() in _ROLES:
            return cls(given, name, _ROLES[key.lower()], {})
        facts: dict[str, str] = {}
        for part in key.split("."):
            meanings = {"period": words.period_named(part), "measure": measure_in(part), "sex": sex_word(part)}
            fact, meaning = next(((fact, meaning) for fact, meaning in meanings.items() if meaning), ("", SPARE))
            if meaning == SPARE or fact in facts:
                raise InputError(_UNREADABLE(given=given))
            facts[fact] = meaning
        return cls(given, name, "value", facts)

    def among(self, rows: Sequence[Sequence[str]], width: int) -> list[int]:
        """The columns with just this heading, or else this letter, or else the heading in another case."""
        columns = range(width)
        exact = [column for column in columns if any(row[column] == self.name for row in rows)]
        lettered = [column for column in columns if column_letters(column) == self.name.upper()]
        key = name_key(self.name)
        alike = [column for column in columns if key and any(name_key(row[column]) == key for row in rows)]
        return exact or (lettered or alike if re.fullmatch("[A-Z]+", self.name) else alike or lettered)


class Request:
    """It remembers which of the named columns were found."""

    def __init__(self, options: LifeTableOptions) -> None:
        column = options.column
        pairs = [f"{key}={name}" for key, name in column.items()] if isinstance(column, Mapping) else several(column)
        self.columns = [NamedColumn.parse(pair) for pair in pairs]
        self.found: set[NamedColumn] = set()
        self.headings_found: set[str] = set()
        """The codes of `male` and `female` that head columns, as keys."""
        self.sex_codes = {"1": comma_separated(options.male), "2": comma_separated(options.female)}
        self.age_unit = options.age_unit

    def other_sex_codes(self) -> dict[str, list[str]]:
        """Those that head no column."""
        given = self.sex_codes.items()
        return {sex: [code for code in codes if value_key(code) not in self.headings_found] for sex, codes in given}

    def refuse_unfound(self) -> None:
        for named in self.columns:
            if named not in self.found:
                raise InputError(_NOT_FOUND(given=named.given, name=named.name))
