"""What a run tells its user, kept so that the results can carry it too."""

import logging
from collections.abc import Iterable
from types import TracebackType
from typing import Self

from popmort.errors import InputError
from popmort.problems import Problem, reworded

LOGGER = logging.getLogger("survindex")

_OPEN = "{problem} To go on regardless, give <accept={code}>."
_ACCEPTED = "{problem} The run went on regardless, by <accept={code}>."


def announce(problem: Problem) -> None:
    """Send a note or warning to the `survindex` logger. The log record has it as `problem`."""
    level = logging.INFO if problem.severity == "note" else logging.WARNING
    LOGGER.log(level, problem.message, extra={"problem": problem})


class Messages:
    """One run's problems, each once.

    Questions wait until `settle`, so that they are all asked together. As a context manager it settles on the way
    out, and puts the waiting questions before any error, of which they may be the cause.
    """

    def __init__(self, accept: Iterable[str] = (), *, silent: bool = False) -> None:
        self.problems: list[Problem] = []
        """The notes, the warnings and the questions that were accepted."""
        self.questions: list[Problem] = []
        self._accept = set(accept)
        self._silent = silent

    def add(self, problem: Problem) -> None:
        if problem.severity == "error":
            raise InputError(problem)
        if problem.severity != "question":
            self._keep(problem)
        elif problem.code in self._accept:
            self._keep(reworded(problem, _ACCEPTED, code=problem.code))
        elif (asked := reworded(problem, _OPEN, code=problem.code)) not in self.questions:
            self.questions.append(asked)

    def _keep(self, problem: Problem) -> None:
        if problem not in self.problems:
            self.problems.append(problem)
            if not self._silent:
                announce(problem)

    def repeat(self, earlier: "Messages") -> None:
        """Take over the problems of a step that several analyses share. They are not announced again."""
        self.problems += [problem for problem in earlier.problems if problem not in self.problems]
        self.questions += [problem for problem in earlier.questions if problem not in self.questions]

    def settle(self) -> None:
        """Stop, if any question is waiting."""
        if self.questions:
            raise InputError(*self.questions)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, raised: BaseException | None, traceback: TracebackType | None) -> None:
        if raised is None:
            self.settle()
        elif isinstance(raised, InputError) and (unasked := [q for q in self.questions if q not in raised.problems]):
            raise InputError(*unasked, *raised.problems) from None
