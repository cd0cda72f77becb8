"""The first reading of a training text: its words are counted, and an executor keeps its chunks."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fstalign.data.bitext import batch_starts
from fstalign.data.corpus import (
    Corpus,
    CountedSide,
    Origin,
    Side,
    consecutive_pairs,
    joined,
    origin_of,
    sides_of,
)
from fstalign.data.executor import Executor, Item, Kept
from fstalign.data.extents import Chunk, Extent, corpus_in
from fstalign.data.inputs import CorpusReader
from fstalign.data.memory import chunk_scale
from fstalign.data.screening import screened, warn_of_lines
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array
from fstalign.support.workers import Workers, split_by_cost


class ShardPlan(NamedTuple):
    """A shard is whole batches, so it may start and end inside chunks."""

    skipped: int
    """The pairs of its first chunk that come before it."""
    pairs: int
    first_batch: int
    batch_starts: Array
    """Counted in its usable pairs."""

    def cut_from(self, chunks: Iterable[Chunk]) -> Corpus:
        parts, start, stop = [], self.skipped, self.skipped + self.pairs
        for corpus in map(corpus_in, chunks):
            parts.append(consecutive_pairs(corpus, range(len(corpus))[max(start, 0) : stop]))
            start, stop = start - len(corpus), stop - len(corpus)
        return joined(parts)


class _ChunkSurvey(NamedTuple):
    """What this process needs to know of a chunk."""

    name: str
    origin: Origin
    words: list[list[str]]
    counts: list[Array]
    """For each side, how often each word occurs in the usable pairs."""
    longest: list[int]
    cells: Array
    """Of each pair, or 0 if it is not usable."""
    warnings: dict[str, Array]


def _survey(workers: Workers, chunk: Chunk) -> list[_ChunkSurvey]:
    corpus = corpus_in(chunk)
    (usable, warnings), sides, origin = screened(corpus), sides_of(corpus), origin_of(corpus)
    counts = [
        side.frequencies
        if usable.all()
        else np.bincount(side.tokens[np.repeat(usable, side.lengths)], minlength=len(side.words))
        for side in sides
    ]
    cells = (sides[0].lengths * sides[1].lengths * usable).astype(np.int32)
    bare = Origin(origin.first, origin.unit, origin.tokenization)
    longest = [int(side.lengths[usable].max(initial=0)) for side in sides]
    return [_ChunkSurvey(corpus.name, bare, [side.words for side in sides], counts, longest, cells, warnings)]


class _WordCounter:
    """Words are numbered as they first appear, as if the corpus had been read whole."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = defaultdict(itertools.count().__next__)
        self._counts, self._longest = np.zeros(0, np.int64), 0

    def add(self, words: list[str], counts: Array, longest: int) -> None:
        self._longest = max(self._longest, longest)
        numbers = np.fromiter(map(self._numbers.__getitem__, words), np.int64, len(words))
        if len(self._counts) < len(self._numbers):
            self._counts = np.pad(self._counts, (0, len(self._numbers)))
        self._counts[numbers] += counts

    def side(self) -> CountedSide:
        is_used = self._counts > 0
        words = list(itertools.compress(self._numbers, is_used))
        return CountedSide.of(words, self._counts[is_used], self._longest)


class CorpusSurvey:
    """Making one reads the corpus through. `pairs`, `cells` and `sides` count only the usable pairs."""

    def __init__(self, reader: CorpusReader, executor: Executor) -> None:
        self._executor, self.name, self.origin, self.pairs, self.cells = executor, "", Origin(), 0, 0
        self._chunks: list[Kept | Chunk] = []
        self._chunk_starts, self._warnings = [0], defaultdict[str, list[Array]](list)
        chunks = reader.chunks_for(executor, chunk_scale(executor.workers.memory) if executor.is_local else 1)
        # For each batch, the pairs, the usable pairs and the cells before it.
        edges, counters, last_start = [np.zeros((0, 3), np.int64)], (_WordCounter(), _WordCounter()), None
        for survey in executor.map(_survey, map(self._stored, chunks)):
            if not len(self):
                self.name, self.origin = survey.name, survey.origin
            for side, counter in enumerate(counters):
                counter.add(survey.words[side], survey.counts[side], survey.longest[side])
            for description, lines in survey.warnings.items():
                self._warnings[description].append(lines)
            places = np.flatnonzero(survey.cells)
            starts = self.cells + starts_from(survey.cells[places])
            firsts = batch_starts(starts[:-1], last_start)
            edges.append(np.column_stack([len(self) + places[firsts], self.pairs + firsts, starts[firsts]]))
            last_start = int(starts[-2]) if len(places) else last_start
            self.pairs, self.cells = self.pairs + len(places), int(starts[-1])
            self._chunk_starts.append(len(self) + len(survey.cells))
        self._edges = np.concatenate([*edges, [[len(self), self.pairs, self.cells]]])
        self._edges[0, 0] = 0
        self.sides: tuple[Side, Side] = counters[0].side(), counters[1].side()

    def _stored(self, chunk: Chunk) -> Item:
        if isinstance(chunk, Extent):  # It is read again when it is needed, and warns only this once.
            self._chunks.append(replace(chunk, is_quiet=True))
            return (chunk,)
        is_resident = self._executor.is_local and not self._chunks  # Most texts are this one chunk.
        self._chunks.append(chunk if is_resident else self._executor.put(chunk))
        return (self._chunks[-1],)

    def __len__(self) -> int:
        return self._chunk_starts[-1]

    @property
    def batch_count(self) -> int:
        return len(self._edges) - 1

    def whole(self) -> Corpus:
        """All the chunks, brought to this process and joined."""
        return joined(list(self._executor.map(lambda workers, chunk: [corpus_in(chunk)], zip(self._chunks))))

    def gathered(self) -> Corpus:
        """The whole corpus, which this process from now on holds in place of its chunks."""
        corpus = self.whole()
        self._chunks, self._chunk_starts = [corpus], [0, len(corpus)]
        return corpus

    def warn_of_unusable_pairs(self) -> None:
        for description, lines in self._warnings.items():
            warn_of_lines(self.name, self.origin.unit, np.concatenate(lines), description)

    def shards(self, count: int) -> list[Item]:
        """At most so many shards of about equal size. Each is a plan, and then the chunks that it cuts."""
        return list(map(self._shard, split_by_cost(self._edges[:, 2], math.ceil(self.cells / count))))

    def _shard(self, batches: range) -> Item:
        edges = self._edges[batches.start : batches.stop + 1]
        start, stop = edges[[0, -1], 0].tolist()
        first, last = (np.searchsorted(self._chunk_starts, [start, stop - 1], "right") - 1).tolist()
        skipped = start - self._chunk_starts[first]
        plan = ShardPlan(skipped, stop - start, batches.start, edges[:, 1] - edges[0, 1])
        return plan, *self._chunks[first : last + 1]
