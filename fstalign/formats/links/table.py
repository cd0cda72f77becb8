"""The links of many pairs as flat arrays, for corpus speed."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fstalign.compiled.kernels import helper, kernel
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.support.arrays import ranges, starts_from
from fstalign.support.types import Array

_DASH, _SPACE, _NEWLINE, _ZERO = b"- \n0"
_LONGEST_LINK = 22  # two 32-bit numbers, a dash and a space


class LinkTable(NamedTuple):
    """Pair k owns the rows `starts[k] : starts[k + 1]` of `links`, (source, target) in order."""

    starts: Array
    links: Array

    @classmethod
    def of(cls, alignments: list[Alignment]) -> "LinkTable":
        links = np.array([link for alignment in alignments for link in alignment], np.int32).reshape(-1, 2)
        return cls(starts_from([len(alignment) for alignment in alignments]), links)

    @classmethod
    def repeating(cls, links: Sequence[Link], pairs: int) -> "LinkTable":
        """The same links in each of so many pairs."""
        return cls(np.arange(pairs + 1) * len(links), np.array([*links] * pairs, np.int32).reshape(-1, 2))

    def rows(self) -> Array:
        """A row (pair, source, target) for each link."""
        lengths = np.diff(self.starts)
        return np.column_stack([np.repeat(np.arange(len(lengths)), lengths), self.links])

    def select(self, pairs: Array) -> "LinkTable":
        """The table of these pairs. A pair beyond the last has no links."""
        starts, stops = self.starts.take(pairs, mode="clip"), self.starts.take(pairs + 1, mode="clip")
        return LinkTable(starts_from(stops - starts), self.links[ranges(starts, stops - starts)])

    def filtered(self, keep: Array) -> "LinkTable":
        kept_before = starts_from(keep)
        return LinkTable(kept_before[self.starts], self.links[keep])

    def alignments(self) -> list[Alignment]:
        links = self.links.tolist()
        return [Alignment(links[start:end]) for start, end in itertools.pairwise(self.starts.tolist())]

    def pharaoh(self) -> bytes:
        """A line of `source-target` links for each pair."""
        text = np.empty(_LONGEST_LINK * len(self.links) + len(self.starts), np.uint8)
        return text[: _write_pharaoh(self, text)].tobytes()


@kernel
def _write_pharaoh(table: LinkTable, text: Array) -> int:
    end = int(table.starts[0])
    for pair in range(len(table.starts) - 1):
        for link in range(table.starts[pair], table.starts[pair + 1]):
            end = _write_number(table.links[link, 0], _DASH, text, end)
            end = _write_number(table.links[link, 1], _SPACE, text, end)
        if table.starts[pair] < table.starts[pair + 1]:
            end -= 1
        text[end] = _NEWLINE
        end += 1
    return end


@helper
def _write_number(number: int, after: int, text: Array, start: int) -> int:
    digits, bound = 1, 10
    while number >= bound:
        digits, bound = digits + 1, bound * 10
    for place in range(digits - 1, -1, -1):
        text[start + place] = _ZERO + number % 10
        number //= 10
    text[start + digits] = after
    return start + digits + 1
