"""What a file's dates say about vital status."""

import re
from dataclasses import replace

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.problems import InputError, Messages, Place, note, question
from survindex.base.values import as_text, distinct
from survindex.cohort.outcomes.status_words import Vital, clear_meaning
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.cohort.times.timeline import read_timeline

_FROM_DEATH_DATE = note(
    "status-from-death-date",
    "There is no column for vital status, so those with a date in column {place.column} are dead ({deaths:,}), "
    "and those with none are alive.",
)
_NOT_A_DATE = question(
    "death-date-unclear",
    "{place}: {value} is neither a date nor empty, so the vital status is unknown, and these records would be "
    "excluded. If they are alive, give <unknown=death_date={code}>.",
)

_NO_DATE = re.compile(r"[09\W]*|.*(9999|8888).*")
_FEWEST_TO_JUDGE = 10
_NEARLY_ALL = 0.9
_MOST_SURVIVORS = 0.6
_FEW_DEATHS = 0.3


def status_from_death_date(file: CaseFile) -> Ints:
    """A placeholder, such as 00/00/0000, is no date. Beside empty cells, though, it may be a death with no date."""
    column = file.mapping["death_date"]
    positions, values = distinct(file.table.frame[column])
    texts = list(map(as_text, values))
    placeholder = Vital.UNKNOWN if "" in texts else Vital.ALIVE
    meanings = np.array([_by_cell(text, placeholder) for text in texts], dtype=np.int64)
    vital = meanings[positions]
    file.messages.add(_FROM_DEATH_DATE(Place(file.table.name, column), deaths=int((vital == Vital.DEAD).sum())))
    unclear = vital == Vital.UNKNOWN
    if unclear.any():
        counts = np.bincount(positions[unclear])
        commonest = texts[counts.argmax()] if counts.max() >= FEWEST_TO_QUOTE else None
        problem = _NOT_A_DATE(file.where("death_date", unclear), value=commonest or "this", code=commonest or "CODES")
        file.doubt(problem, unclear, leverage=1)
    return vital


def _by_cell(text: str, placeholder: Vital) -> Vital:
    if not text.strip("/.- "):
        return Vital.ALIVE
    if _NO_DATE.fullmatch(text):
        return placeholder
    return Vital.DEAD if re.search(r"\d", text) else clear_meaning(text) or Vital.UNKNOWN


def likely_alive(file: CaseFile, groups: list[Bools]) -> list[bool] | None:
    """Which groups of records look like survivors; None unless the dates plainly divide them."""
    if len(groups) < 2 or any(rows.sum() < _FEWEST_TO_JUDGE for rows in groups):
        return None
    if "death_date" in file.mapping:
        positions, values = distinct(file.table.frame[file.mapping["death_date"]])
        undated = np.array([_by_cell(as_text(value), Vital.ALIVE) != Vital.DEAD for value in values])[positions]
        if shown := _divided(undated, groups, 1 - _NEARLY_ALL, _NEARLY_ALL):
            return shown
    seen_late = seen_in_the_last_year(file)
    return None if seen_late is None else _divided(seen_late, groups, _FEW_DEATHS, _MOST_SURVIVORS)


def _divided(sign_of_life: Bools, groups: list[Bools], low: float, high: float) -> list[bool] | None:
    shares = [float(sign_of_life[rows].mean()) for rows in groups]
    alive = [share >= high for share in shares]
    is_plain = all(share <= low or share >= high for share in shares)
    return alive if is_plain and any(alive) and not all(alive) else None


def seen_in_the_last_year(file: CaseFile) -> Bools | None:
    """Survivors are last seen near the end of the file's follow-up, and deaths come throughout it."""
    try:
        timeline = read_timeline(replace(file, messages=Messages(silent=True), doubts=[]))
    except InputError:
        return None
    last_seen = timeline.year + timeline.time
    if np.isnan(last_seen).all():
        return None
    return np.asarray(last_seen > np.nanquantile(last_seen, 0.98) - 1)
