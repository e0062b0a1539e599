"""The table of prognosis."""

from dataclasses import dataclass

import pandas as pd

from survindex.base.tables import (
    AGE_GROUP,
    CANCER,
    PATIENTS,
    STATUS,
    TIME,
    Groups,
    Role,
    Tables,
    TableSchema,
    figure,
    holds,
)

PROGNOSIS = TableSchema(
    "prognosis",
    "Crude probabilities of death, for those alive at `conditional_on` years",
    [
        CANCER,
        AGE_GROUP,
        figure("conditional_on", "The years already survived", Role.OWN_LABEL),
        TIME,
        PATIENTS,
        figure("cancer_death", "The probability of death from the cancer by this time"),
        figure("other_death", "The probability of death from other causes by this time"),
        figure("alive", "The probability of being alive at this time"),
        figure("se", "The standard error of `cancer_death`", Role.STANDARD_ERROR),
        STATUS,
    ],
    hidden_by=[Groups(among="those followed in the latest period", in_latest_period=True, survival="alive")],
    filled_out=("cancer", "age_group"),
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PrognosisTables(Tables):
    prognosis: pd.DataFrame = holds(PROGNOSIS)
