"""Read a set of weights: a user's file, the tutorial's, or a published age standard."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.options import Source
from survindex.base.problems import InputError, Messages, Place, ProblemKind, error, note
from survindex.base.values import convert, name_key, sex_code, to_numbers, value_key
from survindex.cohort.age_groups import OPEN_END, AgeGroups, parse_age_label
from survindex.files.reading import read_table
from survindex.files.shipped import shipped, shipped_toml
from survindex.files.table import Table

_UNKNOWN_SET = error("weights-not-found", "{name} is neither a file nor one of the weight sets {sets:list}.")
_COLUMNS_UNCLEAR = error(
    "weights-columns-unclear",
    "{place} needs one column for {fields:list}. A weights file has the columns cancer, sex, "
    "age_group and weight, or only the last two. {columns}",
)
_EMPTY = error("weights-empty", "{place} has column names but no weights.")
_NOT_NUMBERS = error("weights-not-numbers", "{place}: weights must be numbers, and not negative.")
_NO_CANCER = error("weights-cancer-missing", "{place}: the cancer is missing. Fill it in.")
_NO_SEX = error("weights-sex-invalid", "{place}: sex must be 1 or male, or 2 or female.")
_REPEATED = error("weights-cell-repeated", "{place}: this cell has a weight in an earlier row. Keep one.")
_WRONG_SUM = error(
    "weights-wrong-sum",
    "{place}: the {count} weights sum to {total:.7g}. They must sum to 1 or to 100. "
    "Look for a missing or mistyped row, or divide each by the sum.",
)
_DIVIDED = note("weights-divided-by-sum", "The weights in {place.file} sum to {total:.7g}, and were divided by that.")
_NOT_AN_AGE_GROUP = error(
    "weights-age-invalid",
    "{place}: not an age group such as 15-44, 75+ or 15. If Excel made a date of it, format the column as text.",
)
_GROUP_NUMBERS = error("weights-ages-numbered", "{place}: these look like group numbers. Give ages, such as 15-44.")
_UNEVEN = error(
    "weights-ages-uneven", "{place}: the age groups overlap or leave a gap. Make each end where the next starts."
)
_OTHER_GROUPS = error(
    "weights-age-groups-differ",
    "{place.file} has the age groups {groups}, but <age_groups> is {asked}. "
    "Leave out <age_groups>, or make weights for those groups with `survindex weights make`.",
)

_ALIASES = {
    "cancer": ("cancer", "cancergroup", "cancertype", "site"),
    "sex": ("sex", "gender"),
    "age_group": ("agegroup", "agegrp", "age", "ageband"),
    "weight": ("weight", "weights", "standweights", "standweight", "wt"),
}
_SUM_TOLERANCE = 5e-4  # what printing to four or five decimals can lose
_NEGLIGIBLE_MISS = 1e-6
_HIGHEST_GROUP_NUMBER = 19


@dataclass(frozen=True)
class WeightSet:
    table: Table
    age_groups: AgeGroups
    rows: pd.DataFrame
    """`age` (a position in the age groups) and `weight`; `cancer` and `sex` too, unless it is an age standard."""

    @property
    def by_age_alone(self) -> bool:
        return "cancer" not in self.rows


def standards() -> dict[str, dict[str, str]]:
    """The published sets that ship with the package, each with its description and source."""
    return shipped_toml("weights", "standards.toml")


def read_weights(source: Source, age_groups: AgeGroups | None, messages: Messages) -> WeightSet:
    """The weights, scaled to sum to exactly one. They bring their own age groups unless some are given."""
    table = _read(source, messages)
    columns = _columns(table)
    weight = to_numbers(table.frame[columns["weight"]])
    _refuse(table, columns["weight"], ~(weight >= 0), _NOT_NUMBERS)
    groups, age = _age_groups(table, columns["age_group"], age_groups)
    rows = pd.DataFrame({"age": age})
    if "cancer" in columns:
        cancer = columns["cancer"]
        sex = columns["sex"]
        rows["cancer"] = convert(table.frame[cancer], lambda value: table.label(cancer, value))
        rows["sex"] = convert(table.frame[sex], lambda value: sex_code(table.label(sex, value)))
        _refuse(table, cancer, (rows["cancer"] == "").to_numpy(), _NO_CANCER)
        _refuse(table, sex, (rows["sex"] == 0).to_numpy(), _NO_SEX)
    repeated = rows.map(value_key).duplicated().to_numpy()
    _refuse(table, columns["age_group"], repeated, _REPEATED)
    return WeightSet(table, groups, rows.assign(weight=_as_shares(table, columns["weight"], weight, messages)))


def _read(source: Source, messages: Messages) -> Table:
    if isinstance(source, str) and not Path(source).is_file():
        if source.lower() in standards():
            return read_table(shipped("weights", f"{source.lower()}.csv"), "weights", messages)
        raise InputError(_UNKNOWN_SET(name=source, sets=list(standards())))
    return read_table(source, "weights", messages)


def _columns(table: Table) -> dict[str, str]:
    found = {}
    for field, aliases in _ALIASES.items():
        found[field] = [column for column in table.frame.columns if name_key(column) in aliases]
    needed = list(_ALIASES) if found["cancer"] or found["sex"] else ["age_group", "weight"]
    if unclear := [field for field in needed if len(found[field]) != 1]:
        raise InputError(_COLUMNS_UNCLEAR(Place(table.name), fields=unclear, columns=table.column_list()))
    if table.frame.empty:
        raise InputError(_EMPTY(Place(table.name)))
    return {field: found[field][0] for field in needed}


def _refuse(table: Table, column: str, bad: Bools, fault: ProblemKind) -> None:
    if bad.any():
        raise InputError(fault(table.where(column, bad)))


def _as_shares(table: Table, column: str, weight: Floats, messages: Messages) -> Floats:
    total = float(weight.sum())
    miss = min(abs(total - 1), abs(total / 100 - 1))
    if miss > _SUM_TOLERANCE:
        raise InputError(_WRONG_SUM(Place(table.name, column), count=len(weight), total=total))
    if miss > _NEGLIGIBLE_MISS:
        messages.add(_DIVIDED(Place(table.name, column), total=total))
    return weight / total


def _age_groups(table: Table, column: str, asked: AgeGroups | None) -> tuple[AgeGroups, Ints]:
    """The file's age groups, and each row's position in them."""
    labels = [parse_age_label(table.label(column, value)) for value in table.frame[column]]
    _refuse(table, column, np.array([label is None for label in labels]), _NOT_AN_AGE_GROUP)
    spans = _half_open([label for label in labels if label])
    starts = sorted({start for start, _ in spans})
    consecutive = starts[-1] - starts[0] == len(starts) - 1
    if len(starts) > 2 and consecutive and starts[-1] <= _HIGHEST_GROUP_NUMBER:
        raise InputError(_GROUP_NUMBERS(Place(table.name, column)))

    stated_ends = [end for start, end in spans if start == starts[-1] and end]
    open_end = asked.bounds[-1] if asked else max(OPEN_END, starts[-1] + 1)
    groups = AgeGroups((*starts, max(stated_ends, default=open_end)))
    end_of = dict(pairwise(groups.bounds))
    uneven = [end is not None and (end <= start or end != end_of[start]) for start, end in spans]
    _refuse(table, column, np.array(uneven), _UNEVEN)
    if asked and asked != groups:
        raise InputError(_OTHER_GROUPS(Place(table.name, column), groups=groups, asked=asked))
    return groups, np.searchsorted(starts, [start for start, _ in spans]).astype(np.int64)


def _half_open(labels: list[tuple[int, int | None]]) -> list[tuple[int, int | None]]:
    """15-44 ends at 45, unless the file writes its groups as 15-45, 45-55."""
    next_start = dict(pairwise(sorted({start for start, _ in labels})))
    if any(start in next_start and end == next_start[start] for start, end in labels):
        return labels
    return [(start, None if end is None else end + 1) for start, end in labels]
