"""Work on several cores.

Threads serve better than processes here: the work is mostly matrix products, which release the interpreter's lock,
and all of it takes little longer than a process takes to start. They also behave alike on Windows, with nothing
forked and no need for a guard around a user's script.
"""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

_MOST_USEFUL_THREADS = 4


@contextmanager
def threads(jobs: int | None) -> Iterator[ThreadPoolExecutor]:
    """Each has one BLAS thread, so `jobs` changes no result. An interruption drops the work not yet begun."""
    with threadpool_limits(1), ThreadPoolExecutor(jobs or min(os.cpu_count() or 1, _MOST_USEFUL_THREADS)) as pool:
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
