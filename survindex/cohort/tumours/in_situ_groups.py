"""Cancer groups whose names say that they are not malignant. A user may want them, so they stay in."""

import re

import numpy as np

from survindex.base.conventions import Bools
from survindex.base.problems import Messages, warning
from survindex.cohort.cohort import Cohort
from survindex.cohort.parsing.quoting import quoted_values

_IN_SITU = warning(
    "cancer-group-in-situ",
    "{place}: tumours that are not malignant are analysed with the rest, as {values:list 5}. Unless you mean that, "
    "leave them out with <where={place.column}!=NAME>.",
)

_NOT_MALIGNANT = re.compile(r"\bin[ -]?situ\b|\b[dl]cis\b|\bbenign", re.IGNORECASE)
_MIXED = re.compile(r"\b(incl|excl|except|and\b|with|not\b|non\b)", re.IGNORECASE)


def warn_of_groups_in_situ(cohort: Cohort, included: Bools, messages: Messages) -> None:
    labels = cohort.cancer.labels
    named = [code for code, label in enumerate(labels) if _NOT_MALIGNANT.search(label) and not _MIXED.search(label)]
    if "cancer" not in cohort.mapping or not named:
        return
    rows = np.isin(cohort.cancer.codes, named) & included
    if 0 < rows.sum() < included.sum():
        column = cohort.mapping["cancer"]
        messages.add(_IN_SITU(cohort.table.where(column, rows), values=quoted_values(cohort.table, column, rows)))
