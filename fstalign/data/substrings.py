"""The substrings of three to five letters that words share, as numbers.

A word's start and end count as letters, so "cat" has "<ca", "cat", "at>", "<cat", "cat>" and "<cat>".
"""

from collections.abc import Sequence

import numpy as np

from fstalign.compiled.kernels import kernel
from fstalign.data.index import Groups, group_by, owners_of
from fstalign.support.arrays import starts_from
from fstalign.support.machine import return_freed_memory
from fstalign.support.types import Array

_SHORTEST, _LONGEST = 3, 5
MOST_WORDS = 40
"""A substring of more words than this is an ending or an accident, and says little of their meaning."""

_MOST_LETTERS = 40
_WORDS_A_BLOCK = 1 << 14  # Looking up all the words at once would take three times the memory.
_HASH_FACTOR = 0x1E3779B97F4A7C15


class Substrings:
    """The substrings of a vocabulary. They are told apart by 64-bit hashes, which are never stored."""

    def __init__(self, spellings: Sequence[str], frequencies: Array) -> None:
        firsts = range(0, len(spellings) or 1, _WORDS_A_BLOCK)
        blocks = [_hashed(spellings[first : first + _WORDS_A_BLOCK]) for first in firsts]
        self._hashes = _uncommon(np.concatenate([block.members for block in blocks]))
        blocks = [self._known(block) for block in blocks]
        self.of_words = Groups(
            starts_from(np.concatenate([np.diff(block.starts) for block in blocks])),
            np.concatenate([block.members for block in blocks]),
        )
        """The substrings of each word."""
        if len(blocks) > 1:
            del blocks
            return_freed_memory()
        starts, places = group_by(self.of_words.members, len(self._hashes) - 1)
        self.words = Groups(starts, owners_of(self.of_words.starts, np.uint32)[places])
        """The words that have each substring."""
        self.inverse_frequencies = 1 / np.add.reduceat(frequencies[self.words.members], starts[:-1])
        """One over the number of tokens that have each substring."""

    def of(self, spellings: Sequence[str]) -> Groups:
        """The known substrings of any words."""
        return self._known(_hashed(spellings))

    def _known(self, hashed: Groups) -> Groups:
        order = np.argsort(hashed.members)  # A search in order stays in the processor's cache.
        numbers = np.empty(len(order), np.uint32)
        numbers[order] = self._hashes.searchsorted(hashed.members[order])
        is_known = self._hashes[numbers] == hashed.members
        return Groups(starts_from(is_known)[hashed.starts], numbers[is_known])


def _uncommon(hashes: Array) -> Array:
    """The distinct hashes that occur up to `MOST_WORDS` times, in order, and then the largest number."""
    hashes.sort()
    is_kept = np.ones(len(hashes), bool)
    is_kept[1:] = hashes[1:] != hashes[:-1]
    is_kept[:-MOST_WORDS] &= hashes[:-MOST_WORDS] != hashes[MOST_WORDS:]
    return np.append(hashes[is_kept], np.iinfo(np.int64).max)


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
