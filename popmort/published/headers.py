"""What each column of a block of rows holds, from the header rows above it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from popmort.published.words import describe, is_age_header
from popmort.values import name_key, to_numbers

_VALUE_NAMES = ("value", "numeric", "factvaluenumeric", "obsvalue")
_SRS_PAGE = [(sex, measure) for sex in ("both", "1", "2") for measure in ("qx", "lx", "Lx", "ex")]


@dataclass(frozen=True)
class Header:
    values: dict[int, dict[str, str]]
    """The columns of figures, with what the header says of each."""
    labels: dict[int, str]
    """The other columns, such as sex, year or region, by name."""


def is_header_row(texts: list[str]) -> bool:
    """Whether a row describes columns, as opposed to the whole table."""
    filled = [text for text in texts if text]
    described = sum(bool(describe(text)) for text in filled)
    return any(map(is_age_header, filled)) or (described > 1 and described >= len(filled) / 2)


def read_header(rows: list[list[str]], block: pd.DataFrame, age: int) -> Header:
    """Upper header rows span the columns to their right, as merged cells do."""
    width = block.shape[1]
    rows = _aligned(rows, block, age)
    facts: list[dict[str, str]] = [{} for _ in range(width)]
    names = [next((row[column] for row in reversed(rows) if row[column]), "") for column in range(width)]
    for column, name in enumerate(names):
        if column != age and not is_age_header(name) and not _is_flag(name, block[column]):
            facts[column] = describe(name) or ({"value": ""} if name_key(name) in _VALUE_NAMES else {})
    figures = [column for column in range(width) if facts[column]]
    _tell_lx_from_nlx([facts[column] for column in figures], [names[column] for column in figures])
    for row in reversed(rows):
        for column, spanning in _spans(row, figures, facts).items():
            facts[column] = spanning | facts[column]
    labels = {
        column: name or f"column {column + 1}"
        for column, name in enumerate(names)
        if not facts[column] and column != age and not is_age_header(name)
    }
    return Header({column: facts[column] for column in figures}, labels)


def srs_header(block: pd.DataFrame, age: int) -> Header | None:
    """India's pages have a fixed order of columns, which shows in where the 100,000 births stand."""
    first = to_numbers(block.iloc[0, age + 1 :].astype(str))
    columns = np.flatnonzero(~np.isnan(first))
    if len(columns) != len(_SRS_PAGE) or not (first[columns[1::4]] == 100_000).all():
        return None
    places = zip(columns + age + 1, _SRS_PAGE, strict=True)
    return Header({int(column): {"sex": sex, "measure": measure} for column, (sex, measure) in places}, {})


def _is_flag(name: str, column: "pd.Series[str]") -> bool:
    """A column such as `male` that holds 0 or 1 gives each row's sex."""
    return name_key(name) in ("male", "female") and bool(np.isin(to_numbers(column), (0, 1)).all())


def _aligned(rows: list[list[str]], block: pd.DataFrame, age: int) -> list[list[str]]:
    """Headers split at spaces slip sideways. If they name each column of figures, put them back over them."""
    columns = [column for column in range(age + 1, block.shape[1]) if np.isfinite(to_numbers(block[column])).any()]
    named = [(i, text) for i, text in enumerate(rows[-1]) if "measure" in describe(text)]
    while len(named) > len(columns) and named[0][1] == "n":  # from "x to x + n"
        named.pop(0)
    if len(named) != len(columns) or len(columns) < 4 or [i for i, _ in named] == columns or named[0][0] < age:
        return rows
    moved = dict(zip(columns, (text for _, text in named), strict=True))
    return [*rows[:-1], [moved.get(column, "") for column in range(block.shape[1])]]


def _tell_lx_from_nlx(facts: list[dict[str, str]], names: list[str]) -> None:
    """Where case is lost, the column that follows dx is the person-years."""
    for before, fact in pairwise(facts):
        if fact.get("measure") == "lx" and before.get("measure") == "dx" and not any("Lx" in n for n in names):
            fact["measure"] = "Lx"


def _spans(row: list[str], figures: list[int], facts: list[dict[str, str]]) -> dict[int, dict[str, str]]:
    """What one header row says of each column of figures."""
    cells = {column: said for column, text in enumerate(row) if (said := describe(text))}
    if any("residence" in said for said in cells.values()) and all(
        s.get("sex", "both") == "both" for s in cells.values()
    ):
        cells = {c: {"residence": "Total"} if row[c].lower() == "total" else said for c, said in cells.items()}
    starts = [c for c in figures if facts[c].get("measure") == facts[figures[0]].get("measure")]
    if len(cells) == len(starts) > 1 and "measure" in facts[figures[0]]:
        cells = dict(zip(starts, cells.values(), strict=True))  # a label may sit anywhere over its columns
    return {column: cells[max(left)] for column in figures if (left := [c for c in cells if c <= column])}
