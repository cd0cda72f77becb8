"""The indexed corpus: the one form in which training and aligning see a user's pairs.

It is one or more shards, which an executor maps over. A corpus that fits in memory is one resident shard.
A larger training text is indexed once into packed shards that the executor keeps. New text for a trained
model is indexed a shard at a time, as it is read.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from fstalign.data.bitext import Bitext
from fstalign.data.corpus import Corpus, Side, have_same_tokens
from fstalign.data.executor import Executor, Item, LocalExecutor, Result
from fstalign.data.extents import Chunk
from fstalign.data.index import Index
from fstalign.data.inputs import CorpusReader
from fstalign.data.known_links import Masks
from fstalign.data.normalising import TextOptions
from fstalign.data.screening import screened, usable_sides
from fstalign.data.sides import KnownSide, known_sides
from fstalign.data.spelling import Spellings
from fstalign.data.survey import CorpusSurvey, ShardPlan
from fstalign.data.vocabulary import Vocabulary
from fstalign.support.types import Array
from fstalign.support.workers import Workers

Vocabularies = tuple[Vocabulary, Vocabulary]


@dataclass(frozen=True)
class Shard:
    """Consecutive pairs of the user's input. `bitext` holds the usable ones, and is None without any."""

    corpus: Corpus
    usable: Array
    bitext: Bitext | None

    @cached_property
    def numbers(self) -> Array:
        """The place in `corpus` of each pair of `bitext`."""
        return np.flatnonzero(self.usable)

    def masked(self, masks: Masks) -> "Shard":
        """The shard under the masks of its usable pairs."""
        return replace(self, bitext=self.bitext and self.bitext.masked(masks))


@dataclass(frozen=True)
class IndexedCorpus:
    """`open_shards(workers, *item)` makes an item's shards, wherever the executor runs it."""

    executor: Executor
    items: Iterable[Item]
    open_shards: Callable[..., Iterable[Shard]]
    reader: CorpusReader | None = None
    """What it was made from, if it can be mapped again."""
    pairs: int = 0
    """How many pairs were read, if all have been."""
    resident: Shard | None = None

    @classmethod
    def of_shard(cls, shard: Shard, workers: Workers, reader: CorpusReader | None = None) -> "IndexedCorpus":
        return cls(LocalExecutor(workers), [()], lambda workers: [shard], reader, len(shard.corpus), shard)

    def map(self, work: Callable[[Shard], Iterable[Result]]) -> Iterator[Result]:
        """All that `work` gives for each shard, in order."""
        items, workers = self.items, self.executor.workers
        shown = workers.showing(items, len(items), "aligning") if isinstance(items, Sequence) else items
        return self.executor.map(partial(_work_on_shards, self.open_shards, work), shown)

    def shards(self) -> Iterator[Shard]:
        return self.map(lambda shard: [shard])

    def reused_for(self, reader: CorpusReader) -> "IndexedCorpus | None":
        """This index for the reader's pairs, if they are the pairs that it holds."""
        if self.reader and reader.gives_the_same_as(self.reader):
            return self
        if (
            self.resident
            and reader.corpus is not None
            and have_same_tokens(self.resident.corpus, reader.corpus)
        ):
            return self.of_shard(replace(self.resident, corpus=reader.corpus), self.executor.workers)
        return None


def _work_on_shards(
    open_shards: Callable[..., Iterable[Shard]], work: Callable[[Shard], Iterable[Result]], *arguments: Any
) -> Iterator[Result]:
    for shard in open_shards(*arguments):
        yield from work(shard)
        del shard  # The next one needs its memory.


class PackedShards:
    """The indexes of a training text's shards, which are built once and kept by the executor."""

    def __init__(
        self,
        survey: CorpusSurvey,
        count: int,
        executor: Executor,
        vocabularies: Vocabularies,
        options: TextOptions,
        with_spelling: bool,
    ) -> None:
        self._executor, self._vocabularies, self._texts = executor, vocabularies, survey.shards(count)
        shown = executor.workers.showing(self._texts, len(self._texts), "indexing")
        self._indexes = executor.keep(partial(_pack, vocabularies, options, with_spelling), shown)

    def map(self, work: Callable[[Bitext], Iterable[Result]]) -> Iterator[Result]:
        return self._executor.map(partial(_work_on_index, work, self._vocabularies), zip(self._indexes))

    def sum(
        self, work: Callable[[Bitext], Result], add: Callable[[Result, Result], Result], label: str = ""
    ) -> Result:
        on_index = partial(_work_on_index, work, self._vocabularies)
        return self._executor.sum(on_index, list(zip(self._indexes)), add, label)

    def with_text(self, reader: CorpusReader, pairs: int) -> IndexedCorpus:
        """Training needs only the indexes. Aligning also needs the pairs as they were written."""
        items = [(index, *text) for index, text in zip(self._indexes, self._texts, strict=True)]
        return IndexedCorpus(self._executor, items, partial(_unpack_shard, self._vocabularies), reader, pairs)


class _PackedSide(NamedTuple):
    text: Side
    keys: Array
    spellings: Spellings | None

    def unpacked(self, vocabulary: Vocabulary) -> KnownSide:
        side = KnownSide(self.text, vocabulary, keys=self.keys)
        if self.spellings:
            side.spellings = self.spellings
        return side


@dataclass(frozen=True, eq=False)
class _PackedBitext:
    """A shard's index in the form that is stored or sent: without the vocabularies that all shards share."""

    sides: tuple[_PackedSide, ...]
    batches: list[range]
    first_batch: int
    index: Index
    spelling: Array | None

    def unpacked(self, vocabularies: Vocabularies, workers: Workers) -> Bitext:
        source, target = map(_PackedSide.unpacked, self.sides, vocabularies)
        workers = replace(workers, show_progress=False)
        bitext = Bitext(source, target, workers, batches=self.batches, first_batch=self.first_batch)
        bitext.index = self.index
        if self.spelling is not None:
            bitext.spelling = self.spelling
        return bitext

    def __sizeof__(self) -> int:
        """Dask goes by this when it moves a shard, or puts it on disk."""
        cells = int(self.index.cell_starts[-1]) * self.index.partners.dtype.itemsize
        words = sum(side.text.tokens.nbytes + 100 * len(side.keys) for side in self.sides)
        return cells + words + 6 * len(self.index.word_pairs.targets)


def _pack(
    vocabularies: Vocabularies,
    options: TextOptions,
    with_spelling: bool,
    workers: Workers,
    plan: ShardPlan,
    *chunks: Chunk,
) -> _PackedBitext:
    corpus = plan.cut_from(chunks)
    source, target = known_sides(usable_sides(corpus, screened(corpus)[0]), options, vocabularies)
    batches = list(itertools.starmap(range, itertools.pairwise(plan.batch_starts.tolist())))
    unlimited = Workers(workers.threads)  # The shard's size was chosen so that all its cells fit.
    bitext = Bitext(source.in_order(), target, unlimited, batches=batches)
    sides = tuple(
        _PackedSide(side.text, side.keys(), side.spellings if with_spelling else None)
        for side in (bitext.source, bitext.target)
    )
    return _PackedBitext(
        sides, batches, plan.first_batch, bitext.index, bitext.spelling if with_spelling else None
    )


def _work_on_index(
    work: Callable[[Bitext], Result], vocabularies: Vocabularies, workers: Workers, index: _PackedBitext
) -> Result:
    return work(index.unpacked(vocabularies, workers))


def _unpack_shard(
    vocabularies: Vocabularies, workers: Workers, index: _PackedBitext, plan: ShardPlan, *chunks: Chunk
) -> list[Shard]:
    corpus = plan.cut_from(chunks)
    return [Shard(corpus, screened(corpus)[0], index.unpacked(vocabularies, workers))]
