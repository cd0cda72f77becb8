"""The cosine of each source and target word of each pair, a block of pairs at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fstalign.data.corpus import Side
from fstalign.encoder.network import Network
from fstalign.encoder.options import Encoder
from fstalign.encoder.words import cut_into_pieces, unit_rows, word_vectors
from fstalign.support.types import Array, Weights
from fstalign.support.workers import Workers, one_blas_thread, split_by_cost

_WORDS_A_BLOCK = 30_000  # their vectors are held at once, and those of as many words that will recur

UNSEEN_WORDS = 2
"""Counted as zeros in a sentence's mean, so that centring leaves a lone word its direction."""

Sentence = tuple[str, ...]


class Comparison(NamedTuple):
    """What the encoder says of a pair."""

    cosines: Array
    """NaN where a word has no piece."""
    traits: tuple[Array, Array]
    """For each side, a row of `TRAITS` for each word. It is empty without an adapter."""


class _Encoded(NamedTuple):
    vectors: Array
    traits: Array


def comparisons_by_block(
    network: Network, encoder: Encoder, sides: tuple[Side, Side], workers: Workers
) -> Iterator[list[Comparison]]:
    blocks = split_by_cost(sides[0].starts + sides[1].starts, _WORDS_A_BLOCK)
    found = _comparisons(network, encoder, sides, blocks, workers)
    return workers.showing(found, len(blocks), "encoding")


def _comparisons(
    network: Network, encoder: Encoder, sides: tuple[Side, Side], blocks: list[range], workers: Workers
) -> Iterator[list[Comparison]]:
    def sentences_in(pairs: range) -> list[Sentence]:
        return [tuple(side.sentence(pair)) for pair in pairs for side in sides]

    hashes = np.fromiter((hash(each) for pairs in blocks for each in sentences_in(pairs)), np.int64)
    is_last = np.zeros(len(hashes), bool)
    is_last[::-1][np.unique(hashes[::-1], return_index=True)[1]] = True
    encoded: dict[Sentence, _Encoded] = {}
    for pairs in blocks:
        sentences = sentences_in(pairs)
        new = [each for each in dict.fromkeys(sentences) if each not in encoded]
        if new:
            cuts = cut_into_pieces(network, new, encoder.options.as_written)
            vectors = word_vectors(network, cuts, workers)
            for sentence, own in zip(new, vectors, strict=True):
                centred = _centred(own)
                encoded[sentence] = _Encoded(centred, _traits(own, centred, encoder.adapter))
        found = [encoded[each] for each in sentences]
        yield list(map(_compared, found[::2], found[1::2]))
        for place in np.flatnonzero(is_last[2 * pairs.start : 2 * pairs.stop]):
            del encoded[sentences[place]]
        encoded = _shortest(encoded)


@one_blas_thread
def _compared(source: _Encoded, target: _Encoded) -> Comparison:
    left, right = source.vectors, target.vectors
    cosines = np.where(np.outer(left.any(axis=1), right.any(axis=1)), left @ right.T, np.nan)
    if not source.traits.size:
        return Comparison(cosines, (source.traits, target.traits))
    by_source, by_target = (np.nan_to_num(cosines).max(axis=axis) for axis in (1, 0))
    return Comparison(
        cosines, (np.column_stack([source.traits, by_source]), np.column_stack([target.traits, by_target]))
    )


def _centred(vectors: Array) -> Array:
    """Take out what a sentence's words share: its language and its topic."""
    has_pieces = vectors.any(axis=1, keepdims=True)
    mean = vectors.sum(axis=0) / np.float32(has_pieces.sum() + UNSEEN_WORDS)
    return unit_rows((vectors - mean) * has_pieces)


@one_blas_thread
def _traits(vectors: Array, centred: Array, adapter: Weights | None) -> Array:
    """Those that do not depend on the other sentence."""
    if adapter is None:
        return np.zeros((len(vectors), 0), np.float32)
    logits = vectors.shape[1] ** 0.5 * vectors @ adapter["traits"] + adapter["traits.bias"]
    beside = np.pad((centred[1:] * centred[:-1]).sum(axis=1), 1)
    return np.column_stack([(1 + np.tanh(logits / 2)) / 2, beside[1:], beside[:-1]])


def _shortest(encoded: dict[Sentence, _Encoded]) -> dict[Sentence, _Encoded]:
    """As many as fit in a block. Short sentences recur most often."""
    sentences = sorted(encoded, key=len)
    count = np.searchsorted(np.cumsum([len(each) for each in sentences]), _WORDS_A_BLOCK)
    return {each: encoded[each] for each in sentences[:count]}
