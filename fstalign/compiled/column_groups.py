"""Grids in which each given word owns a group of columns. Column 0 is NULL's.

In a contextual model a group holds the word's contexts. In a bi-word model it holds the word i alone, then
i with i + 1, with i + 2, and so on. The chain sees only the *head* i, so an engine may sum each group before
it sweeps. `group_sizes` has an entry for each given word of the batch.
"""

from typing import NamedTuple

import numpy as np

from fstalign.compiled.grids import Grids, column_count, grid, pair_count
from fstalign.compiled.kernels import kernel
from fstalign.support.arrays import ranges
from fstalign.support.types import Array

SUM, MEAN, MAXIMUM = range(3)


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
    """Sum the columns by given word. A column that links two words counts for both."""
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


@kernel
def fold_groups(by_column: Grids, group_sizes: Array, how: int, by_word: Grids) -> None:
    """Reduce each word's group to its SUM, MEAN or MAXIMUM, as `how` says."""
    seen = 0
    for pair in range(pair_count(by_word)):
        columns, folded, words = grid(by_column, pair), grid(by_word, pair), column_count(by_word, pair) - 1
        for position in range(len(folded)):
            folded[position, 0], start = columns[position, 0], 1
            for i in range(words):
                length, total = group_sizes[seen + i], 0.0
                for weight in columns[position, start : start + length]:
                    total = max(total, weight) if how == MAXIMUM else total + weight
                folded[position, i + 1] = total / length if how == MEAN else total
                start += length
        seen += words


@kernel
def share_out(by_word: Grids, group_sizes: Array, weights: Grids, by_column: Grids) -> None:
    """Split each word's amount over its group, in proportion to `weights`, which may be `by_column`."""
    seen = 0
    for pair in range(pair_count(by_word)):
        amounts, shares, words = grid(by_word, pair), grid(by_column, pair), column_count(by_word, pair) - 1
        for position in range(len(amounts)):
            shares[position, 0], start = amounts[position, 0], 1
            for i in range(words):
                group, total = grid(weights, pair)[position, start : start + group_sizes[seen + i]], 0.0
                for weight in group:
                    total += weight
                share = amounts[position, i + 1] / total if total > 0 else 0.0
                result = shares[position, start:]
                for column in range(len(group)):
                    result[column] = group[column] * share
                start += len(group)
        seen += words
