"""Kernels that find white space and separators in sound UTF-8, just where Python's strings find them.

A *span* is a row (start, end) of byte positions, which never cuts a character.
"""

import numpy as np

from fstalign.kernels.compiling import helper, hot, kernel
from fstalign.support.types import Array

_BAR = ord("|")
_NEVER, _ALWAYS, _MAYBE = range(3)
_STARTS_SPACE = np.full(256, _NEVER, np.uint8)
_STARTS_SPACE[[*range(9, 14), *range(28, 33)]] = _ALWAYS
_STARTS_SPACE[[0xC2, 0xE1, 0xE2, 0xE3]] = _MAYBE


@hot
def byte_at(text: Array, place: int) -> int:
    return text[np.uint64(place)]  # unsigned, so Numba does not test for a negative index


@hot
def space_at(text: Array, place: int) -> int:
    """The bytes in the white space character that starts here, or 0."""
    lead = byte_at(text, place)
    if _STARTS_SPACE[lead] == _NEVER:
        return 0
    if _STARTS_SPACE[lead] == _ALWAYS:
        return 1
    second = byte_at(text, place + 1)
    if lead == 0xC2:
        return 2 if second == 0x85 or second == 0xA0 else 0
    code = (lead & 0xF) << 12 | (second & 0x3F) << 6 | byte_at(text, place + 2) & 0x3F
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
        if byte_at(text, place + 2) != _BAR:
            place += 3
        elif byte_at(text, place) == _BAR and byte_at(text, place + 1) == _BAR:
            return place
        else:
            place += 1
    return end


@helper
def _stripped(text: Array, start: int, end: int) -> tuple[int, int]:
    while start < end and space_at(text, start):
        start += space_at(text, start)
    while start < end:
        last = end - 1
        while byte_at(text, last) & 0xC0 == 0x80:
            last -= 1
        if not space_at(text, last):
            break
        end = last
    return start, end


@kernel
def add_characters(text: Array, spans: Array, sizes: Array) -> None:
    """Add each span's length in characters to its size."""
    for line in range(len(sizes)):
        size = 0
        for place in range(spans[line, 0], spans[line, 1]):
            size += byte_at(text, place) & 0xC0 != 0x80
        sizes[line] += size
