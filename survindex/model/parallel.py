"""Run the strata's fits on several cores, with a progress bar.

Threads serve better than processes here: a fit spends most of its time in matrix products, which
release the interpreter's lock, and all the fits together take about as long as a process takes to start.
"""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_limits

from survindex.model.stratum import Outcome, Task, fit_stratum

_MOST_USEFUL_THREADS = 4


def fit_strata(tasks: Sequence[Task], jobs: int | None, *, progress: bool) -> list[Outcome]:
    """The outcomes in the tasks' order. Each fit has one BLAS thread, so `jobs` changes no result."""
    with threadpool_limits(1), ThreadPoolExecutor(jobs or min(os.cpu_count() or 1, _MOST_USEFUL_THREADS)) as pool:
        outcomes = pool.map(fit_stratum, tasks)
        try:
            return list(_with_bar(outcomes, len(tasks)) if progress else outcomes)
        finally:
            pool.shutdown(cancel_futures=True)


def _with_bar(outcomes: Iterable[Outcome], total: int) -> Iterable[Outcome]:
    from rich.console import Console
    from rich.progress import track

    return track(outcomes, "Fitting models", total=total, console=Console(stderr=True))
