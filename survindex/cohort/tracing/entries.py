"""The rows of a tracing list that has been through a spreadsheet, before they are matched to any patient."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import IntEnum
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.options import Sources
from survindex.base.problems import InputError, Messages, Place, ProblemKind, error, note, warning
from survindex.base.values import as_text, convert, name_key, to_numbers
from survindex.cohort.categories import Categories, read_categories
from survindex.cohort.options import CaseOptions
from survindex.cohort.outcomes.status_words import Vital, clear_meaning
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.times.date_swaps import unswapped
from survindex.cohort.times.dates import Dates, read_dates
from survindex.cohort.times.heaps import today
from survindex.cohort.tracing.layout import NOT_FOUND, OUTCOME, OUTCOME_DATE, OWN_COLUMNS, ROW, STRATUM, WEIGHT
from survindex.files.choosing import Part
from survindex.files.reading import each_source, source_tables
from survindex.files.table import COLUMN_NAME_REPEATED, Table, stack_tables

_NOT_A_LIST = error(
    "tracing-columns-missing",
    "{place} lacks a tracing list's columns: {names:list}. Give the list that was drawn, with its headings unchanged.",
)
_SHEETS_READ = note("tracing-sheets-read", "{place}: sheets {sheets:list} were read together, as one tracing list.")
_BAD_OUTCOME = error(
    "tracing-outcome-unreadable", "{place}: not an outcome. Write alive, dead or not found, or leave the cell empty."
)
_NOTHING_FILLED = error(
    "tracing-not-filled-in", "{place}: no patient is marked alive or dead. Fill the list in, and give the saved copy."
)
_BAD_DATE = error(
    "tracing-date-unreadable",
    "{place}: not a date. Write it as year-month-day, like 2020-11-04, or leave the cell empty if it is unknown.",
)
_FUTURE_DATE = error("tracing-date-in-future", "{place}: this date has not come yet. Correct it.")
_SWAPPED = error(
    "tracing-dates-swapped",
    "{place}: day and month seem to have been swapped, as Excel does where the day is 12 or under. "
    "Type these dates again as year-month-day, like 2020-11-04.",
)
_DATE_ALONE = warning(
    "tracing-date-without-outcome", "{place}: a date with no outcome counts as not traced. Fill in alive or dead."
)
_BAD_WEIGHT = error(
    "tracing-weight-invalid", "{place}: a weight must be a number above 0. Copy it back from the list as it was drawn."
)
_NO_STRATUM = error("tracing-stratum-missing", "{place}: no stratum. Copy it back from the list as it was drawn.")

_NEEDED = (ROW, STRATUM, WEIGHT, OUTCOME, OUTCOME_DATE)
_NOT_FOUND_KEYS = (name_key(NOT_FOUND), "nottraced", "untraced", "notknown", "losttofollowup")
_EXCEL_DAY_COUNT = re.compile(r"\d{5}([.,]\d+)?")


class Outcome(IntEnum):
    UNREADABLE = -1
    BLANK = 0
    NOT_FOUND = 1
    ALIVE = 2
    DEAD = 3


_MEANINGS = {
    Vital.ALIVE: Outcome.ALIVE,
    Vital.DEAD: Outcome.DEAD,
    Vital.LOST: Outcome.NOT_FOUND,
    Vital.UNKNOWN: Outcome.NOT_FOUND,
    None: Outcome.UNREADABLE,
}


@dataclass(frozen=True)
class Entries:
    """One entry of each array for each row of the list."""

    table: Table
    """The list's own columns have their names as drawn."""
    outcome: Ints
    dates: Dates
    """NaN unless the patient was found."""
    stratum: Categories
    weight: Floats

    def __len__(self) -> int:
        return len(self.outcome)

    @property
    def found(self) -> Bools:
        return self.outcome >= Outcome.ALIVE

    @property
    def dead(self) -> Bools:
        return np.asarray(self.outcome == Outcome.DEAD)

    def take(self, rows: Bools) -> "Entries":
        dates = self.dates.take(rows)
        return Entries(self.table.keep(rows), self.outcome[rows], dates, self.stratum[rows], self.weight[rows])

    def need_some_found(self) -> None:
        if not self.found.any():
            raise InputError(_NOTHING_FILLED(Place(self.table.name, OUTCOME)))


def refuse(kind: ProblemKind, table: Table, column: str, rows: Bools) -> None:
    """Stop if there are any such rows."""
    if rows.any():
        raise InputError(kind(table.where(column, rows)))


def read_entries(sources: Sources, options: CaseOptions, messages: Messages) -> Entries:
    table = _read_list(sources, options, messages)
    if table.frame.empty:
        raise InputError(_NOTHING_FILLED(Place(table.name, OUTCOME)))
    outcome = convert(table.frame[OUTCOME], _outcome).astype(np.int64)
    refuse(_BAD_OUTCOME, table, OUTCOME, outcome == Outcome.UNREADABLE)
    weight = to_numbers(pd.Series(convert(table.frame[WEIGHT], _with_decimal_point)))
    refuse(_BAD_WEIGHT, table, WEIGHT, ~(weight > 0))
    stratum = read_categories(table, STRATUM)
    refuse(_NO_STRATUM, table, STRATUM, stratum.codes < 0)
    return Entries(table, outcome, _outcome_dates(table, outcome, options, messages), stratum, weight)


def is_blank_list(path: Path) -> bool:
    """Whether the file is a tracing list in which nobody has yet written an outcome or a date."""
    try:
        table = _read_list(path, CaseOptions(), Messages(silent=True))
    except InputError:
        return False
    return not any(any(map(as_text, table.frame[column].unique())) for column in (OUTCOME, OUTCOME_DATE))


def _read_list(sources: Sources, options: CaseOptions, messages: Messages) -> Table:
    choose = partial(_sheets_of_list, messages=messages)
    tables = []
    for source in each_source(sources):
        tables += source_tables(source, "tracing", messages, options.encoding, choose)
    return stack_tables([_own_columns(table) for table in tables])


def _sheets_of_list(parts: Sequence[Part], name: str, messages: Messages) -> list[Table]:
    """Every sheet with an outcome column, as a list may be split among field workers. Filtered rows count too."""
    lists = [part for part in parts if {ROW, OUTCOME} <= set(map(name_key, part.table.frame.columns))]
    chosen = [part for part in lists if not part.hidden] or lists or [max(parts, key=lambda part: part.width)]
    if len(chosen) > 1:
        messages.add(_SHEETS_READ(Place(name), sheets=[part.title for part in chosen]))
    for part in chosen:
        for problem in part.problems:
            if problem.code != "rows-hidden":
                messages.add(problem)
    return [part.table for part in chosen]


def _own_columns(table: Table) -> Table:
    by_key = {name_key(name): name for name in OWN_COLUMNS}
    keys = {column: name_key(table.headings.get(column, column)) for column in table.frame.columns}
    names = {column: by_key[key] for column, key in keys.items() if key in by_key}
    if len(set(names.values())) < len(names):
        raise InputError(COLUMN_NAME_REPEATED(Place(table.name)))
    if lacking := [name for name in _NEEDED if name not in names.values()]:
        raise InputError(_NOT_A_LIST(Place(table.name), names=lacking))
    return replace(table, frame=table.frame[list(names)].rename(columns=names))


def _outcome(cell: object) -> Outcome:
    """Only a bare word is trusted, and not `dead?` or `alive in 2019`."""
    text = as_text(cell).removesuffix(".")
    if not text:
        return Outcome.BLANK
    if name_key(text) in _NOT_FOUND_KEYS:
        return Outcome.NOT_FOUND
    return _MEANINGS[clear_meaning(text)] if text.isalpha() else Outcome.UNREADABLE


def _with_decimal_point(cell: object) -> str:
    """A lone comma in a weight never groups thousands, though three digits may follow it."""
    text = as_text(cell)
    return text if "." in text else text.replace(",", ".")


def _outcome_dates(table: Table, outcome: Ints, options: CaseOptions, messages: Messages) -> Dates:
    cells = table.frame[OUTCOME_DATE]
    texts = convert(cells, as_text)
    alone = (texts != "") & (outcome == Outcome.BLANK)
    if alone.any():
        messages.add(_DATE_ALONE(table.where(OUTCOME_DATE, alone)))
    dated = (texts != "") & (outcome >= Outcome.ALIVE)
    table = replace(table, frame=cells.astype(object).where(dated, "").to_frame())
    # The list was typed by other hands than the case file, so of that file's options only the order can apply.
    own_options = CaseOptions(
        date_order=options.date_order,
        date_origin="excel" if any(map(_EXCEL_DAY_COUNT.fullmatch, texts[dated])) else None,
        century_start=date.today().year - 90,
    )
    dates = read_dates(table, [OUTCOME_DATE], own_options, messages)[OUTCOME_DATE]
    refuse(_BAD_DATE, table, OUTCOME_DATE, dated & np.isnan(dates.days))
    file = CaseFile(table, {"exit_date": OUTCOME_DATE}, own_options, messages)
    unswapped(file, {"exit_date": dates}, file.mapping)
    for doubt in file.doubts:
        refuse(_SWAPPED, table, OUTCOME_DATE, doubt.rows)
    leeway = dates.latest - dates.days
    refuse(_FUTURE_DATE, table, OUTCOME_DATE, dates.days - leeway > today())
    return dates
