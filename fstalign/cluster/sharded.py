"""A bitext whose shards stay on the workers from the first pass to the last link."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

from fstalign.cluster.parcels import call
from fstalign.cluster.shard import Shard, expect_on, indexed, map_trellises_on, word_pairs_of
from fstalign.cluster.sums import add_pairs, add_sums, place_counts
from fstalign.inference.trellis import Engine, Trellis
from fstalign.lexicon.bitext import Bitext
from fstalign.lexicon.counts import LinkCounts
from fstalign.lexicon.index import Cells, WordPairs
from fstalign.models.base import Model
from fstalign.models.lexical import LexicalModel
from fstalign.training.em import Tally
from fstalign.training.remote import RemoteBitext

if TYPE_CHECKING:
    from fstalign.cluster.tasks import Tasks

Result = TypeVar("Result")

# Each shard looks up its own weights in every pass, so few large ones cost least. No result depends on this.
_MOST_CELLS_A_SHARD = 1 << 28


class ShardedBitext(RemoteBitext):
    def __init__(self, bitext: Bitext, tasks: "Tasks") -> None:
        self.source, self.target, self.workers = bitext.source, bitext.target, bitext.workers
        self.index_check, self._tasks = bitext.index_check, tasks
        self._vocabularies = tasks.share(bitext.vocabularies)
        threads, cells = tasks.threads(), int(self.source.text.lengths @ self.target.text.lengths)
        each = math.ceil(cells / _MOST_CELLS_A_SHARD / len(threads))
        count = min(each * len(threads), len(self.runs))
        edges = [len(self.runs) * number // count for number in range(count + 1)]
        self._shards = [
            tasks.submit(indexed, Shard.of(self, self.runs[first:stop]), self._vocabularies, near=worker)
            for (first, stop), worker in zip(itertools.pairwise(edges), itertools.cycle(threads))
        ]

    @cached_property
    def word_pairs(self) -> WordPairs:
        found = (self._tasks.submit(word_pairs_of, shard, self._vocabularies) for shard in self._shards)
        word_pairs = WordPairs(*self._tasks.summed(add_pairs, found))
        if self.index_check:
            self.index_check(len(word_pairs.targets), 1)
        return word_pairs

    def build_index(self) -> None:
        _ = self.word_pairs

    def cells(self, pairs: range) -> Cells:
        raise NotImplementedError("the cells are on the workers")

    def expect(self, models: Mapping[str, LexicalModel], engine: Engine, agreement: bool) -> dict[str, Tally]:
        sums = self._tasks.summed(add_sums, self._on_shards(partial(expect_on, models, engine, agreement)))
        links = [LinkCounts(self) for _ in sums.links]
        for found, own in zip(sums.links, links, strict=True):
            place_counts(found, self.word_pairs, own.fixed_point)
        tallies = map(Tally, itertools.cycle(links), sums.null, sums.statistics, sums.log_likelihood)
        return dict(zip(models, tallies, strict=True))

    def map_trellises(
        self, models: Mapping[str, Model], work: Callable[[dict[str, Trellis]], Result]
    ) -> Iterator[Result]:
        by_shard = self._tasks.in_order(self._on_shards(partial(map_trellises_on, models, work)))
        return self.workers.showing(itertools.chain.from_iterable(by_shard), len(self.runs), "aligning")

    def _on_shards(self, work: Callable[..., Any]) -> Iterator[Any]:
        shared = self._tasks.share(work)
        return (self._tasks.submit(call, shared, shard, self._vocabularies) for shard in self._shards)
