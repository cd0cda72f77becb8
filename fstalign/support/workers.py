"""An ordered thread pool for kernels that release the GIL, with an optional progress bar."""

import contextlib
import functools
import math
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from fstalign.support.errors import FstalignError
from fstalign.support.machine import core_count, memory_limit, parse_size
from fstalign.support.types import Array

Task = TypeVar("Task")
Result = TypeVar("Result")

BYTES_A_THREAD = 8e6
"""What a thread holds while it sweeps a batch."""
_THREADS_SHARE_OF_MEMORY = 0.15

_nested = threading.local()
"""In a worker: its share of the threads, and whether its caller has given up."""


@dataclass(frozen=True)
class Workers:
    threads: int = 1
    show_progress: bool = False
    memory: float = math.inf
    """Bytes that the job should stay within."""

    @classmethod
    def create(
        cls, threads: int | None, show_progress: bool = False, memory: str | float | None = None
    ) -> "Workers":
        """`None` takes every core, or all the memory, that this process may use."""
        threads = core_count() if threads is None else threads
        if threads < 1:
            raise FstalignError(f"threads is {threads}, but must be 1 or more.")
        size = memory_limit() if memory is None else parse_size(memory)
        affordable = max(_THREADS_SHARE_OF_MEMORY * size / BYTES_A_THREAD, 1)
        return cls(int(min(threads, affordable)), show_progress, size)

    def map(self, work: Callable[[Task], Result], tasks: Sequence[Task], label: str = "") -> Iterator[Result]:
        """Results in the order of `tasks`. With a label, a terminal shows a bar meanwhile."""
        threads = getattr(_nested, "threads", self.threads)
        is_serial = threads == 1 or len(tasks) < 2
        results = _in_turn(work, tasks) if is_serial else _threaded(work, tasks, threads)
        return self.showing(results, len(tasks), label)

    def showing(self, items: Iterable[Result], total: int, label: str) -> Iterator[Result]:
        if label and self.show_progress and total > 1 and sys.stderr.isatty():
            return _with_bar(items, total, label)
        return iter(items)

    def run(self, work: Callable[[Task], object], tasks: Sequence[Task]) -> None:
        deque(self.map(work, tasks), maxlen=0)


def _in_turn(work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    for task in tasks:
        _stop_if_abandoned()
        yield work(task)


def _threaded(work: Callable[[Task], Result], tasks: Sequence[Task], threads: int) -> Iterator[Result]:
    """Fewer tasks than threads share the threads among them, for the maps that they run in turn."""
    abandoned = threading.Event()

    def enter_worker() -> None:
        _nested.threads, _nested.abandoned = max(threads // len(tasks), 1), abandoned

    # A short queue bounds both the memory held by results and the wait after Ctrl-C.
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(threads, initializer=enter_worker)
    try:
        for task in tasks:
            _stop_if_abandoned()
            pending.append(pool.submit(work, task))
            if len(pending) > 4 * threads:
                yield pending.popleft().result()
        while pending:
            _stop_if_abandoned()
            yield pending.popleft().result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def _stop_if_abandoned() -> None:
    if hasattr(_nested, "abandoned") and _nested.abandoned.is_set():
        raise CancelledError


def _with_bar(results: Iterable[Result], total: int, label: str) -> Iterator[Result]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        yield from progress.track(results, total=total, description=label)


def split_by_cost(starts: Array, budget: int) -> list[range]:
    """Cut items into runs of about `budget` cost each; item k costs `starts[k + 1] - starts[k]`.

    The cuts never depend on the number of threads, so neither do sums taken run by run.
    """
    items = len(starts) - 1
    if items == 1 or (items and starts[-1] <= budget):
        return [range(items)]
    cuts = np.searchsorted(starts, np.arange(budget, starts[-1], budget)).tolist()
    edges = sorted({0, *cuts, items})
    return [range(edges[k], edges[k + 1]) for k in range(len(edges) - 1)]


class _OneBlasThread(contextlib.ContextDecorator):
    """BLAS starts threads of its own, and their number changes its rounding. Inside this it has one."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    @functools.cached_property
    def _libraries(self) -> Any:
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> None:
        with self._lock:  # The limit is the whole process's, so the last thread to leave lifts it.
            self._users += 1
            if self._users == 1:
                self._limit = self._libraries.limit(limits=1)

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()
