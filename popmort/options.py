"""The options of `popmort.build`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Union

from popmort.arguments import Many, comma_separated
from popmort.declaration import Options, about, option

if TYPE_CHECKING:
    import pandas as pd

POPULATIONS = "Choosing populations"
UNSTATED = "For files that do not say"
LAYOUT = "For files that are not recognised"
RATES = "Filling in the rates"
QUESTIONS = "Questions"


@dataclass(frozen=True, kw_only=True)
class QuestionOptions(Options):
    accept: Many = option(
        None, "Go on despite the question that has this code.", subject=QUESTIONS, metavar="CODE", repeatable=True
    )

    @property
    def accepted(self) -> tuple[str, ...]:
        return comma_separated(self.accept)


@dataclass(frozen=True, kw_only=True)
class LifeTableOptions(QuestionOptions):
    """How to turn published life tables into yearly rates."""

    years: str | int | range | None = option(
        None, "The calendar years to cover. Default: first table to last.", subject=RATES, metavar="FIRST-LAST"
    )
    method: str = option(
        "smooth",
        "Step holds each group's rate, and takes the nearest table.",
        subject=RATES,
        choices=("smooth", "step"),
    )
    adjust: Many = option(
        None,
        "Scale rates: 2020=1.15, or 2020=1.3,sex=male,age=65+.",
        subject=RATES,
        metavar="YEAR=FACTOR",
        repeatable=True,
    )
    where: Many = option(
        None,
        "Keep one population, such as residence=Rural.",
        subject=POPULATIONS,
        metavar="NAME=VALUE",
        repeatable=True,
    )
    by: Many = option(
        None, "Keep each population, in a column of this name.", subject=POPULATIONS, metavar="NAME", repeatable=True
    )
    sex: str | int | None = option(None, "The sex that the figures are for.", subject=UNSTATED, metavar="male|female")
    period: str | int | None = option(
        None, "The years that the figures are for, such as 2019-2023.", subject=UNSTATED, metavar="YEARS"
    )
    measure: str | None = option(None, "What the figures are.", subject=UNSTATED, choices=("qx", "mx", "lx", "px"))
    column: Mapping[str, str] | Many = option(
        None,
        "A column, by heading or letter: age=A, qx=C or male.qx=C.",
        subject=LAYOUT,
        metavar="FIELD=NAME",
        repeatable=True,
        pairs=True,
    )
    sheet: Many = option(None, "Read only this sheet of a workbook.", subject=LAYOUT, metavar="NAME", repeatable=True)
    male: Many = option(None, "The label, sheet or file for males.", subject=LAYOUT, metavar="NAME", repeatable=True)
    female: Many = option(
        None, "The label, sheet or file for females.", subject=LAYOUT, metavar="NAME", repeatable=True
    )
    age_unit: str | None = option(
        None, "The unit of ages. Default: as they look.", subject=LAYOUT, choices=("years", "months", "days")
    )


@dataclass(frozen=True, kw_only=True)
class BuildOptions(LifeTableOptions):
    tables: Union["pd.DataFrame", Sequence[Any], Mapping[str, Any]] = field(
        kw_only=False,
        metadata=about(
            "Life tables in any published layout: one DataFrame, several, or a workbook's sheets by name, as "
            "pandas.read_excel(path, sheet_name=None, header=None) gives them.",
            recorded=False,
        ),
    )
