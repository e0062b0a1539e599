"""Fit several models on this machine's cores, or on a Dask cluster."""

from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing

from threadpoolctl import threadpool_limits

from survindex.base.cores import in_parallel
from survindex.base.progress import Step
from survindex.model.fitted import ExcessHazardModel
from survindex.model.fitting import Specification, fit_model

_FITTING = Step("fit-models", "Fitting models")
_PATIENCE_SECONDS = 5


class ClusterError(Exception):
    """The cluster cannot do the fits."""

    def __init__(self, address: str, fault: type[BaseException], *, dask_missing: bool = False) -> None:
        super().__init__(address, fault)
        self.address = address
        self.fault = fault
        self.dask_missing = dask_missing


def fit_all(
    specifications: Sequence[Specification], jobs: int | None, scheduler: str | None = None
) -> list[ExcessHazardModel]:
    """The models in the order of their specifications."""
    if scheduler is None:
        return in_parallel(_FITTING, fit_model, specifications, jobs)
    # Progress is reported out here, so that an exception from the watcher is never taken for the cluster's.
    with closing(_from_cluster(specifications, scheduler)) as models:
        return list(_FITTING.each(models, len(specifications)))


def _fit_on_worker(specification: Specification) -> ExcessHazardModel:
    with threadpool_limits(1):
        return fit_model(specification)


def _from_cluster(specifications: Sequence[Specification], address: str) -> Generator[ExcessHazardModel, None, None]:
    """The data travel with the requests, so the scheduler can give a lost worker's share to another."""
    try:
        from distributed import Client, KilledWorker
    except ImportError as fault:
        raise ClusterError(address, type(fault), dask_missing=True) from None
    try:
        with Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
            for future in client.map(_fit_on_worker, list(specifications), pure=False):
                yield future.result()
    except (OSError, ValueError, ImportError, CancelledError, KilledWorker) as fault:
        raise ClusterError(address, type(fault)) from None
