"""What each column of a block of rows holds, from the header rows above it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from popmort.published.measures import SPARE, SYMBOL
from popmort.published.sex_labels import sex_in
from popmort.published.words import describe, facts_in, is_age_header
from popmort.values import as_text, name_key, to_numbers

_VALUE_NAMES = ("value", "numeric", "factvaluenumeric", "obsvalue", "valeur", "valor", "valore", "wert")
_SRS_MEASURES = ("qx", "lx", "Lx", "ex")
_SRS_PAGE = [{"sex": sex, "measure": measure} for sex in ("both", "1", "2") for measure in _SRS_MEASURES]
_SRS_RADIX = 100_000
_LEAST_COLUMNS_TO_ALIGN = 4


@dataclass(frozen=True)
class Header:
    values: dict[int, dict[str, str]]
    """The columns of figures, with what the header says of each."""
    labels: dict[int, str]
    """The other columns, such as sex, year or region, by name."""
    rows: list[list[str]]
    names: list[str]
    """Each column's own heading."""
    figures: frozenset[int]
    """The columns whose numbers change with age, whatever they are called."""
    roles: dict[int, str] = field(default_factory=dict)
    """The labels that the user has named as sex, period or measure."""
    known_by: dict[int, str] = field(default_factory=dict)
    """For the columns of figures that are known neither by heading nor by arithmetic."""
    indicator: tuple[int, Mapping[str, str]] | None = None
    """The column of labels that gives each row's measure, and what they mean."""

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def facts(self, column: int) -> dict[str, str]:
        return self.values.get(column) or facts_in(self.names[column])

    @property
    def names_measures(self) -> bool:
        return any("measure" in facts for facts in self.values.values())


def is_header_row(texts: list[str]) -> bool:
    """Whether a row describes columns, as opposed to the whole table."""
    filled = [text for text in texts if text]
    described = [text for text in filled if describe(text) or sex_in(text) in ("1", "2")]
    mostly_described = len(described) > 1 and len(described) >= len(filled) / 2
    return mostly_described or any(map(is_age_header, filled))


def read_header(rows: list[list[str]], block: pd.DataFrame, age_column: int, figures: frozenset[int]) -> Header:
    """A column is named by its lowest header cell. Upper rows span the columns to their right, as merged cells do."""
    rows = _aligned(rows, block, age_column) if rows else rows
    names = [_heading([row[column] for row in rows], column in figures) for column in range(block.shape[1])]
    values = {}
    labels = {}
    for column, name in enumerate(names):
        if column == age_column or (is_age_header(name) and not _is_other_than_ages(block, column, figures)):
            continue
        if (facts := _facts_in_name(name, block[column])) and not _holds_flags(block[column]):
            values[column] = facts
        else:
            labels[column] = name or f"column {column + 1}"
    values |= {column: {"measure": SPARE} for column in _commutation_columns(names)}
    labels = {column: name for column, name in labels.items() if column not in values}
    if not any("Lx" in names[column] for column in values):
        _tell_lx_from_nlx(values)
    return Header(with_spans(values, rows), labels, rows, names, figures)


def with_spans(values: dict[int, dict[str, str]], rows: list[list[str]]) -> dict[int, dict[str, str]]:
    """Add what the header's rows say of these columns, the lowest row first."""
    values = dict(values)
    for row in reversed(rows):
        for column, spanning in _spans(row, values).items():
            values[column] = spanning | values[column]
    return values


def srs_header(block: pd.DataFrame, age_column: int, figures: frozenset[int]) -> Header | None:
    """India's pages have a fixed order of columns, which shows in where the 100,000 births stand."""
    first_row = to_numbers(block.iloc[0, age_column + 1 :].astype(str))
    filled = np.flatnonzero(~np.isnan(first_row))
    survivors = filled[_SRS_MEASURES.index("lx") :: len(_SRS_MEASURES)]
    if len(filled) != len(_SRS_PAGE) or not (first_row[survivors] == _SRS_RADIX).all():
        return None
    columns = (filled + age_column + 1).tolist()
    return Header(dict(zip(columns, _SRS_PAGE, strict=True)), {}, [], [""] * block.shape[1], figures)


def _heading(texts: list[str], holds_figures: bool) -> str:
    """The lowest text, unless that is a unit, such as `rate` or `years`, below the measure's name."""
    filled = [text for text in reversed(texts) if text]
    if not filled or not holds_figures or describe(filled[0]).keys() - {"measure"}:
        return filled[0] if filled else ""
    named = [text for text in filled if "measure" in describe(text)]
    return next(iter([*filter(SYMBOL.search, named), *named, *filled]))


def _commutation_columns(names: list[str]) -> list[int]:
    """Actuaries print D(x), N(x), M(x) and more beside lx, or q(x)."""
    symbols = [re.sub(r"[\W_]", "", name) for name in names]
    if not ({"Dx", "Nx"} <= set(symbols) and {"lx", "qx"} & set(symbols)):
        return []
    return [column for column, symbol in enumerate(symbols) if re.fullmatch(r"[ACDMNRS]x|\d*[aä]x", symbol)]


def _is_other_than_ages(block: pd.DataFrame, column: int, figures: frozenset[int]) -> bool:
    """Some languages head life expectancy with their word for age."""
    return column in figures and bool(to_numbers(block[column].head(1))[0] > 1)


def _holds_flags(column: "pd.Series[str]") -> bool:
    """Letters such as e or p, which mark the figures beside them as estimated or provisional."""
    texts = set(map(as_text, column.head(200))) - {""}
    return bool(texts) and all(text.isalpha() and len(text) <= 2 for text in texts)


def _facts_in_name(name: str, column: "pd.Series[str]") -> dict[str, str]:
    """Empty for a column of labels. One such as `male` that holds 0 or 1 gives each row's sex, and is a label."""
    if name_key(name) in ("male", "female") and np.isin(to_numbers(column), (0, 1)).all():
        return {}
    if facts := describe(name):
        return facts
    return {"value": ""} if name_key(name) in _VALUE_NAMES else {}


def _aligned(rows: list[list[str]], block: pd.DataFrame, age_column: int) -> list[list[str]]:
    """Headers split at spaces slip sideways. If they name each column of figures, put them back over them."""
    *upper_rows, lowest = rows
    width = block.shape[1]
    numeric = [column for column in range(age_column + 1, width) if np.isfinite(to_numbers(block[column])).any()]
    named = [column for column, text in enumerate(lowest) if "measure" in describe(text)]
    while len(named) > len(numeric) and lowest[named[0]] == "n":  # from "x to x + n"
        named.pop(0)
    names_each = len(named) == len(numeric) >= _LEAST_COLUMNS_TO_ALIGN
    if not names_each or named == numeric or named[0] < age_column:
        return rows
    moved = [""] * width
    for source, target in zip(named, numeric, strict=True):
        moved[target] = lowest[source]
    return [*upper_rows, moved]


def _tell_lx_from_nlx(values: dict[int, dict[str, str]]) -> None:
    """Where case is lost, the column that follows dx is the person-years."""
    for before, facts in pairwise(values.values()):
        if facts.get("measure") == "lx" and before.get("measure") == "dx":
            facts["measure"] = "Lx"


def _spans(row: list[str], values: dict[int, dict[str, str]]) -> dict[int, dict[str, str]]:
    """What one header row says of each column of figures: that of the nearest cell above it or to its left."""
    cells = _described_cells(row)
    measures = [facts.get("measure") for facts in values.values()]
    group_starts = [column for column, measure in zip(values, measures, strict=True) if measure == measures[0]]
    if len(cells) == len(group_starts) > 1 and measures[0]:  # a label may sit anywhere over its group of columns
        cells = dict(zip(group_starts, cells.values(), strict=True))
    spanning = {}
    for column in values:
        if to_the_left := [start for start in cells if start <= column]:
            spanning[column] = cells[max(to_the_left)]
    return spanning


def _described_cells(row: list[str]) -> dict[int, dict[str, str]]:
    """Total means both sexes, except in a row that names residences and no sex."""
    described = (describe(text) or (facts_in(text) if sex_in(text) else {}) for text in row)
    cells = {column: facts for column, facts in enumerate(described) if facts}
    names_residence = any("residence" in facts for facts in cells.values())
    names_sex = any(facts.get("sex", "both") != "both" for facts in cells.values())
    if names_residence and not names_sex:
        for column in cells:
            if row[column].lower() == "total":
                cells[column] = {"residence": "Total"}
    return cells
