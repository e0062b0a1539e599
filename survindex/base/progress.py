"""Progress as events. Whoever watches a run sees every long step, and can stop it by raising an exception."""

import traceback
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Progress:
    """How far a step has come. Each step starts with `done` at 0, and ends with it at `total`.

    Attributes
    ----------
    step : str
        A name that never changes, such as `fit-models`.
    description : str
        The step in words.
    done, total : int
        The parts finished, and the parts in all.
    """

    step: str
    description: str
    done: int
    total: int


class Cancelled(Exception):  # noqa: N818 - it is no error
    """Raise this in a `progress` function to stop the run. Nothing is written, and the caller gets the exception."""


Watcher = Callable[[Progress], object]

_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def is_watched() -> bool:
    return _WATCHER.get() is not None


def ignore(_event: Progress) -> None:
    """The watcher of a quiet run."""


@contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    """Send the events within this block to `watcher`. With None, they go where they went before."""
    token = _WATCHER.set(_WATCHER.get() if watcher is None else watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


@dataclass(frozen=True)
class Step:
    """A long step, declared beside the code that does it."""

    name: str
    description: str

    def each(self, items: Iterable[_Item], total: int | None = None) -> Iterator[_Item]:
        """The items, with an event after each has been dealt with. Give `total` if they have no length."""
        if total is None:
            items = items if isinstance(items, Sized) else list(items)
            total = len(items)
        self._report(0, total)
        for done, item in enumerate(items, 1):
            yield item
            self._report(done, total)

    @contextmanager
    def running(self) -> Iterator[None]:
        """For a step that has no parts."""
        self._report(0, 1)
        yield
        self._report(1, 1)

    def _report(self, done: int, total: int) -> None:
        if (watcher := _WATCHER.get()) is not None:
            watcher(Progress(self.name, self.description, done, total))


def raised_by_watcher(fault: BaseException) -> bool:
    """A watcher may cancel with any exception, and its own OSError is no failure to write."""
    return any(frame.f_code is Step._report.__code__ for frame, _ in traceback.walk_tb(fault.__traceback__))
