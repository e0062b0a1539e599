"""Read a set of weights: a user's file, the tutorial's, or a published age standard."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.options import Source
from survindex.base.problems import InputError, Messages
from survindex.base.values import convert, listed, name_key, sex_code, to_numbers, value_key
from survindex.cohort.age_groups import OPEN_END, AgeGroups, parse_age_label
from survindex.files.reading import read_table
from survindex.files.shipped import shipped, shipped_toml
from survindex.files.table import Table

_ALIASES = {
    "cancer": ("cancer", "cancergroup", "cancertype", "site"),
    "sex": ("sex", "gender"),
    "age_group": ("agegroup", "agegrp", "age", "ageband"),
    "weight": ("weight", "weights", "standweights", "standweight", "wt"),
}
_SUM_TOLERANCE = 5e-4  # what printing to four or five decimals can lose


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
    _refuse(table, columns["weight"], ~(weight >= 0), "weights must be numbers, and not negative")
    groups, age = _age_groups(table, columns["age_group"], age_groups)
    rows = pd.DataFrame({"age": age})
    if "cancer" in columns:
        cancer, sex = columns["cancer"], columns["sex"]
        rows["cancer"] = convert(table.frame[cancer], lambda value: table.label(cancer, value))
        rows["sex"] = convert(table.frame[sex], lambda value: sex_code(table.label(sex, value)))
        _refuse(table, cancer, (rows["cancer"] == "").to_numpy(), "the cancer is missing. Fill it in")
        _refuse(table, sex, (rows["sex"] == 0).to_numpy(), "sex must be 1 or male, or 2 or female")
    repeated = rows.map(value_key).duplicated().to_numpy()
    _refuse(table, columns["age_group"], repeated, "this cell has a weight in an earlier row. Keep one")
    return WeightSet(table, groups, rows.assign(weight=_as_shares(table, columns["weight"], weight, messages)))


def _read(source: Source, messages: Messages) -> Table:
    if isinstance(source, str) and not Path(source).is_file():
        if source.lower() in standards():
            return read_table(shipped("weights", f"{source.lower()}.csv"), "weights", messages)
        raise InputError(f"{source} is neither a file nor one of the weight sets {listed(standards())}.")
    return read_table(source, "weights", messages)


def _columns(table: Table) -> dict[str, str]:
    found = {field: [c for c in table.frame.columns if name_key(c) in names] for field, names in _ALIASES.items()}
    needed = list(_ALIASES) if found["cancer"] or found["sex"] else ["age_group", "weight"]
    if unclear := [field for field in needed if len(found[field]) != 1]:
        raise InputError(
            f"{table.name} needs one column for {listed(unclear)}. A weights file has the columns cancer, sex, "
            f"age_group and weight, or only the last two. {table.column_list()}"
        )
    if table.frame.empty:
        raise InputError(f"{table.name} has column names but no weights.")
    return {field: found[field][0] for field in needed}


def _refuse(table: Table, column: str, bad: Bools, fault: str) -> None:
    if bad.any():
        raise InputError(f"{table.where(column, bad)}: {fault}.")


def _as_shares(table: Table, column: str, weight: Floats, messages: Messages) -> Floats:
    total = float(weight.sum())
    miss = min(abs(total - 1), abs(total / 100 - 1))
    if miss > _SUM_TOLERANCE:
        raise InputError(
            f"{table.name}, column {column}: the {len(weight)} weights sum to {total:.7g}. They must sum to 1 or "
            "to 100. Look for a missing or mistyped row, or divide each by the sum."
        )
    if miss > 1e-6:
        messages.note(f"The weights in {table.name} sum to {total:.7g}, and were divided by that.")
    return weight / total


def _age_groups(table: Table, column: str, asked: AgeGroups | None) -> tuple[AgeGroups, Ints]:
    labels = [parse_age_label(table.label(column, value)) for value in table.frame[column]]
    fault = "not an age group such as 15-44, 75+ or 15. If Excel made a date of it, format the column as text"
    _refuse(table, column, np.array([label is None for label in labels]), fault)
    spans = [label for label in labels if label]
    starts = sorted({start for start, _ in spans})
    if len(starts) > 2 and starts == list(range(starts[0], starts[0] + len(starts))) and starts[-1] < 20:
        raise InputError(f"{table.name}, column {column}: these look like group numbers. Give ages, such as 15-44.")
    following = dict(pairwise(starts))
    inclusive = not any(end == following.get(start, -1) for start, end in spans)
    last = max((end + inclusive for start, end in spans if end is not None and start == starts[-1]), default=None)
    following[starts[-1]] = last or (asked.bounds[-1] if asked else max(OPEN_END, starts[-1] + 1))
    uneven = np.array([end is not None and not start < end + inclusive == following[start] for start, end in spans])
    _refuse(table, column, uneven, "the age groups overlap or leave a gap. Make each end where the next starts")
    groups = AgeGroups((*starts, following[starts[-1]]))
    if asked and asked != groups:
        raise InputError(
            f"{table.name} has the age groups {groups}, but --age-groups is {asked}. "
            "Leave out --age-groups, or make weights for those groups with `survindex weights make`."
        )
    return groups, np.searchsorted(starts, [start for start, _ in spans]).astype(np.int64)
