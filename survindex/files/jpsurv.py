"""A life table in the layout of SEER*Stat's export, which JPSurv and CanSurv read."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from survindex.base.problems import InputError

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


def write_jpsurv(table: pd.DataFrame, by: Sequence[str], dictionary: Path, data: Path) -> None:
    """Write the .dic file that describes the columns and their codes, and the .txt file of numbers."""
    if table.empty or table["expected"].isna().all():
        raise InputError("--jpsurv exports relative survival. Give --popmort FILE, and groups that are not suppressed.")
    widths = (table["end"] - table["start"]).to_numpy() * 12
    months = round(widths[0])
    if not np.allclose(widths, months) or table["start"].min() > 0:
        raise InputError("--jpsurv needs equal intervals of whole months from diagnosis. Use --breaks yearly.")
    interval = np.rint(table["end"] * 12 / months).astype(int)
    size, unit = (months // 12, "yr") if months % 12 == 0 else (months, "mo")
    formats = {"Page type": {0: "Life Page"}}
    codes = {"Page type": np.zeros(len(table), dtype=np.int64)}
    for column in by:
        is_year = table[column].str.fullmatch(r"(19|20)\d\d").all()
        name = "Year of diagnosis" if is_year else column
        codes[name], labels = pd.factorize(table[column], sort=bool(is_year))
        formats[name] = dict(enumerate(labels))
    formats["Interval"] = {
        i: f"{f'{(i - 1) * size}-' * (i > 1)}<{i * size} {unit}" for i in range(1, interval.max() + 1)
    }
    variables = {}
    for number, name in enumerate([*formats, *_COLUMNS.values()], 1):
        variables[f"Var{number}Name"] = name
        if name in codes and number > 1:
            variables[f"Var{number}Base"] = name
    session = {"Type": "Survival", "Statistic": "Relative Survival", "SurvivalMethod": "Actuarial"}
    session |= {
        "NumberOfIntervals": str(interval.max()),
        "MonthsPerInterval": str(months),
        "RatesDisplayedAs": "Proportions",
    }
    sections: dict[str, dict[str, str] | dict[int, str]] = {
        "System": {"Output filename": data.name},
        "Session Options": session,
        "Export Options": _EXPORT,
        "Life Page Variables": variables,
        **{f"Format={name}": labels for name, labels in formats.items()},
    }
    text = "".join(
        f"[{title}]\n" + "".join(f"{k}={v}\n" for k, v in lines.items()) + "\n" for title, lines in sections.items()
    )
    dictionary.write_text(text, encoding="utf-8", newline="\r\n")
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
