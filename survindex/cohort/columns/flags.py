"""A column of yes and no, one of which marks the few records to leave out."""

from collections.abc import Sequence

from survindex.base.problems import Setting, question
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.column_values import NO, YES, ColumnValues, Value

_CODES_UNCLEAR = question(
    "flag-codes-unclear",
    "{place} has the codes 1 and 2. Usually 1 is yes, but that would leave out most of the records. "
    "If 2 is yes, give {two_is_yes}. If 1 is, give {one_is_yes}.",
)

_YES = (*YES, "ja", "j", "wahr", "vrai", "verdadero")
_NO = (*NO, "nein", "nee", "falsch", "faux", "falso")
_UNKNOWN = r"^(8|9+|u|unk|unknown|not known|missing|n ?a)$"


def is_yes_or_no(column: ColumnValues) -> bool:
    return all(_answer(value) is not None or value.words == "2" or value.says(_UNKNOWN) for value in column.filled)


def flagged(values: Sequence[Value], *, by: bool = True) -> list[Value]:
    """The values that mark a record, `by` a yes or a no. Of bare codes 1 and 2, it is the rarer."""
    if pair := _one_and_two(values):
        usual, other = pair if by else pair[::-1]
        return [usual if usual.count <= other.count else other]
    return [value for value in values if _answer(value) is by]


def is_unclear(values: Sequence[Value], *, by: bool) -> bool:
    """Whether the rarer code is the mark only if 2 means yes."""
    pair = _one_and_two(values)
    return pair is not None and flagged(values, by=by) != [pair[0] if by else pair[1]]


def doubt_unclear(file: CaseFile, column: ColumnValues, *, by: bool) -> None:
    if is_unclear(column.filled, by=by):
        rows = column.rows(column.filled)
        two_is_yes = Setting("rename", (f"{column.name}:1=No", f"{column.name}:2=Yes"))
        one_is_yes = Setting("rename", (f"{column.name}:1=Yes", f"{column.name}:2=No"))
        problem = _CODES_UNCLEAR(file.table.where(column.name, rows), two_is_yes=two_is_yes, one_is_yes=one_is_yes)
        file.doubt(problem, rows, leverage=1.0)


def _answer(value: Value) -> bool | None:
    for text in (value.words, value.code):
        if text in _YES + _NO:
            return text in _YES
    return None


def _one_and_two(values: Sequence[Value]) -> tuple[Value, Value] | None:
    known = {value.words: value for value in values if not value.says(_UNKNOWN)}
    return (known["1"], known["2"]) if known.keys() == {"1", "2"} else None
