"""Run the strata's fits on several cores, with a progress bar."""

from collections.abc import Iterable, Sequence

import joblib
from threadpoolctl import threadpool_limits

from survindex.model.stratum import Outcome, Task, fit_stratum

_FITS_WORTH_WORKERS = 40  # below this, starting workers takes longer than they save


def fit_strata(tasks: Sequence[Task], jobs: int | None, *, progress: bool) -> list[Outcome]:
    """The outcomes in the tasks' order. Each fit has one BLAS thread, so `jobs` changes no result."""
    if jobs is None:
        fits = sum(len(task.links) for task in tasks)
        jobs = joblib.cpu_count() if fits >= _FITS_WORTH_WORKERS else 1
    with threadpool_limits(1), joblib.parallel_config("loky", inner_max_num_threads=1):
        run = joblib.Parallel(min(jobs, len(tasks)), return_as="generator", batch_size=1, max_nbytes=None)
        outcomes: Iterable[Outcome] = run(joblib.delayed(fit_stratum)(task) for task in tasks)
        return list(_with_bar(outcomes, len(tasks)) if progress else outcomes)


def _with_bar(outcomes: Iterable[Outcome], total: int) -> Iterable[Outcome]:
    from rich.console import Console
    from rich.progress import track

    return track(outcomes, "Fitting models", total=total, console=Console(stderr=True))
