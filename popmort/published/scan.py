"""Find the life tables in a sheet, and list their figures one to a row."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popmort.errors import InputError
from popmort.messages import Messages
from popmort.problems import error
from popmort.published import words
from popmort.published.ages import Ages, read_ages
from popmort.published.headers import Header, is_header_row, read_header, srs_header
from popmort.published.labels import Labeller
from popmort.published.measures import SPARE
from popmort.published.periods import doubted_if_future, title_period
from popmort.published.recognition import Sample, with_arithmetic, with_indicator, with_named_columns
from popmort.published.request import Request
from popmort.published.sex_labels import BOTH, is_word, joined_sexes, sex_in_name, sex_letter, sex_word, sexes_in
from popmort.published.sheet import Sheet, figures_in
from popmort.values import Ints, as_text, name_key, to_numbers, unreadable, value_key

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
PLACE = ("sheet_number", "row", "column", "age_column", "sex_column", "heading", "sex_label", "known_by", "age_unit")
"""Where it stands, and how it was read."""
FIGURE = ("first", "last", "value")
"""The two ages in its group's label, and the number."""
PERHAPS_BOTH = "total "
"""Starts the sex of a table whose title says Total. The rest is its sex if that should be a residence."""

_TOTALS = {"total", "all", "allages"}
_NOT_AVAILABLE = ":"  # in Eurostat's tables
_MOST_UNKNOWN_HEADER_ROWS = 2


def scan_sheet(sheet: Sheet, number: int, request: Request, messages: Messages) -> Iterator[pd.DataFrame]:
    """For each column of figures in each block: its FIGURE, its PLACE, its FACTS, and any other labels.

    A block is a run of rows that have an age. It keeps the header and titles of the last, unless it has its own.
    """
    cells = sheet.cells
    ages = read_ages(sheet, request, messages)
    if ages is None:
        return
    labeller = Labeller(sheet.file, request, messages, reserved=(*PLACE, *FIGURE))
    context = _context_from_names(sheet)
    header = None
    previous_rows = None
    previous_end = 0
    blocks = _blocks(cells, has_age=ages.labels[:, 0] >= 0)
    for position, (start, end) in enumerate(blocks):
        block = cells.iloc[start:end]
        sample = _sample(cells, ages, blocks[position:])
        figures = sample.figure_columns(ages.column)
        above = cells.iloc[previous_end:start]
        rows, titled = _read_above(sheet, above, ages.column, header, context, figures)
        if header and sample.ages[0] > 0 and titled.get("sex") == BOTH:  # a running title, over the same table
            titled["sex"] = context.get("sex", "")
        context = titled
        goes_on = rows == previous_rows and sample.ages[0] > 0
        if header is None or not header.values or (rows and not goes_on):
            known = rows or (header.rows if header else [])
            header = read_header(_with_sexes_named(known, request), block, ages.column, figures)
            header = _settled(header, sample, ages.column, labeller, context)
            previous_rows = rows
        of_rows = {
            "first": ages.labels[start:end, 0],
            "last": ages.labels[start:end, 1],
            "row": block.index,
            "sheet_number": number,
            "age_column": ages.column,
            "age_unit": ages.unit,
        }
        if header.values:
            labels = labeller.read(block, header, context)
            yield from _figures(sheet, block, header, _for_columns(context, header) | labels | of_rows)
        previous_end = end
    _read_above(sheet, cells.iloc[previous_end:], ages.column, header, context, frozenset())  # refuses stray figures


def _for_columns(context: dict[str, str], header: Header) -> dict[str, str]:
    """Under a title that names each sex, columns that are alike are one for each."""
    columns = [frozenset(facts.items()) for facts in header.values.values() if facts.get("measure") != SPARE]
    are_alike = len(set(columns)) < len(columns)
    return context | {"sex": ""} if are_alike and context.get("sex") == BOTH else context


def _sample(cells: pd.DataFrame, ages: Ages, blocks: Ints) -> Sample:
    """The first of these blocks, and those that take up its ages after a blank line or a new page."""
    first = ages.labels[:, 0]
    rows = np.arange(*blocks[0])
    for start, end in blocks[1:]:
        if first[start] <= first[rows[-1]]:
            break
        rows = np.append(rows, np.arange(start, end))
    return Sample(cells.iloc[rows], first[rows])


def _settled(header: Header, sample: Sample, age_column: int, labeller: Labeller, context: dict[str, str]) -> Header:
    """The header as the options and the arithmetic leave it."""
    if not header.names_measures and not labeller.request.columns and not _has_own_words(header):
        header = srs_header(sample.rows, age_column, header.figures) or header
    header = with_named_columns(header, labeller.request, age_column)
    if not header.names_measures:
        if long := with_indicator(header, sample, labeller.file, labeller.messages):
            return long
        labels = replace(labeller, messages=Messages(silent=True)).read(sample.rows, header, context)
        if "sex" in labels and list(header.values.values()) == [{"sex": BOTH}]:
            header = replace(header, values={column: {} for column in header.values})  # Total heads the figures
        if "measure" in labels:
            unnamed = header.figures if len(header.figures) == 1 and not header.values else ()
            values: dict[int, dict[str, str]] = header.values | {column: {} for column in unnamed}
            return replace(header, values=values, labels={k: v for k, v in header.labels.items() if k not in values})
    return with_arithmetic(header, sample, context, labeller.file, labeller.messages)


def _has_own_words(header: Header) -> bool:
    """Whether it has a heading for every column of figures, as a page of India's that lost its header has not."""
    return bool(header.figures) and all(header.names[column] for column in header.figures)


def _with_sexes_named(rows: list[list[str]], request: Request) -> list[list[str]]:
    """Spell out M and F, and the headings that the options give as male and female."""
    given = {
        value_key(code): name
        for name, codes in zip(("male", "female"), request.sex_codes.values(), strict=True)
        for code in codes
        if not code.isdecimal() and not (is_word(code) and sex_word(code))
    }
    named = []
    for row in rows:
        keys = list(map(value_key, row))
        letters = {"m": "male", "f": "female", "t": "both"} if {"m", "f"} <= set(keys) else {}
        request.headings_found |= given.keys() & keys
        named.append([(letters | given).get(key, text) for key, text in zip(keys, row, strict=True)])
    return named


def _context_from_names(sheet: Sheet) -> dict[str, str]:
    """A sheet's name is read as a title. A file's name is trusted only for the measure."""
    from_file = words.describe_title(PurePath(sheet.file).stem)
    context = {"measure": from_file["measure"]} if "measure" in from_file else {}
    return _with_title(context, words.describe_title(sheet.title))


def _with_title(context: dict[str, str], said: dict[str, str], *, names_each_sex: bool = False) -> dict[str, str]:
    if "period" in said:
        said = said | {"period": doubted_if_future(said["period"])}
    if said.get("sex") == BOTH and not names_each_sex:
        said = said | {"sex": PERHAPS_BOTH + context.get("sex", "").removeprefix(PERHAPS_BOTH)}
    return context | said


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
    sheet: Sheet,
    rows: pd.DataFrame,
    age_column: int,
    header: Header | None,
    context: dict[str, str],
    figures: frozenset[int],
) -> tuple[list[list[str]], dict[str, str]]:
    """The header rows among the rows between blocks, and the context as their titles leave it."""
    lines = {
        number: [as_text(cell) for cell in cells] for number, cells in zip(rows.index, rows.to_numpy(), strict=True)
    }
    unknown = _unknown_header_rows(lines, header, figures)
    header_rows = []
    titles: list[str] = []
    said: dict[str, str] = {}
    for number, texts in lines.items():
        filled = list(filter(None, texts))
        is_title = _is_title(filled)
        if not is_title and is_header_row(texts):
            # Above the ages, Total is a residence, unless the row is just Total, Male, Female.
            if age_column == 0 and texts[0].lower() in words.RESIDENCES and len(filled) != 3:
                said["residence"] = texts[0].capitalize()
                texts[0] = ""
            header_rows.append(texts)
            continue
        if number in unknown:
            header_rows.append(texts)
            if number == unknown[-1] or texts[: len(filled)] != filled:  # or else it may be a title, split at spaces
                continue
        elif not is_title and header and _holds_figures(texts, header) and not _is_total(texts, age_column):
            raise InputError(_AGE_UNREADABLE(sheet.cell(number, age_column), text=texts[age_column]))
        titles.append(" ".join(filled))
        title = words.describe_title(titles[-1])
        if title.get("sex") == BOTH and said.get("sex"):
            del title["sex"]
        said |= title
    return header_rows, _under_titles(sheet, context, said, titles)


def _under_titles(sheet: Sheet, context: dict[str, str], said: dict[str, str], titles: list[str]) -> dict[str, str]:
    """A first title that names each sex may be that of the whole publication, so it gives way to the file's name."""
    said = {fact: value for fact, value in said.items() if fact != "period"}
    names_each_sex = any(len(sexes_in(title)) == 2 for title in titles)
    if names_each_sex and said.get("sex") == BOTH and "sex" not in context:
        names = (sheet.title, PurePath(sheet.file).stem)
        if {sex_in_name(name) or sex_letter(name) for name in names} & {"1", "2"}:
            del said["sex"]
    if period := title_period(titles, sheet.title):
        said["period"] = period
    if said.get("sex") == BOTH and words.describe_title(sheet.title).get("sex", BOTH) != BOTH:
        del said["sex"]
    if "region" in said or "period" in said:  # a new page
        context = {key: value for key, value in context.items() if key != "residence"}
    return _with_title(context, said, names_each_sex=names_each_sex)


def _unknown_header_rows(lines: dict[int, list[str]], header: Header | None, figures: frozenset[int]) -> list[int]:
    """The last rows with words over the figures, where no heading that we know names a measure."""
    known = [*(header.rows if header else []), *(texts for texts in lines.values() if is_header_row(texts))]
    if (header and not header.rows) or any("measure" in words.describe(text) for row in known for text in row):
        return []
    found: list[int] = []
    for number, texts in reversed(lines.items()):
        over_figures = [text for column in figures if re.search(r"[^\W\d]", text := texts[column])]
        if _is_title(list(filter(None, texts))):
            continue
        if len(over_figures) < (2 if found else max(1, 0.8 * len(figures))) and not is_header_row(texts):
            break
        found.insert(0, number)
    return found[-_MOST_UNKNOWN_HEADER_ROWS:]


def _is_title(filled: list[str]) -> bool:
    """A title split at its spaces may hold words that head columns elsewhere."""
    line = " ".join(filled).lower()
    pair = joined_sexes(line)
    splits_pair = (
        pair and " " in pair and not sexes_in(line.replace(pair, "")) and all(" " not in text for text in filled)
    )
    if splits_pair:
        return True
    return len(filled) < 2 or "life table" in line or "last modified" in line


def _holds_figures(texts: list[str], header: Header) -> bool:
    numbers = to_numbers(pd.Series([texts[column] for column in header.values], dtype=object))
    enough = min(2, len(header.values))
    return enough > 0 and bool(np.isfinite(numbers).sum() >= enough)


def _is_total(texts: list[str], age_column: int) -> bool:
    return name_key(texts[0]) in _TOTALS or name_key(texts[age_column]) in _TOTALS


def _figures(sheet: Sheet, block: pd.DataFrame, header: Header, of_rows: dict[str, Any]) -> Iterator[pd.DataFrame]:
    """A column's header overrules the rows' labels, and they overrule the titles."""
    unstated = dict.fromkeys((*FACTS, "sex_label"), "")
    for column, facts in header.values.items():
        if facts.get("measure") == SPARE:
            continue
        cells = block[column].mask(block[column].isin([_NOT_AVAILABLE]), "")
        numbers = figures_in(cells)
        is_text = unreadable(cells, numbers)
        if is_text.any():
            place = sheet.cell(block.index[int(is_text.argmax())], column)
            raise InputError(_NOT_A_NUMBER(place, count=int(is_text.sum())))
        own = {"value": numbers, "column": column, "heading": header.names[column]}
        own["known_by"] = header.known_by.get(column, "")
        if "sex" in facts:
            own["sex_label"] = ""
        yield pd.DataFrame({**unstated, "sex_column": column, **of_rows, **facts, **own})
