"""A few figures for every pair of a corpus, computed a batch at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE
from fstalign.data.indexed import Shard
from fstalign.decoding.aligning import Aligning
from fstalign.decoding.decoder import Decoded
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.table import LinkTable
from fstalign.fst.trellis import Trellises
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array

_SOURCE, _TARGET = 0, 1
_GENERATED_SIDE = {FORWARD: _TARGET, REVERSE: _SOURCE}


@dataclass(frozen=True)
class Survey:
    """Arrays with an entry for each pair of the corpus."""

    confidence: Array
    """NaN for a pair that cannot be aligned."""
    links: Array
    linked_words: Array
    """A column for the source, and one for the target."""
    alignments: dict[int, Alignment]
    """Those that were asked for, by pair number."""

    @property
    def aligned(self) -> Array:
        """The numbers of the pairs that could be aligned."""
        return np.flatnonzero(~np.isnan(self.confidence))


def survey_corpus(
    aligning: Aligning, shards: Iterable[Shard], pairs: int, kept: Sequence[int] = ()
) -> Survey:
    """Links are kept only for those of the corpus's `pairs` whose numbers are in `kept`."""
    survey = Survey(
        np.full(pairs, np.nan),
        np.zeros(pairs, np.int64),
        np.zeros((pairs, 2), np.int64),
        dict.fromkeys(kept, Alignment()),
    )
    first, is_kept = 0, np.isin(np.arange(pairs), kept)

    def measure(trellises: Trellises) -> tuple[LinkTable, Array, Array]:
        decoded = aligning.decoder.decoded(trellises)
        return decoded.table, *_batch_figures(decoded)

    for shard in shards:
        for batch, (table, confidence, linked_words) in aligning.map_batches(shard, measure):
            numbers = first + shard.numbers[batch.start : batch.stop]
            survey.confidence[numbers], survey.linked_words[numbers] = confidence, linked_words
            survey.links[numbers] = np.diff(table.starts)
            if len(own := np.flatnonzero(is_kept[numbers])):
                survey.alignments.update(
                    zip(numbers[own].tolist(), table.select(own).alignments(), strict=True)
                )
        first += len(shard.corpus)
    return survey


def _batch_figures(decoded: Decoded) -> tuple[Array, Array]:
    """Each pair's confidence, and how many words of each side have a link.

    A word's confidence is the summed posterior of its output links, or of NULL if it has none.
    """
    batch, links = next(iter(decoded.trellises.values())).batch, decoded.table.links
    lengths = batch.view.source_first(batch.given_lengths, batch.generated_lengths)
    pairs = len(batch.pairs)
    link_owners = np.repeat(np.arange(pairs), np.diff(decoded.table.starts))
    unlinked = [_unlinked_words(lengths[side], link_owners, links[:, side]) for side in (_SOURCE, _TARGET)]

    mass, words = np.zeros(pairs), np.zeros(pairs)
    for direction, posteriors in decoded.posteriors.items():
        side = _GENERATED_SIDE[direction]
        for owners, rows, choices in (
            (link_owners, links[:, side], links[:, 1 - side] + 1),
            (*unlinked[side], 0),
        ):
            cells = posteriors.places(owners, rows, choices)
            mass += np.bincount(owners, posteriors.values[cells], pairs)
        words += lengths[side]
    unlinked_counts = [np.bincount(owners, minlength=pairs) for owners, _ in unlinked]
    return np.minimum(mass / words, 1), np.subtract(lengths, unlinked_counts).T


def _unlinked_words(lengths: Array, link_owners: Array, link_positions: Array) -> tuple[Array, Array]:
    """The pair and the position of each word of one side that no link touches."""
    starts = starts_from(lengths)
    is_free = np.ones(starts[-1], bool)
    is_free[starts[link_owners] + link_positions] = False
    owners = np.repeat(np.arange(len(lengths)), lengths)[is_free]
    return owners, np.flatnonzero(is_free) - starts[owners]
