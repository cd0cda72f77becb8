"""Moving numbers between word pairs and the cells of a batch: weights in, counts out."""

from typing import NamedTuple

import numpy as np

from fstalign.lexicon.bitext import Batch
from fstalign.lexicon.index import Cells
from fstalign.support.grids import Grids, grid, matrix_at
from fstalign.support.kernels import add_count, inlined, kernel
from fstalign.support.types import Array

# Under agreement nine cells in ten fall below this, and skipping them saves their cache misses.
_SMALLEST_AGREED_COUNT = 1e-4


class LinkValues(NamedTuple):
    """One direction's weights or counts on a bitext."""

    links: Array
    """One for each word pair."""
    null: Array
    """One for each generated word."""


def gather_weights(weights: LinkValues, batch: Batch) -> Grids:
    """The lexical weight of each choice."""
    bitext, choices = batch.view.bitext, batch.empty_choices()
    _gather(
        bitext.cells, bitext.word_pairs.starts, batch.pairs.start, batch.view.is_reverse, weights, choices
    )
    return choices


def add_counts(counts: LinkValues, batch: Batch, posteriors: Grids) -> None:
    """Add posteriors to fixed-point counts, which other threads may be adding to."""
    bitext = batch.view.bitext
    _add(bitext.cells, bitext.word_pairs.starts, batch.pairs.start, batch.view.is_reverse, posteriors, counts)


def add_agreed_counts(counts: list[LinkValues], batch: Batch, posteriors: list[Grids]) -> None:
    """Count each link as the product of its two posteriors (Liang, Taskar and Klein, 2006).

    The lists hold forward, then reverse; their counts share `links`. The rest of a word's mass is NULL's.
    """
    bitext = batch.view.bitext
    linked = np.empty(batch.generated_lengths.max(), np.float32)
    _add_agreed(bitext.cells, bitext.word_pairs.starts, batch.pairs.start, *posteriors, *counts, linked)


@inlined
def _sentence_pair(cells: Cells, number: int) -> tuple[Array, Array, Array]:
    source = cells.source_tokens[cells.source_starts[number] : cells.source_starts[number + 1]]
    target = cells.target_tokens[cells.target_starts[number] : cells.target_starts[number + 1]]
    return source, target, matrix_at(cells.partners, cells.starts[number], len(source), len(target))


@kernel
def _gather(cells: Cells, rows: Array, first: int, reverse: bool, weights: LinkValues, batch: Grids) -> None:
    for pair in range(len(batch.layout)):
        source, target, partners = _sentence_pair(cells, first + pair)
        choices = grid(batch, pair)
        generated = source if reverse else target
        for position in range(len(generated)):
            choices[position, 0] = weights.null[generated[position]]
        for i in range(len(source)):
            row = weights.links[rows[source[i]] :]
            for j in range(len(target)):
                if reverse:
                    choices[i, j + 1] = row[partners[i, j]]
                else:
                    choices[j, i + 1] = row[partners[i, j]]


@kernel
def _add(cells: Cells, rows: Array, first: int, reverse: bool, batch: Grids, counts: LinkValues) -> None:
    for pair in range(len(batch.layout)):
        source, target, partners = _sentence_pair(cells, first + pair)
        posteriors = grid(batch, pair)
        generated = source if reverse else target
        for position in range(len(generated)):
            add_count(counts.null, generated[position], posteriors[position, 0])
        for i in range(len(source)):
            row = rows[source[i]]
            for j in range(len(target)):
                posterior = posteriors[i, j + 1] if reverse else posteriors[j, i + 1]
                add_count(counts.links, row + partners[i, j], posterior)


@kernel
def _add_agreed(
    cells: Cells,
    rows: Array,
    first: int,
    forward_batch: Grids,
    reverse_batch: Grids,
    forward_counts: LinkValues,
    reverse_counts: LinkValues,
    target_linked: Array,
) -> None:
    for pair in range(len(forward_batch.layout)):
        source, target, partners = _sentence_pair(cells, first + pair)
        forward, reverse = grid(forward_batch, pair), grid(reverse_batch, pair)
        for j in range(len(target)):
            target_linked[j] = 0
        for i in range(len(source)):
            source_linked = 0.0
            for j in range(len(target)):
                agreed = forward[j, i + 1] * reverse[i, j + 1]
                if agreed > _SMALLEST_AGREED_COUNT:
                    add_count(forward_counts.links, rows[source[i]] + partners[i, j], agreed)
                    source_linked += agreed
                    target_linked[j] += agreed
            add_count(reverse_counts.null, source[i], max(1 - source_linked, 0.0))
        for j in range(len(target)):
            add_count(forward_counts.null, target[j], max(1.0 - target_linked[j], 0.0))
