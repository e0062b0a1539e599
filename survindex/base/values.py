"""Names, numbers and sexes as people type them. Case files are read by the rules that `popmort` has for life tables."""

from popmort.values import (
    FORMULA,
    MISSING,
    MONTHS,
    SEX_NAMES,
    as_text,
    convert,
    distinct,
    name_key,
    sex_code,
    to_numbers,
    unguard,
    value_key,
)
from popmort.wording import counted, listed, period_label, spans

__all__ = [
    "FORMULA",
    "MISSING",
    "MONTHS",
    "SEX_NAMES",
    "as_text",
    "convert",
    "counted",
    "distinct",
    "listed",
    "name_key",
    "period_label",
    "sex_code",
    "spans",
    "to_numbers",
    "unguard",
    "value_key",
]
