"""What results have in common: a summary for the terminal and for notebooks, and the problems of their run."""

from abc import ABC, abstractmethod
from typing import Any

from survindex.base.problems import Problem
from survindex.display.notebook import as_html
from survindex.display.summary import Summary
from survindex.display.terminal import as_plain_text
from survindex.results.record import problems_of


class Result(ABC):
    """A dataclass that inherits this needs `repr=False`."""

    @abstractmethod
    def _summary(self) -> Summary:
        """The headings, tables and sentences that the result shows of itself."""

    def __repr__(self) -> str:
        return as_plain_text(self._summary())

    def _repr_html_(self) -> str:
        return as_html(self._summary())


class RecordedResult(Result):
    """A result that is saved with a run.json."""

    run: dict[str, Any]

    @property
    def problems(self) -> tuple[Problem, ...]:
        """The run's notes and warnings, and the questions that were accepted."""
        return problems_of(self.run)
