"""A run of whole batches, and what a worker does with it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fstalign.cluster.parcels import Parcel
from fstalign.cluster.sums import PairCounts, Sums
from fstalign.corpus.corpus import Side
from fstalign.inference.trellis import Engine, Trellis
from fstalign.lexicon.bitext import Batch, Bitext, KnownSide, View
from fstalign.models.base import Model
from fstalign.models.lexical import LexicalModel
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array
from fstalign.support.workers import Workers
from fstalign.training.em import expect

_BYTES_A_CELL = 4  # roughly, with its share of the word pairs


class Text(NamedTuple):
    """One side of a shard, in the word numbers of the whole corpus, which has `words` of them."""

    tokens: Array
    starts: Array
    words: int


@dataclass(eq=False)
class Shard:
    """It travels as its text alone, and is indexed again where it arrives."""

    source: Text
    target: Text
    runs: list[range]
    _bitext: Bitext | None = field(default=None, init=False)

    @classmethod
    def of(cls, bitext: Bitext, runs: list[range]) -> "Shard":
        first, stop = runs[0].start, runs[-1].stop
        source, target = (
            Text(
                side.tokens_in(range(first, stop)),
                side.starts[first : stop + 1] - side.starts[first],
                len(side.words),
            )
            for side in (bitext.source.text, bitext.target.text)
        )
        return cls(source, target, [range(run.start - first, run.stop - first) for run in runs])

    def __reduce__(self) -> tuple[Any, ...]:
        return Shard, (self.source, self.target, self.runs)

    def __sizeof__(self) -> int:
        """Dask weighs this against moving it."""
        return _BYTES_A_CELL * int(np.diff(self.source.starts) @ np.diff(self.target.starts))

    def bitext(self, vocabularies: Parcel) -> Bitext:
        """It numbers only its own words, and its sides' `keys` are their numbers in the corpus."""
        if self._bitext is None:
            sides = []
            for text, vocabulary in zip((self.source, self.target), vocabularies.open(), strict=True):
                whole = Side(vocabulary.words, text.tokens, text.starts)
                sides.append(KnownSide(whole.select(np.arange(len(whole.lengths))), vocabulary))
            bitext = Bitext.of_sides(sides[0], sides[1], Workers())  # Dask's threads take a shard each
            bitext.runs = self.runs  # float sums are taken batch by batch, so the cuts must not move
            bitext.build_index()
            self._bitext = bitext
        return self._bitext


def indexed(shard: Shard, vocabularies: Parcel) -> Shard:
    own = Shard(shard.source, shard.target, shard.runs)  # the task keeps its argument, which must stay light
    own.bitext(vocabularies)
    return own


def word_pairs_of(shard: Shard, vocabularies: Parcel) -> PairCounts:
    bitext = shard.bitext(vocabularies)
    return _keyed(bitext.word_pairs.sentences, bitext, shard.source.words)


def expect_on(
    models: Mapping[str, LexicalModel], engine: Engine, agreement: bool, shard: Shard, vocabularies: Parcel
) -> Sums:
    bitext = shard.bitext(vocabularies)
    tallies, sums = expect(models, bitext, engine, agreement, rounds_sums=True), Sums([], [], [], [])
    for direction, tally in tallies.items():
        if not (agreement and sums.links):
            sums.links.append(_keyed(tally.links.fixed_point, bitext, shard.source.words))
        view = View(bitext, direction)
        null = np.zeros((shard.source if view.is_reverse else shard.target).words, np.int64)
        null[view.generated.keys()] = tally.null
        sums.null.append(null)
        sums.statistics.append(tally.statistics)
        sums.log_likelihood.append(tally.log_likelihood)
    return sums


def map_trellises_on(
    models: Mapping[str, Model], work: Callable[[dict[str, Trellis]], Any], shard: Shard, vocabularies: Parcel
) -> list[Any]:
    bitext = shard.bitext(vocabularies)
    fillers = {name: model.filler(View(bitext, name)) for name, model in models.items()}
    return [
        work({name: fill(Batch(View(bitext, name), pairs)) for name, fill in fillers.items()})
        for pairs in bitext.runs
    ]


def _keyed(counts: Array, bitext: Bitext, source_words: int) -> PairCounts:
    """The counts that are not zero. A shard's words are in the corpus's order, so its rows are too."""
    kept, lengths = np.flatnonzero(counts), np.zeros(source_words, np.int64)
    lengths[bitext.source.keys()] = np.diff(np.searchsorted(kept, bitext.word_pairs.starts))
    targets = bitext.target.keys()[bitext.word_pairs.targets[kept]]
    return PairCounts(starts_from(lengths), targets, counts[kept])
