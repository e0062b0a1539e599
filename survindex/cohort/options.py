"""How to read a case file: the options that every analysis shares."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from popmort.arguments import Many, one_of, several
from popmort.errors import InputError
from survindex.files.reading import Source


@dataclass(frozen=True, kw_only=True)
class CaseOptions:
    """Named as on the command line, and described in docs/data.md."""

    column: Mapping[str, str] | Many = None
    where: Many = None
    dead: Many = None
    alive: Many = None
    lost: Many = None
    cancer_death: Many = None
    unknown_cause: str = "other"
    time_unit: str | None = None
    time_rounding: str = "auto"
    age_is: str = "auto"
    closing_date: str | date | None = None
    date_order: str | None = None
    date_origin: str | None = None
    century_start: int | None = None
    encoding: str | None = None
    sheet: str | None = None
    site_groups: Source | None = None
    primaries: str = "first"
    follow_up: str = "active"
    lost_after: float = 0.5

    def __post_init__(self) -> None:
        one_of(self.time_unit, "--time-unit", ("years", "months", "days"))
        one_of(self.time_rounding, "--time-rounding", ("auto", "none", "down", "nearest"))
        one_of(self.unknown_cause, "--unknown-cause", ("other", "cancer"))
        one_of(self.age_is, "--age-is", ("auto", "exact"))
        one_of(self.date_order, "--date-order", ("dmy", "mdy"))
        one_of(self.primaries, "--primaries", ("first", "first-per-site", "last", "all"))
        one_of(self.follow_up, "--follow-up", ("active", "passive"))
        if not self.lost_after > 0:
            raise InputError("--lost-after is a number of years above 0.")

    def chosen_columns(self) -> dict[str, str]:
        """`--column FIELD=NAME` as a mapping."""
        if isinstance(self.column, Mapping):
            return dict(self.column)
        pairs = [item.partition("=") for item in several(self.column)]
        if not all(field and name for field, _, name in pairs):
            raise InputError("--column takes FIELD=NAME, such as --column time=surv_mm.")
        return {field.strip().lower().replace("-", "_"): name.strip() for field, _, name in pairs}

    def as_settings(self) -> dict[str, Any]:
        """The options as run.json holds them."""
        repeatable = {
            name: list(several(getattr(self, name))) for name in ("where", "dead", "alive", "lost", "cancer_death")
        }
        closing = None if self.closing_date is None else str(self.closing_date)
        groups = self.site_groups
        named = "a table" if isinstance(groups, pd.DataFrame) else groups and Path(groups).name
        special = {"column": self.chosen_columns(), "closing_date": closing, "site_groups": named}
        return {**vars(self), **repeatable, **special}
