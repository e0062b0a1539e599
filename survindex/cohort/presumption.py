"""Presuming alive all who are not known to have died."""

from survindex.base.problems import Messages
from survindex.cohort.cohort import Cohort
from survindex.cohort.options import CaseOptions
from survindex.cohort.records import Records


def as_followed(records: Records, options: CaseOptions, messages: Messages) -> Cohort:
    """TODO: everyone, with survivors followed to the closing date if `presume_alive`."""
    return records.everyone
