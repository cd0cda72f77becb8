"""Jump distributions for first-order models (Vogel, Ney and Tillmann, 1996).

A jump d falls in the bucket clip(d, -K, K). From a given state only some buckets can occur:

    p(d) = weight[bucket(d)] / (sum of the weights of the buckets that can occur)

An outer bucket's probability is spread evenly over the positions in it. The last jump goes to the
position after the sentence, and only for that jump does that position count among those that can occur.
"""

from typing import NamedTuple

import numpy as np

from fstalign.compiled.grids import Chain, grid, pair_count
from fstalign.compiled.kernels import helper, inlined, kernel
from fstalign.compiled.vectors import row_sum
from fstalign.support.types import Array

POOLED = 0
"""The table for the first jump, and for words that have no separate table."""

_SMALLEST_WEIGHT = 1e-7
_M_STEP_ROUNDS = 12


class JumpCounts(NamedTuple):
    buckets: Array
    """Shape (tables, 2K + 1): how many jumps fell in each bucket."""
    ranges: Array
    """Shape (tables, K + 2, K + 1): jumps by the first possible bucket, and by the last one minus K."""

    @staticmethod
    def size(tables: int, reach: int) -> int:
        return tables * (2 * reach + 1 + (reach + 2) * (reach + 1))

    @staticmethod
    def possible_buckets(reach: int) -> Array:
        """For each range, in the order of `ranges.ravel()`, which buckets it includes."""
        first, last = np.indices((reach + 2, reach + 1)).reshape(2, -1, 1)
        bucket = np.arange(2 * reach + 1)
        return (first <= bucket) & (bucket <= last + reach)

    @classmethod
    def viewing(cls, flat: Array, tables: int, reach: int) -> "JumpCounts":
        split = tables * (2 * reach + 1)
        return cls(flat[:split].reshape(tables, -1), flat[split:].reshape(tables, reach + 2, reach + 1))


def initial_weights(reach: int) -> Array:
    """Highest for a step to the next word, and falling off slowly to both sides."""
    weights = 1 / (1 + np.abs(np.arange(-reach, reach + 1) - 1))
    weights[[0, -1]] *= 4
    return weights / weights.sum()


def fit_jumps(counts: JumpCounts, start: Array, pseudo_counts: Array) -> Array:
    """Maximise the expected log-likelihood, table by table; each row of the result sums to 1.

    Normalising the counts would not do that, because the normaliser depends on the state. Each round
    here maximises a lower bound that touches at the current weights (Hunter, 2004), so none loses.
    `pseudo_counts` are jumps made where every bucket could occur.
    """
    tables, buckets = counts.buckets.shape
    reach = buckets // 2
    first, last = np.indices(counts.ranges.shape[1:]).reshape(2, -1)
    ranges = counts.ranges.reshape(tables, -1)
    weights = np.broadcast_to(start, counts.buckets.shape)
    for _ in range(_M_STEP_ROUNDS):
        before = np.pad(np.cumsum(weights, axis=1), ((0, 0), (1, 0)))
        normalisers = np.maximum(before[:, last + reach + 1] - before[:, first], 1e-300)
        chances = _spread_over_buckets((ranges / normalisers).reshape(counts.ranges.shape))
        weights = (counts.buckets + pseudo_counts) / (chances + pseudo_counts.sum())
        weights = np.maximum(weights / weights.sum(axis=1, keepdims=True), _SMALLEST_WEIGHT)
    return weights


def _spread_over_buckets(by_range: Array) -> Array:
    """For each bucket, the sum over the ranges that include it."""
    reach = by_range.shape[2] - 1
    covering = np.cumsum(np.cumsum(by_range, axis=1)[:, :, ::-1], axis=2)[:, :, ::-1]
    bucket = np.arange(2 * reach + 1)
    return covering[:, np.minimum(bucket, reach + 1), np.maximum(bucket - reach, 0)]


def jump_chain(
    weights: Array, token_tables: Array, states: Array, null_probability: float, *, joins_outer: bool = False
) -> Chain:
    """`token_tables` names a row of `weights` for jumps away from each given token.

    With `joins_outer` the two outer buckets, whose weights must be equal, are one.
    """
    chain = Chain.zeros(states, weights.shape[1] // 2)
    weight_before = np.zeros((len(weights), weights.shape[1] + 1))
    np.cumsum(weights, axis=1, out=weight_before[:, 1:])
    _fill(
        weights.astype(np.float32), weight_before, token_tables, float(null_probability), joins_outer, chain
    )
    return chain


@helper
def _bucket_range(state: int, last_position: int, reach: int) -> tuple[int, int]:
    """The first and last bucket that can occur, numbered from 0. Positions count from 1, like states."""
    return max(1 - state, -reach) + reach, min(last_position - state, reach) + reach


@kernel
def _fill(
    weights: Array,
    weight_before: Array,
    token_tables: Array,
    null_probability: float,
    joins_outer: bool,
    chain: Chain,
) -> None:
    reach, seen = weights.shape[1] // 2, 0
    for pair in range(pair_count(chain.finals)):
        transitions, finals = grid(chain.transitions, pair), grid(chain.finals, pair)[0]
        length = len(transitions) - 1
        for state in range(length + 1):
            table, row = token_tables[seen + state - 1] if state else POOLED, transitions[state]
            first, last = _bucket_range(state, length, reach)
            normaliser = weight_before[table, last + 1] - weight_before[table, first]
            far_left, near, far_right = _split_row(row, state, length, reach)
            left_places, right_places = len(far_left), len(far_right)
            if joins_outer and left_places and right_places:
                normaliser -= weights[table, 0]
                left_places = right_places = left_places + right_places
            scale = np.float32((1 - null_probability) / normaliser)
            row[0] = null_probability
            _set_all(far_left, scale * weights[table, 0] / left_places)
            _set_all(far_right, scale * weights[table, 2 * reach] / right_places)
            near_weights = weights[table][max(first, 1) :]
            for place in range(len(near)):
                near[place] = scale * near_weights[place]
            first, last = _bucket_range(state, length + 1, reach)
            normaliser = weight_before[table, last + 1] - weight_before[table, first]
            finals[state] = weights[table, last] / normaliser / (len(far_right) + 1)
        seen += length


@inlined
def _split_row(row: Array, state: int, length: int, reach: int) -> tuple[Array, Array, Array]:
    """The positions in the left outer bucket, in the inner buckets, and in the right outer bucket."""
    near_start, near_end = max(state - reach + 1, 1), min(state + reach, length + 1)
    return row[1:near_start], row[near_start:near_end], row[near_end : length + 1]


@helper
def _set_all(values: Array, value: float) -> None:
    for place in range(len(values)):
        values[place] = value


@helper
def _total(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@kernel
def count_jumps(expected: Chain, token_tables: Array, with_ends: bool, counts: JumpCounts) -> None:
    """`with_ends` includes the first jump and the one to the end."""
    reach, seen = counts.buckets.shape[1] // 2, 0
    for pair in range(pair_count(expected.finals)):
        transitions, finals = grid(expected.transitions, pair), grid(expected.finals, pair)[0]
        length = len(transitions) - 1
        for state in range(0 if with_ends else 1, length + 1):
            table, row = token_tables[seen + state - 1] if state else POOLED, transitions[state]
            buckets = counts.buckets[table]
            first, last = _bucket_range(state, length, reach)
            far_left, near, far_right = _split_row(row, state, length, reach)
            buckets[0] += _total(far_left)
            buckets[2 * reach] += _total(far_right)
            near_buckets = buckets[max(first, 1) :]
            for place in range(len(near)):
                near_buckets[place] += near[place]
            counts.ranges[table, first, last - reach] += max(row_sum(row) - row[0], 0.0)
            if with_ends:
                first, last = _bucket_range(state, length + 1, reach)
                buckets[last] += finals[state]
                counts.ranges[table, first, last - reach] += finals[state]
        seen += length
