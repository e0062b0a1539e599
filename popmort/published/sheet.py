"""A sheet of cells, with the means to name any one of them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from popmort.problems import Place
from popmort.values import Floats, as_text, to_numbers

_GROUPED_BY_POINTS = r"0|[1-9]\d{0,2}(\.\d{3})*"


@dataclass(frozen=True)
class Sheet:
    file: str
    title: str
    """The sheet's name in a workbook; empty for other files."""
    cells: pd.DataFrame
    """Headers and titles included. The index is the row's number, and columns count from 0."""

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, file: str, title: str = "") -> "Sheet":
        """Column names become row 1, unless they are only positions."""
        cells = frame.astype(object).set_axis(range(frame.shape[1]), axis=1)
        if list(frame.columns) != list(cells.columns):
            header = [_header_row(frame.columns.get_level_values(level)) for level in range(frame.columns.nlevels)]
            cells = pd.concat([pd.DataFrame(header, dtype=object), cells])
        return cls(file, title, cells.set_axis(pd.RangeIndex(1, len(cells) + 1)))

    @property
    def name(self) -> str:
        return f"{self.file}, sheet {self.title}" if self.title else self.file

    def cell(self, row: int, column: int) -> Place:
        return Place(self.name, row=int(row), cell=f"{column_letters(column)}{row}")

    def with_lines_split(self) -> "Sheet":
        """Text pasted from a PDF lands in one column, a line to a cell. Give each word a cell."""
        if self.cells.shape[1] > 1:
            return self
        lines = [as_text(line).split() for line in self.cells[0]]
        width = max([1, *map(len, lines)])
        padded = [words + [""] * (width - len(words)) for words in lines]
        cells = pd.DataFrame(padded, index=self.cells.index, columns=range(width), dtype=object)
        return Sheet(self.file, self.title, cells)


def figures_in(column: "pd.Series[Any]") -> Floats:
    """As `to_numbers`, but points group thousands in a column such as 100.000, 99.601 and, later, 817."""
    texts = [cell.strip() for cell in column.head(150) if isinstance(cell, str) and cell.strip()]
    is_grouped = all(re.fullmatch(_GROUPED_BY_POINTS, text) for text in texts)
    if is_grouped and len({text.count(".") for text in texts}) > 1 and "." in texts[0]:
        column = column.map(lambda cell: cell.replace(".", "") if isinstance(cell, str) else cell)
    return to_numbers(column)


def _header_row(names: Iterable[object]) -> list[object]:
    """pandas calls an empty heading `Unnamed: 3`."""
    return ["" if str(name).startswith("Unnamed:") else name for name in names]


def column_letters(column: int) -> str:
    """A for 0, and AA for 26."""
    letters = ""
    number = column + 1
    while number:
        number, remainder = divmod(number - 1, 26)
        letters = chr(ord("A") + remainder) + letters
    return letters
