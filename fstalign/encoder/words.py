"""Cutting sentences into an encoder's pieces, and knowing which pieces make each word."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fstalign.data.corpus import spans_in
from fstalign.encoder.network import Network
from fstalign.support.arrays import ranges, starts_from
from fstalign.support.types import Array

_KANA = re.compile("[\u3041-\u30fa\uff66-\uff9d]")
_UNSPACED = re.compile("[\u3001-\u30ff\u3400-\u9fff\uf900-\ufaff\uff01-\uff9f\U00020000-\U000323af]")


class Cut(NamedTuple):
    pieces: Array
    members: Array
    """The places of each word's pieces, word after word. Two words may share a piece."""
    counts: Array
    """How many pieces each word has, which may be none."""


def cut_into_pieces(network: Network, sentences: Sequence[Sequence[str]], as_written: bool) -> list[Cut]:
    """With `as_written`, Japanese loses the spaces between its morphemes, which the encoder never saw.

    Chinese keeps them: its tokens are whole words, and pieces that straddle two of them cost accuracy.
    """
    words = list(dict.fromkeys(word for sentence in sentences for word in sentence))
    pieces = dict(zip(words, network.pieces(words), strict=True))

    def word_by_word(sentence: Sequence[str]) -> Cut:
        row = np.array([piece for word in sentence for piece in pieces[word]], np.int64)
        return Cut(row, np.arange(len(row)), np.array([len(pieces[word]) for word in sentence]))

    return [
        _as_written(network, each) if as_written and _KANA.search("".join(each)) else word_by_word(each)
        for each in sentences
    ]


def written_text(words: Sequence[str]) -> str:
    """Spaces stay only between words of other scripts.

    >>> written_text(["父", "は", "New", "York", "に", "い", "る"])
    '父はNew Yorkにいる'
    """
    text = ""
    for word in words:
        is_joined = not text or _UNSPACED.search(text[-1] + word[:1])
        text += word if is_joined else f" {word}"
    return text


def _as_written(network: Network, words: Sequence[str]) -> Cut:
    text = written_text(words)
    pieces, spans = network.pieces_of_text(text)
    starts, ends = np.array(spans_in(text, words)).T
    first = np.asarray(np.searchsorted(spans[:, 1], starts, "right"))
    counts = np.maximum(np.searchsorted(spans[:, 0], ends) - first, 0)
    return Cut(pieces, ranges(first, counts), counts)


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
