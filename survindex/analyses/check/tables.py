"""The tables of `check`."""

from dataclasses import dataclass

import pandas as pd

from survindex.base.tables import CANCER, Role, TableSchema, count, figure, holds, label
from survindex.cohort.tables import ExclusionTables

QUALITY = TableSchema(
    "quality",
    "Indicators of quality, as shares of the eligible records. One that the file cannot give is empty",
    [
        CANCER,
        label("year", "The year or period of diagnosis, or `all`"),
        count("records", "The number of eligible records"),
        figure("death_certificate_only", "The share known from a death certificate or autopsy alone", Role.SHARE),
        figure("microscopically_verified", "The share verified under the microscope", Role.SHARE),
        figure("no_follow_up", "The share with no follow-up", Role.SHARE),
        figure("lost", "The share analysed but lost to follow-up", Role.SHARE),
        figure("included", "The share fit to analyse", Role.SHARE),
    ],
    always_saved=True,
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CheckTables(ExclusionTables):
    quality: pd.DataFrame = holds(QUALITY)
