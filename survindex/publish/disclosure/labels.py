"""Rule 1. Text that fewer than five patients hold is never published, because it may be a name."""

import csv
import re
from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL, Bools, Floats
from survindex.base.tables import Role, TableSchema
from survindex.base.values import value_key
from survindex.files.shipped import shipped
from survindex.publish.disclosure.groups import AMONG, NO_AREA, AllGroups
from survindex.publish.disclosure.limits import FEWEST

_OWN_WORDS = (ALL, NO_AREA, "cancer", "rarer cancers", "unknown", "missing", "missing (blank)", "male", "female")
_STAGES = ("in situ", "localised", "localized", "regional", "distant", "I", "II", "III", "IV")
_YEARS = re.compile(r"\d{4}(-\d{4})?")
_CODE = re.compile(r"\d\d?|(19|20)\d\d|[CD]\d\d(\.?\d)?", re.IGNORECASE)
_MATCHING = re.compile(r"\s*([^<>=!]+?)\s*(!=|==|=)(.*)", re.DOTALL)


@cache
def _shipped_labels() -> frozenset[str]:
    names = [*_OWN_WORDS, *_STAGES]
    for path in shipped("weights", "").glob("sites_*.csv"):
        names += [row["cancer"] for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines())]
    return frozenset(map(value_key, names))


class PublishableText:
    """The labels that enough patients hold, those that survindex ships, and periods that are years."""

    def __init__(self, groups: AllGroups, records_of_four: int) -> None:
        """A patient may have several records, so a label needs more than any four patients have."""
        self._groups = groups
        users = {name for source in groups.sources for name in source.schema.with_role(Role.LABEL)}
        labels = {name: levels for name, levels in groups.levels.items() if name in users}
        self._held = {period for period in groups.levels["period"] if _YEARS.fullmatch(period)}
        for name, levels in labels.items():
            self._held.update(levels[self._holders(name) > records_of_four])
        others = {name: set(levels[self._lacks(levels)]) for name, levels in labels.items()}
        self.rare_labels = {name: texts for name, texts in others.items() if texts}

    def __contains__(self, text: str) -> bool:
        return text in self._held or value_key(text) in _shipped_labels()

    def groups_without(self) -> Bools:
        """The groups that have any other label."""
        rare = np.zeros(len(self._groups), dtype=bool)
        for label, texts in self.rare_labels.items():
            rare |= self._groups.levels[label].isin(texts)[self._groups.codes[label]]
        return rare

    def rows_without(self, table: pd.DataFrame, schema: TableSchema) -> Bools:
        """The rows that have any other label."""
        rare = np.zeros(len(table), dtype=bool)
        for label in schema.with_role(Role.LABEL):
            positions, values = pd.factorize(table[label], use_na_sentinel=False)
            rare |= self._lacks(map(str, values))[positions]
        return rare

    def names(self, typed: Iterable[str]) -> list[str]:
        """Of the values that the analyst typed, those that may be repeated."""
        return [text for text in typed if text in self or all(map(_CODE.fullmatch, text.split("-")))]

    def condition(self, typed: str, id_column: str | None) -> str:
        """A condition of `where`. Every patient holds a lone value that was selected, but perhaps one holds others."""
        matching = _MATCHING.fullmatch(typed)
        if matching is None:
            return typed
        column, sign, wanted = matching.groups()
        values = [value.strip(" '\"") for value in wanted.split(",")]
        is_held_by_all = (
            sign != "!=" and len(values) == 1 and self._groups.size[self._groups.standardised].max() >= FEWEST
        )
        is_identifier = value_key(column) in ("id", value_key(id_column or "id"))
        if is_held_by_all or (self.names(values) == values and not is_identifier):
            return typed
        return f"certain values of {column}"

    def _lacks(self, texts: Iterable[str]) -> Bools:
        return np.array([text not in self for text in texts], dtype=bool)

    def _holders(self, label: str) -> Floats:
        """For each level, the people in the widest groups that have it."""
        groups = self._groups
        is_widest = np.ones(len(groups), dtype=bool)
        for split in groups.splits:
            is_widest[split.parts] &= split.label == label
        shape = (len(groups.levels[AMONG]), len(groups.levels[label]))
        place = np.ravel_multi_index((groups.codes[AMONG], groups.codes[label]), shape)
        by_people = np.bincount(place, groups.size * is_widest, shape[0] * shape[1]).reshape(shape)
        return np.asarray(by_people.max(axis=0))
