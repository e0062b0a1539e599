"""How a table is declared: once, with each column's type, meaning and role in disclosure.

Saving, opening, disclosure control, the workbook and the data package are all made from these declarations.
"""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal

import pandas as pd


class Role(Enum):
    """What disclosure control does with a column. All but labels and the status are emptied in a hidden row."""

    LABEL = "Says which group a row is about. It is kept."
    FIGURE = "Published as it is."
    STANDARD_ERROR = "That of a proportion. One above the limit makes the row unreliable."
    COUNT = "A number of people. It is rounded to the nearest 5."
    OUTCOME_COUNT = "A number of people within the row's group. It is rounded, and emptied where it is itself small."
    EXPECTED_COUNT = "A number of people that is estimated, not counted. It is rounded to a whole number."
    SHARE = "A share of the row's group. It is rounded to two decimals."
    WEIGHT = "Rounded to four decimals, and withheld if the weights were derived from the patients."
    STATUS = "Becomes `suppressed` in a hidden row."
    NOTE = "Replaced by the plain meaning of the status."
    PRIVATE = "For the analyst alone. It is never published."


@dataclass(frozen=True)
class Column:
    name: str
    type: Literal["string", "integer", "number", "boolean"]
    role: Role
    meaning: str
    only_published: bool = False
    """Whether disclosure control adds it, so that the analyst's table lacks it."""

    def blank(self, rows: "pd.Index[Any]") -> "pd.Series[Any]":
        """A column of this type with nothing in it. Whole numbers and booleans need a nullable type to be blank."""
        if self.type == "string":
            return pd.Series("", rows, dtype=str)
        if self.type == "number":
            return pd.Series(index=rows, dtype=float)
        plain, nullable = {"integer": ("int64", "Int64"), "boolean": ("bool", "boolean")}[self.type]
        return pd.Series(index=rows, dtype=nullable if len(rows) else plain)


@dataclass(frozen=True)
class FewerThanMinimum:
    """Hide a row whose count in this column is under the minimum."""

    column: str = "patients"


@dataclass(frozen=True)
class SmallOrComplement:
    """Hide a small row, and any row from which a small one could be worked out. For the index and its cells."""


@dataclass(frozen=True)
class HiddenInIndex:
    """Hide a row if the index hides its area, period and cancer. A table that lacks the area or cancer has `all`."""

    period: str = "period"
    through: str | None = None
    """With this column too, the row is about every period from the one to the other."""


@dataclass(frozen=True)
class RareCancer:
    """Hide a row whose cancer has fewer patients than the minimum, in all periods together."""


Rule = FewerThanMinimum | SmallOrComplement | HiddenInIndex | RareCancer


@dataclass(frozen=True)
class TableSchema:
    name: str
    description: str
    columns: Sequence[Column]
    hidden_by: Sequence[Rule] = ()
    """A row is hidden if any of these applies. A table with no rule is never published."""
    always_saved: bool = False
    """Otherwise it is saved only when it has rows."""

    @property
    def names(self) -> list[str]:
        """The columns of the analyst's table."""
        return [column.name for column in self.saved_columns]

    @property
    def saved_columns(self) -> list[Column]:
        return [column for column in self.columns if not column.only_published]

    @property
    def published_columns(self) -> list[Column]:
        return [column for column in self.columns if self.hidden_by and column.role is not Role.PRIVATE]

    def frame(self, rows: Iterable[Any] = ()) -> pd.DataFrame:
        """A table from rows that are tuples in the declared order, or mappings."""
        listed = list(rows)
        return pd.DataFrame(listed, columns=self.names) if listed else self.arranged(pd.DataFrame())

    def undeclared(self, table: pd.DataFrame) -> list[str]:
        """The columns that a user has added."""
        return [name for name in table.columns if name not in self.names]

    def arranged(self, table: pd.DataFrame) -> pd.DataFrame:
        """The declared columns in their order, blank where the table lacks one, and then any others."""
        lacking = {column.name: column.blank(table.index) for column in self.saved_columns if column.name not in table}
        return table.assign(**lacking)[[*self.names, *self.undeclared(table)]]


def holds(schema: TableSchema) -> pd.DataFrame:
    """A field of a Tables class. It is empty unless it is given."""
    return dataclasses.field(default_factory=schema.frame, metadata={"schema": schema})


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Tables:
    """Tables that are saved together, each as the CSV file of its name."""


def schemas(tables: Tables | type[Tables]) -> dict[str, TableSchema]:
    """The declared tables by name, the inherited ones first."""
    return {field.name: field.metadata["schema"] for field in dataclasses.fields(tables) if "schema" in field.metadata}


def label(name: str, meaning: str) -> Column:
    return Column(name, "string", Role.LABEL, meaning)


def figure(name: str, meaning: str, role: Role = Role.FIGURE) -> Column:
    return Column(name, "number", role, meaning)


def count(name: str, meaning: str, role: Role = Role.COUNT) -> Column:
    return Column(name, "integer", role, meaning)


AREA = label("area", "The area, or `all` for the whole population")
PERIOD = label("period", "The period of diagnosis, or the window of follow-up")
SEX = label("sex", "`male`, `female` or `all`")
AGE_GROUP = label("age_group", "Age at diagnosis, or `all`")
CANCER = label("cancer", "The cancer, or `all`")
TIME = figure("time", "Years since diagnosis", Role.LABEL)
ESTIMATE = figure("estimate", "Survival, as a proportion")
SE = figure("se", "Its standard error", Role.STANDARD_ERROR)
LOWER = figure("lower", "The lower confidence limit")
UPPER = figure("upper", "The upper confidence limit")
PATIENTS = count("patients", "The number of patients")
LOST_SHARE = figure("lost_share", "The share of the patients lost to follow-up before this time", Role.SHARE)
EXCLUDED_SHARE = figure(
    "excluded_share", "The share of the records excluded as death certificate only or without follow-up", Role.SHARE
)
STATUS = Column("status", "string", Role.STATUS, "`ok`, or why the figure is missing or needs care")
PUBLISHED_STATUS = dataclasses.replace(STATUS, only_published=True)
NOTE = Column("note", "string", Role.NOTE, "The reasons for the status")
