"""Fields that contradict each other."""

from survindex.base.conventions import Ints
from survindex.cohort.case_file import CaseFile
from survindex.cohort.timeline import Timeline


def reconciled(file: CaseFile, vital: Ints, timeline: Timeline) -> tuple[Ints, Timeline]:
    """TODO"""
    return vital, timeline
