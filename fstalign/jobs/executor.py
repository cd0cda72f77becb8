"""Where a job runs. Training and aligning are maps over shards, and an executor runs those maps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

from fstalign.bitext.bitext import Bitext
from fstalign.lexicon.counts import EStep, ExpectedCounts
from fstalign.support.workers import Workers
from fstalign.trained.recipe import Recipe

Item = TypeVar("Item")
Result = TypeVar("Result")


class ShardedText(Protocol):
    """A bitext cut into shards of whole batches, each of which stays where it was indexed."""

    @property
    def bitext(self) -> Bitext:
        """The whole text, with the word pairs that the M-step estimates."""

    def map(self, work: Callable[[Bitext], Iterable[Result]]) -> Iterator[Result]:
        """All that `work` gives for each shard, in order. It gives one result for each batch."""

    def sum(self, e_step: EStep) -> dict[str, ExpectedCounts]:
        """The counts of all the shards, added up."""


class Executor(ABC):
    """No executor changes a result. A function that it is given may travel, with all that it refers to."""

    workers: Workers
    """This process's threads."""

    def check(self, recipe: Recipe, **inputs: object) -> None:  # noqa: B027 (most jobs need no check)
        """Refuse a recipe that this executor cannot run, or one of the named inputs if it is given."""

    @abstractmethod
    def shard(self, bitext: Bitext) -> ShardedText:
        """Lay out a text that many passes will sweep."""

    @abstractmethod
    def map(
        self, work: Callable[[Item, Workers], Iterable[Result]], items: Iterable[Item]
    ) -> Iterator[Result]:
        """All that `work` gives for each item, in order. Only a few items are under way at a time."""


@dataclass(frozen=True)
class WholeText:
    """A bitext in this process. It is one shard, whose batches the threads share."""

    bitext: Bitext

    def map(self, work: Callable[[Bitext], Iterable[Result]]) -> Iterator[Result]:
        return iter(work(self.bitext))

    def sum(self, e_step: EStep) -> dict[str, ExpectedCounts]:
        return e_step(self.bitext)


@dataclass
class LocalExecutor(Executor):
    workers: Workers

    def shard(self, bitext: Bitext) -> WholeText:
        return WholeText(bitext)

    def map(
        self, work: Callable[[Item, Workers], Iterable[Result]], items: Iterable[Item]
    ) -> Iterator[Result]:
        return (result for item in items for result in work(item, self.workers))
