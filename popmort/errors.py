"""The one error that means a user's input cannot be used."""

from popmort.problems import Problem


class InputError(ValueError):
    """A file, table or option cannot be used, or there are questions to answer first.

    `problems` holds each error and question as a Problem. The message names the cause and the fix.
    """

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(
            problem if isinstance(problem, Problem) else Problem("bad-input", "error", str(problem))
            for problem in problems
        )
        super().__init__("\n".join(problem.message for problem in self.problems))
