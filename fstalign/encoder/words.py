"""A unit vector for each word of some sentences: the mean of its pieces' vectors."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from fstalign.encoder.network import Network
from fstalign.encoder.pieces import Cut
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array

_PIECES_A_BATCH = 2048


def word_vectors(network: Network, cuts: Sequence[Cut]) -> list[Array]:
    """A word with no piece gets zeros."""
    found = _piece_vectors(network, [cut.pieces for cut in cuts])
    return [_pooled(vectors[cut.members], cut.counts) for cut, vectors in zip(cuts, found, strict=True)]


def _piece_vectors(network: Network, rows: list[Array]) -> list[Array]:
    """A batch has one length: in bfloat16, padding would make a sentence's links depend on its batch."""
    by_length: dict[int, list[tuple[int, slice, slice]]] = defaultdict(list)
    for number, row in enumerate(rows):
        for seen, kept in windows(len(row), network.window):
            by_length[len(row[seen])].append((number, seen, kept))
    found: list[list[Array]] = [[] for _ in rows]  # A row's windows have one length, so they stay in order.
    for length, alike in sorted(by_length.items(), reverse=True):
        size = max(_PIECES_A_BATCH // (length + 2), 1)
        for batch in (alike[start : start + size] for start in range(0, len(alike), size)):
            vectors = network.vectors([rows[number][seen] for number, seen, _ in batch])
            for (number, _, kept), own in zip(batch, vectors, strict=True):
                found[number].append(own[kept])
    return [np.concatenate(each) for each in found]


def windows(length: int, size: int) -> Iterator[tuple[slice, slice]]:
    """Windows that overlap by half, each with the part of it to keep: the pieces that it sees most around."""
    starts = [*range(0, length - size, max(size // 2, 1)), max(length - size, 0)]
    cuts = [0, *((left + right + size) // 2 for left, right in pairwise(starts)), length]
    for number, start in enumerate(starts):
        yield slice(start, start + size), slice(cuts[number] - start, cuts[number + 1] - start)


def _pooled(vectors: Array, counts: Array) -> Array:
    sums = np.zeros((len(counts), vectors.shape[1]), np.float32)
    if counts.any():
        sums[counts > 0] = np.add.reduceat(vectors, starts_from(counts)[:-1][counts > 0])
    return unit_rows(sums)


def unit_rows(vectors: Array) -> Array:
    """Zeros stay zeros."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
