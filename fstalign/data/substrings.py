"""The substrings of three to five letters that words share, as numbers.

A word's start and end count as letters, so "cat" has "<ca", "cat", "at>", "<cat", "cat>" and "<cat>".
"""

from collections.abc import Sequence

import numpy as np

from fstalign.compiled.kernels import kernel
from fstalign.data.index import Groups, group_by, owners_of
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array

_SHORTEST, _LONGEST = 3, 5
MOST_WORDS = 40
"""A substring of more words than this is an ending or an accident, and says little of their meaning."""

_MOST_LETTERS = 40
_HASH_FACTOR = 0x1E3779B97F4A7C15


class Substrings:
    """The substrings of a vocabulary. They are told apart by 64-bit hashes, which are never stored."""

    def __init__(self, spellings: Sequence[str], frequencies: Array) -> None:
        starts, hashes = _hashed(spellings)
        distinct, numbers, word_counts = np.unique(hashes, return_inverse=True, return_counts=True)
        is_kept = word_counts <= MOST_WORDS
        self._hashes = np.append(distinct[is_kept], np.iinfo(np.int64).max)
        self.of_words = _kept(starts, (np.cumsum(is_kept) - 1)[numbers], is_kept[numbers])
        """The substrings of each word."""
        owners, count = owners_of(self.of_words.starts, np.uint32), len(self._hashes) - 1
        starts, places = group_by(self.of_words.members, count)
        self.words = Groups(starts, owners[places])
        """The words that have each substring."""
        self.inverse_frequencies = 1 / np.bincount(self.of_words.members, frequencies[owners], count)
        """One over the number of tokens that have each substring."""

    def of(self, spellings: Sequence[str]) -> Groups:
        """The known substrings of any words."""
        starts, hashes = _hashed(spellings)
        numbers = self._hashes.searchsorted(hashes)
        return _kept(starts, numbers, self._hashes[numbers] == hashes)


def _kept(starts: Array, numbers: Array, is_kept: Array) -> Groups:
    return Groups(starts_from(is_kept)[starts], numbers[is_kept].astype(np.uint32))


def _hashed(spellings: Sequence[str]) -> Groups:
    """The distinct substrings of each word."""
    marked = [f"\0{each[:_MOST_LETTERS]}\0" for each in spellings]
    letters = np.frombuffer(bytearray("".join(marked).encode("utf-32-le", "surrogatepass")), np.uint32)
    found = Groups(
        np.zeros(len(marked) + 1, np.int64), np.empty((_LONGEST - _SHORTEST + 1) * len(letters), "i8")
    )
    _hash_words(Groups(starts_from(list(map(len, marked))), letters), found)
    return Groups(found.starts, found.members[: found.starts[-1]])


@kernel
def _hash_words(words: Groups, found: Groups) -> None:
    for word in range(len(words.starts) - 1):
        end = found.starts[word]
        for first in range(words.starts[word], words.starts[word + 1]):
            code = 0
            for last in range(first, min(first + _LONGEST, words.starts[word + 1])):
                code = code * _HASH_FACTOR + words.members[last] + 1
                is_new = last - first + 1 >= _SHORTEST
                for earlier in range(found.starts[word], end):
                    is_new &= found.members[earlier] != code
                found.members[end] = code
                end += is_new
        found.starts[word + 1] = end
