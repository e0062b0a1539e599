"""Doubts about how a file was read, and whether each deserves a question or only a warning."""

from dataclasses import dataclass, replace

from survindex.base.conventions import Bools
from survindex.base.problems import Messages, Problem

MOST_TOUCHED = 0.02
"""A doubt that touches this share of the records is a question."""
MOST_MOVED = 0.005
"""So is one that could move a headline by this much: half a point."""


@dataclass(frozen=True)
class Doubt:
    problem: Problem
    """Declared as a question. It names the column, and the options that answer it."""
    rows: Bools
    """The records that may have been misread."""
    leverage: float
    """How far survival could move, for each share of the records that was misread.

    It is 1 where the dead may be alive or the reverse, about 0.5 where records may not belong in the cohort, more
    where a few records would carry great weight, and 0 where no headline depends on it.
    """

    @property
    def column(self) -> str | None:
        return self.problem.place.column if self.problem.place else None

    def share_of(self, among: Bools) -> float:
        return int((self.rows & among).sum()) / max(int(among.sum()), 1)

    def weigh(self, among: Bools, messages: Messages) -> None:
        """Ask or warn, by its share of the records in use. If it touches none of those, there is nothing to say."""
        if share := self.share_of(among):
            matters = share >= MOST_TOUCHED or share * self.leverage >= MOST_MOVED
            messages.add(self.problem if matters else replace(self.problem, severity="warning"))
