"""The options of `check`."""

from dataclasses import dataclass

from survindex.base.options import POPULATION, option
from survindex.cohort.options import AgeRangeOptions, CaseFiles, PopMortOptions


@dataclass(frozen=True, kw_only=True)
class CheckOptions(AgeRangeOptions, PopMortOptions, CaseFiles):
    area: str | None = option(
        None,
        "With a PopMort file, look for missed deaths in each area of this column too.",
        subject=POPULATION,
        metavar="COLUMN",
    )
