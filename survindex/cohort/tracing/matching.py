"""Which patient each row of a tracing list is about."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survindex.base.conventions import Bools, Ints
from survindex.base.problems import Messages, Place, ProblemKind, error, note, warning
from survindex.base.values import as_text, convert, value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.joins.join_keys import id_keys
from survindex.cohort.tracing.entries import Entries, Outcome, refuse
from survindex.cohort.tracing.layout import CHECK, FILE, ID, OUTCOME, ROW, check_codes, file_names
from survindex.files.table import ROWS_PER_PART, Table

_SAME_CASES = " Give the case file that the list was drawn from, with its rows in the same order."
_ROWS_ABSENT = error("tracing-rows-absent", "{place}: {cases} has no such record." + _SAME_CASES)
_IDS_DISAGREE = error(
    "tracing-ids-disagree",
    "{place}: that row of {cases} has another identifier, and no single other record has this one."
    + _SAME_CASES
    + " If an identifier was changed in the list, put it back.",
)
_OTHER_PATIENTS = error(
    "tracing-other-patients",
    "{place}: the patient in {cases} has another sex, age or date of diagnosis than the one who was listed."
    + _SAME_CASES
    + " If only some of the list's columns were sorted, undo that. If the record was corrected, empty this cell.",
)
_CORRECTED = warning(
    "tracing-patients-changed",
    "{place}: the sex, age or date of diagnosis in {cases} has changed since the draw. "
    "The identifier is the same, so the outcome is used.",
)
_MOVED = note("tracing-matched-by-id", "{place}: these records have moved in {cases}, and were found by identifier.")
_UNCHECKED = warning(
    "tracing-matched-by-row",
    "{place} has no identifiers to match and no column check, so only row numbers tie it to {cases}. "
    "If that file was sorted or edited after the draw, the outcomes go to the wrong patients.",
)
_TWO_OUTCOMES = error(
    "tracing-outcomes-conflict",
    "{place}: a patient is listed more than once, with different outcomes or dates. Keep the row that is right.",
)
_REPEATED = note("tracing-rows-repeated", "{place}: these patients are listed more than once, and count once.")

Texts = NDArray[np.object_]

_MOST_CORRECTED = 0.05
_SPOILT = r"[\d.,]+E\+\d+|\d{15,}0|\d\d?[-. ]+[A-Z]{3}|[A-Z]{3}[-. ]+\d\d|\d{4}-\d\d-\d\d( 00:00:00)?"
"""What Excel leaves of a long number, or makes of an identifier like 12/2004."""


def match_patients(listed: Table, cohort: Cohort, messages: Messages) -> Ints:
    """Each row's position in the cohort; -1 for a record that this run excludes."""
    matching = _Matching(listed, cohort, messages)
    position = matching.positions()
    matching.verify(position)
    matching.note_moves(position)
    return position


def one_row_each(entries: Entries, position: Ints, messages: Messages) -> Bools:
    """The row to keep for each patient. One that is filled in wins over a blank copy."""
    table = entries.table
    rows = pd.DataFrame({"position": position, "outcome": entries.outcome, "day": entries.dates.days})
    for column in table.frame.columns.intersection([FILE, ROW]):  # they tell the excluded records apart
        rows[column] = np.where(position < 0, convert(table.frame[column], value_key), "")
    patient = rows.columns.difference(["outcome", "day"]).tolist()
    answers = rows[rows["outcome"] != Outcome.BLANK].drop_duplicates()
    conflicting = answers.duplicated(patient, keep=False).reindex(rows.index, fill_value=False)
    refuse(_TWO_OUTCOMES, table, OUTCOME, conflicting.to_numpy() & (position >= 0))
    filled_first = rows.sort_values("outcome", ascending=False, kind="stable")
    repeated = filled_first.duplicated(patient).sort_index().to_numpy()
    if repeated.any():
        messages.add(_REPEATED(table.where(ROW, repeated)))
    return ~repeated


class _Matching:
    """Row numbers are believed while the identifiers bear them out. Missing text is empty."""

    def __init__(self, listed: Table, cohort: Cohort, messages: Messages) -> None:
        self._listed = listed
        self._cases = cohort.table
        self._messages = messages
        self._case_ids = _keys(cohort.table, cohort.mapping.get("id"))
        self._case_checks = check_codes(cohort).to_numpy(dtype=object)
        self._ids = _keys(listed, ID if "id" in cohort.mapping else None)
        self._checks = _keys(listed, CHECK)
        index = _case_index(listed, cohort.table)
        self._at_row = cohort.table.frame.index.get_indexer(pd.Index(index)).astype(np.int64)
        self._excluded = np.concatenate([np.empty(0, np.int64), *(each.rows for each in cohort.exclusions)])
        self._at_excluded_row = np.isin(index, self._excluded)

    def positions(self) -> Ints:
        in_place = self._in_place()
        position = np.where(in_place, self._at_row, -1)
        astray = ~in_place & ~self._at_excluded_row
        if not astray.any():
            return position
        position = np.where(in_place, position, self._by_id())
        moved = ~in_place & (position >= 0)
        unplaced = astray & (position < 0)
        if moved.any() and (position < 0).sum() <= len(self._excluded):
            # The excluded records have moved too, and the cohort does not hold their identifiers.
            unplaced &= (self._ids == "") | pd.Index(self._ids).isin(self._case_ids)
        self._report(_IDS_DISAGREE, ID, unplaced & (self._at_row >= 0))
        self._report(_ROWS_ABSENT, ROW, unplaced)
        return position

    def note_moves(self, position: Ints) -> None:
        self._report(_MOVED, ROW, (position >= 0) & (position != self._at_row))

    def verify(self, position: Ints) -> None:
        """A few records may have been corrected since the draw, if their identifiers vouch for them."""
        if (self._ids == "").all() and (self._checks == "").all():
            self._messages.add(_UNCHECKED(Place(self._listed.name), cases=self._cases.name))
        checked = (position >= 0) & (self._checks != "")
        differs = checked & ~self._check_fits(position)
        if differs.sum() > max(1, _MOST_CORRECTED * checked.sum()):
            self._report(_OTHER_PATIENTS, CHECK, differs)
        self._report(_OTHER_PATIENTS, CHECK, differs & ((self._ids == "") | self._check_fits(self._at_row)))
        self._report(_CORRECTED, CHECK, differs)

    def _in_place(self) -> Bools:
        same_id = self._ids == self._case_ids[self._at_row]
        spoilt_id = pd.Series(self._ids, dtype=str).str.fullmatch(_SPOILT).to_numpy(dtype=bool)
        agrees = same_id | (self._ids == "") | (spoilt_id & self._check_fits(self._at_row))
        return np.asarray((self._at_row >= 0) & agrees)

    def _check_fits(self, position: Ints) -> Bools:
        return np.asarray((position >= 0) & (self._checks == self._case_checks[position]))

    def _by_id(self) -> Ints:
        """The check tells apart the records that share an identifier."""
        with_check = _only_position(self._ids + " " + self._checks, self._case_ids + " " + self._case_checks)
        position = np.where(with_check >= 0, with_check, _only_position(self._ids, self._case_ids))
        return np.where(self._ids == "", -1, position)

    def _report(self, kind: ProblemKind, column: str, rows: Bools) -> None:
        if rows.any():
            self._messages.add(kind(self._listed.where(column, rows), cases=self._cases.name))


def _keys(table: Table, column: str | None) -> Texts:
    if column is None or column not in table.frame:
        return np.full(len(table.frame), "", dtype=object)
    return id_keys(table.frame[column]).fillna("").to_numpy(dtype=object)


def _only_position(wanted: Texts, among: Texts) -> Ints:
    """-1 unless exactly one has that key."""
    single = pd.Series(among).drop_duplicates(keep=False)
    found = pd.Index(single).get_indexer(pd.Index(wanted))
    return np.asarray(np.append(single.index.to_numpy(), -1)[found])


def _case_index(listed: Table, cases: Table) -> Ints:
    """The value of the case table's index that each row points to; -1 for none."""
    row = listed.numbers(ROW)
    part = np.zeros(len(row), dtype=np.int64)
    if FILE in listed.frame:
        numbers = {as_text(name).casefold(): number for number, name in enumerate(file_names(cases))}
        part = convert(listed.frame[FILE], lambda name: numbers.get(as_text(name).casefold(), -1))
    valid = (part >= 0) & (row > 0) & (row < ROWS_PER_PART) & (row % 1 == 0)
    return np.where(valid, part * ROWS_PER_PART + row, -1).astype(np.int64)
