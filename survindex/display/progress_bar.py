"""Progress events on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from survindex.base.progress import Progress, ignore, is_watched, watched_by


class _Bars:
    """A bar for each step under way. They go when their steps end, and messages pass above them."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import Progress as RichProgress

        self._display = RichProgress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        self._tasks: dict[str, Any] = {}

    def __call__(self, event: Progress) -> None:
        if event.step not in self._tasks:
            self._tasks[event.step] = self._display.add_task(event.description, total=event.total)
            self._display.start()
        self._display.update(self._tasks[event.step], completed=event.done)
        if event.done == event.total:
            self._display.remove_task(self._tasks.pop(event.step))
        if not self._tasks:
            self.close()

    def close(self) -> None:
        self._display.stop()


class _Lines:
    """Where there is no terminal, as in a log: a line when a step first starts, unless it is part of another."""

    def __init__(self) -> None:
        self._shown: set[str] = set()
        self._under_way: set[str] = set()

    def __call__(self, event: Progress) -> None:
        if not self._under_way and event.step not in self._shown:
            self._shown.add(event.step)
            print(f"{event.description}...", file=sys.stderr)
        if event.done < event.total:
            self._under_way.add(event.step)
        else:
            self._under_way.discard(event.step)

    def close(self) -> None:
        """Nothing is left on the screen."""


@contextmanager
def shown_progress(*, quiet: bool) -> Iterator[None]:
    """Show the progress within this block, unless the caller is already watching it."""
    if is_watched():
        yield
    elif quiet or sys.stderr is None:  # a Windows program with no console has no stream
        with watched_by(ignore):
            yield
    else:
        display = _Bars() if sys.stderr.isatty() else _Lines()
        try:
            with watched_by(display):
                yield
        finally:
            display.close()
