"""The groups to estimate: each combination of the `by` columns, and on request their total."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from survindex.analyses.survival.options import SurvivalOptions
from survindex.analyses.survival.tables import ESTIMATES, reserved_names
from survindex.base.conventions import ALL, Floats, Ints
from survindex.base.options import comma_separated
from survindex.base.problems import InputError, Messages, Phrase, Place, error, warning
from survindex.base.values import name_key
from survindex.cohort.categories import Categories, rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import MISSING_LEVEL, read_factor
from survindex.cohort.parsing.labels import label_key
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.cohort.periods import assign_periods
from survindex.cohort.tumours.sites import UNNAMED_CANCER
from survindex.files.table import ROWS_PER_PART

_MOST_GROUPS = 5000
_FILE = "file"

_NAME_TAKEN = error(
    "group-name-taken", "<by={column}>: the results have a column of that name. Rename it in the case file."
)
_TOO_MANY_GROUPS = error(
    "groups-too-many", "<by> gives {groups:,} groups, and the limit is {most:,}. Use broader columns."
)
_NAMED_ALL = error(
    "group-named-all",
    "<total=True> keeps the label `all` for the total, and {place} has a group of that name. "
    "Change it with <rename={place.column}:all=NAME>.",
)
_FILES_POOLED = warning(
    "files-pooled", "{place}: no column names the cancer, so the files are one group. To part them, give <by=file>."
)
_EMPTIED = warning(
    "groups-all-excluded", "{place}: exclusions left no patient, and so no row, for {count:# group}: {names:list}."
)


@dataclass(frozen=True)
class Group:
    labels: dict[str, str]
    rows: Ints
    set_aside: float
    """How many more there would be but for those excluded as death certificate only or without follow-up."""
    set_aside_ages: Floats = field(default_factory=lambda: np.empty(0))
    diagnosed: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """With a window, the group's rows among all the patients, whether or not they reach it."""
    is_total: bool = False
    ages: str | None = None
    """The standard's age group, if this is one part of a group."""

    @property
    def key(self) -> tuple[str, ...]:
        return tuple(self.labels.values())

    def with_set_aside(self, ages: Floats, cohort: Cohort) -> "Group":
        """Records set aside never live to enter late, so they stand against the patients followed from diagnosis."""
        from_diagnosis = int((cohort.entry[self.rows] == 0).sum())
        scale = max(len(self.rows), 1) / max(from_diagnosis, 1)
        return replace(self, set_aside=len(ages) * scale, set_aside_ages=ages)


def split_groups(cohort: Cohort, diagnosed: Cohort | None, options: SurvivalOptions, messages: Messages) -> list[Group]:
    """The groups that have patients. Patients with no value in a column are a group of their own.

    `diagnosed` are the patients before any window left some out.
    """
    factors = read_factors(cohort, options, messages)
    members = _rows_by_labels(factors, len(cohort))
    if len(members) > _MOST_GROUPS:
        raise InputError(_TOO_MANY_GROUPS(Place(cohort.table.name), groups=len(members), most=_MOST_GROUPS))
    _warn_of_emptied(cohort, factors, members, options, messages)
    aside = _Others(cohort.set_aside, cohort, factors, options)
    everyone = _Others(diagnosed, cohort, factors, options)
    chosen: list[tuple[tuple[str, ...] | None, Ints]] = list(members.items())
    if options.total and factors:
        chosen.append((None, np.arange(len(cohort))))
    groups = []
    for labels, rows in chosen:
        named = dict(zip(factors, labels or [ALL] * len(factors), strict=True))
        group = Group(named, rows, 0.0, diagnosed=everyone.rows(labels), is_total=labels is None)
        groups.append(group.with_set_aside(aside.ages[aside.rows(labels)], cohort))
    return groups


def _warn_of_emptied(
    cohort: Cohort,
    factors: dict[str, Categories],
    kept: Iterable[tuple[str, ...]],
    options: SurvivalOptions,
    messages: Messages,
) -> None:
    """Records that lack a label were in no group to begin with. A label that few records share is not quoted."""
    records = cohort.at_fault
    if records is None or not factors:
        return
    excluded = _Others(records, cohort, factors, options)
    emptied = [labels for labels in excluded.groups_other_than(kept) if MISSING_LEVEL not in labels]
    names: list[str | Phrase] = [" / ".join(own) for own in emptied if len(excluded.rows(own)) >= FEWEST_TO_QUOTE]
    if unnamed := len(emptied) - len(names):
        names.append(Phrase("{count} with under {fewest} records", count=unnamed, fewest=FEWEST_TO_QUOTE))
    if emptied:
        messages.add(_EMPTIED(Place(cohort.table.name), count=len(emptied), names=names))


def read_factors(cohort: Cohort, options: SurvivalOptions, messages: Messages) -> dict[str, Categories]:
    table = cohort.table
    factors = {}
    for name in dict.fromkeys(comma_separated(options.by)):
        if name in reserved_names(ESTIMATES):
            raise InputError(_NAME_TAKEN(Place(table.name, name), column=name))
        factors[name] = _files(cohort, name) or read_factor(cohort, name, options.age_groups, options.periods, messages)
    if options.total and factors and all(ALL in map(label_key, factor.labels) for factor in factors.values()):
        raise InputError(_NAMED_ALL(Place(table.name, next(iter(factors)))))
    keys = set(map(name_key, factors))
    if table.parts and cohort.cancer.labels == (UNNAMED_CANCER,) and "cancer" in keys and _FILE not in keys:
        messages.add(_FILES_POOLED(Place(table.name)))
    return factors


def _files(cohort: Cohort, name: str) -> Categories | None:
    """The file or sheet that holds each record, if that is what the name means."""
    table = cohort.table
    if name_key(name) != _FILE or _FILE in map(name_key, table.frame.columns):
        return None
    return Categories(table.frame.index.to_numpy() // ROWS_PER_PART, table.parts or (table.name,))


def _rows_by_labels(factors: dict[str, Categories], size: int) -> dict[tuple[str, ...], Ints]:
    code = np.zeros(size, dtype=np.int64)
    for factor in factors.values():
        _, code = np.unique(code * len(factor.labels) + factor.codes, return_inverse=True)
    return {
        tuple(factor.labels[factor.codes[rows[0]]] for factor in factors.values()): rows
        for rows in rows_by_code(code, int(code.max()) + 1)
    }


class _Others:
    """Other records of the same file, put in the groups and the periods of the patients who were kept."""

    def __init__(
        self, records: Cohort | None, kept: Cohort, factors: dict[str, Categories], options: SurvivalOptions
    ) -> None:
        self.ages = np.empty(0) if records is None else records.age
        self._placed = np.empty(0, dtype=np.int64)
        self._members: dict[tuple[str, ...], Ints] = {}
        self._labels: list[tuple[str, ...]] = []
        if records is None:
            return
        placed = np.ones(len(records), dtype=bool)
        if options.age_range is not None or options.age_groups is not None:
            placed &= np.isfinite(records.age)
        by_time = options.periods is not None or not {"period", "year"}.isdisjoint(map(name_key, factors))
        has_years = not np.isnan(kept.year).any()
        if by_time and has_years:
            placed &= np.isfinite(records.year)
        if options.periods is not None and placed.any():
            periods = assign_periods(kept, options.periods).labels
            placed[placed] = assign_periods(records.take(placed), periods).codes >= 0
        self._placed = np.flatnonzero(placed)
        if not placed.any():
            return
        records = records.take(placed)
        own = {name: _alike(records, name, factor, options, has_years) for name, factor in factors.items()}
        for labels, rows in _rows_by_labels(own, len(records)).items():
            self._members[tuple(map(label_key, labels))] = self._placed[rows]
            self._labels.append(labels)

    def groups_other_than(self, groups: Iterable[tuple[str, ...]]) -> list[tuple[str, ...]]:
        known = {tuple(map(label_key, labels)) for labels in groups}
        return [labels for labels in self._labels if tuple(map(label_key, labels)) not in known]

    def rows(self, labels: tuple[str, ...] | None) -> Ints:
        """Those with these labels; with none, those of the total."""
        if labels is None:
            return self._placed
        return self._members.get(tuple(map(label_key, labels)), self._placed[:0])


def _alike(records: Cohort, name: str, of_kept: Categories, options: SurvivalOptions, has_years: bool) -> Categories:
    """A factor of other records, with its levels named as those of the patients kept."""
    is_calendar_period = has_years and name_key(name) == "period" and of_kept.labels[0][:4].isdecimal()
    periods = of_kept.labels if is_calendar_period else None
    return _files(records, name) or read_factor(records, name, options.age_groups, periods, known=of_kept.labels)
