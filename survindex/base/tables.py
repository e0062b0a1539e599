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

    LABEL = "Says which group a row is about, in the user's words. A row whose label few patients hold is left out."
    OWN_LABEL = "Says which group a row is about, in survindex's own words or in numbers. It is kept."
    FIGURE = "A number is rounded to three decimals, which is 0.1 point of a proportion. Text is kept."
    FINE_FIGURE = "A standard error that judges nothing. It is rounded to four decimals."
    STANDARD_ERROR = "That of a proportion, to four decimals. One above the limit makes the row unreliable."
    YEARLY = "A change per year. It is rounded so that the change over all the years is no finer than 0.1 point."
    COUNT = "The number of people in the row's group. It is rounded to the nearest 5."
    OUTCOME_COUNT = "A number of people within that group. It is rounded, and emptied if it or the rest is small."
    EXPECTED_COUNT = "A number of people that is estimated, not counted. It is rounded to a whole number."
    SHARE = "A share of the row's group. It is rounded to steps of at least ten people."
    WEIGHT = "Rounded to four decimals, and withheld if the weights are the patients' own shares."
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


@dataclass(frozen=True, kw_only=True)
class Groups:
    """Each row is about a group of people, which its labels name. Every rule of disclosure applies to the groups.

    A label's levels add up to its level `all`, in this table or in another with the same people. A table that lacks
    a label has `all`. Its count is the column with that role, or else the index's for those labels over all periods.
    """

    among: str = "the index"
    """Who the people are. Tables with the same words here count the same people."""
    in_latest_period: bool = False
    """For a table with no column of periods."""
    repeated_by: tuple[str, ...] = ("time",)
    """The labels that give one group several rows."""
    survival: str | None = None
    """The column with the share who survive."""
    standardised: bool = False
    """Whether that is a mean of the index's cells, by its weights. Otherwise it rests on the group's patients alone."""


@dataclass(frozen=True)
class HiddenInIndex:
    """Hide a row if the index hides its area, period and cancer. A table that lacks the area or cancer has `all`.

    A count in the row is the index's, as the index publishes it.
    """

    period: str = "period"
    through: str | None = None
    """With this column too, the row is about every period from the one to the other."""
    all_but: bool = False
    """Whether the row is about everyone but the patients with its cancer."""


Rule = Groups | HiddenInIndex


@dataclass(frozen=True)
class TableSchema:
    name: str
    description: str
    columns: Sequence[Column]
    hidden_by: Sequence[Rule] = ()
    """A row is hidden if any of these applies. A table with no rule is never published."""
    always_saved: bool = False
    """Otherwise it is saved only when it has rows."""
    filled_out: tuple[str, ...] = ()
    """It lacks the rows that have no patients. The publication has every combination of these labels, to hide that."""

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

    def with_role(self, *roles: Role) -> list[str]:
        return [column.name for column in self.saved_columns if column.role in roles]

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


def label(name: str, meaning: str, role: Role = Role.LABEL) -> Column:
    return Column(name, "string", role, meaning)


def figure(name: str, meaning: str, role: Role = Role.FIGURE) -> Column:
    return Column(name, "number", role, meaning)


def count(name: str, meaning: str, role: Role = Role.COUNT) -> Column:
    return Column(name, "integer", role, meaning)


AREA = label("area", "The area, or `all` for the whole population")
PERIOD = label("period", "The period of diagnosis, or the window of follow-up")
SEX = label("sex", "`male`, `female` or `all`", Role.OWN_LABEL)
AGE_GROUP = label("age_group", "Age at diagnosis, or `all`", Role.OWN_LABEL)
CANCER = label("cancer", "The cancer, or `all`")
TIME = figure("time", "Years since diagnosis", Role.OWN_LABEL)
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
