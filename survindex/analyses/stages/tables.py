"""The table of survival by stage."""

from dataclasses import dataclass

import pandas as pd

from survindex.base.tables import (
    CANCER,
    ESTIMATE,
    LOWER,
    PATIENTS,
    SE,
    STATUS,
    TIME,
    UPPER,
    Groups,
    Role,
    Tables,
    TableSchema,
    holds,
    label,
)

STAGES = TableSchema(
    "stages",
    "Survival by stage, in the latest period",
    [
        CANCER,
        label("stage", "The stage at diagnosis"),
        label(
            "measure",
            "`pohar-perme`, or `observed` where there is no life table. It is not standardised",
            Role.OWN_LABEL,
        ),
        PATIENTS,
        TIME,
        ESTIMATE,
        SE,
        LOWER,
        UPPER,
        STATUS,
    ],
    hidden_by=[Groups(in_latest_period=True, repeated_by=("measure", "time"), survival="estimate")],
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StageTables(Tables):
    stages: pd.DataFrame = holds(STAGES)
