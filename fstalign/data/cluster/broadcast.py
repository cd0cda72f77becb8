"""Functions that travel to the workers, and how a worker calls them."""

import logging
import pickle
import sys
import threading
from typing import Any, NamedTuple

import numpy as np

from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.support.version import __version__
from fstalign.support.workers import Workers

_task = threading.local()


class Broadcast:
    """A value that is pickled once, and unpickled once on each worker.

    It always travels as its first bytes, so the caches that a worker's threads fill are never pickled.
    Dask takes it for small, and so brings it to the shards and not the shards to it.
    """

    def __init__(self, pickled: Array, made_by: str) -> None:
        self._pickled, self._made_by, self._lock = pickled, made_by, threading.Lock()
        self._opened: list[Any] = []

    @classmethod
    def of(cls, value: Any) -> "Broadcast":
        import cloudpickle  # comes with Dask, and takes closures and modules

        return cls(np.frombuffer(cloudpickle.dumps(value), np.uint8), _versions())

    def __reduce__(self) -> tuple[Any, ...]:
        return Broadcast, (self._pickled, self._made_by)

    def open(self) -> Any:
        # A worker may have joined after the cluster was checked, and another Python's bytecode can crash it.
        if _versions() != self._made_by:
            raise FstalignError(f"a worker has {_versions()}. Install {self._made_by} there, as here.")
        with self._lock:
            if not self._opened:
                self._opened.append(pickle.loads(self._pickled.data))
        return self._opened[0]


def _versions() -> str:
    return f"fstalign {__version__} on Python {sys.version_info.major}.{sys.version_info.minor}"


def unchanged(value: Broadcast) -> Broadcast:
    return value


def call(work: Broadcast, *arguments: Any) -> Any:
    return work.open()(*arguments)


def work_on(work: Broadcast, *item: Any) -> Any:
    """Each of Dask's threads takes an item, so the work gets one thread."""
    return work.open()(Workers(), *item)


class Answers(NamedTuple):
    results: list[Any]
    warnings: list[str]
    """They are for the user, who does not see a worker's log."""


def answers_for(work: Broadcast, *item: Any) -> Answers:
    logging.getLogger("fstalign").addFilter(_set_aside)  # It is added only once.
    _task.warnings = []
    try:
        return Answers(list(work_on(work, *item)), _task.warnings)
    finally:
        del _task.warnings


def _set_aside(record: logging.LogRecord) -> bool:
    if record.levelno < logging.WARNING or not hasattr(_task, "warnings"):
        return True
    _task.warnings.append(record.getMessage())
    return False
