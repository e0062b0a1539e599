"""Files made to a known standard."""

from survindex.base.conventions import Bools
from survindex.base.problems import Messages
from survindex.cohort.case_file import CaseFile
from survindex.cohort.exclusions import Reason
from survindex.cohort.fields import map_columns
from survindex.cohort.options import CaseOptions
from survindex.files.table import Table


def identify_fields(table: Table, options: CaseOptions, messages: Messages) -> CaseFile:
    """TODO: recognise the standard, map the columns, and apply its codes as labels."""
    return CaseFile(table, map_columns(table, options.chosen_columns(), options), options, messages)


def marks_by_standard(file: CaseFile) -> dict[Reason, Bools]:
    """TODO: records that the file itself marks as deleted, unconfirmed, without follow-up and so on."""
    return {}
