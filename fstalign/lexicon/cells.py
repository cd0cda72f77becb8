"""Moving numbers between word pairs and the cells of a batch: weights in, counts out."""

from threading import Lock
from typing import NamedTuple

import numpy as np

from fstalign.bitext.bitext import Batch
from fstalign.bitext.index import Cells
from fstalign.kernels.compiling import helper, inlined, kernel
from fstalign.kernels.grids import Grids, flat_grid, grid, matrix_at, pair_count
from fstalign.kernels.prefetch import prefetch
from fstalign.lexicon.count_distributions import add_occurrence
from fstalign.support.types import Array

COUNT_UNIT = float(2**32)
"""Counts are 64-bit fixed point, so that their sum does not depend on the order of addition."""
_ROWS_AHEAD = 6

# Under agreement nine cells in ten fall below this, and skipping them saves their cache misses.
_SMALLEST_AGREED_COUNT = 1e-4


class LinkValues(NamedTuple):
    """One direction's weights, counts or count distributions on a bitext."""

    links: Array
    """One for each word pair."""
    null: Array
    """One for each generated word."""


def gather_weights(weights: LinkValues, batch: Batch) -> Grids:
    """The lexical weight of each choice."""
    bitext, choices = batch.view.bitext, batch.empty_choices()
    _gather(bitext.cells(batch.pairs), bitext.word_pairs.starts, batch.view.is_reverse, weights, choices)
    return choices


def add_counts(counts: LinkValues, batch: Batch, posteriors: Grids, lock: Lock) -> None:
    """Add posteriors to fixed-point counts. The threads that share the counts share the lock."""
    bitext, reverse = batch.view.bitext, batch.view.is_reverse
    with lock:
        _add(bitext.cells(batch.pairs), bitext.word_pairs.starts, reverse, posteriors, counts)


def add_occurrences(distributions: LinkValues, batch: Batch, posteriors: Grids) -> None:
    """Add posteriors to count distributions. One thread must do this, batch after batch in order."""
    bitext, reverse = batch.view.bitext, batch.view.is_reverse
    _add_occurrences(bitext.cells(batch.pairs), bitext.word_pairs.starts, reverse, posteriors, distributions)


class _Agreed(NamedTuple):
    """The agreed counts of a batch."""

    word_pairs: Array
    amounts: Array
    source_linked: Array
    """For each source token, the sum of its links' counts."""
    target_linked: Array


def add_agreed_counts(counts: list[LinkValues], batch: Batch, posteriors: list[Grids], lock: Lock) -> None:
    """Count each link as the product of its two posteriors (Liang, Taskar and Klein, 2006).

    The lists hold forward, then reverse; their counts share `links`. The rest of a word's mass is NULL's.
    """
    bitext, (forward, reverse) = batch.view.bitext, posteriors
    sources, targets, size = batch.given_tokens, batch.generated_tokens, len(forward.values)
    linked = np.zeros(len(sources)), np.zeros(len(targets))
    agreed = _Agreed(np.empty(size, np.int64), np.empty(size, np.float32), *linked)
    found = _agree(bitext.cells(batch.pairs), bitext.word_pairs.starts, forward, reverse, agreed)
    additions = (
        (counts[0].links, agreed.word_pairs[:found], agreed.amounts[:found]),
        (counts[0].null, targets, np.maximum(1 - agreed.target_linked, 0)),
        (counts[1].null, sources, np.maximum(1 - agreed.source_linked, 0)),
    )
    for totals, places, amounts in additions:
        with lock:
            _add_at(totals, places.astype(np.int64, copy=False), amounts.astype(np.float32, copy=False))


@helper
def fixed_point(amount: float) -> np.int64:
    return np.int64(amount * COUNT_UNIT + 0.5)


@kernel
def _add_at(counts: Array, places: Array, amounts: Array) -> None:
    for item in range(len(places)):
        prefetch(counts, places[min(item + 32, len(places) - 1)])
        counts[places[item]] += fixed_point(amounts[item])


@inlined
def _sentence_pair(cells: Cells, number: int) -> tuple[Array, Array, Array]:
    source = cells.source_tokens[cells.source_starts[number] : cells.source_starts[number + 1]]
    target = cells.target_tokens[cells.target_starts[number] : cells.target_starts[number + 1]]
    return source, target, matrix_at(cells.partners, cells.starts[number], len(source), len(target))


@inlined
def _links_of(batch: Grids, pair: int, reverse: bool) -> tuple[Array, int, int]:
    """A pair's values from its first link on, and the steps to the next source word and target word."""
    values, width = flat_grid(batch, pair)
    return values[1:], width if reverse else 1, 1 if reverse else width


@inlined
def _fetch_row(cells: Cells, rows: Array, values: Array, pair: int, token: int) -> int:
    """Start loading the values of a source token of this pair or a later one. Returns its pair."""
    if token >= cells.source_starts[-1]:
        return pair
    while token >= cells.source_starts[pair + 1]:
        pair += 1
    prefetch(rows, np.int64(cells.source_tokens[min(token + _ROWS_AHEAD, len(cells.source_tokens) - 1)]))
    length, row = cells.target_starts[pair + 1] - cells.target_starts[pair], rows[cells.source_tokens[token]]
    start = cells.starts[pair] + (token - cells.source_starts[pair]) * length
    for partner in cells.partners[start : start + length]:
        prefetch(values, row + partner)
    return pair


@kernel
def _gather(cells: Cells, rows: Array, reverse: bool, weights: LinkValues, batch: Grids) -> None:
    ahead = 0
    for pair in range(pair_count(batch)):
        source, target, partners = _sentence_pair(cells, pair)
        generated = source if reverse else target
        for position in range(len(generated)):
            grid(batch, pair)[position, 0] = weights.null[generated[position]]
        links, source_step, target_step = _links_of(batch, pair, reverse)
        for i in range(len(source)):
            ahead = _fetch_row(cells, rows, weights.links, ahead, cells.source_starts[pair] + i + _ROWS_AHEAD)
            row = weights.links[rows[source[i]] :]
            for j in range(len(target)):
                links[np.uint64(i * source_step + j * target_step)] = row[partners[i, j]]


@kernel
def _add(cells: Cells, rows: Array, reverse: bool, batch: Grids, counts: LinkValues) -> None:
    ahead = 0
    for pair in range(pair_count(batch)):
        source, target, partners = _sentence_pair(cells, pair)
        generated = source if reverse else target
        for position in range(len(generated)):
            counts.null[generated[position]] += fixed_point(grid(batch, pair)[position, 0])
        links, source_step, target_step = _links_of(batch, pair, reverse)
        for i in range(len(source)):
            ahead = _fetch_row(cells, rows, counts.links, ahead, cells.source_starts[pair] + i + _ROWS_AHEAD)
            row = counts.links[rows[source[i]] :]
            for j in range(len(target)):
                row[partners[i, j]] += fixed_point(links[np.uint64(i * source_step + j * target_step)])


@kernel
def _add_occurrences(cells: Cells, rows: Array, reverse: bool, batch: Grids, at_least: LinkValues) -> None:
    for pair in range(pair_count(batch)):
        source, target, partners = _sentence_pair(cells, pair)
        posteriors = grid(batch, pair)
        generated = source if reverse else target
        for position in range(len(generated)):
            add_occurrence(at_least.null, generated[position], posteriors[position, 0])
        for i in range(len(source)):
            ahead = min(i + 1, len(source) - 1)
            row, row_ahead = rows[source[i]], rows[source[ahead]]
            for j in range(len(target)):
                # An update is too long for the processor to overlap its cache misses unaided.
                prefetch(at_least.links, row_ahead + partners[ahead, j])
                chance = posteriors[i, j + 1] if reverse else posteriors[j, i + 1]
                add_occurrence(at_least.links, row + partners[i, j], chance)


@kernel
def _agree(cells: Cells, rows: Array, forward_batch: Grids, reverse_batch: Grids, agreed: _Agreed) -> int:
    found = sources_seen = targets_seen = 0
    for pair in range(pair_count(forward_batch)):
        source, target, partners = _sentence_pair(cells, pair)
        forward, reverse = grid(forward_batch, pair), grid(reverse_batch, pair)
        target_linked = agreed.target_linked[targets_seen:]
        for i in range(len(source)):
            row, linked = rows[source[i]], 0.0
            for j in range(len(target)):
                amount = forward[j, i + 1] * reverse[i, j + 1]
                # Every cell is written and only some are kept: a branch here would be mispredicted.
                agreed.word_pairs[found], agreed.amounts[found] = row + partners[i, j], amount
                found += amount > _SMALLEST_AGREED_COUNT
                linked += amount
                target_linked[j] += amount
            agreed.source_linked[sources_seen + i] = linked
        sources_seen, targets_seen = sources_seen + len(source), targets_seen + len(target)
    return found
