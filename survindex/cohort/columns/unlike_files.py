"""Case files that were given together, but are not lists of one kind."""

from dataclasses import replace

from survindex.base.problems import InputError, Place, Setting, error
from survindex.cohort.joins.join_keys import field_columns, id_keys, likeliest_id
from survindex.cohort.options import CaseOptions
from survindex.files.table import ROWS_PER_PART, Table, mostly_share_columns

_NEED_JOINING = error(
    "files-need-joining",
    "{place} and {others:list} hold different columns about the same patients, so they must be joined. "
    "Give only {place} as the cases, with {join}.",
)
_FILES_DIFFER = error(
    "files-differ",
    "{place} and {other} have mostly different columns, and cannot be read as one list. Give each case file the same "
    "column names. If one is a patient or follow-up file, give it with <join={path}> instead.",
)

_ALWAYS_USED = ("sex", "status", "diagnosis_date")
_OF_A_TUMOUR = ("diagnosis_date", "year", "cancer", "icd10", "topography", "morphology", "stage")


def refuse_unlike_files(stacked: Table, options: CaseOptions) -> None:
    """Files may differ in their spare columns. This is for those that could not be read together anyway."""
    if not stacked.lacking:
        return
    used = [column for field in _ALWAYS_USED for column in field_columns(stacked, field, options)]
    if not any(column in stacked.lacking for column in used):
        return
    files = _unstacked(stacked)
    tumours = max(files, key=lambda file: sum(bool(field_columns(file, field, options)) for field in _OF_A_TUMOUR))
    others = [file for file in files if set(file.frame.columns) - set(tumours.frame.columns)]
    if to_join := [file for file in others if _same_patients(tumours, file, options)]:
        paths = tuple(file.paths[0] for file in to_join)
        join = Setting("join", paths if len(paths) > 1 else paths[0])
        raise InputError(_NEED_JOINING(Place(tumours.name), others=[file.name for file in to_join], join=join))
    for file in files:
        if not mostly_share_columns(file.frame.columns, tumours.frame.columns):
            raise InputError(_FILES_DIFFER(Place(tumours.name), other=file.name, path=file.paths[0]))


def _unstacked(stacked: Table) -> list[Table]:
    part = stacked.frame.index // ROWS_PER_PART
    return [
        replace(stacked, name=name, frame=stacked.frame[part == position].dropna(axis=1, how="all"), paths=(path,))
        for position, (name, path) in enumerate(zip(stacked.parts, stacked.paths, strict=True))
        if (part == position).any()
    ]


def _same_patients(tumours: Table, other: Table, options: CaseOptions) -> bool:
    """Lists of tumours from two years may each be numbered from 1, so the other file must be no such list."""
    if any(field_columns(other, field, options) for field in ("diagnosis_date", "year")):
        return False
    ours, theirs = (field_columns(file, "id", options) or [likeliest_id(tumours, other)] for file in (tumours, other))
    if ours[0] not in tumours.frame or theirs[0] not in other.frame:
        return False
    first = set(id_keys(tumours.frame[ours[0]]).dropna())
    second = set(id_keys(other.frame[theirs[0]]).dropna())
    return len(first & second) > min(len(first), len(second)) / 2
