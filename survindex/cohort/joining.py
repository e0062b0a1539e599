"""Patient and follow-up files, joined to the tumours."""

from survindex.base.problems import Messages
from survindex.cohort.options import CaseOptions
from survindex.files.table import Table


def joined_files(tumours: Table, options: CaseOptions, messages: Messages) -> Table:
    """TODO"""
    return tumours
