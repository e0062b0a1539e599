"""Records that the file itself marks as deleted, not yet confirmed, or without any follow-up."""

import re

import numpy as np

from survindex.base.conventions import Bools
from survindex.base.problems import question
from survindex.cohort.columns import flags
from survindex.cohort.columns.field_names import plain_key
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.column_values import ColumnValues, Value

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
_SAID_OF_ANYTHING = r"^(void(ed)?|cancell?ed|removed|(anulad|cancelad|excluid)[oa]|annulee?)$"
_REFUSED = (
    r"^(ina[ck]ti(ve|vo|va|f|v)|inativ[oa]|invalid[oae]?|reject(ed)?|(rechazad|rejeitad|descartad)[oa]|rejetee?"
    r"|excluded?|exclue?|withdrawn|discarded|ineligible|merged|superseded|gel(o|oe)scht|storniert|ungultig"
    r"|(not|non|no|nao) ?(a case|valid|activ|accept|reportable|eligible|registrable)\w*)( record| case| entry)?$"
)
"""These count only in a column that is known to be about the record."""
_PENDING = r"pending|unconfirmed|provisional|pendiente|pendente|en attente|provisoire|^(not|no|non|nao) confirm"
_CONFIRMED = r"^(confirm|valid|activ|actif|ativ|complet|accept|ok$)"
_FLAG = r"(is|flag|to)?(record|rec|case)?({})(record|case|(from|for|in)analysis)?(flag|yn|ind)?(tumourtable)?"
_DELETED_FLAG = _FLAG.format(
    "deleted?|duplicated?|dup|obsolete|void(ed)?|excluded?|exclusion|invalid|rejected|supprime|doublon|exclu"
    "|(borrad|eliminad|anulad|duplicad|excluid|apagad)[oa]|gel(o|oe)scht|storniert"
)
_KEPT_FLAG = _FLAG.format("valid[oe]?|activ[eo]|ativo|actif|reportable|registrable|included?|g(u|ue)ltig")
_INACTIVE_FLAG = _FLAG.format("inactiv[eo]|inativo|inactif")
_DELETION = (
    "(deleted?|deletion|voided|excluded|exclusion|borrado|eliminacion|anulacion|exclusao|suppression|l(o|oe)sch)"
)
_DETAIL = "(date|dt|datum|time(stamp)?|reason|fecha|data|motivo|motif)"
_STAMP = rf"(record)?{_DELETION}(at|on|by|{_DETAIL})|{_DETAIL}(of|for|de)?{_DELETION}|(duplicate|dup)of(id)?|mergedinto"
_NO_STAMP = r"^([0 ]+|n|no|none|null|nat|n ?a|false|not (applicable|excluded|deleted)|9999.*|)$"
_PENDING_CODE = "0"
_DELETED_CODE = "2"
"""As in CanReg5, where 1 is confirmed."""
_MOST_PENDING = 0.8
_NO_DAYS = r"^0$|\bare 0 days"


def flag_mark(column: str) -> bool | None:
    """Whether it is a yes, as in `deleted`, or a no, as in `valid`, that marks a record. None for other names."""
    name = plain_key(column)
    if re.fullmatch(f"{_DELETED_FLAG}|{_INACTIVE_FLAG}", name):
        return True
    return False if re.fullmatch(_KEPT_FLAG, name) else None


def is_plain_flag(column: str) -> bool:
    """Unlike `active` or `valid`, which may be said of a patient, a disease or a test."""
    return bool(re.fullmatch(_DELETED_FLAG, plain_key(column)))


def is_stamp(column: str) -> bool:
    """Whether it is filled in only for deleted records, as `deleted_at` and `duplicate_of` are."""
    return bool(re.fullmatch(_STAMP, plain_key(column)))


def says_confirmed(value: Value) -> bool:
    return value.says(_CONFIRMED)


def plainly_says_deleted(value: Value) -> bool:
    """Unlike `cancelled` or `removed`, which may be said of a treatment or an organ."""
    return says_deleted(value) and not value.says(_SAID_OF_ANYTHING)


def says_deleted(value: Value) -> bool:
    return value.says(_DELETED)


def deleted_and_pending(column: ColumnValues) -> tuple[list[Value], list[Value]]:
    """By words, as a flag if the column is named as one, or else by CanReg5's codes."""
    if is_stamp(column.name):
        return _stamped(column), []
    deleted = [value for value in column.filled if value.says(f"{_DELETED}|{_REFUSED}")]
    pending = [value for value in column.filled if value.says(_PENDING)]
    unworded = [value for value in column.filled if not value.says(f"{_DELETED}|{_REFUSED}|{_PENDING}|{_CONFIRMED}")]
    if (mark := flag_mark(column.name)) is not None:
        return deleted + flags.flagged(unworded, by=mark), pending
    if any(value.code.isdecimal() and value.code != _DELETED_CODE for value in deleted):
        return deleted, pending
    deleted += [value for value in unworded if value.code == _DELETED_CODE]
    pending += [value for value in unworded if value.code == _PENDING_CODE]
    return deleted, pending


def _stamped(column: ColumnValues) -> list[Value]:
    """A value that most records have stands for none, as 1900-01-01 may."""
    return [value for value in column.filled if not value.says(_NO_STAMP) and 2 * value.count <= len(column.positions)]


def unconfirmed(file: CaseFile) -> Bools:
    """Deleted, obsolete and pending records. If nearly all are pending, those stay, and are a doubt."""
    marked = np.zeros(len(file), dtype=bool)
    if "obsolete" in file.mapping:
        obsolete = ColumnValues.of(file.table, file.mapping["obsolete"])
        flags.doubt_unclear(file, obsolete, by=True)
        marked |= obsolete.rows(flags.flagged(obsolete.filled) + list(filter(says_deleted, obsolete.filled)))
    if "record_status" not in file.mapping:
        return marked
    column = ColumnValues.of(file.table, file.mapping["record_status"])
    if (mark := flag_mark(column.name)) is not None:
        flags.doubt_unclear(file, column, by=mark)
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
