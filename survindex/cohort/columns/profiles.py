"""Which fields a case file has, by the standard that it follows if any, and which records it marks to be left out."""

from dataclasses import replace

from survindex.base.conventions import Bools
from survindex.base.problems import Messages, Place, note
from survindex.cohort.columns.field_names import foreign_time_unit
from survindex.cohort.columns.fields import map_columns
from survindex.cohort.columns.profile_files import profile_for
from survindex.cohort.columns.record_status import unconfirmed, without_follow_up
from survindex.cohort.columns.standard_codes import with_standard_codes
from survindex.cohort.columns.unused import doubt_unused_columns
from survindex.cohort.exclusions import Reason
from survindex.cohort.options import CaseOptions
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.glance import Glance
from survindex.cohort.tumours.basis_coding import doubt_basis_coding, with_basis_inferred
from survindex.cohort.tumours.behaviour import with_behaviour_coded
from survindex.files.table import Table

_PROFILE_USED = note("profile-used", "{place} is read by the names and codes of {standard} (<profile> changes this).")


def identify_fields(table: Table, options: CaseOptions, messages: Messages) -> CaseFile:
    """Recognise the standard, map the columns, and apply the standard's codes."""
    profile = profile_for(table.frame.columns, options.profile)
    mapping = map_columns(table, options.chosen_columns(), options)
    if "time" in mapping and options.time_unit is None:
        options = replace(options, time_unit=foreign_time_unit(mapping["time"]))
    file = CaseFile(table, mapping, options, messages)
    if not len(file):
        return file
    if profile:
        messages.add(_PROFILE_USED(Place(table.name), standard=profile.name))
        file = with_standard_codes(file, profile)
    return with_basis_inferred(with_behaviour_coded(file))


def marks_by_standard(file: CaseFile) -> dict[Reason, Bools]:
    """The records that the file marks as deleted, unconfirmed or never followed. What it may mark is a doubt."""
    glance = Glance(file)
    doubt_basis_coding(file, glance)
    doubt_unused_columns(file, glance)
    return {Reason.UNCONFIRMED: unconfirmed(file), Reason.NO_FOLLOW_UP: without_follow_up(file)}
