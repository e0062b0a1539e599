"""A case file while it is being parsed: what each field's reader is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from survindex.base.conventions import Bools
from survindex.base.problems import Messages, Place, Problem
from survindex.cohort.options import CaseOptions
from survindex.cohort.parsing.doubts import Doubt
from survindex.files.table import Table


@dataclass(frozen=True)
class CaseFile:
    table: Table
    mapping: Mapping[str, str]
    """The column of each field in use."""
    options: CaseOptions
    messages: Messages
    doubts: list[Doubt] = field(default_factory=list)
    """Each analysis weighs them against the records that it selects."""

    def __len__(self) -> int:
        return len(self.table.frame)

    def where(self, field_name: str, rows: Bools) -> Place:
        return self.table.where(self.mapping[field_name], rows)

    def doubt(self, problem: Problem, rows: Bools, *, leverage: float) -> None:
        self.doubts.append(Doubt(problem, rows, leverage))
