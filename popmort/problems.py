"""Notes, warnings, questions and errors as data, and the sentences that are made from them.

Each kind is declared once, beside the code that finds it:

    _TWO_DIGIT_YEARS = error("two-digit-years", "{place}: two-digit years. Give <century_start=1930>.")
    raise InputError(_TWO_DIGIT_YEARS(place=table.where(column, rows)))

In a template, `<name>` and `<name=example>` are options, which are spelt as the user would type them. `{fact}` is
filled in as by `str.format`, with three more formats: `{count:# record}`, `{names:list}` (or `list 40`, to name at
most 40) and `{years:spans}`. A fact is never read as a template, so users' text stays text.
"""

import json
import re
import string
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

from popmort.wording import counted, listed, spans

Severity = Literal["note", "warning", "question", "error"]

OPTION_IN_TEMPLATE = re.compile(r"<([a-z_]+)(?:=([^<>]+))?>")


@dataclass(frozen=True)
class Setting:
    """An option as a sentence names it, perhaps with a value. As a fact, it stands for an option that varies."""

    name: str
    value: str | float | tuple[str, ...] | None = None
    """A tuple is for an option that is repeated."""


Spelling = Callable[[Setting], str]


def as_keyword(setting: Setting) -> str:
    """`dead=`, or `dead="1,2"`."""
    if setting.value is None:
        return f"{setting.name}="
    value = json.dumps(setting.value, ensure_ascii=False) if isinstance(setting.value, str | tuple) else setting.value
    return f"{setting.name}={value}"


def as_flag(setting: Setting) -> str:
    """`--dead`, or `--dead 1,2`."""
    word = setting.name.replace("_", "-")
    if isinstance(setting.value, tuple):
        return " ".join(as_flag(Setting(setting.name, value)) for value in setting.value)
    if setting.value is False:
        return f"--no-{word}"
    if setting.value is None or setting.value is True:
        return f"--{word}"
    value = str(setting.value)
    return f'--{word} "{value}"' if re.search(r"[^\w.,:=+/-]", value) else f"--{word} {value}"


_SPELLING: ContextVar[Spelling] = ContextVar("spelling", default=as_keyword)


def current_spelling() -> Spelling:
    return _SPELLING.get()


@contextmanager
def spelt(spelling: Spelling) -> Iterator[None]:
    """Problems found within this block name their options in this way."""
    token = _SPELLING.set(spelling)
    try:
        yield
    finally:
        _SPELLING.reset(token)


@dataclass(frozen=True)
class Place:
    """Where in the user's files a problem lies. It holds nothing about a patient but a row number."""

    file: str
    column: str | None = None
    count: int | None = None
    """How many rows have the problem."""
    row: int | None = None
    """An example, as the user's software numbers it."""
    part: str | None = None
    """The file or sheet that holds that row, where several were read as one."""
    cell: str | None = None
    """The example's address in a sheet, such as C5."""

    @property
    def example(self) -> str:
        return f"row {self.row} of {self.part}" if self.part else f"row {self.row}"

    def __str__(self) -> str:
        if self.cell is not None:
            return f"{self.file}, cell {self.cell} ({self.example})"
        text = self.file if self.column is None else f"{self.file}, column {self.column}"
        if self.count is not None:
            return f"{text} ({counted(self.count, 'row')}, for example {self.example})"
        return text if self.row is None else f"{text}, {self.example}"


class Phrase:
    """A template with its facts. As a fact of another, it is a clause that only some cases need."""

    def __init__(self, template: str, /, **facts: Any) -> None:
        self.template = template
        self.facts = facts

    def text(self, spelling: Spelling) -> str:
        formatter = _Formatter(spelling)
        pieces = []
        position = 0
        for found in OPTION_IN_TEMPLATE.finditer(self.template):
            pieces.append(formatter.vformat(self.template[position : found.start()], (), self.facts))
            pieces.append(spelling(Setting(found[1], self._example(found[2], formatter))))
            position = found.end()
        pieces.append(formatter.vformat(self.template[position:], (), self.facts))
        return "".join(pieces)

    def _example(self, text: str | None, formatter: "_Formatter") -> str | float | None:
        """True, False and numbers keep their type, whether written in the template or given as a fact."""
        if text is None:
            return None
        if text in ("True", "False") or re.fullmatch(r"\d+(\.\d+)?", text):
            literal: float = json.loads(text.lower())
            return literal
        fact = self.facts.get(text[1:-1]) if text.startswith("{") else None
        return fact if isinstance(fact, int | float) else formatter.vformat(text, (), self.facts)


NOTHING = Phrase("")
"""In place of a clause that does not apply."""


def joined(separator: str, parts: Iterable[object]) -> Phrase:
    """Like `str.join`, but options and phrases among the parts are still spelt for their reader."""
    kept = tuple(parts)
    return Phrase(separator.join(f"{{parts[{position}]}}" for position in range(len(kept))), parts=kept)


class _Formatter(string.Formatter):
    def __init__(self, spelling: Spelling) -> None:
        self._spelling = spelling

    def format_field(self, value: Any, format_spec: str) -> str:
        style, _, argument = format_spec.partition(" ")
        if style == "#":
            return counted(int(value), argument)
        if style == "spans":
            return spans(value)
        if style == "list":
            return listed((self.format_field(item, "") for item in value), int(argument or 12))
        if isinstance(value, Setting):
            return self._spelling(value)
        if isinstance(value, Phrase):
            return value.text(self._spelling)
        return format(value, format_spec)


@dataclass(frozen=True)
class Problem:
    """Something that a run has to tell its user.

    Attributes
    ----------
    code : str
        A name that never changes, such as `two-digit-years`.
    severity : str
        `note`, `warning`, `question` or `error`. A question stops the run until it is answered or accepted.
    message : str
        The sentence, with options spelt as its reader would type them.
    place : Place or None
        The `file`, `column`, `count` of rows and example `row`, as far as they apply.
    options : tuple of str
        The options that settle it, as Python keywords.
    """

    code: str
    severity: Severity
    message: str
    place: Place | None = None
    options: tuple[str, ...] = ()
    _phrase: Phrase | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        return self.message


def as_clause(problem: Problem) -> Phrase:
    """A problem's sentence, to be a fact of another problem."""
    return problem._phrase or Phrase("{message}", message=problem.message)


def settings_of(problem: Problem) -> list[Setting]:
    """The options that its sentence names, in order, with any values."""
    named: list[Setting] = []

    def remember(setting: Setting) -> str:
        named.append(setting)
        return ""

    as_clause(problem).text(remember)
    return named


def facts_of(problem: Problem) -> Mapping[str, Any]:
    return as_clause(problem).facts


@dataclass(frozen=True)
class ProblemKind:
    """Call it with the facts to get a Problem."""

    severity: Severity
    code: str
    template: str

    def __call__(self, place: Place | None = None, **facts: Any) -> Problem:
        kept = {name: tuple(fact) if isinstance(fact, Iterator) else fact for name, fact in facts.items()}
        phrase = Phrase(self.template, place=place, **kept)
        named: dict[str, None] = {}

        def spell_and_remember(setting: Setting) -> str:
            named[setting.name] = None
            return current_spelling()(setting)

        message = phrase.text(spell_and_remember)
        return Problem(self.code, self.severity, message, place, tuple(named), phrase)


def reworded(problem: Problem, template: str, **facts: Any) -> Problem:
    """The same problem within a longer sentence, where `{problem}` stands for it."""
    earlier = {name: fact for name, fact in facts_of(problem).items() if name != "place"}
    kind = ProblemKind(problem.severity, problem.code, template)
    return replace(kind(problem.place, **earlier | facts | {"problem": as_clause(problem)}), options=problem.options)


note = partial(ProblemKind, "note")
"""How the input was read, or a convention that was applied."""
warning = partial(ProblemKind, "warning")
"""Something that may change what the figures mean."""
question = partial(ProblemKind, "question")
"""A doubt that the user can settle. There is a reading with which the run could go on."""
error = partial(ProblemKind, "error")
"""The run cannot go on."""
