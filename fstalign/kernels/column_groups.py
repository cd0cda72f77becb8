"""Grids in which each given word owns a group of columns. Column 0 is NULL's.

`group_sizes` has an entry for each given word, from the batch's first on.
"""

from fstalign.kernels.compiling import kernel
from fstalign.kernels.grids import Grids, column_count, grid, pair_count
from fstalign.support.types import Array

SUM, MEAN, MAXIMUM = range(3)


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
