"""A life table in the layout of SEER*Stat's export, which JPSurv and CanSurv read."""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survindex.base.options import Destination
from survindex.base.problems import InputError, error

_NO_RELATIVE_SURVIVAL = error(
    "jpsurv-needs-relative",
    "<jpsurv> exports relative survival. Give <popmort=FILE>, and groups that are not suppressed.",
)
_UNEQUAL_INTERVALS = error(
    "jpsurv-intervals-unequal", "<jpsurv> needs equal intervals of whole months from diagnosis. Use <breaks=yearly>."
)

_YEAR = "Year of diagnosis"
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,8}")
_COLUMNS = {
    "entered": "Alive at Start",
    "deaths": "Died",
    "censored": "Lost to Followup",
    "interval_observed": "Observed Survival (Interval)",
    "observed": "Observed Survival (Cum)",
    "interval_expected": "Expected Survival (Interval)",
    "expected": "Expected Survival (Cum)",
    "interval_relative": "Relative Survival (Interval)",
    "relative": "Relative Survival (Cum)",
    "interval_observed_se": "Observed SE (Interval)",
    "observed_se": "Observed SE (Cum)",
    "interval_relative_se": "Relative SE (Interval)",
    "relative_se": "Relative SE (Cum)",
}
_EXPORT = {
    "GZipped": "false",
    "Variable format": "numeric",
    "File format": "DOS/Windows",
    "Field delimiter": "tab",
    "Missing character": "period",
    "Fields with delimiter in quotes": "false",
    "Remove thousands separators": "true",
    "Flags included": "false",
    "Variable names included": "false",
    "Column Variables as Stats": "false",
}


def jpsurv_paths(name: Destination) -> tuple[Path, Path]:
    """The .dic file and the .txt file. Only those two endings are taken off the name, so trend.v2 stays whole."""
    path = Path(name)
    stem = path.stem if path.suffix.lower() in (".dic", ".txt") else path.name
    return path.parent / f"{stem}.dic", path.parent / f"{stem}.txt"


def write_jpsurv(table: pd.DataFrame, by: Sequence[str], dictionary: Path, data: Path) -> None:
    """Write the .dic file that describes the columns and their codes, and the .txt file of numbers."""
    if table.empty or table["expected"].isna().all():
        raise InputError(_NO_RELATIVE_SURVIVAL())
    months = _months_per_interval(table)
    interval = np.rint(table["end"] * 12 / months).astype(int)
    codes = {"Page type": np.zeros(len(table), dtype=np.int64)}
    formats = {"Page type": {0: "Life Page"}}
    for column in by:
        is_year = _YEAR not in codes and bool(table[column].str.fullmatch(r"(19|20)\d\d").all())
        name = _YEAR if is_year else column
        positions, labels = pd.factorize(table[column], sort=is_year)
        own_codes = list(range(len(labels))) if is_year else _group_codes(list(labels))
        codes[name] = np.array(own_codes)[positions]
        formats[name] = dict(zip(own_codes, labels, strict=True))
    formats["Interval"] = {number: _interval_label(number, months) for number in range(1, interval.max() + 1)}
    sections: dict[str, Mapping[Any, object]] = {
        "System": {"Output filename": data.name},
        "Session Options": {
            "Type": "Survival",
            "Statistic": "Relative Survival",
            "SurvivalMethod": "Actuarial",
            "NumberOfIntervals": interval.max(),
            "MonthsPerInterval": months,
            "RatesDisplayedAs": "Proportions",
        },
        "Export Options": _EXPORT,
        "Life Page Variables": _variables([*formats, *_COLUMNS.values()], groups=list(codes)[1:]),
        **{f"Format={name}": labels for name, labels in formats.items()},
    }
    dictionary.write_text(_dictionary_text(sections), encoding="utf-8", newline="\r\n")
    numbers = pd.concat([pd.DataFrame(codes), interval, table[list(_COLUMNS)]], axis=1)
    numbers.to_csv(
        data,
        sep="\t",
        header=False,
        index=False,
        na_rep=".",
        float_format="%.6f",
        lineterminator="\r\n",
        encoding="utf-8",
    )


def _group_codes(labels: Sequence[str]) -> list[int]:
    """JPSurv turns codes into labels one after another, so no label may be another group's code."""
    own = {label: int(label) for label in labels if _WHOLE_NUMBER.fullmatch(label)}
    taken = set(own.values())
    spare = (code for code in itertools.count() if code not in taken)
    return [own[label] if label in own else next(spare) for label in labels]


def _months_per_interval(table: pd.DataFrame) -> int:
    widths = (table["end"] - table["start"]).to_numpy() * 12
    months: int = round(widths[0])
    if not np.allclose(widths, months) or table["start"].min() > 0:
        raise InputError(_UNEQUAL_INTERVALS())
    return months


def _interval_label(number: int, months: int) -> str:
    """`<1 yr` for the first interval, then `1-<2 yr`; or `<6 mo`, then `6-<12 mo`."""
    in_years = months % 12 == 0
    width = months // 12 if in_years else months
    unit = "yr" if in_years else "mo"
    end = f"<{number * width} {unit}"
    return end if number == 1 else f"{(number - 1) * width}-{end}"


def _variables(names: Sequence[str], groups: Sequence[str]) -> dict[str, str]:
    """Each column's name. One that defines groups is also given as its own base variable."""
    variables = {}
    for number, name in enumerate(names, 1):
        variables[f"Var{number}Name"] = name
        if name in groups:
            variables[f"Var{number}Base"] = name
    return variables


def _dictionary_text(sections: Mapping[str, Mapping[Any, object]]) -> str:
    lines = []
    for title, entries in sections.items():
        lines.append(f"[{title}]")
        lines += [f"{key}={value}" for key, value in entries.items()]
        lines.append("")
    return "\n".join(lines) + "\n"
