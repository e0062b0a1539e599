"""The vital status against the date of death, the cause of death and the pattern of exits."""

import re
from dataclasses import replace

import numpy as np

from survindex.base.conventions import DAYS_PER_YEAR, Bools, Floats, Ints
from survindex.base.problems import InputError, Place, error, note, question, warning
from survindex.base.values import distinct, name_key, value_key
from survindex.cohort.columns.spare_columns import (
    dates_aside,
    is_named_like,
    sampled,
    spare_columns,
    spare_dates,
    unused_columns,
)
from survindex.cohort.outcomes.status import Vital
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE, quoted_values
from survindex.cohort.times.dates import Dates, decimal_years, parse_option_date
from survindex.cohort.times.heaps import CHANCE_AT_A_CODE, PLACEHOLDER_DAYS, is_beyond_chance, today
from survindex.cohort.times.timeline import Timeline, exit_dates

_ALIVE_WITH_DATE = question(
    "death-date-but-alive",
    "{place}: these patients have a date of death, but column {status} does not say that they died. "
    "Give <status_from=death-date> to count them as deaths, or <status_from=status> to pass over the date.",
)
_DATES_UNUSED = question(
    "death-date-column-unused",
    "{place} seems to give dates of death for these patients, but column {status} does not say that they died. "
    "To count them as deaths, give <column=death_date={place.column}> <status_from=death-date>. "
    "If the column means something else, give <ignore={place.column}>.",
)
_DEAD_AT_CLOSING = question(
    "dead-but-followed-to-closing",
    "{place}: these patients have no date of death, and were last seen when follow-up closed, but column {status} "
    "says that they died. Give <status_from=death-date> to count them as alive, or <status_from=status>.",
)
_DEAD_WITHOUT_DATE = warning(
    "death-date-missing",
    "{place}: these deaths have no date, so each is put at the last contact, which may be too early. Fill them in.",
)
_SEEN_AFTER_DEATH = question(
    "contact-after-death",
    "{place}: the last contact is over six months after the date of death. Give <status_from=death-date> if the "
    "dates of death are right, or <ignore={death}> to use only the last contact.",
)
_CAUSE_BUT_ALIVE = question(
    "cause-but-alive",
    "{place}: these patients have a cause of death, but are not recorded as dead. If they died, correct their "
    "status and date of exit. If they are alive, give <ignore={place.column}>.",
)
_UPSIDE_DOWN = question(
    "status-upside-down",
    "{place}: dead and alive seem to be the wrong way round, for it is the dead who were followed to the end. "
    "If so, give <dead={dead}> <alive={alive}>.",
)
_NO_EXIT = error(
    "survivors-without-exit",
    "{place.file} has a date of death in column {place.column}, but no date of last contact for the survivors. "
    "If all deaths are known up to some day, give <presume_alive=True> and that day, such as <closing_date={day}>. "
    "Otherwise name the last contact with <column=exit_date=NAME>.",
)
_STATUS_CHANGED = note("status-changed", "{place}: the vital status is changed to agree with the date of death.")
_DATES_PASSED_OVER = note(
    "death-dates-passed-over", "{place}: these patients count as alive, and their entry in this column is passed over."
)

_HALF_A_YEAR = DAYS_PER_YEAR / 2
_SAMPLE = 5_000
_FEWEST_FOR_A_HABIT = 20
_OF_ANOTHER_EVENT = re.compile(
    r"[pdre]fs|recur|relaps|progress|left|leav|offstudy|lost|loss|ltfu|emigr|censor|discharg|withdr"
)
"""These dates are the date of death for the dead, and something else for the living."""
_LIKE_A_DATE = re.compile(r"\d{5}|\d+[-/. ]\w+[-/. ]\d|\d[a-zA-Z]{3}\d|\d{4}[-/]\d|\d[-/ ]\d{4}")
_NO_CAUSE = re.compile(
    r"|0|9{1,4}|8{2,4}|7777|7797|no|nil|.*(alive|living|notdead|viv[oa]|censor|known|missing|applic).*"
)


def with_death_dates(file: CaseFile, vital: Ints, timeline: Timeline) -> tuple[Ints, Timeline]:
    """The status and the follow-up, once any dates of death have been set against the status."""
    in_use = "death_date" in timeline.dates
    found = (file.mapping["death_date"], timeline.dates["death_date"]) if in_use else spare_dates(file, "death_date")
    if found is None:
        return vital, timeline
    column, death = found
    contact = timeline.dates.get("exit_date")
    dead = vital == Vital.DEAD
    closing = _shared_day(contact.days[~dead], 0.2) if contact else np.nan
    idle, disputed = _survivors_dates(file, death, dead, timeline, closing)
    undated = dead & np.isnan(death.days)
    unended = undated & (contact.days == closing) if contact else np.zeros_like(dead)

    vital = _settled(file, vital, column, disputed, unended)
    if not in_use:
        is_dated = file.options.status_from == "death-date" and "diagnosis_date" in timeline.dates
        return vital, timeline.with_exits(death, disputed) if is_dated else timeline

    if file.options.status_from == "status":
        idle = idle | disputed
    if contact:
        _check_contacts(file, contact, death, dead, closing)
        if (rows := undated & ~unended & np.isfinite(contact.days)).any():
            file.doubt(_DEAD_WITHOUT_DATE(file.table.where(column, rows)), rows, leverage=0.5)
    if idle.any():
        file.messages.add(_DATES_PASSED_OVER(file.table.where(column, idle)))
        dates = {**timeline.dates, "death_date": death.without(idle)}
        timeline = replace(timeline, dates=dates).with_exits(exit_dates(dates) or death)
    if contact is None and not file.options.presume_alive:
        _need_survivors_exits(file, vital, timeline)
    return vital, timeline


def doubt_unused_death_dates(file: CaseFile, vital: Ints, timeline: Timeline) -> None:
    """Ask about any other column that has dates of death for the living, as a linkage to a death register leaves."""
    if "status" not in file.mapping or file.options.status_from == "status":
        return
    checked = [] if "death_date" in timeline.dates else spare_columns(file, "death_date")
    some = slice(None, None, len(file) // _SAMPLE + 1)
    dead = vital == Vital.DEAD
    for column in unused_columns(file):
        if checked == [column] or not _dates_deaths(sampled(file, some), column, dead[some], timeline, some):
            continue
        death = dates_aside(file, "death_date", column)
        if death is None:
            continue
        contact = timeline.dates.get("exit_date")
        closing = _shared_day(contact.days[~dead], 0.2) if contact else np.nan
        _, rows = _survivors_dates(file, death, dead, timeline, closing)
        if rows.any():
            file.doubt(_DATES_UNUSED(file.table.where(column, rows), status=file.mapping["status"]), rows, leverage=1.0)


def _dates_deaths(sample: CaseFile, column: str, dead: Bools, timeline: Timeline, some: slice) -> bool:
    """Whether some of the living have a date here, and the dead their date of exit. A telling name needs less proof."""
    values = sample.table.frame[column]
    if _OF_ANOTHER_EVENT.search(name_key(column)):
        return False
    is_named = is_named_like(column, "death_date")
    if not is_named and (values[~dead].nunique() > 0.6 * (~dead).sum() or values[dead].nunique() < FEWEST_TO_QUOTE):
        return False
    if not any(_LIKE_A_DATE.search(str(value)) for value in values.dropna().unique()[:10]):
        return False
    death = dates_aside(sample, "death_date", column)
    if death is None:
        return False
    dated = np.isfinite(death.days) & ~np.isin(death.days, PLACEHOLDER_DAYS)
    if not (dated & ~dead).any():
        return False
    gap = np.abs(decimal_years(death.days) - timeline.year[some] - timeline.time[some])
    compared = dead & dated & np.isfinite(gap)
    agreeing = int((gap[compared] < (0.1 if "diagnosis_date" in timeline.dates else 1.1)).sum())
    if is_named:
        return bool(agreeing >= compared.sum() / 2)
    marks_the_dead = dated[~dead].mean() < 0.6 * dated[dead].mean()
    is_exit = agreeing >= max(0.9 * compared.sum(), dead.sum() / 2, FEWEST_TO_QUOTE)
    return bool("diagnosis_date" in timeline.dates and marks_the_dead and is_exit)


def _settled(file: CaseFile, vital: Ints, column: str, disputed: Bools, unended: Bools) -> Ints:
    """The status as `status_from` decides it, for the living with a date of death and the dead with none."""
    status = file.mapping.get("status", column)
    changed = disputed | unended
    if file.options.status_from == "death-date" and changed.any():
        file.messages.add(_STATUS_CHANGED(file.table.where(status, changed)))
        return np.select([disputed, unended], [int(Vital.DEAD), int(Vital.ALIVE)], vital)
    for kind, rows in ((_ALIVE_WITH_DATE, disputed), (_DEAD_AT_CLOSING, unended)):
        if rows.any() and file.options.status_from is None:
            file.doubt(kind(file.table.where(column, rows), status=status), rows, leverage=1.0)
    return vital


def _survivors_dates(
    file: CaseFile, death: Dates, dead: Bools, timeline: Timeline, closing: float
) -> tuple[Bools, Bools]:
    """Among those not recorded as dead: the dates of death that mean nothing, and those that dispute the status."""
    dated = ~dead & np.isfinite(death.days)
    if not dated.any():
        return dated, dated
    shared = _shared_day(death.days[~dead], 0.5)
    is_filler = np.isin(death.days, [shared, *PLACEHOLDER_DAYS]) | (death.days > today() + DAYS_PER_YEAR)
    idle = dated & is_filler
    if "exit_date" not in timeline.dates and shared < today() and shared not in PLACEHOLDER_DAYS:
        idle &= death.days != shared  # it is the closing date
    is_exit = dated.sum() >= max(0.9 * (~dead).sum(), FEWEST_TO_QUOTE) and np.isfinite(death.days[dead]).any()
    if file.options.closing_date is None:
        last_contact = np.nanmax(timeline.dates["exit_date"].days, initial=-np.inf) if np.isfinite(closing) else np.nan
        later = (death.days > closing) & (closing == last_contact) & ~(death.days[dead] > closing).any()
        idle |= dated & later & (not is_exit)
    else:
        later = death.days > parse_option_date(file.options.closing_date, "closing_date")
    return idle, dated & ~is_filler & ~later & (not is_exit)


def _shared_day(days: Floats, least_share: float) -> float:
    """The day that so large a share of these records have, as at a closing date. NaN if there is none."""
    values, counts = np.unique(days[:: len(days) // 20_000 + 1], return_counts=True)
    total = counts.sum()
    counts[np.isnan(values)] = 0
    return float(values[counts.argmax()]) if counts.max(initial=0) >= max(least_share * total, 3) else np.nan


def _check_contacts(file: CaseFile, contact: Dates, death: Dates, dead: Bools, closing: float) -> None:
    """The day when a whole register was last searched is no contact with the patient."""
    late = dead & (contact.days > death.latest + _HALF_A_YEAR) & (contact.days != closing)
    late &= ~np.isin(death.days, PLACEHOLDER_DAYS)
    if late.any() and file.options.status_from != "death-date":
        problem = _SEEN_AFTER_DEATH(file.where("exit_date", late), death=file.mapping["death_date"])
        if late.sum() > max(dead.sum() / 2, _FEWEST_FOR_A_HABIT):  # the column is the day of tracing
            file.messages.add(replace(problem, severity="warning"))
        else:
            file.doubt(problem, late, leverage=0.5)


def _need_survivors_exits(file: CaseFile, vital: Ints, timeline: Timeline) -> None:
    survivors = np.isin(vital, (Vital.ALIVE, Vital.LOST))
    days = timeline.dates["death_date"].days
    if np.isnan(days[survivors]).sum() > survivors.sum() / 2:
        last_day = min(np.nanmax(days, initial=np.nanmax(timeline.dates["diagnosis_date"].days, initial=0)), today())
        day = file.options.closing_date or f"{int(decimal_years(np.array([last_day]))[0])}-12-31"
        raise InputError(_NO_EXIT(Place(file.table.name, file.mapping["death_date"]), day=str(day)))


def doubt_causes(file: CaseFile, vital: Ints, among: Bools) -> None:
    """A cause is an entry that is commoner among the dead. What the living usually have means that there is none."""
    dead = vital == Vital.DEAD
    living = np.isin(vital, (Vital.ALIVE, Vital.LOST))
    if "cause" not in file.mapping or not dead.any() or not living.any():
        return
    column = file.mapping["cause"]
    positions, values = distinct(file.table.frame[column])
    of_living = np.bincount(positions[living], minlength=len(values)) / living.sum()
    of_dead = np.bincount(positions[dead], minlength=len(values)) / dead.sum()
    labels = [value_key(file.table.label(column, value)) for value in values]
    means_none = np.array([bool(_NO_CAUSE.fullmatch(label)) for label in labels])
    is_icd = np.array([bool(re.fullmatch(r"[a-z]\d\d\.?\d?", label)) for label in labels])
    marks_the_living = (of_living >= 0.5) & (of_dead < of_living / 2)
    is_cause = ~means_none & ~marks_the_living & (is_icd | (of_dead > of_living))
    if of_living[is_cause].sum() > 0.9:  # the column is filled in for everyone, so it says nothing of who died
        return
    rows = living & among & is_cause[positions]
    if rows.any():
        file.doubt(_CAUSE_BUT_ALIVE(file.where("cause", rows)), rows, leverage=1.0)


def doubt_polarity(file: CaseFile, vital: Ints, timeline: Timeline) -> bool:
    """Ask whether the status is upside down, if it is the dead who reach the end of follow-up or lack a death date."""
    step = len(vital) // 20_000 + 1
    time = timeline.time[::step]
    dead = vital[::step] == Vital.DEAD
    alive = vital[::step] == Vital.ALIVE
    if "status" not in file.mapping or min(dead.sum(), alive.sum()) < FEWEST_TO_QUOTE:
        return False
    followed = time > 0
    signs = [(mark, followed) for mark in _marks_of_the_end(time, timeline.year[::step] + time, timeline, step)]
    if "death_date" in timeline.dates:
        undated = np.isnan(timeline.dates["death_date"].days[::step])
        signs.append((undated & (undated[dead].mean() > 0.8), np.ones_like(dead)))
    if not any(_falls_on(mark, dead & among, alive & among) for mark, among in signs):
        return False
    column = file.mapping["status"]
    codes = {}
    for meaning, recorded in (("dead", Vital.ALIVE), ("alive", Vital.DEAD)):
        values = quoted_values(file.table, column, vital == recorded)
        codes[meaning] = ",".join(value for value in values if isinstance(value, str)) or "CODES"
    file.doubt(_UPSIDE_DOWN(Place(file.table.name, column), **codes), vital != Vital.UNKNOWN, leverage=1.0)
    return True


def _marks_of_the_end(time: Floats, reckoned: Floats, timeline: Timeline, step: int) -> list[Bools]:
    """Ways to have been followed to the end: for the longest time, to the last day, or into the last year."""
    marks = [time == np.nanmax(time, initial=0)]
    exit_year = timeline.exit_year[::step]
    ends = np.where(np.isnan(exit_year), reckoned, exit_year)
    if np.isfinite(ends).any():
        first, last = np.quantile(ends[np.isfinite(ends)], [0.02, 0.98])
        marks.append(exit_year == last)
        if last - first > 3:
            marks.append(ends > last - 1)
    return marks


def _falls_on(mark: Bools, dead: Bools, alive: Bools) -> bool:
    """Whether many of the dead have the mark, and four times as large a share as of the living, beyond chance."""
    of_dead = int((mark & dead).sum())
    of_alive = int((mark & alive).sum())
    if not alive.any() or of_dead < max(0.4 * dead.sum(), FEWEST_TO_QUOTE):
        return False
    if of_dead / dead.sum() < 4 * of_alive / alive.sum():
        return False
    return is_beyond_chance(of_dead, of_dead + of_alive, dead.sum() / (dead.sum() + alive.sum()), CHANCE_AT_A_CODE)
