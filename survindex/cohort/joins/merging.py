"""A joined file's columns, put beside the tumours'. Where the two disagree, both versions are kept."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from survindex.base.conventions import Bools
from survindex.base.problems import InputError, Messages, Place, Problem, Setting, error, question, warning
from survindex.base.values import name_key
from survindex.cohort.joins.join_keys import fields_of
from survindex.cohort.joins.latest_contact import FOLLOW_UP
from survindex.cohort.joins.shared_columns import compare
from survindex.cohort.options import CaseOptions
from survindex.cohort.parsing.doubts import Doubt
from survindex.files.table import Table

_FOLLOW_UP_DIFFERS = question(
    "join-follow-up-differs",
    "{place}: {other} gives other follow-up, in {columns:list}. If it is the newer, give {answer}. "
    "As it is, the case file is believed.",
)
_COLUMNS_CONFLICT = question(
    "join-columns-conflict",
    "{place}: {other} says otherwise, in {columns:list}. The case file is believed, which is right if the other means "
    "something else by that name. Otherwise correct them, or give {answer}.",
)
_SPARE_COLUMN_DIFFERS = warning(
    "join-column-differs", "{place}: {other} says otherwise. Its version was added as the column {column}."
)
_CODED_DIFFERENTLY = error(
    "join-codes-differ",
    "{place} seems to have other codes than the case file, and lacks some patients, so the two cannot be combined. "
    "Use the same codes, or words, in both.",
)

_OF_FOLLOW_UP = (*FOLLOW_UP, "cause", "death_source")


@dataclass(frozen=True)
class _Dispute:
    field: str
    ours: str
    theirs: str
    rows: Bools


def side_by_side(
    tumours: Table, joined: Table, mapping: Mapping[str, str], options: CaseOptions, messages: Messages
) -> Table:
    """The two tables have the same rows. `mapping` gives the fields of the joined one."""
    field_of = {column: field for field, column in mapping.items()}
    twins = _twins(tumours, joined, mapping, options)
    chosen = set(map(name_key, options.chosen_columns().values()))
    columns: dict[str, Any] = {column: joined.frame[column] for column in joined.frame.columns if column not in twins}
    labels = {**tumours.labels, **{column: codes for column, codes in joined.labels.items() if column in columns}}
    disputes = []
    for column, ours in twins.items():
        field = field_of.get(column)
        shared = compare(tumours, ours, joined, column, field, options)
        keeps_its_name = name_key(column) in chosen and name_key(column) != name_key(ours)
        theirs = column if keeps_its_name else f"{column} from {joined.name}"
        is_chosen = name_key(theirs) in chosen
        if is_chosen and shared.has_gaps_left:
            raise InputError(_CODED_DIFFERENTLY(Place(joined.name, column)))
        columns[ours] = shared.ours
        if shared.is_relabelled:
            labels.pop(ours, None)
        if shared.differs.any() or is_chosen:
            columns[theirs] = shared.theirs
            labels |= {theirs: labels[ours]} if ours in labels else {}
        if is_chosen or not shared.differs.any():
            continue
        if field is None:
            messages.add(_SPARE_COLUMN_DIFFERS(tumours.where(ours, shared.differs), other=joined.name, column=theirs))
        else:
            disputes.append(_Dispute(field, ours, theirs, shared.differs))
    _doubt(tumours, joined.name, disputes, messages)
    return replace(
        tumours,
        frame=tumours.frame.assign(**columns),
        labels=labels,
        hashes={**tumours.hashes, **joined.hashes},
        headings={**joined.headings, **tumours.headings},
        names_are_safe=tumours.names_are_safe and joined.names_are_safe,
    )


def weigh(problem: Problem, rows: Bools, messages: Messages) -> None:
    """A join comes before any selection of records, so its doubts are weighed against them all."""
    Doubt(problem, rows, leverage=1).weigh(np.ones(len(rows), dtype=bool), messages)


def _twins(tumours: Table, joined: Table, mapping: Mapping[str, str], options: CaseOptions) -> dict[str, str]:
    """For a joined column, that of the case file which has its name or holds its field."""
    our_fields = fields_of(tumours, options)
    twins = {column: our_fields[field] for field, column in mapping.items() if field in our_fields}
    by_key = {name_key(column): column for column in tumours.frame.columns}
    return twins | {column: by_key[name_key(column)] for column in joined.frame.columns if name_key(column) in by_key}


def _doubt(tumours: Table, other: str, disputes: Sequence[_Dispute], messages: Messages) -> None:
    """Follow-up is one question, since a status and its date must come from the same file."""
    for kind, is_follow_up in ((_FOLLOW_UP_DIFFERS, True), (_COLUMNS_CONFLICT, False)):
        found = [dispute for dispute in disputes if (dispute.field in _OF_FOLLOW_UP) == is_follow_up]
        if found:
            rows = np.any([dispute.rows for dispute in found], axis=0)
            answer = Setting("column", tuple(f"{dispute.field}={dispute.theirs}" for dispute in found))
            columns = [dispute.ours for dispute in found]
            weigh(kind(tumours.where(columns[0], rows), other=other, columns=columns, answer=answer), rows, messages)
