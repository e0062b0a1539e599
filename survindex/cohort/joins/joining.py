"""Patient and follow-up files, joined to the tumours. Every tumour keeps its row, and no row is added."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Ints
from survindex.base.options import Source
from survindex.base.problems import (
    InputError,
    Messages,
    Phrase,
    Place,
    error,
    note,
    question,
)
from survindex.base.values import name_key
from survindex.cohort.columns.unlike_files import refuse_unlike_files
from survindex.cohort.joins.death_lists import doubt_spare_rows, doubt_undated
from survindex.cohort.joins.join_keys import field_columns, fields_of, id_columns, id_keys
from survindex.cohort.joins.latest_contact import FOLLOW_UP, latest_contacts
from survindex.cohort.joins.merging import side_by_side, weigh
from survindex.cohort.options import CaseOptions
from survindex.files.choosing import Part, chosen_tables, opened
from survindex.files.reading import each_source, source_tables
from survindex.files.table import Table, stack_tables

_JOINED = note(
    "files-joined",
    "{place.file} was joined on {place.column}: {matched:,} of {tumours:# tumour record} found their patient in it."
    "{spare}",
)
_NO_MATCH = error(
    "join-no-match",
    "<join>: no identifier in {place}, is found in column {column} of {other}. "
    "Write them alike in both files, or name the right column with <column=id=NAME>.",
)
_UNMATCHED = question(
    "join-unmatched",
    "{place}: these patients are not in {other}, so {outcome}. Add them to it, or correct their identifiers.",
)
_KEEP_THEIR_OWN = Phrase("they keep the follow-up that the case file gives them")
_LEFT_EMPTY = Phrase("its columns are empty for them, and those who lack what the analysis needs are left out")
_LATEST_TAKEN = note(
    "join-latest-contact",
    "{place.file} has several rows for {patients:# patient}. The death was taken, or else the latest contact.",
)
_ROWS_CONFLICT = question(
    "join-rows-conflict", "{place}: these patients have other rows there that contradict them. {advice}"
)
_CORRECT_THEM = Phrase(
    "Correct them, or give <dead> if the status codes were mistaken. "
    "As it is, the first death is taken, or else the latest contact."
)
_DATE_THEM = Phrase(
    "If each row is a contact, name its date with <column=exit_date=NAME>. If each is a tumour, give that file as the "
    "cases, and join the patients to it. As it is, a death is taken, or else the first row."
)


def joined_files(tumours: Table, options: CaseOptions, messages: Messages) -> Table:
    """The tumours, with the columns of each file that `join` names."""
    refuse_unlike_files(tumours, options)
    if options.join is None or tumours.frame.empty:
        return tumours
    tables = [table for source in each_source(options.join) for table in _read(source, tumours, options, messages)]
    for other in _stacked_if_alike(tables):
        tumours = _join(tumours, other, options, messages)
    return tumours


def _read(source: Source, tumours: Table, options: CaseOptions, messages: Messages) -> list[Table]:
    """From the workbook that holds the tumours themselves, the other sheets that have an identifier are read."""
    already_read = tumours.parts or (tumours.name,)

    def choose(parts: Sequence[Part], name: str) -> list[Table]:
        unread = [part for part in parts if part.table.name not in already_read]
        with_ids = [part for part in unread if not part.hidden and field_columns(part.table, "id", options)]
        if with_ids:
            return [opened(part, messages) for part in with_ids]
        return chosen_tables(unread or parts, name, None, messages, can_choose=False)

    return source_tables(source, "joined", messages, options.encoding, choose)


def _stacked_if_alike(tables: Sequence[Table]) -> list[Table]:
    """Each year's follow-up may come in a file of its own."""
    groups: dict[frozenset[str], list[Table]] = {}
    for table in tables:
        groups.setdefault(frozenset(map(name_key, table.frame.columns)), []).append(table)
    return [stack_tables(group) for group in groups.values()]


def _join(tumours: Table, other: Table, options: CaseOptions, messages: Messages) -> Table:
    our_id, their_id = id_columns(tumours, other, options)
    numbers, _ = pd.factorize(pd.concat([id_keys(tumours.frame[our_id]), id_keys(other.frame[their_id])]))
    ours, theirs = np.split(numbers, [len(tumours.frame)])
    is_wanted = np.isin(theirs, ours) & (theirs >= 0)
    if not is_wanted.any():
        raise InputError(_NO_MATCH(Place(tumours.name, our_id), column=their_id, other=other.name))
    patient, keys = pd.factorize(theirs[is_wanted])
    patient_of_tumour = pd.Index(keys).get_indexer(pd.Index(ours))
    matched = patient_of_tumour >= 0
    spare = Phrase("" if is_wanted.all() else " It has {rows:# row} for other patients.", rows=(~is_wanted).sum())
    messages.add(_JOINED(Place(other.name, their_id), matched=int(matched.sum()), tumours=len(matched), spare=spare))

    mapping = fields_of(other, options)
    patients = other.keep(is_wanted)
    if len(keys) < len(patient):
        patients = _one_row_each(patients, patient, patient_of_tumour, mapping, options, messages)
    rows = patients.frame.reset_index(drop=True).reindex(patient_of_tumour).set_axis(tumours.frame.index)
    if _is_death_list(tumours, mapping, options):
        doubt_spare_rows(tumours, our_id, matched, other, their_id, ~is_wanted, messages)
        if not {"status", "exit_date", "time"} & set(mapping) and not field_columns(tumours, "status", options):
            doubt_undated(patients, mapping["death_date"], matched, messages)
    elif not matched.all():
        _doubt_unmatched(tumours, our_id, other, ~matched, options, messages)
    chosen_id = name_key(options.chosen_columns().get("id", ""))
    if name_key(their_id) == chosen_id != name_key(our_id):
        rows[their_id] = tumours.frame[our_id]
    else:
        rows = rows.drop(columns=their_id)
    return side_by_side(tumours, replace(patients, frame=rows), mapping, options, messages)


def _one_row_each(
    table: Table,
    patient: Ints,
    patient_of_tumour: Ints,
    mapping: Mapping[str, str],
    options: CaseOptions,
    messages: Messages,
) -> Table:
    contacts = latest_contacts(table, patient, mapping, options)
    if contacts.are_dated:
        messages.add(_LATEST_TAKEN(Place(table.name), patients=int((np.bincount(patient) > 1).sum())))
    for column, patients in contacts.conflicts.items():
        advice = _CORRECT_THEM if contacts.are_dated else _DATE_THEM
        problem = _ROWS_CONFLICT(contacts.table.where(column, patients), advice=advice)
        weigh(problem, patients[patient_of_tumour] & (patient_of_tumour >= 0), messages)
    return contacts.table


def _is_death_list(tumours: Table, mapping: Mapping[str, str], options: CaseOptions) -> bool:
    """A list of deaths is not meant to hold everyone. What became of the rest is then asked when dates are read."""
    if "death_date" not in mapping:
        return False
    return options.presume_alive or {*fields_of(tumours, options), *mapping} & set(FOLLOW_UP) == {"death_date"}


def _doubt_unmatched(
    tumours: Table, id_column: str, other: Table, unmatched: Bools, options: CaseOptions, messages: Messages
) -> None:
    is_update = all(field_columns(table, "status", options) for table in (tumours, other))
    outcome = _KEEP_THEIR_OWN if is_update else _LEFT_EMPTY
    weigh(_UNMATCHED(tumours.where(id_column, unmatched), other=other.name, outcome=outcome), unmatched, messages)
