"""Which of a workbook's sheets, or of an R file's data frames, hold the records."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from survindex.base.problems import InputError, Messages, Phrase, Place, Problem, error, note, question, warning
from survindex.base.values import as_text, name_key
from survindex.files.table import Table, mostly_share_columns

_NO_SUCH_SHEET = error("sheet-not-found", "<sheet>: {place} has no sheet {sheet}. It has {sheets:list}.")
_SHEETS_ALIKE = question(
    "sheets-alike",
    "{place}: sheets {sheets:list} have much the same columns. {advice} "
    "As it is, only the longest, {longest}, can be read.",
)
_ALL_OR_ONE = "Give <sheet=all> to read them together, or name one, such as <sheet={longest}>."
_ONE_OR_ALL = "The others repeat records of the longest, so give <sheet={longest}>, or else <sheet=all>."
_OWN_FILE = "Put all that is needed on one sheet, and save that as a file of its own."
_LONGEST_READ = warning(
    "sheets-passed-over", "{place} has {sheets} sheets. Only the longest, {longest}, was read{advice}."
)
_SHEETS_UNLIKE = question(
    "sheets-unlike",
    "{place}: {sheets:list} may hold records too, but under other column names than sheet {longest}, and cannot be "
    "read with it. Give the sheets the same header.",
)
_SHEETS_READ = note("sheets-read", "{place}: read sheets {read:list 40}. Passed over, as not alike: {others:list}.")
_HIDDEN_SHEETS = note("sheets-hidden", "{place}: hidden sheets were passed over: {sheets:list}.")

_FEWEST_COLUMNS = 3
"""A sheet with fewer holds notes or a list of codes, unless there is no other."""
_NEARLY_AS_WIDE = 0.75
_ROWS_COMPARED = 20


@dataclass(frozen=True)
class Part:
    """One sheet or data frame."""

    title: str
    table: Table
    problems: Sequence[Problem] = field(default_factory=tuple)
    """What there is to say if it is read."""
    hidden: bool = False

    @property
    def width(self) -> int:
        return self.table.frame.shape[1]


def chosen_tables(
    parts: Sequence[Part], name: str, sheet: str | None, messages: Messages, *, can_choose: bool
) -> list[Table]:
    """The part asked for, those that are alike for `all`, and otherwise the longest.

    `can_choose` says whether the `sheet` option reaches this file.
    """
    if sheet is None or sheet == "all":
        chosen = _unnamed(_visible(parts, name, messages), name, sheet == "all", messages, can_choose)
    else:
        chosen = [part for part in parts if part.title == sheet]
        chosen = chosen or [part for part in parts if name_key(part.title) == name_key(sheet)]
    if not chosen:
        raise InputError(_NO_SUCH_SHEET(Place(name), sheet=sheet, sheets=_titles(parts)))
    return [opened(part, messages) for part in chosen]


def opened(part: Part, messages: Messages) -> Table:
    for problem in part.problems:
        messages.add(problem)
    return part.table


def _visible(parts: Sequence[Part], name: str, messages: Messages) -> Sequence[Part]:
    hidden = [part for part in parts if part.hidden]
    if len(hidden) in (0, len(parts)):
        return parts
    messages.add(_HIDDEN_SHEETS(Place(name), sheets=_titles(hidden)))
    return [part for part in parts if not part.hidden]


def _unnamed(parts: Sequence[Part], name: str, take_all: bool, messages: Messages, can_choose: bool) -> list[Part]:
    if len(parts) == 1:
        return list(parts)
    longest = max(parts, key=lambda part: (part.width >= _FEWEST_COLUMNS, len(part.table.frame)))
    alike = [part for part in parts if part is longest or _is_alike(part, longest)]
    if take_all:
        _report_others([part for part in parts if part.title not in _titles(alike)], alike, longest, name, messages)
        return alike
    if len(alike) > 1:
        advice = Phrase(_advice(alike, longest) if can_choose else _OWN_FILE, longest=longest.title)
        messages.add(_SHEETS_ALIKE(Place(name), sheets=_titles(alike), longest=longest.title, advice=advice))
    else:
        advice = Phrase(" (<sheet> changes this)" if can_choose else "")
        messages.add(_LONGEST_READ(Place(name), sheets=len(parts), longest=longest.title, advice=advice))
    return [longest]


def _is_alike(part: Part, longest: Part) -> bool:
    return not part.table.frame.empty and mostly_share_columns(part.table.frame.columns, longest.table.frame.columns)


def _report_others(others: list[Part], read: list[Part], longest: Part, name: str, messages: Messages) -> None:
    wide = [part for part in others if part.width >= _NEARLY_AS_WIDE * longest.width and not part.table.frame.empty]
    if wide:
        messages.add(_SHEETS_UNLIKE(Place(name), sheets=_titles(wide), longest=longest.title))
    elif others:
        messages.add(_SHEETS_READ(Place(name), read=_titles(read), others=_titles(others)))


def _advice(alike: list[Part], longest: Part) -> str:
    """To read them all would count patients twice, where the other sheets are extracts of the longest."""
    extracts = all(_is_extract(part.table, longest.table) for part in alike if part is not longest)
    return _ONE_OR_ALL if extracts else _ALL_OR_ONE


def _is_extract(part: Table, whole: Table) -> bool:
    shared = [column for column in part.frame.columns if column in whole.frame.columns]
    if not shared:
        return False
    sample = part.frame[shared].head(_ROWS_COMPARED)
    candidates = whole.frame.loc[whole.frame[shared[0]].isin(sample[shared[0]]), shared]
    known = {tuple(map(as_text, row)) for row in candidates.to_numpy()}
    return all(tuple(map(as_text, row)) in known for row in sample.to_numpy())


def _titles(parts: Sequence[Part]) -> list[str]:
    return [part.title for part in parts]
