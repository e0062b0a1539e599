"""Notes, warnings and progress on standard error, and bad input as exit status 2."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import click

from survindex.base.problems import LOGGER, InputError, as_flag, spelt
from survindex.display.progress_bar import shown_progress


class _BadInput(click.ClickException):
    exit_code = 2

    def __init__(self, error: InputError) -> None:
        super().__init__(str(error))
        self._problems = error.problems

    def show(self, file: object = None) -> None:
        for problem in self._problems:
            click.echo(f"{problem.severity.capitalize()}: {problem.message}", err=True)


class _Echo(logging.Handler):
    """A study's analyses often have the same thing to say, so each message is shown once."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._shown:
            self._shown.add(message)
            click.echo(f"Warning: {message}" if record.levelno >= logging.WARNING else message, err=True)


@contextmanager
def on_console(*, quiet: bool) -> Iterator[None]:
    handler = _Echo()
    level = LOGGER.level
    LOGGER.addHandler(handler)
    LOGGER.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        with spelt(as_flag), shown_progress(quiet=quiet):
            yield
    except InputError as error:
        raise _BadInput(error) from None
    finally:
        LOGGER.removeHandler(handler)
        LOGGER.setLevel(level)
