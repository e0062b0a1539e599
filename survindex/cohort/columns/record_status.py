"""Records that the file itself marks as deleted, not yet confirmed, or without any follow-up."""

import re

import numpy as np

from survindex.base.conventions import Bools
from survindex.base.problems import question
from survindex.cohort.columns.field_names import plain_key
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.column_values import NO, YES, ColumnValues, Value

_MOSTLY_PENDING = question(
    "records-mostly-pending",
    "{place}: nearly all the records are pending, and usually only confirmed ones are analysed. "
    "If your registry does not confirm its records, give <rename={column}:{pending}=Confirmed>. "
    "To leave them out, give <where={column}!={pending}>.",
)

RECORD_STATUS_NAME = (
    r"^recs$|^(tumou?r)?(rec|record|registration|case)(status|stat|state)$"
    r"|^(estado|status|situacao|situacion|statut|etat)(de|del|do|da|du|dela)?"
    r"(registro|registo|caso|ficha|enregistrement|dossier|fiche)$"
)
_DELETED = (
    r"^(record |registro )?(deleted?|duplicated?|dup|obsolete|void(ed)?|cancell?ed|removed|(borrad|eliminad|anulad"
    r"|duplicad|excluid|apagad|cancelad|obsolet)[oa]|(supprim|annul|effac)ee?|doublon)( record| case| entry)?$"
)
_PENDING = r"pending|unconfirmed|provisional|pendiente|pendente|en attente|provisoire|^(not|no|non|nao) confirm"
_CONFIRMED = r"^(confirm|valid|activ|actif|ativ|complet|accept|ok$)"
_DELETED_FLAG = (
    r"(is|flag)?(deleted?|duplicated?|dup|obsolete|void|(borrad|eliminad|anulad|duplicad|excluid)o|supprime|doublon)"
    r"(record)?(flag|yn)?(tumourtable)?"
)
_PENDING_CODE = "0"
_DELETED_CODE = "2"
"""As in CanReg5, where 1 is confirmed."""
_MOST_PENDING = 0.8
_NO_DAYS = r"^0$|\bare 0 days"


def is_flag(column: str) -> bool:
    return bool(re.fullmatch(_DELETED_FLAG, plain_key(column)))


def says_deleted(value: Value) -> bool:
    return value.says(_DELETED)


def deleted_and_pending(column: ColumnValues) -> tuple[list[Value], list[Value]]:
    """By words, as a flag if the column is named as one, or else by CanReg5's codes."""
    deleted = [value for value in column.filled if says_deleted(value)]
    pending = [value for value in column.filled if value.says(_PENDING)]
    unworded = [value for value in column.filled if not value.says(f"{_DELETED}|{_PENDING}|{_CONFIRMED}")]
    if is_flag(column.name):
        return deleted + _flagged(unworded), pending
    if any(value.code.isdecimal() and value.code != _DELETED_CODE for value in deleted):
        return deleted, pending
    deleted += [value for value in unworded if value.code == _DELETED_CODE]
    pending += [value for value in unworded if value.code == _PENDING_CODE]
    return deleted, pending


def _flagged(values: list[Value]) -> list[Value]:
    return [value for value in values if value.words in YES or (value.code in YES and value.words not in NO)]


def unconfirmed(file: CaseFile) -> Bools:
    """Deleted, obsolete and pending records. If nearly all are pending, those stay, and are a doubt."""
    marked = np.zeros(len(file), dtype=bool)
    if "obsolete" in file.mapping:
        flags = ColumnValues.of(file.table, file.mapping["obsolete"])
        marked |= flags.rows(_flagged(flags.filled) + list(filter(says_deleted, flags.filled)))
    if "record_status" not in file.mapping:
        return marked
    column = ColumnValues.of(file.table, file.mapping["record_status"])
    deleted, pending = deleted_and_pending(column)
    marked |= column.rows(deleted)
    waiting = column.rows(pending) & ~marked
    if waiting.sum() <= _MOST_PENDING * (~marked).sum():
        return marked | waiting
    problem = _MOSTLY_PENDING(file.where("record_status", waiting), column=column.name, pending=pending[0].text)
    file.doubt(problem, waiting, leverage=0.5)
    return marked


def without_follow_up(file: CaseFile) -> Bools:
    """SEER's flag for no days of survival, which a time of 0 months does not show."""
    if "time_flag" not in file.mapping:
        return np.zeros(len(file), dtype=bool)
    column = ColumnValues.of(file.table, file.mapping["time_flag"])
    return column.rows([value for value in column.filled if value.says(_NO_DAYS)])
