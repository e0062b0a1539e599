"""Find the life tables in a sheet, and list their figures one to a row."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from popmort.errors import InputError
from popmort.published import words
from popmort.published.headers import Header, is_header_row, read_header, srs_header
from popmort.published.sheet import Sheet
from popmort.values import as_text, convert, distinct, name_key, to_numbers, unreadable
from popmort.wording import counted, period_label

FACTS = ("measure", "sex", "period")
PLACE = ("sheet_number", "row", "column", "age_column")
FIGURE = ("first", "last", "value")

_LEAST_AGES = 5
_TOTALS = {"total", "all", "allages"}
_ROLES = {
    "sex": ("sex", "gender"),
    "period": ("year", "years", "period", "calendaryear", "time", "timeperiod", "yr"),
    "measure": ("indicator", "measure"),
}


def scan_sheet(sheet: Sheet, number: int) -> Iterator[pd.DataFrame]:
    """For each column of figures in each block: its FIGURE, its PLACE, its FACTS, and any other labels."""
    cells = sheet.cells
    age = _age_column(cells)
    if age is None:
        return
    codes, values = distinct(cells[age])
    ages = np.array([words.age_label(value) or (-1, -1) for value in values])[codes]
    is_data = ages[:, 0] >= 0
    if is_data.any() and _numbers_the_columns(cells.iloc[int(is_data.argmax())]):
        is_data[is_data.argmax()] = False
    from_file = words.describe_title(PurePath(sheet.file).stem)
    context = {"measure": from_file["measure"]} if "measure" in from_file else {}
    context |= words.describe_title(sheet.title)
    header, done = None, 0
    edges = np.flatnonzero(np.diff(is_data, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2):
        block = cells.iloc[start:end]
        header_rows, context = _read_above(sheet, cells.iloc[done:start], age, header, context)
        if header_rows:
            header = read_header(header_rows, block, age)
        if header is None or not any("measure" in facts for facts in header.values.values()):
            header = srs_header(block, age) or header
        if header is not None:
            yield from _figures(sheet, block, header, context, ages[start:end], (number, age))
        done = end
    _read_above(sheet, cells.iloc[done:], age, header, context)


def _age_column(cells: pd.DataFrame) -> int | None:
    """The first column of ages that is headed as such, or failing that the first with age ranges."""
    top = cells.head(400)
    labels = {int(str(c)): [words.age_label(cell) for cell in top[c]] for c in top.columns}
    possible = [c for c, found in labels.items() if sum(label is not None for label in found) >= _LEAST_AGES]
    headed = [c for c in possible if any(words.is_age_header(as_text(cell)) for cell in top[c].head(60))]
    ranged = [c for c in possible if len({label for label in labels[c] if label and label[1] >= 0}) > 2]
    return next(iter([c for c in headed if c in ranged] or headed or ranged), None)


def _numbers_the_columns(row: "pd.Series[Any]") -> bool:
    filled = [text for cell in row if (text := as_text(cell))]
    return len(filled) > 3 and filled == [str(number) for number in range(1, len(filled) + 1)]


def _read_above(
    sheet: Sheet, rows: pd.DataFrame, age: int, header: Header | None, context: dict[str, str]
) -> tuple[list[list[str]], dict[str, str]]:
    """The header rows among the rows between blocks, and the context as their titles leave it."""
    header_rows = []
    said: dict[str, str] = {}
    for number, cells in zip(rows.index, rows.to_numpy(), strict=True):
        texts = [as_text(cell) for cell in cells]
        line = " ".join(filter(None, texts))
        if _is_title(line, texts):
            said |= words.describe_title(line)
        elif is_header_row(texts):
            header_rows.append(texts)
            if texts[0].lower() in words.RESIDENCES and age == 0 and len(list(filter(None, texts))) != 3:
                said["residence"], texts[0] = texts[0].capitalize(), ""
        elif header and _holds_figures(texts, header) and not {name_key(texts[0]), name_key(texts[age])} & _TOTALS:
            raise InputError(
                f"{sheet.cell(number, age)}: `{texts[age]}` is not an age or an age group. Write it like 5, 1-4, "
                "1-5 or 85+. If Excel made a date of it, format the column as text and paste it again."
            )
        else:
            said |= words.describe_title(line)
    if "region" in said or "period" in said:  # a new page
        context = {key: value for key, value in context.items() if key != "residence"}
    return header_rows, context | said


def _is_title(line: str, texts: list[str]) -> bool:
    """A title split at its spaces may hold words that head columns elsewhere."""
    return "life table" in line.lower() or "last modified" in line.lower() or len(list(filter(None, texts))) < 2


def _holds_figures(texts: list[str], header: Header) -> bool:
    numbers = to_numbers(pd.Series([texts[column] for column in header.values], dtype=object))
    return bool(np.isfinite(numbers).sum() >= min(2, len(header.values)) > 0)


def _figures(
    sheet: Sheet,
    block: pd.DataFrame,
    header: Header,
    context: dict[str, str],
    ages: np.typing.NDArray[np.int64],
    place: tuple[int, int],
) -> Iterator[pd.DataFrame]:
    labels = _labels(block, header)
    common = {"first": ages[:, 0], "last": ages[:, 1], "row": block.index, "sheet_number": place[0]}
    for column, facts in header.values.items():
        numbers = to_numbers(block[column])
        if (bad := unreadable(block[column], numbers)).any():
            raise InputError(
                f"{sheet.cell(block.index[int(bad.argmax())], column)}: text in place of a number "
                f"({counted(int(bad.sum()), 'cell')} of this column). Correct it."
            )
        said: dict[str, Any] = {**dict.fromkeys(FACTS, ""), **context, **labels, **facts}
        yield pd.DataFrame({**said, **common, "value": numbers, "column": column, "age_column": place[1]})


def _labels(block: pd.DataFrame, header: Header) -> dict[str, Any]:
    """The columns that label rows. Sex, period and measure are known by name, or else by content."""
    labels: dict[str, Any] = {}
    by_content: dict[str, Any] = {}
    for column, name in header.labels.items():
        codes, values = distinct(block[column])
        texts = np.array([as_text(value) for value in values], dtype=object)
        if texts[codes[0]]:  # a label may be written once, for the rows below it too
            codes = codes[np.maximum.accumulate(np.where(texts[codes] != "", np.arange(len(codes)), 0))]
        role = next((role for role, names in _ROLES.items() if name_key(name) in names), None)
        if name_key(name) in ("male", "female"):
            labels["sex"] = np.where((to_numbers(block[column]) == 1) == (name_key(name) == "male"), "1", "2")
        elif role:
            labels[role] = _meanings(role, texts)[codes]
        elif texts.any():
            labels[f"{name} " if name in (*PLACE, *FIGURE) else name] = texts[codes]
            by_content |= {role: found[codes] for role in FACTS if (found := _by_content(role, texts)) is not None}
    return by_content | labels


def _meanings(role: str, texts: Any) -> Any:
    """The standard form of each label. One that is not understood keeps its text, behind a question mark."""

    def meaning(text: str) -> str | None:
        if role == "period":
            return period_label(*period) if (period := words.period_in(text)) else None
        if role == "sex":  # 0 beside 1 alone could be either sex
            return None if text == "0" and "2" not in texts else words.sex_word(text)
        return words.measure_in(text)

    return convert(pd.Series(texts, dtype=object), lambda text: meaning(text) or f"?{text}").astype(object)


def _by_content(role: str, texts: Any) -> Any:
    if len(texts) > 400 or not all(len(text) > 2 and not text.replace(".", "").isdecimal() for text in texts):
        return None
    found = _meanings(role, texts)
    understood = not any(meaning.startswith("?") for meaning in found)
    return found if understood and set(found) != {"both"} else None
