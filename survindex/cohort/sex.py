"""Each patient's sex."""

from survindex.base.conventions import Ints
from survindex.base.problems import question
from survindex.base.values import convert, sex_code, value_key
from survindex.cohort.case_file import CaseFile

_SEX_ZERO_ONE = question(
    "sex-coded-zero-one",
    "{place}: sex seems to be coded 0/1, which could be either way round. "
    "Code it 1 for male and 2 for female, or use words.",
)

_MOST_UNKNOWN_SEX = 0.02
"""In a file with no women, a larger share of zeros may be the other sex."""


def read_sex(file: CaseFile) -> Ints:
    """1 for male, 2 for female and 0 for unknown."""
    table, column, messages = file.table, file.mapping["sex"], file.messages
    values = table.frame[column]
    sex = convert(values, lambda value: sex_code(table.label(column, value)) or sex_code(value))
    if not (sex == 2).any():
        zeros = convert(values, lambda value: value_key(value) == "0") & (sex == 0)
        if zeros.mean() > _MOST_UNKNOWN_SEX:
            messages.add(_SEX_ZERO_ONE(table.where(column, zeros)))
    return sex
