"""The user's corrections to the values of a case file."""

from survindex.cohort.case_file import CaseFile


def recoded(file: CaseFile) -> CaseFile:
    """TODO: `unknown` and `rename`."""
    return file
