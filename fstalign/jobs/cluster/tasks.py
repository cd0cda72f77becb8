"""Running tasks through a Dask client, so that any worker may die.

Nothing is scattered. Every value enters as a task's argument, which the scheduler keeps, so it can compute
again whatever a worker took with it.
"""

import contextlib
import logging
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, Future, KilledWorker

from fstalign.jobs.cluster.broadcast import Broadcast, unchanged
from fstalign.support.errors import FstalignError

_SECONDS_FOR_A_WORKER = 60


class Tasks:
    def __init__(self, client: Client) -> None:
        self._client = client

    def threads(self) -> list[str]:
        """The worker of each thread, with every worker's first thread before any second one."""
        with self._explained():
            if not self._client.nthreads():
                logging.getLogger("fstalign").info("waiting for a worker to join the cluster")
                with contextlib.suppress(TimeoutError):
                    self._client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
            counts = self._client.nthreads()
        if not counts:
            raise FstalignError("the cluster has no workers. Start some with: dask worker ADDRESS")
        return [name for turn in range(max(counts.values())) for name in counts if turn < counts[name]]

    def submit(
        self, work: Callable[..., Any], *arguments: Any, near: str | None = None, priority: int = 0
    ) -> Future:
        """`near` is the worker to prefer."""
        with self._explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # its advice is to scatter
            return self._client.submit(
                work, *arguments, pure=False, workers=near, allow_other_workers=bool(near), priority=priority
            )

    def broadcast(self, value: Any) -> Future:
        """A value that leaves this process once. Workers then fetch it from each other."""
        return self.submit(unchanged, Broadcast.of(value))

    def summed(self, add: Callable[[Any, Any], Any], futures: Iterable[Future]) -> Any:
        """Neighbours are added in a tree, on the workers. Sums go before other tasks, as they free memory."""
        level = list(futures)
        while len(level) > 1:
            level = [
                self.submit(add, *level[k : k + 2], priority=1) if k + 1 < len(level) else level[k]
                for k in range(0, len(level), 2)
            ]
        return self._result(level[0])

    def in_order(self, futures: Iterable[Future]) -> Iterator[Any]:
        """Draws on `futures` only as far as keeps the workers busy, which bounds what waits in memory."""
        pending: deque[Future] = deque()
        most, remaining, failure = 2 * len(self.threads()), iter(futures), None
        while True:
            try:
                pending.append(next(remaining))
            except StopIteration:
                break
            except FstalignError as error:  # the pairs before a bad line still get their answers
                failure = error
                break
            while pending and (len(pending) > most or pending[0].done()):
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())
        if failure:
            raise failure

    def _result(self, future: Future) -> Any:
        with self._explained():
            return future.result()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker:
            raise FstalignError(
                "one task died with several workers in turn, most likely for lack of memory. Give each "
                "worker a higher --memory-limit or fewer threads."
            ) from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise FstalignError(
                f"the cluster is closed or out of reach ({type(error).__name__}). Start it and run again; "
                "--resume goes on from a checkpoint."
            ) from error
