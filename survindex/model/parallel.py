"""Run the strata's fits on several cores or on a cluster, with a progress bar."""

from collections.abc import Sequence
from concurrent.futures import CancelledError

from threadpoolctl import threadpool_limits

from survindex.base.cores import in_parallel
from survindex.base.progress import Step
from survindex.model.stratum import Outcome, Task, fit_stratum

_FITTING = Step("fit-models", "Fitting models")
_PATIENCE_SECONDS = 5


class ClusterError(Exception):
    """The cluster cannot do the fits."""


def fit_strata(tasks: Sequence[Task], jobs: int | None, scheduler: str | None = None) -> list[Outcome]:
    """The outcomes in the tasks' order."""
    if scheduler is not None:
        return _on_cluster(tasks, scheduler)
    return in_parallel(_FITTING, fit_stratum, tasks, jobs)


def _fit_on_worker(task: Task) -> Outcome:
    with threadpool_limits(1):
        return fit_stratum(task)


def _on_cluster(tasks: Sequence[Task], address: str) -> list[Outcome]:
    """The tasks travel with the requests, so the scheduler can give a lost worker's share to another."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ClusterError('--scheduler needs Dask. In the survindex folder, run pip install ".[cluster]".') from None
    try:
        with Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
            futures = client.map(_fit_on_worker, list(tasks), pure=False)
            return [future.result() for future in _FITTING.each(futures)]
    except (OSError, ValueError, ImportError, CancelledError, KilledWorker) as error:
        raise ClusterError(
            f"--scheduler: no working Dask cluster at {address} ({type(error).__name__}). Start `dask scheduler` and "
            "`dask worker`, with the same survindex installed for each."
        ) from None
