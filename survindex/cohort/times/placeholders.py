"""Questions about heaps: values that were typed, or exported, in place of what is not known."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, Bools, Floats
from survindex.base.problems import Phrase, ProblemKind, question
from survindex.base.values import as_text
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.cohort.times.dates import Dates
from survindex.cohort.times.heaps import heaped_ages, heaped_days, heaped_times, heaped_years, is_top_heavy, today
from survindex.files.table import Table

_HEAPED = (
    "{place}: far more records have {value} than the values near it. "
    "If it stands for unknown, give <unknown={field}={written}>."
)
_AGE_HEAPED = question("age-heaped", _HEAPED)
_TIME_HEAPED = question("time-heaped", _HEAPED)
_YEAR_HEAPED = question("year-heaped", _HEAPED)
_DATE_HEAPED = question("date-heaped", _HEAPED)
_DEATHS_AT_CLOSING = question(
    "deaths-heaped-at-closing",
    "{place}: far too many deaths fall on the day when the survivors' follow-up ends. Their true dates are probably "
    "not known. Fill those in, or empty the cells.",
)
_SURVIVORS_UNDATED = question(
    "survivors-exit-placeholder",
    "{place}: most survivors have one date, which cannot be their last contact. If all deaths are known up to some "
    "day, give <presume_alive=True> and that day, as <closing_date={day}>.",
)
_FAR_AHEAD = 10 * DAYS_PER_YEAR
_UNQUOTED = Phrase("that row's value")


def doubt_ages(file: CaseFile, written: Floats, ages: Floats) -> None:
    heaps = list(heaped_ages(ages))
    for rows in heaps:
        _doubt(file, _AGE_HEAPED, "age", rows, _code(file, "age", rows, written), _leverage_of(ages[rows]))
    if not heaps and is_top_heavy(ages):
        _doubt(file, _AGE_HEAPED, "age", ages == 99, _code(file, "age", ages == 99, written), 0.0, warn_only=True)


def doubt_codes(file: CaseFile, field: str, written: Floats) -> Bools:
    """The rows in doubt, among times, or ages that are not in years."""
    kind, leverage = (_AGE_HEAPED, 3.0) if field == "age" else (_TIME_HEAPED, 1.0)
    doubted = np.zeros(len(written), dtype=bool)
    for rows in heaped_times(written):
        code = _code(file, field, rows, written)
        _doubt(file, kind, field, rows, code, leverage, warn_only=written[rows][0] < 0)
        doubted |= rows
    return doubted


def doubt_years(file: CaseFile, written: Floats, years: Floats) -> None:
    for rows in heaped_years(written, years):
        _doubt(file, _YEAR_HEAPED, "year", rows, _code(file, "year", rows, written), 1.0)


def doubt_dates(file: CaseFile, dates: Mapping[str, Dates], dead: Bools, age: Floats, time: Floats) -> None:
    """Only the dates that are used are tested: a last contact is not, where there is a date of death."""
    for field in (field for field in dates if field in file.mapping):
        days = dates[field].exact
        if field == "exit_date" and "death_date" in dates:
            days = np.where(np.isnan(dates["death_date"].days), days, np.nan)
        ends_follow_up = field in ("exit_date", "death_date")
        for day in _heaped_exits(days, dead, time) if ends_follow_up else heaped_days(days):
            rows = days == day
            of_survivors = ends_follow_up and dead[rows].mean() < 0.5
            if of_survivors and _may_be_closing_date(day, time[rows]):
                # `unknown` is no answer here, since it would blank the survivors' dates too
                file.doubt(_DEATHS_AT_CLOSING(file.where(field, rows & dead)), rows & dead, leverage=1.0)
            elif of_survivors and (rows & ~dead).sum() > (~dead).sum() / 2:
                _doubt_survivors_exits(file, field, rows, time)
            else:
                followed = (time[rows] >= 0) | (file.options.presume_alive & ~dead[rows])
                usable = (followed & np.isfinite(age[rows])) | (field == "death_date")  # a last contact may stand in
                leverage = _leverage_of(age[rows]) if field == "birth_date" else 1.0
                code = date_code(file.table, file.mapping[field], rows, day)
                _doubt(file, _DATE_HEAPED, field, rows, code, leverage, warn_only=not usable.any())


def _doubt_survivors_exits(file: CaseFile, field: str, rows: Bools, time: Floats) -> None:
    """To call their date unknown would leave only the dead."""
    is_cut_at_closing = file.options.closing_date is not None and (time[rows] > 0).all()
    if not file.options.presume_alive and not is_cut_at_closing:
        day = str(file.options.closing_date or "YYYY-MM-DD")
        file.doubt(_SURVIVORS_UNDATED(file.where(field, rows), day=day), rows, leverage=1.0)


def _heaped_exits(days: Floats, dead: Bools, time: Floats) -> list[float]:
    """Survivors share a date of exit by design, so theirs is a heap only if it cannot be a closing date."""
    heaps = set(heaped_days(days[dead], suspect=_closing_day(days, dead)))
    if (~dead & ((days > today()) | (time < 0))).any():
        heaps.update(day for day in heaped_days(days) if not _may_be_closing_date(day, time[days == day]))
    return sorted(heaps)


def _closing_day(days: Floats, dead: Bools) -> float:
    """The last exit of all, if many survivors have it."""
    last = np.nanmax(days, initial=-np.inf)
    return float(last) if np.count_nonzero((days == last) & ~dead) > np.count_nonzero(~dead) / 5 else np.nan


def _may_be_closing_date(day: float, times: Floats) -> bool:
    return day < today() + _FAR_AHEAD and bool((times >= 0).mean() > 0.5)


def _leverage_of(ages: Floats) -> float:
    """The Pohar Perme estimator weights a patient by the inverse of their expected survival."""
    oldest = np.nanmax(ages, initial=0)
    return 10.0 if oldest >= 95 else 3.0 if oldest >= 85 else 0.5


def _code(file: CaseFile, field: str, rows: Bools, written: Floats) -> str:
    cell = as_text(file.table.frame[file.mapping[field]].iloc[int(rows.argmax())])
    return f"{written[rows][0]:g}" if "," in cell else cell


def date_code(table: Table, column: str, rows: Bools, day: float) -> str:
    """As it is written, if that is one word; or else as year-month-day."""
    cell, *others = set(map(as_text, table.frame[column][rows].unique()))
    return str(np.datetime64(int(day), "D")) if others or " " in cell or "," in cell else cell


def _doubt(
    file: CaseFile,
    kind: ProblemKind,
    field: str,
    rows: Bools,
    code: str,
    leverage: float,
    *,
    warn_only: bool = False,
) -> None:
    """A warning is enough where the evidence is weak, or where the records are excluded whatever the answer."""
    shared = rows.sum() >= FEWEST_TO_QUOTE
    value = code if shared else _UNQUOTED
    problem = kind(file.where(field, rows), field=field, value=value, written=code if shared else "VALUE")
    file.doubt(replace(problem, severity="warning") if warn_only else problem, rows, leverage=leverage)
