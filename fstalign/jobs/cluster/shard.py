"""A shard of whole batches, and what a worker does with it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fstalign.bitext.bitext import Bitext, View
from fstalign.bitext.sides import KnownSide
from fstalign.corpus.corpus import Side
from fstalign.jobs.cluster.broadcast import Broadcast
from fstalign.jobs.cluster.sums import Sums
from fstalign.lexicon.counts import EStep
from fstalign.lexicon.table import Table
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array
from fstalign.support.workers import Workers

_BYTES_A_CELL = 4  # roughly, with its share of the word pairs


class ShardSide(NamedTuple):
    """One side of a shard, in the word numbers of the whole corpus, which has `words` of them."""

    tokens: Array
    starts: Array
    words: int


@dataclass(eq=False)
class WorkerShard:
    """It travels as its text alone, and is indexed again where it arrives."""

    source: ShardSide
    target: ShardSide
    batches: list[range]
    first_batch: int
    _bitext: Bitext | None = field(default=None, init=False)

    @classmethod
    def of(cls, bitext: Bitext, batches: list[range]) -> "WorkerShard":
        first, stop = batches[0].start, batches[-1].stop
        source, target = (
            ShardSide(
                side.tokens_in(range(first, stop)),
                side.starts[first : stop + 1] - side.starts[first],
                len(side.words),
            )
            for side in (bitext.source.text, bitext.target.text)
        )
        own = [range(each.start - first, each.stop - first) for each in batches]
        return cls(source, target, own, bitext.batches.index(batches[0]))

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerShard, (self.source, self.target, self.batches, self.first_batch)

    def __sizeof__(self) -> int:
        """Dask weighs this against moving it."""
        return _BYTES_A_CELL * int(np.diff(self.source.starts) @ np.diff(self.target.starts))

    def bitext(self, vocabularies: Broadcast) -> Bitext:
        """It numbers only its own words, and its sides' `keys` are their numbers in the corpus."""
        if self._bitext is None:
            sides = []
            for text, vocabulary in zip((self.source, self.target), vocabularies.open(), strict=True):
                whole = Side(vocabulary.words, text.tokens, text.starts)
                sides.append(KnownSide(whole.select(np.arange(len(whole.lengths))), vocabulary))
            # Dask's threads take a shard each.
            self._bitext = Bitext(
                sides[0], sides[1], Workers(), batches=self.batches, first_batch=self.first_batch
            )
            self._bitext.build_index()
        return self._bitext


def indexed(shard: WorkerShard, vocabularies: Broadcast) -> WorkerShard:
    own = replace(shard)  # The task keeps its argument, which must stay light.
    own.bitext(vocabularies)
    return own


def word_pairs_of(shard: WorkerShard, vocabularies: Broadcast) -> Table:
    bitext = shard.bitext(vocabularies)
    return _keyed(bitext.word_pairs.sentences, bitext, shard.source.words)


def count_on(e_step: EStep, shard: WorkerShard, vocabularies: Broadcast) -> Sums:
    bitext = shard.bitext(vocabularies)
    found = e_step(bitext)
    sums = Sums(list(found), [], [], [], [])
    for links in dict.fromkeys(counts.links for counts in found.values()):
        sums.links.append(_keyed(links.fixed_point, bitext, shard.source.words))
    for direction, counts in found.items():
        view = View(bitext, direction)
        null = np.zeros((shard.source if view.is_reverse else shard.target).words, np.int64)
        null[view.generated.keys()] = counts.null
        sums.null.append(null)
        sums.statistics.append(counts.statistics)
        sums.log_likelihood.append(counts.log_likelihood)
    return sums


def map_on(work: Callable[[Bitext], Iterable[Any]], shard: WorkerShard, vocabularies: Broadcast) -> list[Any]:
    return list(work(shard.bitext(vocabularies)))


def _keyed(counts: Array, bitext: Bitext, source_words: int) -> Table:
    """The counts that are not zero. A shard's words are in the corpus's order, so its rows are too."""
    kept, lengths = np.flatnonzero(counts), np.zeros(source_words, np.int64)
    lengths[bitext.source.keys()] = np.diff(np.searchsorted(kept, bitext.word_pairs.starts))
    targets = bitext.target.keys()[bitext.word_pairs.targets[kept]]
    return Table(starts_from(lengths), targets, counts[kept])
