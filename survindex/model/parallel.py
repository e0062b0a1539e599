"""Fit several models on this machine's cores, or on a Dask cluster."""

import hashlib
import pkgutil
import time
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from pathlib import Path
from pickle import PickleError
from typing import Any

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from survindex.base.cores import in_parallel
from survindex.base.progress import Step
from survindex.model.fitted import ExcessHazardModel
from survindex.model.fitting import Specification, fit_model

_FITTING = Step("fit-models", "Fitting models")
_PATIENCE_SECONDS = 5
_RESTART_SECONDS = 10
"""How long the cluster may be without a worker, so that one can be restarted."""
_POLL_SECONDS = 0.5


def _source_digest() -> str:
    """Of all the code that a fit runs. Line endings do not count."""
    model = Path(__file__).parent
    digest = hashlib.sha256()
    for path in (*sorted(model.glob("*.py"), key=lambda path: path.name), model.parent / "base" / "conventions.py"):
        digest.update(path.read_bytes().replace(b"\r", b""))
    return digest.hexdigest()


FINGERPRINT = {
    "survindex": _source_digest(),
    "numpy": ".".join(np.__version__.split(".")[:2]),
    "scipy": ".".join(scipy.__version__.split(".")[:2]),
}
"""It is taken on import, so a worker that was not restarted after an upgrade still shows the code that it runs."""
_FINGERPRINT_NAME = f"{__name__}:FINGERPRINT"


class OtherCodeError(Exception):
    """A worker would not fit the models as this machine does."""

    def __init__(self, parts: Sequence[str]) -> None:
        super().__init__(parts)
        self.parts = parts


class NoWorkerLeftError(Exception):
    """Every worker has gone, and none has come back."""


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


def _fit_on_worker(specification: Specification) -> tuple[Mapping[str, str], ExcessHazardModel]:
    """Each model comes with the fingerprint, because a worker may join at any time."""
    with threadpool_limits(1):
        return FINGERPRINT, fit_model(specification)


def _from_cluster(specifications: Sequence[Specification], address: str) -> Generator[ExcessHazardModel, None, None]:
    """The data travel with the requests, so the scheduler can give a lost worker's share to another."""
    try:
        from distributed import Client, KilledWorker
    except ImportError as fault:
        raise ClusterError(address, type(fault), dask_missing=True) from None
    try:
        with Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
            _check_workers(client)
            for future in client.map(_fit_on_worker, list(specifications), pure=False):
                fingerprint, model = _result(future, client)
                _check_fingerprint(fingerprint)
                yield model
    except (OSError, ValueError, RuntimeError, CancelledError, KilledWorker) as fault:
        raise ClusterError(address, type(fault)) from None
    except (ImportError, AttributeError, PickleError):
        raise OtherCodeError(["survindex"]) from None


def _check_workers(client: Any) -> None:
    """The request names nothing of ours but as text, so a worker with another survindex, or none, can unpack it."""
    futures = [
        client.submit(pkgutil.resolve_name, _FINGERPRINT_NAME, workers=[worker], allow_other_workers=True, pure=False)
        for worker in client.nthreads()
    ]
    for future in futures:
        _check_fingerprint(_result(future, client))


def _check_fingerprint(theirs: Mapping[str, str]) -> None:
    if parts := [part for part, ours in FINGERPRINT.items() if theirs.get(part) != ours]:
        raise OtherCodeError(parts)


def _result(future: Any, client: Any) -> Any:
    """Dask itself would wait for ever for a new worker."""
    last_seen = time.monotonic()
    while True:
        with suppress(TimeoutError):
            return future.result(timeout=_POLL_SECONDS)
        if future.status == "error":
            return future.result()
        if client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > _RESTART_SECONDS:
            raise NoWorkerLeftError
