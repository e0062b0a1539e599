"""How to read a case file: the options that every analysis shares."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

from popmort.arguments import Many, one_of, several
from popmort.errors import InputError


@dataclass(frozen=True, kw_only=True)
class CaseOptions:
    """Named as on the command line, and described in docs/commands.md."""

    column: Mapping[str, str] | Many = None
    where: Many = None
    dead: Many = None
    alive: Many = None
    lost: Many = None
    time_unit: str | None = None
    time_rounding: str = "auto"
    age_is: str = "auto"
    closing_date: str | date | None = None
    date_order: str | None = None
    date_origin: str | None = None
    century_start: int | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        one_of(self.time_unit, "--time-unit", ("years", "months", "days"))
        one_of(self.time_rounding, "--time-rounding", ("auto", "none", "down", "nearest"))
        one_of(self.age_is, "--age-is", ("auto", "exact"))
        one_of(self.date_order, "--date-order", ("dmy", "mdy"))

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
        repeatable = {name: list(several(getattr(self, name))) for name in ("where", "dead", "alive", "lost")}
        closing = None if self.closing_date is None else str(self.closing_date)
        return {**asdict(self), **repeatable, "column": self.chosen_columns(), "closing_date": closing}
