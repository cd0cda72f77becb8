"""Grids in which each given word owns a run of columns. Column 0 is NULL's.

`run_lengths` has an entry for each given word, from the batch's first on.
"""

from fstalign.kernels.compiling import kernel
from fstalign.kernels.grids import Grids, column_count, grid, pair_count
from fstalign.support.types import Array

SUM, MEAN, MAXIMUM = range(3)


@kernel
def fold_runs(by_column: Grids, run_lengths: Array, how: int, by_word: Grids) -> None:
    seen = 0
    for pair in range(pair_count(by_word)):
        columns, folded, words = grid(by_column, pair), grid(by_word, pair), column_count(by_word, pair) - 1
        for position in range(len(folded)):
            folded[position, 0], start = columns[position, 0], 1
            for i in range(words):
                length, total = run_lengths[seen + i], 0.0
                for weight in columns[position, start : start + length]:
                    total = max(total, weight) if how == MAXIMUM else total + weight
                folded[position, i + 1] = total / length if how == MEAN else total
                start += length
        seen += words


@kernel
def share_out(by_word: Grids, run_lengths: Array, weights: Grids, by_column: Grids) -> None:
    """Split each word's amount over its run, in proportion to `weights`, which may be `by_column`."""
    seen = 0
    for pair in range(pair_count(by_word)):
        amounts, shares, words = grid(by_word, pair), grid(by_column, pair), column_count(by_word, pair) - 1
        for position in range(len(amounts)):
            shares[position, 0], start = amounts[position, 0], 1
            for i in range(words):
                run, total = grid(weights, pair)[position, start : start + run_lengths[seen + i]], 0.0
                for weight in run:
                    total += weight
                share, result = (
                    amounts[position, i + 1] / total if total > 0 else 0.0,
                    shares[position, start:],
                )
                for column in range(len(run)):
                    result[column] = run[column] * share
                start += len(run)
        seen += words
