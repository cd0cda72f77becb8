"""Forward-backward for long pairs, in time that grows with the square of the length and not its cube.

From any one state, all the jumps of `reach` or more to one side weigh the same. So the sum over them is that
weight times a running total, and only a band of near jumps is summed one by one. The result is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from fstalign.compiled.grids import Chain
from fstalign.compiled.kernels import helper, kernel
from fstalign.support.types import Array


class _Jumps(NamedTuple):
    """Weights or expected counts, by the state that is left."""

    near: Array
    """Shape (states, 2 * reach - 1): the jumps from 1 - reach to reach - 1."""
    far: Array
    """Shape (states, 2): one far jump to the left, and one to the right."""
    null: Array
    final: Array


def sweep_pair(choices: Array, chain: Chain, pair: int, posteriors: Array, counts: Chain | None) -> float:
    """Fill in a pair's posteriors and return its log total. A far jump's count is the mean of its side's."""
    transitions, reach = chain.transitions.matrix(pair), chain.reach
    states = np.arange(len(transitions))[:, None]
    ends = states + np.arange(1 - reach, reach)
    is_inside = (ends > 0) & (ends < len(states))
    far_counts = np.maximum(np.hstack([states - reach, len(states) - states - reach]), 0)
    weights = _Jumps(
        np.where(is_inside, transitions[states, ends * is_inside], 0).astype(float),
        np.where(far_counts > 0, transitions[:, [1, -1]], 0).astype(float, order="C"),
        transitions[:, 0].astype(float),
        chain.finals.matrix(pair)[0].astype(float),
    )
    found = _Jumps(*map(np.zeros_like, weights))
    forward, scales = np.zeros((len(choices) + 1, len(states))), np.empty(len(choices) + 1)
    _forward(choices, weights, forward, scales, posteriors)
    _backward(choices, weights, forward, scales, np.zeros((3, len(states) + 1)), posteriors, found)
    if counts:
        by_jump, means = counts.transitions.matrix(pair), found.far / np.maximum(far_counts, 1)
        by_jump[:] = np.where(states > states.T, means[:, :1], means[:, 1:])
        by_jump[states, ends * is_inside] = found.near
        by_jump[:, 0], counts.finals.matrix(pair)[0] = found.null, found.final
    return math.fsum(np.log(scales))


@kernel
def _forward(choices: Array, jumps: _Jumps, forward: Array, scales: Array, linked: Array) -> None:
    """Also leaves in `linked` the part of each forward weight that arrives by a link."""
    states, forward[0, 0] = len(jumps.null), 1
    for position in range(len(choices)):
        before, after, total = forward[position], forward[position + 1], 0.0
        _add_arrivals(before, jumps, after)
        for state in range(states):
            after[state] *= choices[position, state]
            total += after[state] + before[state] * jumps.null[state] * choices[position, 0]
        for state in range(states):
            linked[position, state] = after[state] / total
            after[state] = (after[state] + before[state] * jumps.null[state] * choices[position, 0]) / total
        scales[position] = total
    scales[-1] = 0
    for state in range(states):
        scales[-1] += forward[-1, state] * jumps.final[state]


@helper
def _add_arrivals(before: Array, jumps: _Jumps, after: Array) -> None:
    """after[i] += sum over the states r of before[r] * the weight of the jump from r to i."""
    states, reach = len(before), (jumps.near.shape[1] + 1) // 2
    rightward = leftward = 0.0
    for state in range(states):
        for end in range(max(state + 1 - reach, 1), min(state + reach, states)):
            after[end] += before[state] * jumps.near[state, end - state + reach - 1]
    for end in range(reach, states):
        rightward += before[end - reach] * jumps.far[end - reach, 1]
        after[end] += rightward
    for end in range(states - 1 - reach, 0, -1):
        leftward += before[end + reach] * jumps.far[end + reach, 0]
        after[end] += leftward


@kernel
def _backward(
    choices: Array,
    jumps: _Jumps,
    forward: Array,
    scales: Array,
    rows: Array,
    posteriors: Array,
    found: _Jumps,
) -> None:
    """Turns the forward weights in `posteriors` into posteriors, and counts the jumps."""
    states, reach = len(jumps.null), (jumps.near.shape[1] + 1) // 2
    backward, onward, onward_from = rows[0], rows[1], rows[2]
    for state in range(states):
        backward[state] = jumps.final[state] / scales[-1]
        found.final[state] = forward[-1, state] * backward[state]
    for position in range(len(choices) - 1, -1, -1):
        for end in range(states - 1, 0, -1):
            posteriors[position, end] *= backward[end]
            onward[end] = choices[position, end] * backward[end] / scales[position]
            onward_from[end] = onward_from[end + 1] + onward[end]
        onward_before = null_posterior = 0.0
        for state in range(states):
            here = forward[position, state]
            onward_before += onward[max(state - reach, 0)]
            left = jumps.far[state, 0] * onward_before
            right = jumps.far[state, 1] * onward_from[min(state + reach, states)]
            null = jumps.null[state] * choices[position, 0] * backward[state] / scales[position]
            backward[state] = left + right + null
            for end in range(max(state + 1 - reach, 1), min(state + reach, states)):
                near = jumps.near[state, end - state + reach - 1] * onward[end]
                backward[state] += near
                found.near[state, end - state + reach - 1] += here * near
            found.far[state, 0] += here * left
            found.far[state, 1] += here * right
            found.null[state] += here * null
            null_posterior += here * null
        posteriors[position, 0] = null_posterior
