"""Columns that no field uses, but that look as if they mark records that should be left out."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Bools
from survindex.base.problems import ProblemKind, Setting, question
from survindex.cohort.columns import flags, record_status
from survindex.cohort.columns.field_names import plain_key
from survindex.cohort.columns.fields import ignored_columns
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.column_values import ColumnValues, Value
from survindex.cohort.parsing.glance import Glance
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE, quoted_values
from survindex.cohort.tumours import basis, behaviour
from survindex.cohort.tumours.behaviour_conflicts import doubt_behaviour_conflicts

_ANSWERS = " To leave them out, give {answer}. If the column means something else, give {ignore}."
_BASIS = question(
    "basis-column-unused",
    "{place} seems to mark patients known only from a death certificate, by {values:list 5}." + _ANSWERS,
)
_BEHAVIOUR = question(
    "behaviour-column-unused", "{place} seems to mark tumours that are not malignant, by {values:list 5}." + _ANSWERS
)
_RECORD_STATUS = question(
    "record-status-column-unused",
    "{place} seems to mark deleted, duplicate or unconfirmed records, by {values:list 5}." + _ANSWERS,
)

_BASIS_NAME = (
    r"^bas(is|e)?(of|de|del|du|do)?(diag|dx)|^(diag\w*|dx)basis|(most)?validbasis|^basis|^bod$"
    r"|^(method|metodo|mode|meio|modo)(of|de|del|du|do)?(diag|dx)"
)
_DCO_NAME = r"^(is|flag)?(dco|scd|sdo|deathcert(ificate)?only|solocertificado\w*)(flag|case|yn|ind|status)?$"
_ABOUT_TIME = r"surv|time|month|day|year|follow|^fu|tiempo|tempo|meses|dias|mois|jours|interval|early"
_ABOUT_GENES = r"\d[pq]|chrom|gene|mutat|cdkn|pten|fish|cnv|exon"
_ABOUT_ANOTHER_TUMOUR = r"prev|prior|histor(y|ia)|second|recur|margin|associated|component|famil|biops|screen|cytol"
_ABOUT_ANOTHER_SCALE = (
    r"^y[cp]|post|neoadj|^rai|binet|bclc|ckd|renal|fibros|cirrh|nyha|copd|gold"
    r"|smok|drink|alcohol|sexual|diet|health|risk"
)
"""Stage 0 after treatment, or on these scales, is not in situ; and a patient's behaviour is not a tumour's."""
_ABOUT_FOLLOW_UP = r"status|vital|follow|^fu|^vs"
_OF_THE_BLOOD = {
    "icd10": r"c(8[1-8]|9[0-6])",
    "topography": r"c?42\.?\d",
    "morphology": r"m?-?9(59|[6-9]\d)\d",
    "cancer": r".*(leu[kc]|l[yi](mph|nf)om|m[yi]elom|\bcll\b)",
}
"""These are never in situ, whatever their stage."""
_ABOUT_DEATH = r"caus|death|^u?cod(\d|icd|$)|underlying|muerte|defunc|deces|obito|^tod"
_ABOUT_THE_RECORD = (
    r"(record|case|tumou?r|registry|data|qc)?"
    r"(status|state|estado|situacao|situacion|statut|etat|flag|remarks?|notes?|comments?|obs|observac\w+)"
)
_MOST_MARKED = 0.25
"""A column that marks more, and is not plainly about deletion, is about something else."""
_MOST_CODES = 30
_MOST_MORPHOLOGIES = 1000
_FIRST_ROWS = 300


@dataclass(frozen=True)
class _Suspect:
    field: str
    """What it would be, if the user said so."""
    marked: Callable[[ColumnValues], Sequence[Value]]
    by_name: bool = False
    """A column that is named as the field is a better answer than one that only has its values."""
    condition: str | None = None
    """For codes that the field's reader would not understand, what to select instead."""


def doubt_unused_columns(file: CaseFile, glance: Glance) -> None:
    """One doubt each for basis, behaviour and record status, unless the file already gives that."""
    used = {column for field, column in file.mapping.items() if field != "stage"}
    used.update(ignored_columns(file.table, file.options))
    spare = [name for name in file.table.frame.columns if name not in used]
    coded = [glance.column(name) for name in spare if _is_coded(glance, name)]
    sites = [glance.column(name) for name in spare if _begins_with_icd10(glance, name)]
    stamps = [glance.column(name) for name in spare if record_status.is_stamp(name)]
    searches = (
        (_BASIS, _as_basis, coded, {"basis", "dco", "reporting_source"}, 1.0),
        (_BEHAVIOUR, _as_behaviour, coded + sites, {"behaviour"}, 0.5),
        (_RECORD_STATUS, _as_record_status, coded + stamps, {"record_status"}, 0.5),
    )
    for kind, suspect_of, columns, fields, leverage in searches:
        if fields.isdisjoint(file.mapping):
            suspects = {column.name: found for column in columns if (found := suspect_of(column, glance))}
            _doubt(file, kind, suspects, leverage)
    doubt_behaviour_conflicts(file, glance)


def _begins_with_icd10(glance: Glance, name: str) -> bool:
    first = glance.table.frame[name].head(_MOST_CODES)
    return 2 * sum(bool(re.match(behaviour.ICD10_NEOPLASM, str(cell))) for cell in first) > len(first)


def _is_coded(glance: Glance, name: str) -> bool:
    """Whether a column has few values, or is of morphologies with their behaviour."""
    values = glance.table.frame[name]
    if re.search(r"[89]\d{3} ?/\d", " ".join(map(str, values.head(_MOST_CODES)))):
        return bool(values.nunique() <= _MOST_MORPHOLOGIES)
    return bool(values.head(_FIRST_ROWS).nunique() <= _MOST_CODES and values.nunique() <= _MOST_CODES)


def _doubt(file: CaseFile, kind: ProblemKind, suspects: dict[str, _Suspect], leverage: float) -> None:
    marked: dict[str, Bools] = {}
    for name, suspect in suspects.items():
        column = ColumnValues.of(file.table, name)
        rows = column.rows(suspect.marked(column)) & ~_left_out_anyway(file, suspect.field)
        if suspect.field == "behaviour" and re.search(behaviour.STAGE_NAME, plain_key(name)):
            rows &= ~_coded_like(file, _OF_THE_BLOOD)
        if rows.any():
            marked[name] = rows
    if not marked:
        return
    name = max(marked, key=lambda name: (suspects[name].by_name, marked[name].sum()))
    suspect, rows = suspects[name], marked[name]
    answer = Setting("where", suspect.condition) if suspect.condition else Setting("column", f"{suspect.field}={name}")
    ignore = Setting("ignore", name if len(marked) == 1 else tuple(marked))
    values = quoted_values(file.table, name, rows)
    file.doubt(kind(file.table.where(name, rows), values=values, answer=answer, ignore=ignore), rows, leverage=leverage)


def _left_out_anyway(file: CaseFile, field: str) -> Bools:
    if field == "behaviour":
        patterns = {"morphology": r"m?-?[89]\d{3}/?[012]\b", "icd10": r"d[0-4]\d", "topography": r"d[0-4]\d"}
        return _coded_like(file, patterns)
    if field != "record_status" and "time" in file.mapping:
        return np.isnan(file.table.numbers(file.mapping["time"]))
    return np.zeros(len(file), dtype=bool)


def _coded_like(file: CaseFile, patterns: Mapping[str, str]) -> Bools:
    """The records in which any of these fields begins with its pattern."""
    rows = np.zeros(len(file), dtype=bool)
    for field in patterns.keys() & file.mapping.keys():
        column = ColumnValues.of(file.table, file.mapping[field])
        rows |= column.rows([value for value in column.filled if re.match(patterns[field], value.text.lower())])
    return rows


def _same_codes(values: Sequence[Value]) -> Callable[[ColumnValues], Sequence[Value]]:
    return lambda _: values


def _by_selection(field: str, column: ColumnValues, marked: Sequence[Value]) -> _Suspect:
    """The condition names the commonest value, unless that would lose records that are not marked."""
    kept = [value for value in column.values if value not in marked]
    condition = f"{column.name}={column.filled[0].text}"
    if len(kept) > 1 and (named := [value.text for value in marked if value.count >= FEWEST_TO_QUOTE]):
        condition = f"{column.name}!={','.join(named)}"
    return _Suspect(field, _same_codes(marked), by_name=True, condition=condition)


def _as_basis(column: ColumnValues, glance: Glance) -> _Suspect | None:
    name = plain_key(column.name)
    is_flag = bool(re.search(_DCO_NAME, name))
    is_named = is_flag or bool(re.search(_BASIS_NAME, name))
    field = "dco" if is_flag else "basis"
    if worded := [value for value in column.filled if basis.says_death_only(value)]:
        # A death certificate may only be how a death came to be known
        says_only = any(value.says(basis.ONLY) for value in worded)
        is_plain = is_named or (says_only and not re.search(_ABOUT_FOLLOW_UP, name))
        if is_plain or glance.unfollowed[column.rows(worded)].mean() > 0.5:
            return _Suspect(field, _same_codes(worded), is_named)
        return None
    if (is_named or not re.search(_ABOUT_TIME, name)) and (at_once := glance.died_at_once(column)):
        return _Suspect(field, _same_codes(at_once), is_named)
    supposed = basis.death_only_values(column, field) if is_named else None
    has_histology_code = any(value.code == "7" for value in column.filled)
    if supposed and (is_flag or has_histology_code or glance.dead[column.rows(supposed)].mean() > 0.5):
        return _Suspect(field, _same_codes(supposed), by_name=True)
    return None


def _as_behaviour(column: ColumnValues, glance: Glance) -> _Suspect | None:
    name = plain_key(column.name)
    if re.search(_ABOUT_ANOTHER_SCALE, name):
        return None
    if behaviour.holds_icd10(column):
        is_of_this_tumour = not re.search(f"{_ABOUT_ANOTHER_TUMOUR}|{_ABOUT_DEATH}", name)
        return _Suspect("behaviour", behaviour.not_malignant_values) if is_of_this_tumour else None
    if len(column.values) > _MOST_CODES and _begins_with_icd10(glance, column.name):
        return None
    if (mark := behaviour.flag_mark(column)) is not None and flags.is_unclear(column.filled, by=mark):
        return _by_selection("behaviour", column, flags.flagged(column.filled, by=mark))
    codes = {value.code for value in column.filled}
    is_named = bool(re.search(behaviour.BEHAVIOUR_NAME, name))
    if (is_named and "3" in codes and codes <= set("012369")) or behaviour.is_flag(name):
        return _Suspect("behaviour", behaviour.not_malignant_values, by_name=True)
    marked = behaviour.not_malignant_values(column, by_code=False)
    if not marked or re.search(_ABOUT_ANOTHER_TUMOUR, name):
        return None
    if not is_named:
        # Results of tests are borderline or uncertain too, and some registries write 0 for an unknown stage
        is_of_tumours = any(value.says("malign|invas") for value in column.filled)
        if not is_of_tumours and all(value.says("^(borderline|uncertain|inciert|incert|limit)") for value in marked):
            return None
        rows = column.rows(marked)
        if all(value.words == "0" for value in marked) and glance.dead[rows].mean() >= glance.dead.mean():
            return None
    return _Suspect("behaviour", lambda whole: behaviour.not_malignant_values(whole, by_code=False), is_named)


def _as_record_status(column: ColumnValues, glance: Glance) -> _Suspect | None:
    name = plain_key(column.name)
    if not column.filled:
        return None
    if record_status.is_stamp(name):
        is_of_few = column.rows(_unconfirmed(column)).mean() <= 0.5
        return _Suspect("record_status", _unconfirmed, by_name=True) if is_of_few else None
    mark = record_status.flag_mark(name)
    if mark is not None and flags.is_yes_or_no(column):
        return _as_record_flag(column, glance, mark)
    is_named = bool(re.search(record_status.RECORD_STATUS_NAME, name))
    is_of_records = is_named or mark is not None or re.fullmatch(_ABOUT_THE_RECORD, name)
    says_deleted = record_status.says_deleted if is_of_records else record_status.plainly_says_deleted
    is_worded = any(map(says_deleted, column.filled)) and not re.search(_ABOUT_GENES, name)
    if not (is_named or is_worded):
        return None
    commonest, *others = column.filled
    if re.fullmatch("recstat(us|e)?", name) and [value.code for value in column.filled] == ["0", "1"]:
        return None  # a recurrence: as a record's status, most would be pending
    marked = _unconfirmed(column)
    if marked and (commonest not in marked or is_worded):
        return _Suspect("record_status", _unconfirmed, is_named)
    if others and all(len(value.label) == 1 for value in column.filled):
        return _by_selection("record_status", column, others)
    unknown = [value for value in others if not record_status.says_confirmed(value)]
    if unknown and record_status.says_confirmed(commonest) and column.rows(unknown).mean() <= _MOST_MARKED:
        return _by_selection("record_status", column, unknown)
    return None


def _as_record_flag(column: ColumnValues, glance: Glance, mark: bool) -> _Suspect | None:
    marked = flags.flagged(column.filled, by=mark)
    if not record_status.is_plain_flag(column.name):
        rows = column.rows(marked)
        is_vital_status = glance.dead.any() and rows[glance.dead].all()
        if is_vital_status or rows.mean() > _MOST_MARKED:
            return None
    if flags.is_unclear(column.filled, by=mark):
        return _by_selection("record_status", column, marked)
    return _Suspect("record_status", _unconfirmed, by_name=True)


def _unconfirmed(column: ColumnValues) -> list[Value]:
    deleted, pending = record_status.deleted_and_pending(column)
    return deleted + pending
