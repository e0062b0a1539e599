"""Which deaths were from the cancer, by status code or by a column of causes."""

import re

import numpy as np

from survindex.base.conventions import Bools
from survindex.base.options import Many, several
from survindex.base.problems import InputError, Messages
from survindex.base.values import convert, counted, value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.sites import icd_range
from survindex.cohort.status import named_values

_UNKNOWN = re.compile(r"|unknown|notknown|missing|r99\.?\d?|7777|7797")
"""R99 is ICD-10's ill-defined cause. 7777 and 7797 are NAACCR's codes for no certificate, or none coded."""


def cancer_deaths(cohort: Cohort, given: Many, unknown_cause: str, messages: Messages) -> Bools:
    table = cohort.table
    column = cohort.mapping["cause" if several(given) and "cause" in cohort.mapping else "status"]
    values = table.frame[column]
    if several(given):
        names = named_values(given, {key for value in values.unique() for key in table.spellings(column, value)})
        keys, ranges = set(map(value_key, names)), [found for name in names if (found := icd_range(name))]

        def is_cancer(value: object) -> bool:
            code = icd_range(value_key(value))
            within = code is not None and any(low <= code[0] and code[1] <= high for low, high in ranges)
            return within or bool(table.spellings(column, value) & keys)

        cancer = convert(values, is_cancer)
    else:
        label = re.compile(r"(dead|died|death)(:|-|of|from)?cancer|cancerdeath")
        cancer = convert(values, lambda value: bool(label.fullmatch(value_key(table.label(column, value)))))
    if not several(given) and not cancer.any():
        raise InputError(
            "This measure needs the cause of death. Give --cancer-death with the status codes for a death from the "
            "cancer, or with the codes or ICD ranges (C18-C20) in a column named cause."
        )
    if not (cancer & cohort.dead).any():
        raise InputError(f"--cancer-death: no death in {table.name}, column {column}, has those codes.")
    unknown = convert(values, lambda value: bool(_UNKNOWN.fullmatch(value_key(table.label(column, value)))))
    if (unknown := unknown & cohort.dead & ~cancer).any():
        messages.warn(
            f"{table.where(column, unknown)}: the cause of death is unknown. These count as deaths from "
            f"{'the cancer' if unknown_cause == 'cancer' else 'other causes'} (--unknown-cause changes this)."
        )
    cancer = np.asarray((cancer | (unknown & (unknown_cause == "cancer"))) & cohort.dead)
    messages.note(
        f"By column {column}, {cancer.sum():,} of {counted(int(cohort.dead.sum()), 'death')} were from cancer."
    )
    return cancer
