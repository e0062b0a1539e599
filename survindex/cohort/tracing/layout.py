"""A tracing list's own columns, and how they point to a record of the case file."""

from typing import Final

import numpy as np
import pandas as pd

from survindex.base.conventions import DAYS_PER_YEAR
from survindex.cohort.cohort import Cohort
from survindex.files.table import Table

ROW: Final = "row"
FILE: Final = "file"
ID: Final = "id"
OUTCOME: Final = "outcome"
OUTCOME_DATE: Final = "outcome_date"
STRATUM: Final = "stratum"
WEIGHT: Final = "weight"
DRAWN: Final = "drawn"
CHECK: Final = "check"
OWN_COLUMNS: Final = (ROW, FILE, ID, OUTCOME, OUTCOME_DATE, STRATUM, WEIGHT, DRAWN, CHECK)

ALIVE: Final = "alive"
DEAD: Final = "dead"
NOT_FOUND: Final = "not found"

_LETTERS = np.array(list("BCDFGHJKLMNPQRSTVWXZ"))
"""With no vowel or digit, a spreadsheet cannot take a code for a word, a number or a date."""
_CODE_LETTERS = 4
_SCRAMBLE = 2_654_435_761
_PRIME = 159_979
"""Just under the number of codes."""


def file_names(cases: Table) -> list[str]:
    """A different name for each file or sheet of the cases."""
    names = cases.parts or (cases.name,)
    return [f"{name} ({number})" if names.count(name) > 1 else name for number, name in enumerate(names, 1)]


def check_codes(cohort: Cohort) -> "pd.Series[str]":
    """Letters made from each patient's sex, age and day of diagnosis. Lists in the field rely on this formula.

    Another registry's file, or this one sorted anew, may well have the same row numbers and identifiers.
    """
    day = np.rint(np.nan_to_num(cohort.year) * DAYS_PER_YEAR).astype(np.int64)
    facts = (day * 200 + cohort.age.astype(np.int64)) * 3 + cohort.sex
    number = facts % _PRIME * _SCRAMBLE % _PRIME
    places = len(_LETTERS) ** np.arange(_CODE_LETTERS)
    letters = _LETTERS[number[:, None] // places % len(_LETTERS)]
    return pd.Series(letters.view(f"U{_CODE_LETTERS}").ravel(), dtype="string[pyarrow]")
