"""What a trained model says of a shard's pairs: their links, how sure each is, and how well they match."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.data.corpus import Corpus, offsets_in, origin_of, sides_of, texts_of
from fstalign.data.executor import Result
from fstalign.data.languages import language_penalties
from fstalign.decoding.decoder import (
    Decoded,
    DecodeOptions,
    Decoder,
    choose_links,
    decode,
    link_probabilities,
)
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.records import AlignedPair
from fstalign.formats.links.table import LinkTable
from fstalign.formats.links.writers import WRITERS, character_line, in_words
from fstalign.fst.trellis import Engine, Trellises
from fstalign.models.base import Model
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array
from fstalign.training.shards import Shard

_PAIRS_A_WRITE = 256
_Answer = tuple[Alignment, list[float], dict[str, float]]


class Constraining(Protocol):
    def masked(self, shard: Shard) -> Shard:
        """The shard under the constraints that are masks."""

    def choose_links(
        self, shard: Shard, trellises: Trellises, scores: dict[str, Grids], options: DecodeOptions
    ) -> LinkTable:
        """Given that shard, a `Decoder` that obeys all the constraints."""

    def warning_after(self, results: Iterable[Result]) -> Iterator[Result]:
        """The same results, and then a warning of any pairs that could not obey."""


@dataclass(frozen=True)
class Aligning:
    """`models` holds the directions that were asked for."""

    models: Mapping[str, Model]
    options: DecodeOptions
    engine: Engine
    constraints: Constraining | None = None
    positions: str = "tokens"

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
        return shard.map_pairs(self.models, partial(mean_scores, engine=self.engine), -math.inf)

    def posteriors(self, shard: Shard) -> Iterator[Array]:
        """Each pair's source by target matrix. A pair that cannot be aligned gets zeros."""
        found = shard.map_pairs(
            self.models, partial(_batch_posteriors, options=self.options, engine=self.engine), np.zeros(())
        )
        shapes = zip(*(side.lengths.tolist() for side in sides_of(shard.corpus)), strict=True)
        # A view takes no memory, however long the pair is.
        return (
            own if own.ndim else np.broadcast_to(own, shape) for own, shape in zip(found, shapes, strict=True)
        )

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

    def whole_run(self, results: Iterator[Result]) -> Iterator[Result]:
        """The results of all the shards pass through this, so that one warning can speak for them all."""
        return self.constraints.warning_after(results) if self.constraints else results

    def _decoded_batches(self, shard: Shard) -> Iterator[tuple[range, LinkTable]]:
        work = partial(decode, options=self.options, engine=self.engine)
        if self.constraints:
            shard = self.constraints.masked(shard)
            work = partial(work, decoder=partial(self.constraints.choose_links, shard))
        return shard.map_batches(self.models, work)

    def _free_decoder(self, shard: Shard) -> Decoder:
        """For the trellises without masks, whose probabilities and scores a record gives."""
        if not self.constraints:
            return choose_links
        tables = dict(self._decoded_batches(shard))
        return lambda trellises, scores, options: tables[next(iter(trellises.values())).batch.pairs]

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
        work = partial(_answers, options=self.options, engine=self.engine, decoder=self._free_decoder(shard))
        missing: _Answer = Alignment(), [], dict.fromkeys(self.models, -math.inf)
        for number, (links, probabilities, scores) in enumerate(shard.map_pairs(self.models, work, missing)):
            yield self._record(shard.corpus, number, links, list(probabilities), dict(scores))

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


def mean_scores(trellises: Trellises, engine: Engine) -> list[float]:
    """Each pair's score, averaged over the directions."""
    by_direction = [engine.sweep(trellis).scores for trellis in trellises.values()]
    return (np.mean(by_direction, axis=0) - _penalties(trellises)).tolist()


def _penalties(trellises: Trellises) -> Array:
    batch = next(iter(trellises.values())).batch
    return language_penalties(batch.view.bitext, batch.pairs)


def mean_posteriors(trellises: Trellises, options: DecodeOptions, engine: Engine) -> Array:
    """A lone pair's source by target matrix of link probabilities."""
    return _batch_posteriors(trellises, options, engine)[0]


def _batch_posteriors(trellises: Trellises, options: DecodeOptions, engine: Engine) -> list[Array]:
    posteriors, directions = {name: engine.sweep(each).posteriors for name, each in trellises.items()}, []
    for name, grids in link_probabilities(trellises, posteriors, options).items():
        by_generated = [grids.matrix(pair)[:, 1:] for pair in range(len(grids.rows))]
        directions.append([own if trellises[name].batch.view.is_reverse else own.T for own in by_generated])
    return [np.minimum(np.mean(own, axis=0), 1).astype(np.float64) for own in zip(*directions, strict=True)]


def _answers(trellises: Trellises, options: DecodeOptions, engine: Engine, decoder: Decoder) -> list[_Answer]:
    decoded = Decoded.of(trellises, options, engine, decoder)
    probabilities = np.split(decoded.link_probabilities(options), decoded.table.starts[1:-1])
    penalties = _penalties(trellises)
    scores = zip(*((each - penalties).tolist() for each in decoded.scores.values()), strict=True)
    return [
        (links, own.tolist(), dict(zip(trellises, by_direction, strict=True)))
        for links, own, by_direction in zip(decoded.table.alignments(), probabilities, scores, strict=True)
    ]


def _with_gaps(table: LinkTable, pairs: range, shard: Shard) -> LinkTable:
    """A batch's table with an empty row for each unusable pair from its start to the next batch's."""
    first = shard.numbers[pairs.start] if pairs.start else 0
    stop = shard.numbers[pairs.stop] if pairs.stop < len(shard.numbers) else len(shard.corpus)
    lengths = np.zeros(stop - first, np.int64)
    lengths[shard.numbers[pairs.start : pairs.stop] - first] = np.diff(table.starts)
    return LinkTable(starts_from(lengths), table.links)
