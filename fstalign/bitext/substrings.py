"""The substrings of three to five letters that words share, as numbers.

A word's start and end count as letters, so "cat" has "<ca", "cat", "at>", "<cat", "cat>" and "<cat>".
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fstalign.bitext.index import Groups, group_by, owners_of
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array

LENGTHS = (3, 4, 5)
MOST_WORDS = 40
"""A substring of more words than this is an ending or an accident, and says little of their meaning."""

_EDGE = "\0"
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


class WordSubstrings(NamedTuple):
    """Word w has the substrings `numbers[starts[w] : starts[w + 1]]`."""

    starts: Array
    numbers: Array
    shares: Array
    """For each word, one over the number of its known substrings."""


class Substrings:
    """The substrings of a vocabulary. They are told apart by 64-bit hashes, which are never stored."""

    def __init__(self, spellings: Sequence[str], frequencies: Array) -> None:
        words, hashes = _hashed(spellings)
        distinct, word_counts = np.unique(hashes, return_counts=True)
        self._hashes = distinct[word_counts <= MOST_WORDS]
        self.of_vocabulary = self._numbered(words, hashes, len(spellings))
        owners = owners_of(self.of_vocabulary.starts)
        starts, places = group_by(self.of_vocabulary.numbers, len(self._hashes))
        self.words = Groups(starts, owners[places])
        """The vocabulary's words that have each substring."""
        tokens = np.bincount(self.of_vocabulary.numbers, frequencies[owners], len(self._hashes))
        self.inverse_frequencies = 1 / tokens
        """One over the number of tokens that have each substring."""

    def of(self, spellings: Sequence[str]) -> WordSubstrings:
        """The known substrings of any words."""
        return self._numbered(*_hashed(spellings), len(spellings))

    def _numbered(self, words: Array, hashes: Array, count: int) -> WordSubstrings:
        numbers = np.searchsorted(self._hashes, hashes)
        known = np.append(self._hashes, np.uint64(0))[numbers] == hashes
        codes = np.unique(words[known] << 32 | numbers[known])
        lengths = np.bincount(codes >> 32, minlength=count)
        return WordSubstrings(starts_from(lengths), codes.astype(np.uint32), 1 / np.maximum(lengths, 1))


def _hashed(spellings: Sequence[str]) -> tuple[Array, Array]:
    """The word and the hash of every substring."""
    text = "".join([f"{_EDGE}{each}{_EDGE}" for each in spellings])
    letters = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32) + np.uint64(1)
    owners = np.repeat(np.arange(len(spellings)), [len(each) + 2 for each in spellings])
    running, words, hashes = letters, [], []
    for length in range(2, LENGTHS[-1] + 1):
        running = running[:-1] * _HASH_FACTOR + letters[length - 1 :]
        if length in LENGTHS:
            within = np.flatnonzero(owners[: len(running)] == owners[length - 1 :])
            words.append(owners[within])
            hashes.append(running[within])
    return np.concatenate(words), np.concatenate(hashes)
