"""What a trained model says of a shard's pairs: their links, how sure each is, and how well they match."""

import copy
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from fstalign.data.corpus import Corpus, offsets_in, origin_of, sides_of, texts_of
from fstalign.data.executor import Result
from fstalign.data.indexed import IndexedCorpus, Shard
from fstalign.data.languages import language_penalties
from fstalign.decoding.decoder import Decoder
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.records import AlignedPair
from fstalign.formats.links.table import LinkTable
from fstalign.formats.links.writers import WRITERS, character_line, in_words
from fstalign.fst.trellis import Trellises
from fstalign.models.base import Model, trellis_filler
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array

if TYPE_CHECKING:
    from fstalign.decoding.constrained import Constraints

_PAIRS_A_WRITE = 256
_Answer = tuple[Alignment, list[float], Sequence[float]]


@dataclass(frozen=True)
class Aligning:
    """`models` holds the directions that were asked for."""

    models: Mapping[str, Model]
    decoder: Decoder
    constraints: "Constraints | None" = None
    positions: str = "tokens"

    def map(
        self, question: Callable[["Aligning", Shard], Iterable[Result]], corpus: IndexedCorpus
    ) -> Iterator[Result]:
        """What one of the methods below gives for a whole corpus. One warning speaks for all its shards."""
        answers = corpus.map(partial(question, self))
        return self.constraints.warning_after(answers) if self.constraints else answers

    def map_batches(
        self, shard: Shard, work: Callable[[Trellises], Result]
    ) -> Iterator[tuple[range, Result]]:
        """Each batch's pairs in the shard's bitext, with what `work` gives for its trellises."""
        if shard.bitext is None:
            return iter(())
        fill, batches = trellis_filler(self.models, shard.bitext), shard.bitext.batches
        return zip(
            batches,
            shard.bitext.workers.map(lambda pairs: work(fill(pairs)), batches, "aligning"),
            strict=True,
        )

    def map_pairs(
        self, shard: Shard, work: Callable[[Trellises], Iterable[Result]], missing: Result
    ) -> Iterator[Result]:
        """`work` gives a result for each pair of a batch. A pair that cannot be aligned gets `missing`."""
        found = (each for _, results in self.map_batches(shard, work) for each in results)
        return (next(found) if is_usable else missing for is_usable in shard.usable.tolist())

    def link_tables(self, shard: Shard) -> Iterator[LinkTable]:
        """The links a batch at a time. A pair that cannot be aligned keeps its place, with none."""
        if shard.bitext is None:
            yield LinkTable.of([Alignment()] * len(shard.corpus))
        for pairs, table in self._decoded_batches(shard):
            yield table if len(shard.numbers) == len(shard.corpus) else _with_gaps(table, pairs, shard)

    def alignments(self, shard: Shard) -> Iterator[Alignment]:
        if self._counts_words(shard):
            return (pair.links for pair in self._bare_records(shard))
        return self._token_links(shard)

    def scores(self, shard: Shard) -> Iterator[float]:
        """Each pair's log total per word, averaged over the directions."""

        def mean_scores(trellises: Trellises) -> list[float]:
            by_direction = [self.decoder.engine.sweep(trellis).scores for trellis in trellises.values()]
            return (np.mean(by_direction, axis=0) - _penalties(trellises)).tolist()

        return self.map_pairs(shard, mean_scores, -math.inf)

    def posteriors(self, shard: Shard) -> Iterator[Array]:
        """Each pair's source by target matrix. A pair that cannot be aligned gets zeros."""
        shard = self.constraints.masked(shard) if self.constraints else shard
        found = self.map_pairs(shard, partial(self._batch_posteriors, shard), np.zeros(()))
        shapes = zip(*(side.lengths.tolist() for side in sides_of(shard.corpus)), strict=True)
        for matrix, shape in zip(found, shapes, strict=True):
            yield matrix if matrix.ndim else np.broadcast_to(matrix, shape)  # A view takes no memory.

    def tempered_posteriors(self, shard: Shard, share: float) -> Iterator[Array]:
        """The posteriors, with this share of them taken from the lattices without their evidence."""
        if not share or shard.bitext is None:
            return self.posteriors(shard)
        bare = copy.copy(shard.bitext)
        bare.evidence = None
        both = zip(
            self.posteriors(shard), self.posteriors(replace(shard, bitext=bare)), shard.usable, strict=True
        )
        return (found + share * (other - found) if is_usable else found for found, other, is_usable in both)

    def records(self, shard: Shard) -> Iterator[AlignedPair]:
        """Tokens whose own text is not known get their offsets in the text that joins them with spaces."""
        return map(_with_offsets, self._records(shard))

    def written(self, shard: Shard, format: str, with_scores: bool) -> Iterator[bytes]:
        """The links in one of the formats of `WRITERS`, many pairs at a time."""
        if format == "pharaoh" and self.positions == "characters":
            return _in_blocks(character_line(_with_offsets(pair)) for pair in self._bare_records(shard))
        if format == "pharaoh" and self._counts_words(shard):
            return _in_blocks(f"{links}\n" for links in self.alignments(shard))
        if format == "pharaoh":  # It needs no words or probabilities, and has a compiled writer.
            return (table.pharaoh() for table in self.link_tables(shard))
        return _in_blocks(
            WRITERS[format](pair if with_scores else replace(pair, scores=None), number)
            for number, pair in enumerate(self._records(shard), origin_of(shard.corpus).first)
        )

    def _decoded_batches(self, shard: Shard) -> Iterator[tuple[range, LinkTable]]:
        if not self.constraints:
            return self.map_batches(shard, self.decoder.decode)
        choose = partial(self.constraints.choose_links, shard := self.constraints.masked(shard), self.decoder)
        return self.map_batches(
            shard, lambda trellises: choose(trellises, self.decoder.link_scores(trellises))
        )

    def _batch_posteriors(self, shard: Shard, trellises: Trellises) -> list[Array]:
        decoder, posteriors, unmet = self.decoder, self.decoder.posteriors(trellises), None
        if self.constraints:
            unmet = self.constraints.restrict(shard, decoder, trellises, posteriors, best=False)
            decoder = self.constraints.decoder_under(decoder)
        directions = []
        for name, grids in decoder.corrected(trellises, posteriors).items():
            by_generated = (grids.matrix(pair)[:, 1:] for pair in range(len(grids.rows)))
            directions.append(
                [each if trellises[name].batch.view.is_reverse else each.T for each in by_generated]
            )
        means = [
            np.minimum(np.mean(each, axis=0), 1).astype(np.float64) for each in zip(*directions, strict=True)
        ]
        return means if unmet is None else list(map(np.multiply, means, ~unmet))

    def _counts_words(self, shard: Shard) -> bool:
        """A corpus that kept no text was split at white space, so its tokens are its words."""
        return self.positions == "words" and origin_of(shard.corpus).texts is not None

    def _token_links(self, shard: Shard) -> Iterator[Alignment]:
        return (links for table in self.link_tables(shard) for links in table.alignments())

    def _bare_records(self, shard: Shard) -> Iterator[AlignedPair]:
        """Records without probabilities and scores, which are quicker to make."""
        for number, links in enumerate(self._token_links(shard)):
            yield self._record(shard.corpus, number, links)

    def _records(self, shard: Shard) -> Iterator[AlignedPair]:
        """Constraints choose the links, but the probabilities and scores are those of the free lattices."""
        tables = dict(self._decoded_batches(shard)) if self.constraints else {}

        def answers(trellises: Trellises) -> Iterator[_Answer]:
            decoded = self.decoder.decoded(trellises, tables.get(next(iter(trellises.values())).batch.pairs))
            probabilities = np.split(self.decoder.probabilities(decoded), decoded.table.starts[1:-1])
            penalties = _penalties(trellises)
            scores = zip(*((each - penalties).tolist() for each in decoded.scores.values()), strict=True)
            return zip(decoded.table.alignments(), map(np.ndarray.tolist, probabilities), scores, strict=True)

        missing: _Answer = Alignment(), [], [-math.inf] * len(self.models)
        for number, (links, probabilities, scores) in enumerate(self.map_pairs(shard, answers, missing)):
            by_direction = dict(zip(self.models, scores, strict=True))
            yield self._record(shard.corpus, number, links, list(probabilities), by_direction)

    def _record(
        self,
        corpus: Corpus,
        number: int,
        links: Alignment,
        probabilities: list[float] | None = None,
        scores: dict[str, float] | None = None,
    ) -> AlignedPair:
        tokens, texts = corpus[number], texts_of(corpus, number)
        pair = AlignedPair(*tokens, links, probabilities, texts and offsets_in(texts, tokens), scores)
        if self.positions != "words" or texts is None:
            return pair
        source, target = (
            own if text is None else text.split() for text, own in zip(texts, tokens, strict=True)
        )
        return in_words(pair, (source, target), offsets_in(texts, (source, target)))


def _with_offsets(pair: AlignedPair) -> AlignedPair:
    return (
        pair if pair.offsets else replace(pair, offsets=offsets_in((None, None), (pair.source, pair.target)))
    )


def _in_blocks(lines: Iterator[str]) -> Iterator[bytes]:
    return iter(lambda: "".join(itertools.islice(lines, _PAIRS_A_WRITE)).encode(), b"")


def _penalties(trellises: Trellises) -> Array:
    batch = next(iter(trellises.values())).batch
    return language_penalties(batch.view.bitext, batch.pairs)


def _with_gaps(table: LinkTable, pairs: range, shard: Shard) -> LinkTable:
    """A batch's table with an empty row for each unusable pair from its start to the next batch's."""
    first = shard.numbers[pairs.start] if pairs.start else 0
    stop = shard.numbers[pairs.stop] if pairs.stop < len(shard.numbers) else len(shard.corpus)
    lengths = np.zeros(stop - first, np.int64)
    lengths[shard.numbers[pairs.start : pairs.stop] - first] = np.diff(table.starts)
    return LinkTable(starts_from(lengths), table.links)
