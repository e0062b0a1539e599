"""Notes and warnings, on standard error."""

import logging

import click

from popmort.messages import LOGGER


class _Echo(logging.Handler):
    """A study reads its cases several times, so each message is shown once."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() in self._shown:
            return
        self._shown.add(record.getMessage())
        click.echo(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(), err=True)


def show_messages(*, quiet: bool) -> None:
    """Print the logger's messages until the command ends."""
    handler, level = _Echo(), LOGGER.level
    LOGGER.addHandler(handler)
    LOGGER.setLevel(logging.WARNING if quiet else logging.INFO)

    def restore() -> None:
        LOGGER.removeHandler(handler)
        LOGGER.setLevel(level)

    click.get_current_context().find_root().call_on_close(restore)
