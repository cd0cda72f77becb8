"""Cutting a user's corpus into shards, and indexing each for a trained model."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fstalign.data.bitext import Bitext
from fstalign.data.corpus import Corpus, Side, consecutive_pairs, sides_of
from fstalign.data.evidence import checked_matrix
from fstalign.data.executor import Executor, Item, LocalExecutor, Result
from fstalign.data.extents import Chunk, Extent
from fstalign.data.known_links import Masks
from fstalign.data.languages import warn_if_swapped
from fstalign.data.screening import usable_pairs, usable_sides
from fstalign.data.sides import KnownSide, known_sides
from fstalign.fst.trellis import Trellises
from fstalign.models.base import Model, trellis_filler
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array
from fstalign.support.workers import Workers, split_by_cost
from fstalign.training.evidence import gather_evidence, users_matrices
from fstalign.training.trained import Trained

_CELLS_A_SHARD = 1 << 24  # A trained model indexes new text a shard at a time, which bounds its memory.
_BYTES_AT_REST, _BYTES_A_CELL = 180e6, 12
_CELLS_TO_ENCODE = 1 << 21  # An encoder is so slow that a cluster must share out even a small text.
_PAIRS_JUDGED = 200  # The first pairs show whether a text's sides are swapped.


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

    @property
    def pairs_read(self) -> int:
        return len(self.corpus)

    def masked(self, masks: Masks) -> "Shard":
        """The shard under the masks of its usable pairs."""
        return replace(self, bitext=self.bitext and self.bitext.masked(masks))

    def map_batches(
        self, models: Mapping[str, Model], work: Callable[[Trellises], Result]
    ) -> Iterator[tuple[range, Result]]:
        """Each batch's pairs in `bitext`, with what `work` gives for its trellises."""
        if self.bitext is None:
            return iter(())
        fill, batches = trellis_filler(models, self.bitext), self.bitext.batches
        results = self.bitext.workers.map(lambda pairs: work(fill(pairs)), batches, "aligning")
        return zip(batches, results, strict=True)

    def map_pairs(
        self, models: Mapping[str, Model], work: Callable[[Trellises], Iterable[Result]], missing: Result
    ) -> Iterator[Result]:
        """`work` gives a result for each pair of a batch. A pair that cannot be aligned gets `missing`."""
        found = (each for _, results in self.map_batches(models, work) for each in results)
        return (next(found) if is_usable else missing for is_usable in self.usable.tolist())


def map_shards(
    executor: Executor,
    trained: Trained,
    chunks: Iterable[Chunk],
    work: Callable[[Shard], Iterable[Result]],
    evidence: Sequence[Any] | None = None,
) -> Iterator[Result]:
    """All that `work` gives for each shard of the chunks, in order. `evidence` goes with a lone chunk."""
    spare = max(executor.workers.memory - _BYTES_AT_REST, 0)
    cells = int(min(_CELLS_A_SHARD, max(spare / _BYTES_A_CELL, 1 << 20)))
    if trained.recipe.encoder.name:  # Its rounding can depend on the cuts, so memory must not move them.
        cells = min(_CELLS_A_SHARD, _CELLS_TO_ENCODE)

    def cut(chunk: Corpus) -> Iterator[Item]:
        usable = usable_pairs(chunk)
        for pairs in _shard_ranges(chunk, trained, usable, cells):
            own = usable[pairs.start : pairs.stop]
            matrices = users_matrices(chunk, evidence, np.flatnonzero(own) + pairs.start)
            yield consecutive_pairs(chunk, pairs), own, matrices

    def on_shard(
        workers: Workers, corpus: Corpus, usable: Array, matrices: Iterable[Array] | None
    ) -> Iterable[Result]:
        if not usable.any():
            return work(Shard(corpus, usable, None))
        bitext = bitext_for(trained, usable_sides(corpus, usable), matrices, workers)
        return work(Shard(corpus, usable, bitext))

    def on_item(workers: Workers, *item: Any) -> Iterator[Result]:
        for shard in cut(item[0].read()) if isinstance(item[0], Extent) else [item]:
            yield from on_shard(workers, *shard)

    judged = _judging_sides(trained, chunks)
    items = (item for chunk in judged for item in ([(chunk,)] if isinstance(chunk, Extent) else cut(chunk)))
    return executor.map(on_item, items)


def _judging_sides(trained: Trained, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """The same chunks, with one warning if the first pairs' sides seem swapped."""
    unjudged = _PAIRS_JUDGED
    for chunk in chunks:
        if isinstance(chunk, Corpus) and (count := min(len(chunk), unjudged)):
            source, target = (side.select(np.arange(count)) for side in sides_of(chunk))
            is_swapped = warn_if_swapped(*_known(trained, (source, target)), chunk.name)
            unjudged = 0 if is_swapped else unjudged - count
        yield chunk


def local_shards(trained: Trained, corpus: Corpus, workers: Workers) -> Iterator[Shard]:
    """Each shard of a corpus in turn, indexed in this process."""
    return map_shards(LocalExecutor(workers), trained, [corpus], lambda shard: [shard])


def pair_trellises(
    trained: Trained,
    models: Mapping[str, Model],
    source: Sequence[str],
    target: Sequence[str],
    evidence: Any = None,
    masks: Masks | None = None,
) -> Trellises:
    """The trellises of one usable pair, without the cost of a corpus and its shards."""
    left, right = (
        Side(list(tokens), np.arange(len(tokens), dtype=np.uint32), np.array([0, len(tokens)]))
        for tokens in (source, target)
    )
    own = None if evidence is None else [checked_matrix(evidence, (len(source), len(target)), "evidence")]
    bitext = bitext_for(trained, (left, right), own, Workers())
    warn_if_swapped(bitext.source, bitext.target, "the pair")
    return trellis_filler(models, bitext.masked(masks) if masks else bitext)(range(1))


def _shard_ranges(corpus: Corpus, trained: Trained, usable: Array, most_cells: int) -> list[range]:
    (source, target), model = sides_of(corpus), next(iter(trained.models.values()))
    cells = np.maximum(
        model.columns_for(source.lengths) * target.lengths, model.columns_for(target.lengths) * source.lengths
    )
    return split_by_cost(starts_from(cells * usable), most_cells)


def bitext_for(
    trained: Trained, written: tuple[Side, Side], matrices: Iterable[Array] | None, workers: Workers
) -> Bitext:
    sides = _known(trained, written)
    if trained.glossary:
        terms = trained.glossary.factors(sides[0].text, sides[1].text)
        matrices = terms if matrices is None else map(operator.mul, terms, matrices)
    evidence = gather_evidence(trained.recipe.encoder, written, matrices, workers)
    return Bitext(*sides, workers, evidence=evidence)


def _known(trained: Trained, written: tuple[Side, Side]) -> tuple[KnownSide, KnownSide]:
    return known_sides(written, trained.recipe.text, trained.vocabularies)
