"""Cutting sentences into an encoder's pieces, and knowing which pieces make each word."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fstalign.data.corpus import spans_in
from fstalign.encoder.network import Network
from fstalign.support.arrays import ranges, starts_from
from fstalign.support.types import Array
from fstalign.support.workers import Workers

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
    pieces = {word: network.pieces(word) for word in set().union(*sentences)}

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


def word_vectors(network: Network, cuts: Sequence[Cut], workers: Workers) -> list[Array]:
    """A word with no piece gets zeros."""
    parts = [list(windows(len(cut.pieces), network.window)) for cut in cuts]
    rows = [cut.pieces[seen] for cut, own in zip(cuts, parts, strict=True) for seen, _ in own]
    found = iter(network.vectors(rows, workers))
    joined = (np.concatenate([next(found)[kept] for _, kept in own]) for own in parts)
    return [_pooled(vectors[cut.members], cut.counts) for cut, vectors in zip(cuts, joined, strict=True)]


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
