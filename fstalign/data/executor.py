"""Where a job runs. Training and aligning are maps over shards, and an executor runs those maps.

An item of a map is a tuple of arguments. A `Kept` among them stands for a value that the executor keeps.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from fstalign.data.memory import STORED_SHARE, Capacity
from fstalign.data.spill import SpillStore
from fstalign.support.errors import FstalignError
from fstalign.support.machine import return_freed_memory
from fstalign.support.types import PathLike
from fstalign.support.workers import Workers

Result = TypeVar("Result")
Item: TypeAlias = tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Kept:
    handle: Callable[[], Any]
    """Only the executor that keeps the value knows what this gives."""


class Executor(ABC):
    """No executor changes a result. A function that it is given may travel, with all that it refers to.

    It calls `work(workers, *item)`, with the threads that the work may use.
    """

    workers: Workers
    """This process's threads."""

    is_local = False
    """Whether the work runs in this process."""

    def refuse_on_cluster(self, **inputs: object) -> None:
        """Refuse each of the named inputs that is given, unless the work runs in this process."""
        for name, value in inputs.items():
            if value and not self.is_local:
                raise FstalignError(f"a cluster takes no {name}. Leave that out, or run on one machine.")

    def capacity(self) -> Capacity | None:
        """None if the work runs in this process."""
        return None

    def shares(self, paths: Sequence[PathLike]) -> bool:
        """Whether the work runs in other processes, which can read these files for themselves."""
        return False

    @abstractmethod
    def put(self, value: object) -> Kept:
        """Keep a value from this process."""

    @abstractmethod
    def keep(self, work: Callable[..., object], items: Iterable[Item]) -> list[Kept]:
        """Keep what `work` gives for each item."""

    @abstractmethod
    def map(self, work: Callable[..., Iterable[Result]], items: Iterable[Item]) -> Iterator[Result]:
        """All that `work` gives for each item, in order. Only a few items are under way at a time."""

    @abstractmethod
    def sum(
        self,
        work: Callable[..., Result],
        items: Sequence[Item],
        add: Callable[[Result, Result], Result],
        label: str = "",
    ) -> Result:
        """What `work` gives for the items, added up. `add` must be associative, and gets them in order."""


class LocalExecutor(Executor):
    """It takes one item at a time, on all the threads. What it keeps goes to disk when memory is short."""

    is_local = True

    def __init__(self, workers: Workers) -> None:
        self.workers, self._store = workers, SpillStore(STORED_SHARE * workers.memory)

    def put(self, value: object) -> Kept:
        return Kept(self._store.put(value))

    def keep(self, work: Callable[..., object], items: Iterable[Item]) -> list[Kept]:
        return [self.put(self._run(work, item)) for item in items]

    def map(self, work: Callable[..., Iterable[Result]], items: Iterable[Item]) -> Iterator[Result]:
        return (result for item in items for result in self._run(work, item))

    def sum(
        self,
        work: Callable[..., Result],
        items: Sequence[Item],
        add: Callable[[Result, Result], Result],
        label: str = "",
    ) -> Result:
        remaining = self.workers.showing(items, len(items), label)
        total = self._run(work, next(remaining))
        for item in remaining:  # `reduce` would hold on to the total before as well.
            total = add(total, self._run(work, item))
        return total

    def _run(self, work: Callable[..., Result], item: Item) -> Result:
        if any(isinstance(each, Kept) for each in item):
            return_freed_memory()
        return work(self.workers, *(each.handle() if isinstance(each, Kept) else each for each in item))
