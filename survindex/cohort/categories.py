"""A column of labels as numbered groups."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.values import distinct
from survindex.cohort.parsing.labels import STANDS_FOR_MISSING, label_key, label_of
from survindex.files.table import Table


@dataclass(frozen=True)
class Categories:
    codes: Ints
    """Each row's position in `labels`; -1 where it is missing."""
    labels: tuple[str, ...]

    def __getitem__(self, rows: Bools) -> "Categories":
        """The rows given, without the labels that none of them has."""
        codes = self.codes[rows]
        used = np.flatnonzero(np.bincount(codes[codes >= 0], minlength=len(self.labels)))
        renumbered = np.full(len(self.labels) + 1, -1)
        renumbered[used] = np.arange(len(used))
        return Categories(renumbered[codes], tuple(self.labels[i] for i in used))


def one_category(size: int, label: str) -> Categories:
    return Categories(np.zeros(size, dtype=np.int64), (label,))


def natural_order(label: str) -> list[tuple[int, str]]:
    """A sort key that puts 2 before 10."""
    parts = re.findall(r"\d{1,18}|\D+", label.casefold())
    return [(int(part), "") if part.isdecimal() else (10**18, part) for part in parts]


def read_categories(table: Table, column: str, *, by_code: bool = False) -> Categories:
    """Labels that differ only in case or spaces are one group, under their commonest spelling.

    Groups are in the order of their labels, or with `by_code` in the order of the codes behind them.
    `None`, `-` and the like are missing, since they name no cancer, area or period.
    """
    codes, values = distinct(table.frame[column])
    return _grouped(codes, values, [table.label(column, value) for value in values], by_code)


def read_levels(table: Table, column: str, known: Collection[str] | None = None) -> Categories:
    """Like `read_categories` by code, but `None` and `-` are groups.

    So is `NA`, beside empty cells or other codes of two capitals; or, if the groups are `known`, as one of those.
    """
    codes, values = distinct(table.frame[column])
    texts = [label_of(table, column, value) for value in values]
    doubtful = {text for text in texts if STANDS_FOR_MISSING.fullmatch(text)}
    if known is not None:
        keys = set(map(label_key, known))
        doubtful = {text for text in doubtful if label_key(text) not in keys}
    elif "" in texts or all(re.fullmatch("[A-Z]{2}", text) for text in texts):
        doubtful = set()
    return _grouped(codes, values, ["" if text in doubtful else text for text in texts], by_code=True)


def _grouped(codes: Ints, values: list[object], written: list[str], by_code: bool) -> Categories:
    texts = [unicodedata.normalize("NFC", text) for text in written]
    spellings: dict[str, Counter[str]] = {}
    order: dict[str, list[tuple[int, str]]] = {}
    for text, value, count in zip(texts, values, np.bincount(codes), strict=True):
        if text:
            spellings.setdefault(label_key(text), Counter())[text] += count
            order[label_key(text)] = natural_order(label_key(value if by_code else text))
    keys = sorted(spellings, key=lambda key: (order[key], key))
    position = {key: i for i, key in enumerate(keys)}
    labels = tuple(_commonest(spellings[key]) for key in keys)
    group_of_value = np.array([position.get(label_key(text), -1) if text else -1 for text in texts], np.int64)
    return Categories(group_of_value[codes], labels)


def _commonest(spellings: Counter[str]) -> str:
    """A tie goes to the last in sorted order, so that the order of the rows changes nothing."""
    return max(spellings, key=lambda text: (spellings[text], text))


def rows_by_code(codes: Ints, size: int) -> list[Ints]:
    """The positions that hold each code from 0 up to `size`."""
    order = np.argsort(codes.astype(np.min_scalar_type(size)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes, minlength=size))[:-1])
