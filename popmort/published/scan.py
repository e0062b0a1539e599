"""Find the life tables in a sheet, and list their figures one to a row."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popmort.errors import InputError
from popmort.problems import error
from popmort.published import words
from popmort.published.headers import Header, is_header_row, read_header, srs_header
from popmort.published.sheet import Sheet
from popmort.values import Ints, as_text, convert, distinct, name_key, to_numbers, unreadable

_AGE_UNREADABLE = error(
    "life-table-age-unreadable",
    "{place}: `{text}` is not an age or an age group. Write it like 5, 1-4, 1-5 or 85+. If Excel made a date of it, "
    "format the column as text and paste it again.",
)
_NOT_A_NUMBER = error(
    "life-table-figure-unreadable", "{place}: text in place of a number ({count:# cell} of this column). Correct it."
)

FACTS = ("measure", "sex", "period")
"""What a figure is, and whom and when it is for. Empty text means that nothing says."""
PLACE = ("sheet_number", "row", "column", "age_column")
FIGURE = ("first", "last", "value")
"""The two ages in its group's label, and the number."""
NOT_UNDERSTOOD = "?"
"""Starts a fact that is left as it was written."""

_NO_AGE = (-1, -1)
_LEAST_AGES = 5
_ROWS_SEARCHED_FOR_AGES = 400
_ROWS_SEARCHED_FOR_HEADING = 60
_MOST_VALUES_OF_A_FACT = 400
_TOTALS = {"total", "all", "allages"}
_HEADINGS = {
    "sex": ("sex", "gender"),
    "period": ("year", "years", "period", "calendaryear", "time", "timeperiod", "yr"),
    "measure": ("indicator", "measure"),
}


def scan_sheet(sheet: Sheet, number: int) -> Iterator[pd.DataFrame]:
    """For each column of figures in each block: its FIGURE, its PLACE, its FACTS, and any other labels.

    A block is a run of rows that have an age. It keeps the header and titles of the last, unless it has its own.
    """
    cells = sheet.cells
    age_column = _age_column(cells)
    if age_column is None:
        return
    codes, values = distinct(cells[age_column])
    ages = np.array([words.age_label(value) or _NO_AGE for value in values])[codes]
    context = _context_from_names(sheet)
    header = None
    previous_end = 0
    for start, end in _blocks(cells, has_age=ages[:, 0] >= 0):
        block = cells.iloc[start:end]
        header_rows, context = _read_above(sheet, cells.iloc[previous_end:start], age_column, header, context)
        if header_rows:
            header = read_header(header_rows, block, age_column)
        if header is None or not any("measure" in facts for facts in header.values.values()):
            header = srs_header(block, age_column) or header
        if header is not None:
            of_rows = {
                "first": ages[start:end, 0],
                "last": ages[start:end, 1],
                "row": block.index,
                "sheet_number": number,
                "age_column": age_column,
            }
            yield from _figures(sheet, block, header, context, of_rows)
        previous_end = end
    _read_above(sheet, cells.iloc[previous_end:], age_column, header, context)  # refuses figures that have no age


def _age_column(cells: pd.DataFrame) -> int | None:
    """The first column of ages that is headed as such, or failing that the first with age ranges."""
    headed = []
    ranged = []
    for column in cells.columns:
        top = cells[column].head(_ROWS_SEARCHED_FOR_AGES)
        labels = list(filter(None, map(words.age_label, top)))
        if len(labels) < _LEAST_AGES:
            continue
        if any(words.is_age_header(as_text(cell)) for cell in top.head(_ROWS_SEARCHED_FOR_HEADING)):
            headed.append(int(column))
        if len({(first, last) for first, last in labels if last >= 0}) > 2:
            ranged.append(int(column))
    both = [column for column in headed if column in ranged]
    candidates = both or headed or ranged
    return candidates[0] if candidates else None


def _context_from_names(sheet: Sheet) -> dict[str, str]:
    """A sheet's name is read as a title. A file's name is trusted only for the measure."""
    from_file = words.describe_title(PurePath(sheet.file).stem)
    context = {"measure": from_file["measure"]} if "measure" in from_file else {}
    return context | words.describe_title(sheet.title)


def _blocks(cells: pd.DataFrame, has_age: NDArray[np.bool_]) -> Ints:
    """The start and end of each run of rows that have an age."""
    is_data = has_age.copy()
    first_row = int(has_age.argmax())
    if has_age.any() and _numbers_the_columns(cells.iloc[first_row]):
        is_data[first_row] = False
    changes = np.flatnonzero(np.diff(is_data, prepend=False, append=False))
    return changes.reshape(-1, 2)


def _numbers_the_columns(row: "pd.Series[Any]") -> bool:
    filled = list(filter(None, map(as_text, row)))
    return len(filled) > 3 and filled == [str(number) for number in range(1, len(filled) + 1)]


def _read_above(
    sheet: Sheet, rows: pd.DataFrame, age_column: int, header: Header | None, context: dict[str, str]
) -> tuple[list[list[str]], dict[str, str]]:
    """The header rows among the rows between blocks, and the context as their titles leave it."""
    header_rows = []
    said: dict[str, str] = {}
    for number, cells in zip(rows.index, rows.to_numpy(), strict=True):
        texts = [as_text(cell) for cell in cells]
        filled = list(filter(None, texts))
        if _is_title(filled):
            said |= words.describe_title(" ".join(filled))
        elif is_header_row(texts):
            # Above the ages, Total is a residence, unless the row is just Total, Male, Female.
            if age_column == 0 and texts[0].lower() in words.RESIDENCES and len(filled) != 3:
                said["residence"] = texts[0].capitalize()
                texts[0] = ""
            header_rows.append(texts)
        elif header and _holds_figures(texts, header) and not _is_total(texts, age_column):
            raise InputError(_AGE_UNREADABLE(sheet.cell(number, age_column), text=texts[age_column]))
        else:
            said |= words.describe_title(" ".join(filled))
    if "region" in said or "period" in said:  # a new page
        context = {key: value for key, value in context.items() if key != "residence"}
    return header_rows, context | said


def _is_title(filled: list[str]) -> bool:
    """A title split at its spaces may hold words that head columns elsewhere."""
    line = " ".join(filled).lower()
    return len(filled) < 2 or "life table" in line or "last modified" in line


def _holds_figures(texts: list[str], header: Header) -> bool:
    numbers = to_numbers(pd.Series([texts[column] for column in header.values], dtype=object))
    enough = min(2, len(header.values))
    return enough > 0 and bool(np.isfinite(numbers).sum() >= enough)


def _is_total(texts: list[str], age_column: int) -> bool:
    return name_key(texts[0]) in _TOTALS or name_key(texts[age_column]) in _TOTALS


def _figures(
    sheet: Sheet, block: pd.DataFrame, header: Header, context: dict[str, str], of_rows: dict[str, Any]
) -> Iterator[pd.DataFrame]:
    """A column's header overrules the rows' labels, and they overrule the titles."""
    unstated = dict.fromkeys(FACTS, "")
    labels = _labels(block, header)
    for column, facts in header.values.items():
        numbers = to_numbers(block[column])
        is_text = unreadable(block[column], numbers)
        if is_text.any():
            place = sheet.cell(block.index[int(is_text.argmax())], column)
            raise InputError(_NOT_A_NUMBER(place, count=int(is_text.sum())))
        yield pd.DataFrame({**unstated, **context, **labels, **facts, **of_rows, "value": numbers, "column": column})


def _labels(block: pd.DataFrame, header: Header) -> dict[str, Any]:
    """The columns that label rows. Sex, period and measure are known by name, or else by content."""
    labels: dict[str, Any] = {}
    by_content: dict[str, Any] = {}
    for column, name in header.labels.items():
        key = name_key(name)
        codes, texts = _filled_down(block[column])
        fact = next((fact for fact, headings in _HEADINGS.items() if key in headings), None)
        if key in ("male", "female"):
            flagged = to_numbers(block[column]) == 1
            is_male = flagged if key == "male" else ~flagged
            labels["sex"] = np.where(is_male, "1", "2")
        elif fact:
            labels[fact] = _meanings(fact, texts)[codes]
        elif texts.any():
            own_name = f"{name} " if name in (*PLACE, *FIGURE) else name
            labels[own_name] = texts[codes]
            by_content |= {fact: meanings[codes] for fact, meanings in _facts_by_content(texts).items()}
    return by_content | labels


def _filled_down(column: "pd.Series[Any]") -> tuple[Ints, NDArray[Any]]:
    """Each row's position among the distinct texts. A label may be written once, for the rows below it too."""
    codes, values = distinct(column)
    texts = np.array([as_text(value) for value in values], dtype=object)
    if texts[codes[0]]:
        labelled_rows = np.where(texts[codes] != "", np.arange(len(codes)), 0)
        codes = codes[np.maximum.accumulate(labelled_rows)]
    return codes, texts


def _meanings(fact: str, texts: NDArray[Any]) -> NDArray[Any]:
    """The standard form of each label. One that is not understood keeps its text, behind a question mark."""

    def meaning(text: str) -> str | None:
        if fact == "period":
            return words.period_named(text)
        if fact == "sex":  # 0 beside 1 alone could be either sex
            return None if text == "0" and "2" not in texts else words.sex_word(text)
        return words.measure_in(text)

    return convert(pd.Series(texts, dtype=object), lambda text: meaning(text) or NOT_UNDERSTOOD + text).astype(object)


def _facts_by_content(texts: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """The facts as which every one of these labels can be read. Numbers and short codes could mean anything."""
    if len(texts) > _MOST_VALUES_OF_A_FACT:
        return {}
    if any(len(text) <= 2 or text.replace(".", "").isdecimal() for text in texts):
        return {}
    facts = {}
    for fact in FACTS:
        meanings = _meanings(fact, texts)
        understood = not any(meaning.startswith(NOT_UNDERSTOOD) for meaning in meanings)
        if understood and set(meanings) != {"both"}:
            facts[fact] = meanings
    return facts
