"""Days and months that a spreadsheet swapped.

Set to the other order, Excel takes 04/11/2020 for a date of its own, in the wrong month, and leaves 24/11/2020 as text.
"""

from collections.abc import Mapping

import numpy as np

from survindex.base.conventions import Bools, Floats
from survindex.base.problems import Phrase, note, question
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.times.date_orders import rows_of_parts
from survindex.cohort.times.dates import Dates, day_of_month, days_between
from survindex.cohort.times.heaps import CHANCE_AT_A_CODE

_SWAPPED = question(
    "dates-swapped",
    "{place}: day and month seem to have been swapped, as Excel does where the day is 12 or under. {evidence} "
    "Give <date_cells=swapped> to swap them back in {columns:list}, or <date_cells=right>.",
)
_BY_CELLS = Phrase("No date cell has a day over 12.")
_BY_ORDER = Phrase("Exits come before diagnosis, and swapping puts them in order.")
_SWAPPED_BACK = note("dates-swapped-back", "{place}: day and month were swapped back.")

_EARLY_DAYS = 12 / 30.44
"""The share of dates whose day could be a month."""
_FEWEST = 3
_SAMPLE = 20_000
_EXITS = ("exit_date", "death_date")


def unswapped(file: CaseFile, dates: Mapping[str, Dates], columns: Mapping[str, str]) -> dict[str, Dates]:
    """The dates of each field, swapped back if `date_cells` says so. If they only seem swapped, that is a doubt."""
    answer = file.options.date_cells
    if answer == "right":
        return dict(dates)
    by_cells = _shown_by_cells(dates, rows_of_parts(file.table))
    suspects = by_cells or _shown_by_order(dates, rows_of_parts(file.table))
    if answer == "swapped" and not suspects:
        suspects = {field: _possible_cells(column) for field, column in dates.items()}
    mended = {field: _swap(dates[field], rows) for field, rows in suspects.items()}
    moved = {field: np.abs(column.days - dates[field].days) > 0 for field, column in mended.items()}
    moved = {field: rows for field, rows in moved.items() if rows.any()}
    if answer == "swapped":
        for field, rows in moved.items():
            file.messages.add(_SWAPPED_BACK(file.table.where(columns[field], rows)))
        return {**dates, **mended}
    if moved:
        first = next(iter(moved))
        place = file.table.where(columns[first], moved[first])
        problem = _SWAPPED(place, evidence=_BY_CELLS if by_cells else _BY_ORDER, columns=map(columns.get, moved))
        file.doubt(problem, np.asarray(np.any(list(moved.values()), axis=0)), leverage=0.5)
    return dict(dates)


def _possible_cells(dates: Dates) -> Bools:
    """Where a column has two styles, the text is what Excel left alone. In a column of one style, any may be a cell."""
    known = np.isfinite(dates.exact)
    cells = known & ~dates.either_order
    return cells if cells.any() else known


def _swap(dates: Dates, rows: Bools) -> Dates:
    day = day_of_month(dates.days)
    year = np.nan_to_num(dates.days).astype(np.int64).astype("datetime64[D]").astype("datetime64[Y]")
    month = _month(dates.days)
    first_of_month = (year.astype("datetime64[M]") + (day - 1)).astype("datetime64[D]").astype(np.float64)
    swapped = first_of_month + month - 1
    return Dates(swapped, swapped, dates.either_order).where(rows & (day <= 12), dates)


def _month(days: Floats) -> Floats:
    months = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return (months % 12 + 1).astype(np.float64)


def _shown_by_cells(dates: Mapping[str, Dates], parts: list[Bools]) -> dict[str, Bools]:
    """The cells of the columns in which none has a day over 12, if chance cannot explain that."""
    suspects: dict[str, Bools] = {}
    chance = 1.0
    days_seen: set[int] = set()
    for field, column in dates.items():
        for part in parts:
            has_text = (column.either_order & part).any()
            if not has_text and not _all_in_january(column.days[np.flatnonzero(part)[:_SAMPLE]]):
                continue
            known = part & np.isfinite(column.exact)
            cells = known & ~column.either_order
            days = day_of_month(np.unique(column.days[cells]))
            if not len(days) or days.max() > 12:
                continue
            text_days = day_of_month(np.unique(column.days[known & column.either_order]))
            chance *= _EARLY_DAYS ** len(days)
            chance *= (1 - _EARLY_DAYS) ** len(text_days) if (text_days > 12).all() else 1.0
            days_seen.update(days.tolist())
            suspects[field] = cells | suspects.get(field, False)
    return suspects if chance < CHANCE_AT_A_CODE and len(days_seen) >= _FEWEST else {}


def _all_in_january(days: Floats) -> bool:
    """So it looks when the 1st stands for an unknown day, and every date was swapped."""
    known = np.unique(days[np.isfinite(days)])
    return len(known) > 12 and bool((_month(known) == 1).all())


def _shown_by_order(dates: Mapping[str, Dates], parts: list[Bools]) -> dict[str, Bools]:
    """The dates whose swapping would mend nearly all the exits before diagnosis. In a sound file it makes many more."""
    exits = [field for field in _EXITS if field in dates]
    suspects: dict[str, Bools] = {}
    if "diagnosis_date" not in dates or not exits:
        return suspects
    for part in parts:
        if _out_of_order(dates, exits, part) < _FEWEST:
            continue
        sampled = part & (np.cumsum(part) <= _SAMPLE)
        sample = {field: column.take(sampled) for field, column in dates.items()}
        swapped = {field: _swap(column, _possible_cells(column)) for field, column in sample.items()}
        choices = [list(dates), exits, ["diagnosis_date"]]
        left = [_out_of_order(sample | {field: swapped[field] for field in fields}, exits) for fields in choices]
        before = _out_of_order(sample, exits)
        if before - min(left) >= _FEWEST and min(left) <= before / 4:
            for field in choices[int(np.argmin(left))]:
                suspects[field] = (part & _possible_cells(dates[field])) | suspects.get(field, False)
    return suspects


def _out_of_order(dates: Mapping[str, Dates], exits: list[str], among: Bools | bool = True) -> int:
    """A swap stays within its year, so an exit that is earlier by more than that has another cause."""
    gaps = [days_between(dates["diagnosis_date"], dates[field]) for field in exits]
    return int((np.any([(gap < 0) & (gap > -366) for gap in gaps], axis=0) & among).sum())
