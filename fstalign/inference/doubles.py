"""Trellises in which a word may link to two given words: its head, and a later one.

Given word i owns a group of columns: first i alone, then i with i + 1, with i + 2, and so on. The chain sees
only the head, so an engine may sum each group before it sweeps.
"""

from typing import NamedTuple

import numpy as np

from fstalign.kernels.compiling import kernel
from fstalign.kernels.grids import Grids, column_count, grid, pair_count
from fstalign.support.arrays import ranges
from fstalign.support.types import Array


class Columns(NamedTuple):
    """An entry for each column but NULL's."""

    heads: Array
    """Each column's head, counted from the first word of `group_sizes`."""
    gaps: Array
    """How far after the head the second word lies, or 0 if there is none."""

    @classmethod
    def of(cls, group_sizes: Array) -> "Columns":
        return cls(np.repeat(np.arange(len(group_sizes)), group_sizes), ranges(0 * group_sizes, group_sizes))


@kernel
def fold_to_links(by_column: Grids, group_sizes: Array, by_link: Grids) -> None:
    """A double's amount goes to both of its words."""
    seen = 0
    for pair in range(pair_count(by_link)):
        columns, links, words = grid(by_column, pair), grid(by_link, pair), column_count(by_link, pair) - 1
        for position in range(len(links)):
            links[position, 0], column = columns[position, 0], 1
            for head in range(1, words + 1):
                for gap in range(group_sizes[seen + head - 1]):
                    links[position, head] += columns[position, column]
                    links[position, head + gap] += columns[position, column] if gap else 0
                    column += 1
        seen += words


@kernel
def choose_in_groups(chosen_heads: Grids, group_sizes: Array, weights: Grids, chosen: Grids) -> None:
    """Mark the heaviest column of each chosen head. A tie goes to the head alone, or the nearest second."""
    seen = 0
    for pair in range(pair_count(chosen)):
        heads, words = grid(chosen_heads, pair), column_count(chosen_heads, pair) - 1
        for position in range(len(heads)):
            row, winner, start = grid(weights, pair)[position], 0, 1
            for i in range(words):
                if heads[position, i + 1]:
                    winner = start
                    for column in range(start, start + group_sizes[seen + i]):
                        winner = column if row[column] > row[winner] else winner
                start += group_sizes[seen + i]
            grid(chosen, pair)[position, winner] = 1
        seen += words
