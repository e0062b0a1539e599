"""Every group of people that a published table is about, and which groups add up to which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survindex.base.conventions import ALL, Bools, Floats, Ints
from survindex.base.tables import Groups, Role, TableSchema

THE_INDEX = Groups().among
INDEX_LABELS = ("area", "period", "sex", "age_group", "cancer")
AMONG = "among"
NO_AREA = "(no area)"
NONE = -1
"""In place of a group's number."""


@dataclass(frozen=True)
class Source:
    """A table whose rows are groups."""

    schema: TableSchema
    rule: Groups
    table: pd.DataFrame
    is_modelled: bool = False
    """Whether its survival comes from the model, and so draws on other groups too."""

    @property
    def is_own_outcome(self) -> bool:
        return self.rule.survival is not None and not self.is_modelled

    @property
    def labels(self) -> list[str]:
        """Those that tell one group from another."""
        return [name for name in self.schema.with_role(Role.LABEL, Role.OWN_LABEL) if name not in self.rule.repeated_by]

    @property
    def count(self) -> str | None:
        return next(iter(self.schema.with_role(Role.COUNT)), None)


@dataclass(frozen=True)
class Split:
    """The totals that one label divides. A line is a total with its parts, such as a cancer with its age groups."""

    label: str
    totals: Ints
    """The group that is each line's total."""
    parts: Ints
    """The groups that are parts, line after line."""
    line: Ints
    """Each part's line."""

    def summed(self, values: Floats | Ints | Bools) -> Floats:
        """For each line, the sum over its parts. `values` has one for every group."""
        return np.bincount(self.line, values[self.parts], len(self.totals)).astype(np.float64)

    def lowest(self, values: Floats, among: Bools) -> Ints:
        """For each line, the part with the lowest value, of those that `among` marks."""
        places = np.flatnonzero(among[self.parts])
        places = places[np.lexsort((values[self.parts[places]], self.line[places]))]
        lines, first = np.unique(self.line[places], return_index=True)
        found = np.full(len(self.totals), NONE)
        found[lines] = self.parts[places[first]]
        return found

    def only(self, lines: Bools) -> "Split":
        kept = lines[self.line]
        return Split(self.label, self.totals[lines], self.parts[kept], (np.cumsum(lines) - 1)[self.line[kept]])


class AllGroups:
    """Groups are known by number. Rows of any tables that have the same labels and people are one group.

    Attributes
    ----------
    levels : each label's values, with `all` first.
    codes : for each label, every group's place among its levels.
    of_rows : for each source, the group of each row.
    size : each group's number of people. One whose number cannot be found has 0.
    """

    def __init__(self, sources: Sequence[Source], latest_period: str) -> None:
        self.sources = sources
        labelled = [_factorised(source, latest_period) for source in sources]
        names = dict.fromkeys([AMONG, *INDEX_LABELS, *(name for labels in labelled for name in labels)])
        self.levels: dict[str, pd.Index[str]] = {}
        for name in names:
            found = (level for labels in labelled if name in labels for level in labels[name][1])
            self.levels[name] = pd.Index(list(dict.fromkeys([ALL, *found])), dtype=object)
        sizes = np.array([len(levels) for levels in self.levels.values()])
        self._stride = dict(zip(names, np.cumprod(sizes) // sizes, strict=True))

        keys = [self._keys_of(labels) for labels in labelled]
        self._keys = np.unique(pd.unique(np.concatenate(keys)))
        self.codes = {name: self._keys // self._stride[name] % len(self.levels[name]) for name in names}
        self.of_rows = {source.schema.name: self._found(own) for source, own in zip(sources, keys, strict=True)}
        self.size = self._sizes()
        self._totals: dict[str, Ints] = {}

    def __len__(self) -> int:
        return len(self._keys)

    def of(self, sources: Sequence[Source]) -> Bools:
        """The groups that these tables have rows for."""
        marked = np.zeros(len(self), dtype=bool)
        for source in sources:
            marked[self.of_rows[source.schema.name]] = True
        return marked

    def has(self, label: str, level: str) -> Bools:
        return np.asarray(self.codes[label] == self.levels[label].get_indexer(pd.Index([level]))[0])

    def with_label(self, label: str, level: str) -> Ints:
        """For each group, the one that differs from it only in having this level."""
        code = self.levels[label].get_indexer(pd.Index([level]))[0]
        found = self._found(self._keys + (code - self.codes[label]) * self._stride[label])
        return np.where(code < 0, NONE, found)

    def total_over(self, label: str) -> Ints:
        """For each group, the one that has `all` for this label. That may be itself."""
        if label not in self._totals:
            self._totals[label] = self.with_label(label, ALL)
        return self._totals[label]

    def in_index(self, labels: Mapping[str, "pd.Series[str]"]) -> Ints:
        """The index's group for each row of these labels. Those not given are `all`."""
        keys = np.asarray(self.levels[AMONG].get_loc(THE_INDEX)) * self._stride[AMONG]
        is_known = np.array(True)
        for name, column in labels.items():
            positions, values = pd.factorize(column, use_na_sentinel=False)
            codes = self.levels[name].get_indexer(values)[positions]
            keys = keys + codes * self._stride[name]
            is_known = is_known & (codes >= 0)
        return np.where(is_known, self._found(keys), NONE)

    def labels_of(self, group: int) -> dict[str, str]:
        """Those that are not `all`."""
        named = (name for name in self.levels if name != AMONG and self.codes[name][group])
        return {name: self.levels[name][self.codes[name][group]] for name in named}

    @cached_property
    def standardised(self) -> Bools:
        """The index's own groups: its cells, and the weighted means of them."""
        return self.of([source for source in self.sources if source.rule.standardised])

    @cached_property
    def counted(self) -> Bools:
        """Those whose number a table gives."""
        return self.of([source for source in self.sources if source.count])

    @cached_property
    def is_plain(self) -> Bools:
        """Those with a figure that is as good as a fraction of their number: p (1 - p) / se² then gives it exactly."""
        plain = np.zeros(len(self), dtype=bool)
        for source in self.sources:
            for name in source.schema.with_role(Role.STANDARD_ERROR) if source.is_own_outcome else ():
                survival, se = (source.table[column].to_numpy(float) for column in (str(source.rule.survival), name))
                of_rows = self.of_rows[source.schema.name]
                number = survival * (1 - survival) / np.where(se > 0, se**2, np.nan)
                plain[of_rows[np.abs(number - self.size[of_rows]) < 1]] = True
        return plain

    @cached_property
    def depth(self) -> Ints:
        """How many labels, besides the period, set each group apart."""
        return np.asarray(sum(codes > 0 for name, codes in self.codes.items() if name not in (AMONG, "period")))

    @cached_property
    def splits(self) -> list[Split]:
        names = [name for name in self.levels if name != AMONG]
        return [_split(name, np.where(self.codes[name] > 0, self.total_over(name), NONE)) for name in names]

    @cached_property
    def repeats(self) -> Split:
        """Lines of one part: a group of other people whose count is the index's for those labels, and so gives it."""
        keys = sum(self.codes[name] * self._stride[name] for name in INDEX_LABELS)
        twin = self._found(keys + self.levels[AMONG].get_loc(THE_INDEX) * self._stride[AMONG])
        repeats = ~self.has(AMONG, THE_INDEX) & (twin != NONE) & (self.size == self.size[twin])
        parts = np.flatnonzero(repeats)
        return Split(AMONG, twin[parts], parts, np.arange(len(parts)))

    def _keys_of(self, labels: dict[str, tuple[Ints, list[str]]]) -> Ints:
        """One whole number for each row, made from its labels."""
        places = (
            self.levels[name].get_indexer(pd.Index(values, dtype=object))[positions] * self._stride[name]
            for name, (positions, values) in labels.items()
        )
        return np.asarray(sum(places))

    def _found(self, keys: ArrayLike) -> Ints:
        places = np.searchsorted(self._keys, np.asarray(keys)).clip(max=len(self) - 1)
        return np.where(self._keys[places] == keys, places, NONE)

    def _sizes(self) -> Ints:
        size = np.zeros(len(self), dtype=np.int64)
        for source in self.sources:
            if source.count:
                size[self.of_rows[source.schema.name]] = source.table[source.count].to_numpy(float, na_value=0)
        for source in self.sources:
            if not source.count:
                size[self.of_rows[source.schema.name]] = self._over_all_periods(source, size)
        return size

    def _over_all_periods(self, source: Source, size: Ints) -> Ints:
        labels = {name: source.table[name] for name in source.labels}
        people = np.zeros(len(source.table), dtype=np.int64)
        if set(labels) <= set(INDEX_LABELS):
            for period in [None] if "period" in labels else self.levels["period"][1:]:
                groups = self.in_index({"period": pd.Series(period, source.table.index), **labels})
                people += np.where(groups == NONE, 0, size[groups])
        return people


def _factorised(source: Source, latest_period: str) -> dict[str, tuple[Ints, list[str]]]:
    """For each label, every row's position among its values, and those values."""
    alike = np.zeros(len(source.table), dtype=np.int64)
    labels = {AMONG: (alike, [source.rule.among])}
    if source.rule.in_latest_period:
        labels["period"] = (alike, [latest_period])
    for name in source.labels:
        positions, values = pd.factorize(source.table[name], use_na_sentinel=False)
        labels[name] = (positions, [value if isinstance(value, str) else f"{value:g}" for value in values])
    return labels


def _split(label: str, total_of_group: Ints) -> Split:
    parts = np.flatnonzero(total_of_group != NONE)
    parts = parts[np.argsort(total_of_group[parts], kind="stable")]
    totals, line = np.unique(total_of_group[parts], return_inverse=True)
    return Split(label, totals, parts, line)
