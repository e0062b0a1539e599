"""Records of unknown vital status that are plainly not a random few. Excluding them would move survival."""

from collections.abc import Mapping

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.options import several
from survindex.base.problems import Setting, question
from survindex.base.values import distinct, name_key
from survindex.cohort.columns.spare_columns import sampled, spare_columns
from survindex.cohort.outcomes.status_dates import seen_in_the_last_year
from survindex.cohort.outcomes.status_words import Vital, clear_meaning
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.cohort.times.heaps import is_beyond_chance

_WITH_CAUSE = question(
    "status-unknown-with-cause",
    "{place}: these records would be excluded for an unknown vital status, but nearly all have a cause of death in "
    "column {cause}. Leaving out deaths makes survival too high. If they died, give {dead}.",
)
_TO_THE_END = question(
    "status-unknown-to-closing",
    "{place}: these records would be excluded for an unknown vital status, but nearly all were followed to the end, "
    "as the living were. Leaving out survivors makes survival too low. If they are alive, give {alive}.",
)
_ENDS_EARLY = question(
    "status-empty-ends-early",
    "{place}: these records would be excluded for an empty vital status, but unlike the living, hardly any were "
    "followed to the end. If they died, give {dead}. If they were lost to follow-up, give {lost}.",
)

_MOST_ROWS = 20_000
_NEARLY_ALL = 0.9
_FEW_DEATHS = 0.3
_CHANCE = 1e-4


def doubt_unknown_status(file: CaseFile, vital: Ints, unknown: Mapping[str, Bools], usual: Mapping[Vital, str]) -> None:
    """`unknown` has the rows of each code that means unknown, and `usual` a code for each other meaning."""
    if not unknown or not {Vital.DEAD, Vital.ALIVE} <= usual.keys():
        return
    some = slice(None, None, len(file) // _MOST_ROWS + 1)
    sample = sampled(file, some)
    dead = vital[some] == Vital.DEAD
    alive = vital[some] == Vital.ALIVE
    if not dead.any() or not alive.any():
        return
    cause, has_cause = _causes(sample, alive)
    seen_late = seen_in_the_last_year(sample)
    for code, rows in unknown.items():
        group = rows[some]
        if _is_like(group, dead, alive, has_cause):
            kind = _WITH_CAUSE
        elif seen_late is None:
            continue
        elif _is_like(group, alive, dead, seen_late):
            kind = _TO_THE_END
        elif not code and not _is_declared_unknown(file) and _ends_early(group, dead, alive, seen_late):
            kind = _ENDS_EARLY
        else:
            continue
        answers = {
            meaning.name.lower(): _renaming(file, code, usual.get(meaning, "Lost"))
            for meaning in (Vital.DEAD, Vital.ALIVE, Vital.LOST)
        }
        file.doubt(kind(file.where("status", rows), cause=cause, **answers), rows, leverage=1.0)


def _renaming(file: CaseFile, old: str, new: str) -> Setting:
    return Setting("rename", f"{file.mapping['status']}:{old}={new}")


def _is_declared_unknown(file: CaseFile) -> bool:
    """Then the empty cells may be those of a code that the user has explained already."""
    given = file.options.unknown
    names = given if isinstance(given, Mapping) else [item.partition("=")[0] for item in several(given)]
    return any(name_key(name) in ("status", name_key(file.mapping["status"])) for name in names)


def _causes(file: CaseFile, alive: Bools) -> tuple[str, Bools]:
    """The column of causes of death, and the rows with an entry that is neither unknown nor usual for the living."""
    columns = [file.mapping["cause"]] if "cause" in file.mapping else spare_columns(file, "cause")
    if not columns:
        return "", np.zeros(len(file), dtype=bool)
    positions, values = distinct(file.table.frame[columns[0]])
    of_living = np.bincount(positions[alive], minlength=len(values)) / alive.sum()
    labels = [file.table.label(columns[0], value) for value in values]
    says_death = np.array([clear_meaning(label) in (None, Vital.DEAD) for label in labels])
    return columns[0], (says_death & (of_living < 1 - _NEARLY_ALL))[positions]


def _is_like(group: Bools, these: Bools, those: Bools, sign: Bools) -> bool:
    """Whether nearly all the group, beyond chance, have a sign that marks these patients and not those."""
    if sign[these].mean() <= 2 * sign[those].mean() or sign[those].mean() > _FEW_DEATHS:
        return False
    return _is_more_often(group, these | those, sign, _NEARLY_ALL)


def _ends_early(group: Bools, dead: Bools, alive: Bools, seen_late: Bools) -> bool:
    return bool(seen_late[alive].mean() >= _NEARLY_ALL) and _is_more_often(group, dead | alive, ~seen_late, 0.8)


def _is_more_often(group: Bools, known: Bools, sign: Bools, least_share: float) -> bool:
    size = int(group.sum())
    marked = int(sign[group].sum())
    if marked < max(least_share * size, FEWEST_TO_QUOTE):
        return False
    usual = float(sign[group | known].mean())
    return usual < marked / size and is_beyond_chance(marked, size, usual, _CHANCE)
