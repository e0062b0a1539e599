"""Work on several cores.

Threads serve better than processes here: the work is mostly matrix products, which release the interpreter's lock,
and all of it takes little longer than a process takes to start. They also behave alike on Windows, with nothing
forked and no need for a guard around a user's script.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

from threadpoolctl import threadpool_limits

from survindex.base.progress import Step, ignore, watched_by

_MOST_USEFUL_THREADS = 4

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@contextmanager
def threads(jobs: int | None) -> Iterator[ThreadPoolExecutor]:
    """Each has one BLAS thread, so `jobs` changes no result. An interruption drops the work not yet begun."""
    with threadpool_limits(1), ThreadPoolExecutor(jobs or min(os.cpu_count() or 1, _MOST_USEFUL_THREADS)) as pool:
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


def in_parallel(
    step: Step, function: Callable[[_Item], _Result], items: Sequence[_Item], jobs: int | None
) -> list[_Result]:
    """The results in the items' order. Progress is reported from the caller's thread alone."""
    with threads(jobs) as pool:
        with watched_by(ignore):
            futures = [pool.submit(copy_context().run, function, item) for item in items]
        return [future.result() for future in step.each(futures)]
