"""Find a sheet's column of ages, and read each row's age group."""

import re
import unicodedata
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popmort.errors import InputError
from popmort.layout import AGE_UNITS, age_unit_of
from popmort.messages import Messages
from popmort.problems import Place, error, note
from popmort.published import words
from popmort.published.request import Request
from popmort.published.sheet import Sheet
from popmort.values import OLDEST_AGE, Floats, Ints, as_text, distinct, to_numbers

_MID_POINTS = error(
    "life-table-ages-mid-points",
    "{place}: the ages {ages:list 3} look like the mid-points of {width}-year groups. Write each group's own ages, "
    "such as {example}, and make sure that a qx is the chance of dying in the whole group.",
)
_FOLDED = error(
    "life-table-folded",
    "{place}: the table goes on here from age {age}, beside its younger ages. Cut these columns, and paste them below "
    "the younger ages.",
)
_UNIT = note("life-table-age-unit", "{place}: ages are read as {unit}.")

NO_AGE = (-1, -1)
_LEAST_AGES = 5
_ROWS_SEARCHED_FOR_AGES = 400
_ROWS_SEARCHED_FOR_HEADING = 60
_LEAST_OPEN_AGE = 60
_WIDEST_GROUP = 10
_WORDED = re.compile(r"(\D{0,20}?)(\d{1,3})(?:([^\d.,]{1,16})(\d{1,3}))?(\D{0,30})")
_PART_OF_A_YEAR = re.compile(r"\b(days?|weeks?|months?|tage?|monate?|jours?|mois|d[ií]as?|mes(es)?)\b|[日週月]")


class Ages(NamedTuple):
    column: int
    labels: Ints
    """For each row, the two ages in its label, or NO_AGE."""
    unit: str


def read_ages(sheet: Sheet, request: Request, messages: Messages) -> Ages | None:
    column = _named_column(sheet.cells, request)
    if column is None:
        column = _age_column(sheet.cells)
    if column is None:
        return None
    cells = sheet.cells[column]
    codes, values = distinct(cells)
    numbers = _numbers(values)
    unit = request.age_unit or age_unit_of(numbers)
    if unit != "years":
        messages.add(_UNIT(Place(sheet.file), unit=unit))
        years = numbers / AGE_UNITS[unit]
        is_whole = np.abs(years - np.round(years)) < 0.1
        cells = pd.Series(np.where(is_whole, np.round(years), np.nan)[codes])
    else:
        _refuse_mid_points(numbers, sheet, column, codes)
    labels = _labels(cells, sheet.cells.drop(columns=column))
    _refuse_folded(sheet, column, oldest=int(labels[:, 0].max()))
    return Ages(column, labels, unit)


def _refuse_folded(sheet: Sheet, column: int, oldest: int) -> None:
    """Printed tables often set the older ages beside the younger, under the same heading."""
    top = sheet.cells.head(_ROWS_SEARCHED_FOR_HEADING)
    for other in top.columns[column + 1 :]:
        if not any(words.is_age_header(cell) for cell in top[other] if isinstance(cell, str)):
            continue
        ages = {
            row: label[0] for row, cell in zip(top.index, top[other], strict=True) if (label := words.age_label(cell))
        }
        starts = list(ages.values())[:_LEAST_AGES]
        if len(starts) == _LEAST_AGES and 0 < starts[0] - oldest <= _WIDEST_GROUP and (np.diff(starts) > 0).all():
            raise InputError(_FOLDED(sheet.cell(min(ages), int(other)), age=starts[0]))


def _numbers(values: list[Any]) -> Floats:
    return to_numbers(pd.Series([as_text(value) for value in values], dtype=object))


def _named_column(cells: pd.DataFrame, request: Request) -> int | None:
    top = cells.head(_ROWS_SEARCHED_FOR_AGES)
    for named in request.columns:
        if named.role != "age":
            continue
        with_digits = [sum(bool(re.search(r"\d", as_text(cell))) for cell in top[column]) for column in top.columns]
        rows = [
            [as_text(cell) if count >= _LEAST_AGES else "" for cell, count in zip(row, with_digits, strict=True)]
            for row in top.head(_ROWS_SEARCHED_FOR_HEADING).to_numpy()
        ]
        for column in named.among(rows, cells.shape[1]):
            if with_digits[column] >= _LEAST_AGES:
                request.found.add(named)
                return column
    return None


def _age_column(cells: pd.DataFrame) -> int | None:
    """The first column of ages that is headed as such, or else has age ranges, or else runs as ages do."""
    top = cells.head(_ROWS_SEARCHED_FOR_AGES)
    headed = []
    ranged = []
    for column in cells.columns:
        labels = list(filter(None, map(words.age_label, top[column])))
        is_headed = any(words.is_age_header(as_text(cell)) for cell in top[column].head(_ROWS_SEARCHED_FOR_HEADING))
        if is_headed and sum(bool(re.search(r"\d", as_text(cell))) for cell in top[column]) >= _LEAST_AGES:
            headed.append((len(labels) < _LEAST_AGES, int(column)))
        if len(labels) >= _LEAST_AGES and len({label for label in labels if label[1] >= 0}) > 2:
            ranged.append(int(column))
    plainly_headed = [column for is_worded, column in headed if not is_worded]
    both = [column for column in plainly_headed if column in ranged]
    candidates = both or plainly_headed or ranged or [column for _, column in headed] or _running_as_ages(cells)
    return candidates[0] if candidates else None


def _running_as_ages(cells: pd.DataFrame) -> list[int]:
    """Columns that go from 0 to old age by ones or by fives. A count of rows may too, so the shortest comes first."""
    lengths = {}
    for column in cells.columns:
        if cells[column].nunique() > 2 * OLDEST_AGE:
            continue
        first = _labels(cells[column], cells.drop(columns=column))[:, 0]
        ages = np.unique(first[first >= 0])
        if len(ages) < _LEAST_AGES or ages[0] != 0 or not _LEAST_OPEN_AGE <= ages[-1] < OLDEST_AGE:
            continue
        steps = np.diff(ages[ages >= 5])
        if len(steps) and max((steps == width).mean() for width in (1, 5, 10)) > 0.85:
            lengths[int(column)] = len(ages)
    return sorted(lengths, key=lengths.__getitem__)


def _refuse_mid_points(numbers: Floats, sheet: Sheet, column: int, codes: Ints) -> None:
    is_age = (numbers >= 0) & (numbers <= OLDEST_AGE)
    ages = np.unique(numbers[is_age])
    if len(ages) < 2 * _LEAST_AGES:
        return
    for width, middles, example in ((5, (2, 2.5, 3), "0-4 and 5-9"), (1, (0.5,), "0 and 1")):
        if np.isin(ages % width, middles).mean() > 0.8:
            place = sheet.cell(sheet.cells.index[int(is_age[codes].argmax())], column)
            raise InputError(_MID_POINTS(place, ages=[f"{age:g}" for age in ages[:3]], width=width, example=example))


def _labels(column: "pd.Series[Any]", beside: pd.DataFrame) -> Ints:
    codes, values = distinct(column)
    labels = [words.age_label(value) for value in values]
    worded = {
        position: found
        for position, value in enumerate(values)
        if labels[position] is None and (found := _worded(as_text(value)))
    }
    if worded:
        _read_worded(labels, worded, codes, beside)
    return np.array([label or NO_AGE for label in labels], dtype=np.int64).reshape(-1, 2)[codes]


def _worded(text: str) -> tuple[int, int, str] | None:
    """The one or two ages in a label with words of any language, and those words."""
    text = unicodedata.normalize("NFKC", text).casefold()
    found = _WORDED.fullmatch(text)
    if not found or _PART_OF_A_YEAR.search(text) or int(found[2]) > OLDEST_AGE:
        return None
    wording = re.sub(r"[\d\s.~–-]", "", text)
    if not re.search(r"[^\W\d_]", wording):
        return None
    return int(found[2]), int(found[4]) if found[4] else words.BARE, wording


def _read_worded(
    labels: list[tuple[int, int] | None], worded: dict[int, tuple[int, int, str]], codes: Ints, beside: pd.DataFrame
) -> None:
    """Fill in the labels that stand in order among other ages, and beside figures, as a title or footnote does not.

    An old age with words of its own is an open group. Of two labels with a 1 and none with a 0, the first is infancy.
    """
    first = np.array([worded.get(position, label or NO_AGE)[0] for position, label in enumerate(labels)])[codes]
    step = np.diff(first)
    in_order = (first[:-1] >= 0) & (step >= 0) & (step <= _WIDEST_GROUP)
    fits = np.append(in_order, False) | np.append(False, in_order)
    rows = {position: np.flatnonzero(fits & (codes == position)) for position in worded}
    kept = {
        position: label
        for position, label in worded.items()
        if any(re.fullmatch(r"[\d\s.,eE+-]+", as_text(cell)) for cell in beside.iloc[rows[position][:50]].values.flat)
    }
    uses = Counter(wording for _, _, wording in kept.values())
    for position, (age, last, wording) in kept.items():
        is_open = last == words.BARE and age >= _LEAST_OPEN_AGE and uses[wording] == 1
        labels[position] = (age, words.OPEN if is_open else last)
    starts = [label[0] if label else -1 for label in labels]
    if 0 not in starts and starts.count(1) > 1 and starts.index(1) in kept:
        labels[starts.index(1)] = (0, words.BARE)
