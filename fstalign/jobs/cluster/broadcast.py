"""Values that travel to the workers."""

import pickle
from threading import Lock
from typing import Any

import numpy as np

from fstalign.support.types import Array


class Broadcast:
    """A value that is pickled once, and unpickled once on each worker.

    It always travels as its first bytes, so the caches that a worker's threads fill are never pickled.
    Dask takes it for small, and so brings it to the shards and not the shards to it.
    """

    def __init__(self, pickled: Array) -> None:
        self._pickled, self._lock = pickled, Lock()
        self._opened: list[Any] = []

    @classmethod
    def of(cls, value: Any) -> "Broadcast":
        import cloudpickle  # comes with Dask, and takes closures and modules

        return cls(np.frombuffer(cloudpickle.dumps(value), np.uint8))

    def __reduce__(self) -> tuple[Any, ...]:
        return Broadcast, (self._pickled,)

    def open(self) -> Any:
        with self._lock:
            if not self._opened:
                self._opened.append(pickle.loads(self._pickled.data))
        return self._opened[0]


def unchanged(value: Broadcast) -> Broadcast:
    return value


def call(work: Broadcast, *arguments: Any) -> Any:
    return work.open()(*arguments)
