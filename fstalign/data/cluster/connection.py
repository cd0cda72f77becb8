"""Reaching a cluster, and checking that it can run this fstalign."""

import importlib
from types import ModuleType
from typing import Any

from fstalign.data.executor import Executor
from fstalign.support.errors import FstalignError
from fstalign.support.workers import Workers

_SECONDS_TO_CONNECT = 5


def connect(address: str) -> Any:
    """A client, which Dask closes when the process ends."""
    distributed = _distributed()
    cure = "Start one with 'dask scheduler', and give the address that it prints, like tcp://HOST:8786."
    if not address.rpartition(":")[2].isdigit():
        raise FstalignError(f"{address!r} is not a scheduler's address. {cure}")
    try:
        return distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except Exception as error:  # Dask raises many kinds, by what it finds at the address
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise FstalignError(f"no Dask scheduler answers at {address} ({reason}). {cure}") from None


def cluster_executor(client: Any, workers: Workers) -> Executor:
    if not isinstance(client, _distributed().Client) or client.asynchronous:
        raise FstalignError(
            f"client must be a synchronous dask.distributed.Client, not {client!r:.80}. "
            "Give Client('tcp://HOST:8786')."
        )
    if client.status != "running":
        raise FstalignError("the Dask client is closed. Give a new one.")
    from fstalign.data.cluster.executor import ClusterExecutor
    from fstalign.data.cluster.tasks import Tasks

    tasks = Tasks(client)
    tasks.threads()  # waits for a worker, so that there is one to check
    tasks.check_versions()
    return ClusterExecutor(tasks, workers)


def _distributed() -> ModuleType:
    try:
        return importlib.import_module("distributed")
    except ImportError:
        raise FstalignError(
            "a cluster needs Dask. In fstalign's folder run: pip install '.[cluster]'"
        ) from None
