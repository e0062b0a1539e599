"""What results have in common: a summary for the terminal and for notebooks, and the problems of their run."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from survindex.base.problems import Problem
from survindex.display.notebook import as_html
from survindex.display.summary import Summary
from survindex.display.terminal import as_plain_text
from survindex.results.record import problems_of

_Result = TypeVar("_Result", bound="Result")


class Result(ABC):
    """A dataclass that inherits this needs `repr=False`."""

    _inputs: tuple[Path, ...] = ()
    """The files that it was made from, which saving must not harm. run.json holds no folder names, so not these."""

    @abstractmethod
    def _summary(self) -> Summary:
        """The headings, tables and sentences that the result shows of itself."""

    def __repr__(self) -> str:
        return as_plain_text(self._summary())

    def _repr_html_(self) -> str:
        return as_html(self._summary())


def made_from(inputs: Iterable[Path], result: _Result) -> _Result:
    """The same result, which now remembers its input files."""
    object.__setattr__(result, "_inputs", tuple(inputs))
    return result


class RecordedResult(Result):
    """A result that is saved with a run.json."""

    run: dict[str, Any]

    @property
    def problems(self) -> tuple[Problem, ...]:
        """The run's notes and warnings, and the questions that were accepted."""
        return problems_of(self.run)
