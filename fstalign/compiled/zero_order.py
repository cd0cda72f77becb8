"""Sweeps over independent choices: the total is the product of the rows' sums."""

import math

from fstalign.compiled.grids import Grids, grid, pair_count
from fstalign.compiled.kernels import kernel
from fstalign.compiled.vectors import row_sum, scale_into
from fstalign.support.types import Array


@kernel
def sweep(batch: Grids, all_posteriors: Grids, log_totals: Array) -> None:
    for pair in range(len(log_totals)):
        choices, posteriors = grid(batch, pair), grid(all_posteriors, pair)
        log_totals[pair] = 0
        for position in range(len(choices)):
            total = row_sum(choices[position])
            scale_into(choices[position], 1 / total, posteriors[position])
            log_totals[pair] += math.log(total)


@kernel
def best(batch: Grids, chosen: Grids) -> None:
    """A tie goes to the earliest choice."""
    for pair in range(pair_count(batch)):
        choices = grid(batch, pair)
        for position in range(len(choices)):
            winner = 0
            for choice in range(choices.shape[1]):
                if choices[position, choice] > choices[position, winner]:
                    winner = choice
            grid(chosen, pair)[position, winner] = 1
