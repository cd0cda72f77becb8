"""Running tasks through a Dask client, so that any worker may die.

The scheduler keeps each task's arguments, and computes again whatever a worker took with it. Text is
scattered instead, or the scheduler would hold the corpus. When some is lost, Dask cancels all that needs it,
and `Lasting` sends it again.
"""

import contextlib
import logging
import math
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, Future, KilledWorker

from fstalign.data.cluster.broadcast import Broadcast, unchanged
from fstalign.support.errors import FstalignError

_SECONDS_FOR_A_WORKER = 60
_MOST_LOSSES = 5  # of one result, so that a task which kills its workers does not go round for ever
_NO_MEMORY = (
    "one task died with several workers in turn, most likely for lack of memory. Give each worker a higher "
    "--memory-limit or fewer threads."
)


class Lasting:
    """Calling it gives a future, which is submitted anew if Dask has cancelled it."""

    def __init__(self, submit: Callable[[], Future]) -> None:
        self._submit, self._future = submit, submit()

    def __call__(self) -> Future:
        if self._future.cancelled():
            self._future = self._submit()
        return self._future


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

    def memory_limits(self) -> list[float]:
        with self._explained():
            workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        return [worker["memory_limit"] or math.inf for worker in workers] or [math.inf]

    def check_versions(self) -> None:
        """It asks Dask for its own report, which sends no code: another Python's could crash a process."""
        report = self._client.get_versions(packages=["fstalign"])
        workers = {f"the worker {name}": each for name, each in report["workers"].items()}
        wanted = _versions_in(report["client"])
        for name, each in {"the scheduler": report["scheduler"], **workers}.items():
            if _versions_in(each) != wanted:
                raise FstalignError(f"{name} has {_versions_in(each)}. Install {wanted} there, as here.")

    def on_each_worker(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        self.check_versions()
        with self._explained():
            return list(self._client.run(work, *arguments, on_error="ignore").values())  # One may be dying.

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

    def scatter(self, value: Any, turn: int) -> Future:
        """The workers take turns."""
        for _ in range(_MOST_LOSSES):
            threads = self.threads()
            with self._explained(), contextlib.suppress(OSError, TimeoutError):  # The worker has just died.
                return self._client.scatter([value], threads[turn % len(threads)], hash=False)[0]
        raise FstalignError(_NO_MEMORY)

    def in_order(self, futures: Iterable[Lasting]) -> Iterator[Any]:
        """Draws on `futures` only as far as keeps the workers busy, which bounds what waits in memory."""
        pending: deque[Lasting] = deque()
        most, remaining, failure = 2 * len(self.threads()), iter(futures), None
        while True:
            try:
                pending.append(next(remaining))
            except StopIteration:
                break
            except FstalignError as error:  # the pairs before a bad line still get their answers
                failure = error
                break
            while pending and (len(pending) > most or pending[0]().done()):
                yield self.result(pending.popleft())
        while pending:
            yield self.result(pending.popleft())
        if failure:
            raise failure

    def result(self, future: Lasting) -> Any:
        with self._explained():
            for _ in range(_MOST_LOSSES):
                try:
                    return future().result()
                except CancelledError:
                    self.threads()  # This waits for a worker, and fails if the cluster is gone.
        raise FstalignError(_NO_MEMORY)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except FstalignError:
            raise
        except Exception as error:
            if self._client.status != "running" or isinstance(error, CancelledError | OSError):
                raise FstalignError(
                    f"the cluster is closed or out of reach ({type(error).__name__}). Start it and run "
                    "again; --resume goes on from a checkpoint."
                ) from error
            self.check_versions()  # A worker that joined later may lack fstalign.
            if isinstance(error, KilledWorker | MemoryError):
                raise FstalignError(_NO_MEMORY) from None
            raise


def _versions_in(report: dict[str, Any]) -> str:
    packages = report["packages"]
    own = f"fstalign {packages['fstalign']}" if packages.get("fstalign") else "no fstalign"
    return f"{own} on Python {'.'.join(packages['python'].split('.')[:2])}"
