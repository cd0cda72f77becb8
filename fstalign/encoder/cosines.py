"""The cosine of each source and target word of each pair, a block of pairs at a time."""

from collections.abc import Iterator

import numpy as np

from fstalign.corpus.corpus import Side
from fstalign.encoder.network import Network
from fstalign.encoder.words import unit_rows, word_vectors
from fstalign.support.types import Array
from fstalign.support.workers import Workers, split_by_cost

_WORDS_A_BLOCK = 30_000  # their vectors are held at once, and those of as many words that will recur
_UNSEEN_WORDS = 2  # counted as zeros in a sentence's mean, so that centring leaves a lone word its direction


def cosines_by_block(network: Network, sides: tuple[Side, Side], workers: Workers) -> Iterator[list[Array]]:
    """NaN where a word has no piece."""
    blocks = split_by_cost(sides[0].starts + sides[1].starts, _WORDS_A_BLOCK)
    return workers.showing(_cosines(network, sides, blocks, workers.threads), len(blocks), "encoding")


def _cosines(
    network: Network, sides: tuple[Side, Side], blocks: list[range], threads: int
) -> Iterator[list[Array]]:
    def sentences_in(pairs: range) -> list[tuple[str, ...]]:
        return [tuple(side.sentence(pair)) for pair in pairs for side in sides]

    hashes = np.fromiter((hash(each) for pairs in blocks for each in sentences_in(pairs)), np.int64)
    is_last = np.zeros(len(hashes), bool)
    is_last[::-1][np.unique(hashes[::-1], return_index=True)[1]] = True
    vectors: dict[tuple[str, ...], Array] = {}
    for pairs in blocks:
        sentences = sentences_in(pairs)
        new = [each for each in dict.fromkeys(sentences) if each not in vectors]
        if new:
            with network.limited_to(threads):
                vectors.update(zip(new, map(_centred, word_vectors(network, new)), strict=True))
        found = [vectors[each] for each in sentences]
        yield [
            np.where(np.outer(left.any(axis=1), right.any(axis=1)), left @ right.T, np.nan)
            for left, right in zip(found[::2], found[1::2], strict=True)
        ]
        for place in np.flatnonzero(is_last[2 * pairs.start : 2 * pairs.stop]):
            del vectors[sentences[place]]
        vectors = _shortest(vectors)


def _centred(vectors: Array) -> Array:
    """Take out what a sentence's words share: its language and its topic."""
    has_pieces = vectors.any(axis=1, keepdims=True)
    mean = vectors.sum(axis=0) / np.float32(has_pieces.sum() + _UNSEEN_WORDS)
    return unit_rows((vectors - mean) * has_pieces)


def _shortest(vectors: dict[tuple[str, ...], Array]) -> dict[tuple[str, ...], Array]:
    """As many as fit in a block. Short sentences recur most often."""
    sentences = sorted(vectors, key=len)
    count = np.searchsorted(np.cumsum([len(each) for each in sentences]), _WORDS_A_BLOCK)
    return {each: vectors[each] for each in sentences[:count]}
