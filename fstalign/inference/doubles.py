"""Trellises in which a word may link to two given words: its head, and a later one.

Given word i owns a run of columns: first i alone, then i with i + 1, with i + 2, and so on. The chain sees
only the head, so an engine may sum each run before it sweeps.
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
    """Counted from the first word of `runs`."""
    gaps: Array
    """From the head to the second word; 0 where there is none."""

    @classmethod
    def of(cls, runs: Array) -> "Columns":
        return cls(np.repeat(np.arange(len(runs)), runs), ranges(0 * runs, runs))


@kernel
def fold_to_links(by_column: Grids, runs: Array, by_link: Grids) -> None:
    """A double's amount goes to both of its words."""
    seen = 0
    for pair in range(pair_count(by_link)):
        columns, links, words = grid(by_column, pair), grid(by_link, pair), column_count(by_link, pair) - 1
        for position in range(len(links)):
            links[position, 0], column = columns[position, 0], 1
            for head in range(1, words + 1):
                for gap in range(runs[seen + head - 1]):
                    links[position, head] += columns[position, column]
                    links[position, head + gap] += columns[position, column] if gap else 0
                    column += 1
        seen += words


@kernel
def choose_in_runs(chosen_heads: Grids, runs: Array, weights: Grids, chosen: Grids) -> None:
    """1 at the heaviest column of each chosen head. A tie goes to the head alone, or the nearest second."""
    seen = 0
    for pair in range(pair_count(chosen)):
        heads, words = grid(chosen_heads, pair), column_count(chosen_heads, pair) - 1
        for position in range(len(heads)):
            row, winner, start = grid(weights, pair)[position], 0, 1
            for i in range(words):
                if heads[position, i + 1]:
                    winner = start
                    for column in range(start, start + runs[seen + i]):
                        winner = column if row[column] > row[winner] else winner
                start += runs[seen + i]
            grid(chosen, pair)[position, winner] = 1
        seen += words
