"""The executor whose shards stay on Dask's workers from the first pass to the last link."""

import itertools
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from distributed import Future

from fstalign.data.cluster.broadcast import answers_for, call, work_on
from fstalign.data.cluster.tasks import Lasting, Tasks
from fstalign.data.executor import Executor, Item, Kept, Result
from fstalign.data.extents import stamps_of
from fstalign.data.memory import Capacity
from fstalign.data.spill import SpillStore
from fstalign.support.types import PathLike
from fstalign.support.workers import Workers


class ClusterExecutor(Executor):
    """The handle of a kept value gives its future."""

    def __init__(self, tasks: Tasks, workers: Workers) -> None:
        self._tasks, self.workers = tasks, workers
        self._copies, self._turns = SpillStore(budget=0), itertools.count()

    def capacity(self) -> Capacity:
        threads, memories = self._tasks.threads(), self._tasks.memory_limits()
        return Capacity(len(threads), min(memories), max(map(threads.count, set(threads))))

    def shares(self, paths: Sequence[PathLike]) -> bool:
        return all(each == stamps_of(paths) for each in self._tasks.on_each_worker(stamps_of, paths))

    def put(self, value: object) -> Kept:
        """It goes to a worker, and its copy to this machine's disk in case that worker dies."""
        copy, turn = self._copies.put(value), next(self._turns)
        return Kept(Lasting(lambda: self._tasks.scatter(copy(), turn)))

    def keep(self, work: Callable[..., object], items: Iterable[Item]) -> list[Kept]:
        shared, threads = self._tasks.broadcast(work), itertools.cycle(self._tasks.threads())
        submit = partial(self._submit, work_on, shared)
        return [
            Kept(Lasting(partial(submit, item, near))) for item, near in zip(items, threads, strict=False)
        ]

    def map(self, work: Callable[..., Iterable[Result]], items: Iterable[Item]) -> Iterator[Result]:
        shared, threads = self._tasks.broadcast(work), itertools.cycle(self._tasks.threads())
        submissions = (
            partial(self._submit, answers_for, shared, item, None if _has_kept(item) else near)
            for item, near in zip(items, threads, strict=False)
        )
        for results, warnings in self._tasks.in_order(map(Lasting, submissions)):
            for warning in warnings:
                logging.getLogger("fstalign").warning("%s", warning)
            yield from results

    def sum(
        self,
        work: Callable[..., Result],
        items: Sequence[Item],
        add: Callable[[Result, Result], Result],
        label: str = "",
    ) -> Result:
        """Neighbours are added in a tree, on the workers. Sums go before other tasks, as they free memory."""
        shared, adding = self._tasks.broadcast(work), self._tasks.broadcast(add)

        def total_of(part: Sequence[Item]) -> Future:
            if len(part) == 1:
                return self._submit(work_on, shared, part[0])
            halves = total_of(part[: len(part) // 2]), total_of(part[len(part) // 2 :])
            return self._tasks.submit(call, adding, *halves, priority=1)

        return self._tasks.result(Lasting(partial(total_of, items)))

    def _submit(
        self, caller: Callable[..., Any], work: Future, item: Item, near: str | None = None
    ) -> Future:
        arguments = (each.handle() if isinstance(each, Kept) else each for each in item)
        return self._tasks.submit(caller, work, *arguments, near=near)


def _has_kept(item: Item) -> bool:
    return any(isinstance(each, Kept) for each in item)
