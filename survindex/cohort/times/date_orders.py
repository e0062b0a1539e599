"""Whether the day or the month comes first, in each column of each file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.problems import InputError, Messages, Place, error, note, warning
from survindex.cohort.times.date_parts import UNKNOWN_PART, DateParts
from survindex.files.table import ROWS_PER_PART, Table

_ORDER_MIXED = error(
    "date-order-mixed",
    "{place} has the day first, but {month_first} has the month first. Excel may have swapped some: export the file "
    "again with year-month-day dates. If they are only slips: Say which with <date_order=dmy> or <date_order=mdy>.",
)
_ORDER_UNCLEAR = error(
    "date-order-unclear",
    "{place}: no date shows whether day or month comes first. Say which with <date_order=dmy> or <date_order=mdy>.",
)
_ORDERS_DIFFER = note(
    "date-orders-differ",
    "{place} has the day first, and {month_first} has the month first. Each is read in its own order.",
)
_OVERRULED = note(
    "date-order-overruled",
    "{place}: these dates cannot be in the order of <date_order={order}>, so they keep their own.",
)
_AGAINST_ORDER = warning(
    "dates-against-order",
    "{place}: these dates are not in the order of <date_order={order}>, and count as invalid. Others that were typed "
    "like them will have had day and month swapped. Export the file again with year-month-day dates.",
)

_FEWEST_TO_BE_SURE = 3
_Test = Callable[[DateParts], bool]
_SHOWS: dict[str, _Test] = {
    "dmy": lambda parts: 12 < parts.day <= 31 and parts.month <= 12,
    "mdy": lambda parts: 12 < parts.month <= 31 and parts.day <= 12,
}
_OPPOSITE = {"dmy": "mdy", "mdy": "dmy"}


@dataclass(frozen=True, eq=False)
class Run:
    """The dates that could be in either order, in one column of one file. One hand or one program wrote them."""

    table: Table
    column: str
    rows: Bools
    positions: Ints
    """Which of the column's distinct values each row has."""
    values: Mapping[int, DateParts]

    def those_that(self, test: _Test) -> list[int]:
        return [position for position, parts in self.values.items() if test(parts)]

    def own_order(self) -> str | None:
        """The order that several of its dates show, and that none contradicts."""
        shown = {order: len(self.those_that(test)) for order, test in _SHOWS.items()}
        sure = (order for order in shown if shown[order] >= _FEWEST_TO_BE_SURE and not shown[_OPPOSITE[order]])
        return next(sure, None)


def rows_of_parts(table: Table) -> list[Bools]:
    """The rows of each file or sheet that was stacked."""
    if len(table.parts) < 2:
        return [np.ones(len(table.frame), dtype=bool)]
    part = table.frame.index.to_numpy() // ROWS_PER_PART
    return [part == number for number in np.flatnonzero(np.bincount(part))]


def settle_orders(runs: Sequence[Run], given: str | None, messages: Messages) -> dict[Run, str]:
    """`dmy` or `mdy` for each run: its own, if that is sure; or else the one given, or the one that the rest show."""
    own = {run: order for run in runs if (order := run.own_order())}
    unsure = [run for run in runs if run not in own]
    if given:
        against = _SHOWS[_OPPOSITE[given]]
        for kind, among in ((_OVERRULED, list(own)), (_AGAINST_ORDER, unsure)):
            if place := _first_place(among, against):
                messages.add(kind(place, order=given))
        return dict.fromkeys(unsure, given) | own
    day_first = _first_place(runs, _SHOWS["dmy"])
    month_first = _first_place(runs, _SHOWS["mdy"])
    if day_first and month_first:
        if _first_place(unsure, lambda parts: parts.day != parts.month):
            raise InputError(_ORDER_MIXED(day_first, month_first=month_first))
        messages.add(_ORDERS_DIFFER(day_first, month_first=month_first))
    order = "dmy" if day_first else "mdy" if month_first else _order_without_evidence(runs)
    return dict.fromkeys(unsure, order) | own


def _order_without_evidence(runs: Sequence[Run]) -> str:
    """No number is too large to be a month, so only an unknown day can show the order."""
    unclear = _first_place(
        runs, lambda parts: 0 < parts.day <= 12 and 0 < parts.month <= 12 and parts.day != parts.month
    )
    if unclear:
        raise InputError(_ORDER_UNCLEAR(unclear))
    unknown_second = _first_place(runs, lambda parts: parts.month in UNKNOWN_PART and parts.day not in UNKNOWN_PART)
    return "mdy" if unknown_second else "dmy"


def _first_place(runs: Sequence[Run], test: _Test) -> Place | None:
    """The dates that pass the test, in the first run that has any."""
    for run in runs:
        if values := run.those_that(test):
            return run.table.where(run.column, run.rows & np.isin(run.positions, values))
    return None
