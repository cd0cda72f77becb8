"""Cutting valid UTF-8 into sides and words, exactly as Python's strings would, and numbering the words.

A *span* is a row (start, end) of byte positions, which never cuts a character.
"""

from typing import NamedTuple

import numpy as np

from fstalign.compiled.kernels import helper, hot, kernel
from fstalign.support.types import Array

_BAR = ord("|")
_NEVER, _ALWAYS, _MAYBE = range(3)
_STARTS_SPACE = np.full(256, _NEVER, np.uint8)
_STARTS_SPACE[[*range(9, 14), *range(28, 33)]] = _ALWAYS
_STARTS_SPACE[[0xC2, 0xE1, 0xE2, 0xE3]] = _MAYBE
_FIRST_WORDS = 1 << 15  # a power of two
_FIRST_BYTES = 1 << 19
_LINE_FEED = ord("\n")
_LONGEST_EXACT = 7
_FNV_PRIME = np.uint64(0x100000001B3)
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
_HASHED = np.uint64(1 << 63)


@hot
def _byte_at(text: Array, place: int) -> int:
    return text[np.uint64(place)]  # unsigned, so Numba does not test for a negative index


@hot
def _space_at(text: Array, place: int) -> int:
    """The bytes in the white space character that starts here, or 0."""
    lead = _byte_at(text, place)
    if _STARTS_SPACE[lead] == _NEVER:
        return 0
    if _STARTS_SPACE[lead] == _ALWAYS:
        return 1
    second = _byte_at(text, place + 1)
    if lead == 0xC2:
        return 2 if second == 0x85 or second == 0xA0 else 0
    code = (lead & 0xF) << 12 | (second & 0x3F) << 6 | _byte_at(text, place + 2) & 0x3F
    if 0x2000 <= code <= 0x200A or 0x2028 <= code <= 0x2029:
        return 3
    return 3 if code == 0x1680 or code == 0x202F or code == 0x205F or code == 0x3000 else 0


@kernel
def split_lines(text: Array, sources: Array, targets: Array) -> int:
    """Cut each span of `sources` into its two stripped sides. Returns how many come before a bad one."""
    for line in range(len(sources)):
        start, end = _stripped(text, sources[line, 0], sources[line, 1])
        left = right = end
        if start < end:
            left = _separator(text, start, end)
            right = left + 3
            if left == end or _separator(text, right, end) < end:
                return line
        sources[line, 0], sources[line, 1] = _stripped(text, start, left)
        targets[line, 0], targets[line, 1] = _stripped(text, right, end)
    return len(sources)


@helper
def _separator(text: Array, start: int, end: int) -> int:
    """Where the first three bars start, or `end`."""
    place = start
    while place + 2 < end:
        if _byte_at(text, place + 2) != _BAR:
            place += 3
        elif _byte_at(text, place) == _BAR and _byte_at(text, place + 1) == _BAR:
            return place
        else:
            place += 1
    return end


@helper
def _stripped(text: Array, start: int, end: int) -> tuple[int, int]:
    while start < end and _space_at(text, start):
        start += _space_at(text, start)
    while start < end:
        last = end - 1
        while _byte_at(text, last) & 0xC0 == 0x80:
            last -= 1
        if not _space_at(text, last):
            break
        end = last
    return start, end


@kernel
def add_characters(text: Array, spans: Array, sizes: Array) -> None:
    """Add each span's length in characters to its size."""
    for line in range(len(sizes)):
        size = 0
        for place in range(spans[line, 0], spans[line, 1]):
            size += _byte_at(text, place) & 0xC0 != 0x80
        sizes[line] += size


class _HashTable(NamedTuple):
    slots: Array
    """A word's number plus one, or 0. At most half are taken."""
    keys: Array
    """By word: a 1 and then its bytes if they fit, or else their hash with the top bit set."""
    starts: Array
    spellings: Array
    """Word w and a line feed are `spellings[starts[w] : starts[w + 1]]`."""


class WordTable:
    """Numbers words in order of first appearance."""

    _table: _HashTable
    _count: int

    def __init__(self) -> None:
        self._clear(_FIRST_WORDS, _FIRST_BYTES)

    def words(self) -> list[str]:
        return self._spellings().tobytes().decode().split("\n")[:-1]

    def number(self, text: Array, spans: Array) -> tuple[Array, Array]:
        """The tokens of these spans of text, end to end, and how many each span has."""
        tokens = np.empty(int((spans[:, 1] - spans[:, 0] + 1).sum()) // 2, np.uint32)
        lengths = np.zeros(len(spans), np.int64)
        line = place = done = 0
        while True:
            line, place, done, self._count = _number(
                text, spans, self._table, tokens, lengths, line, place, done, self._count
            )
            if line == len(spans):
                return tokens[:done], lengths
            self._grow()

    def absorb(self, other: "WordTable") -> Array:
        """Add the other table's words, and return their numbers in this table."""
        return self._number_all(other._spellings())

    def _number_all(self, text: Array) -> Array:
        return self.number(text, np.array([[0, len(text)]], np.int64))[0]

    def _spellings(self) -> Array:
        spellings = self._table.spellings[: self._table.starts[self._count]]
        spellings.flags.writeable = False  # as a file's text is, so that one compilation serves both
        return spellings

    def _clear(self, words: int, size: int) -> None:
        slots, starts = np.zeros(2 * words, np.uint32), np.zeros(words + 1, np.int64)
        self._table = _HashTable(slots, np.empty(words, np.uint64), starts, np.empty(size, np.uint8))
        self._count = 0

    def _grow(self) -> None:
        known, words, size = self._spellings(), len(self._table.keys), len(self._table.spellings)
        if self._count == words:
            self._clear(2 * words, size)
        else:
            self._clear(words, 2 * size)
        self._number_all(known)


@kernel
def _number(
    text: Array,
    spans: Array,
    table: _HashTable,
    tokens: Array,
    lengths: Array,
    first: int,
    place: int,
    done: int,
    count: int,
) -> tuple[int, int, int, int]:
    """Go on until the spans end or the table is full. Returns the last four arguments as they then stand."""
    for line in range(first, len(spans)):
        end = spans[line, 1]
        if place < spans[line, 0]:
            place = spans[line, 0]
        while place < end:
            space = _space_at(text, place)
            if space:
                place += space
                continue
            stop, key = _word_at(text, place, end)
            slot = _slot_of(table, key, text, place, stop)
            if not table.slots[slot]:
                if count == len(table.keys) or table.starts[count] + stop - place >= len(table.spellings):
                    return line, place, done, count
                _spell(table, count, text, place, stop)
                table.keys[count] = key
                count += 1
                table.slots[slot] = count
            tokens[done] = table.slots[slot] - 1
            lengths[line] += 1
            done, place = done + 1, stop
    return len(spans), place, done, count


@hot
def _word_at(text: Array, start: int, end: int) -> tuple[int, np.uint64]:
    """Where the word stops, and its key."""
    stop, exact, hashed = start, np.uint64(1), _GOLDEN_RATIO
    while stop < end and not _space_at(text, stop):
        byte = np.uint64(_byte_at(text, stop))
        exact, hashed = exact << np.uint64(8) | byte, (hashed ^ byte) * _FNV_PRIME
        stop += 1
    return stop, exact if stop - start <= _LONGEST_EXACT else hashed | _HASHED


@hot
def _slot_of(table: _HashTable, key: np.uint64, text: Array, start: int, stop: int) -> np.uint64:
    """The word's slot, or the empty one that it should take."""
    mask = np.uint64(len(table.slots) - 1)
    slot = (key ^ key >> np.uint64(29)) * _GOLDEN_RATIO >> np.uint64(32) & mask
    while table.slots[slot]:
        word = table.slots[slot] - np.uint64(1)
        if table.keys[word] == key and (key < _HASHED or _is_spelt(table, np.int64(word), text, start, stop)):
            break
        slot = slot + np.uint64(1) & mask
    return slot


@hot
def _is_spelt(table: _HashTable, word: np.int64, text: Array, start: int, stop: int) -> bool:
    base = table.starts[word]
    if table.starts[word + 1] - base != stop - start + 1:
        return False
    offset = 0
    while start + offset < stop and _byte_at(table.spellings, base + offset) == _byte_at(
        text, start + offset
    ):
        offset += 1
    return start + offset == stop


@hot
def _spell(table: _HashTable, word: int, text: Array, start: int, stop: int) -> None:
    base = table.starts[word]
    for offset in range(stop - start):
        table.spellings[base + offset] = text[start + offset]
    table.spellings[base + stop - start] = _LINE_FEED
    table.starts[word + 1] = base + stop - start + 1
