"""Forward-backward and Viterbi over a chain in which NULL keeps the state (see trellis.py).

    forward[j + 1, s] = choices[j, s] * sum over r of forward[j, r] * transitions[r, s]      a link, s > 0
                      + choices[j, 0] * forward[j, s] * transitions[s, 0]                    NULL

Each row is scaled to sum to 1, so float32 suffices; the logarithms of the scales add up in float64.
"""

import math
from typing import NamedTuple

import numpy as np

from fstalign.compiled.grids import Chain, Grids, aligned_zeros, grid, matrix_at, pair_count
from fstalign.compiled.kernels import helper, inlined, kernel
from fstalign.compiled.vectors import (
    LANES,
    add,
    dot,
    lane_sum,
    load,
    maximum,
    multiply,
    multiply_add,
    multiply_into,
    row_sum,
    scale_into,
    splat,
    store,
    vector_times_matrix,
)
from fstalign.support.types import Array


class Scratch(NamedTuple):
    """Buffers that fit a batch's largest pair. They are flat until `_shaped` gives them these shapes."""

    forward: Array
    """Shape (J + 1, states): the weight of reaching each state."""
    onward: Array
    """Shape (J, choices): the weight of a link and of all that follows it."""
    transposed: Array
    """Shape (choices, states): the transitions. Row 0 is the weight of NULL."""
    vectors: Array
    """Shape (2, states): the backward weights, and the expected counts of NULL."""
    by_position: Array
    """Shape (2, J): each position's inverse scale, and one state's forward weights."""


def scratch_for(choices: Grids) -> Scratch:
    positions, width = choices.rows.max() + 1, choices.widths.max()
    sizes = positions * width, positions * width, width * width, 2 * width, 2 * positions
    return Scratch(*map(aligned_zeros, sizes))


@inlined
def _shaped(scratch: Scratch, positions: int, states: int, width: int) -> Scratch:
    return Scratch(
        matrix_at(scratch.forward, 0, positions + 1, width),
        matrix_at(scratch.onward, 0, positions, width),
        matrix_at(scratch.transposed, 0, states, width),
        matrix_at(scratch.vectors, 0, 2, width),
        matrix_at(scratch.by_position, 0, 2, positions),
    )


@kernel
def sweep(
    batch: Grids,
    chain: Chain,
    buffers: Scratch,
    all_posteriors: Grids,
    log_totals: Array,
    count: bool,
    counts: Chain,
    pairs: Array,
) -> None:
    for pair in pairs:
        choices, posteriors = grid(batch, pair), grid(all_posteriors, pair)
        transitions, finals = grid(chain.transitions, pair), grid(chain.finals, pair)[0]
        scratch = _shaped(buffers, len(choices), len(transitions), len(finals))
        _start(transitions, scratch)
        log_total = _forward(choices, transitions, scratch, posteriors)
        ending = dot(scratch.forward[len(choices)], finals)
        log_totals[pair] = log_total + math.log(ending)
        backward = scratch.vectors[0]
        scale_into(finals, 1 / ending, backward)
        if count:
            multiply_into(scratch.forward[len(choices)], backward, grid(counts.finals, pair)[0])
        _backward(choices, scratch, posteriors)
        if count:
            _count_transitions(transitions, scratch, grid(counts.transitions, pair))


@helper
def _start(transitions: Array, scratch: Scratch) -> None:
    """Transpose the transitions, and put all weight on state 0."""
    width = transitions.shape[1]
    for choice in range(len(transitions)):
        store(scratch.transposed[choice], width - LANES, splat(0))
        for state in range(len(transitions)):
            scratch.transposed[choice, state] = transitions[state, choice]
    for lane in range(0, width, LANES):
        store(scratch.forward[0], lane, splat(0))
        store(scratch.vectors[1], lane, splat(0))
    scratch.forward[0, 0] = 1


@helper
def _forward(choices: Array, transitions: Array, scratch: Scratch, linked: Array) -> float:
    """Also leaves in `linked` the part of each forward weight that arrives by a link."""
    stay, inverse_scales = scratch.transposed[0], scratch.by_position[0]
    log_total, product = 0.0, 1.0
    for position in range(len(choices)):
        before, after, links = scratch.forward[position], scratch.forward[position + 1], linked[position]
        vector_times_matrix(before, transitions, links)
        multiply_into(links, choices[position], links)
        scale = row_sum(links)
        inverse = inverse_scales[position] = np.float32(1) / scale
        null = choices[position, 0] * inverse
        for lane in range(0, len(after), LANES):
            store(links, lane, multiply(load(links, lane), splat(inverse)))
            stayed = multiply(load(before, lane), load(stay, lane))
            store(after, lane, multiply_add(stayed, splat(null), load(links, lane)))
        after[0] = before[0] * stay[0] * null  # column 0 of `links` is all of NULL, not a way into state 0
        product *= scale
        if not 1e-200 < product < 1e200:  # a logarithm for each word would cost a tenth of the sweep
            log_total, product = log_total + math.log(product), 1.0
    return log_total + math.log(product)


@helper
def _backward(choices: Array, scratch: Scratch, posteriors: Array) -> None:
    """Turns the forward weights in `posteriors` into posteriors, and counts NULL by state."""
    backward, null_counts = scratch.vectors[0], scratch.vectors[1]
    stay, links_into = scratch.transposed[0], scratch.transposed[1:]
    for position in range(len(choices) - 1, -1, -1):
        before, onward, row = scratch.forward[position], scratch.onward[position], posteriors[position]
        stayed = scratch.forward[len(choices)]  # that row has served, and is free
        inverse = scratch.by_position[0, position]
        null, null_posterior = splat(choices[position, 0] * inverse), splat(0)
        for lane in range(0, len(row), LANES):
            after = load(backward, lane)
            store(row, lane, multiply(load(row, lane), after))
            store(onward, lane, multiply(multiply(load(choices[position], lane), splat(inverse)), after))
            store(stayed, lane, multiply(multiply(load(stay, lane), null), after))
            null_here = multiply(load(before, lane), load(stayed, lane))
            store(null_counts, lane, add(load(null_counts, lane), null_here))
            null_posterior = add(null_posterior, null_here)
        row[0] = lane_sum(null_posterior)
        vector_times_matrix(onward[1:], links_into, backward)
        for lane in range(0, len(row), LANES):
            store(backward, lane, add(load(backward, lane), load(stayed, lane)))


@helper
def _count_transitions(transitions: Array, scratch: Scratch, counts: Array) -> None:
    visits = scratch.by_position[1]
    for state in range(len(transitions)):
        for position in range(len(visits)):
            visits[position] = scratch.forward[position, state]
        vector_times_matrix(visits, scratch.onward, counts[state])
        multiply_into(counts[state], transitions[state], counts[state])
        counts[state, 0] = scratch.vectors[1, state]


@kernel
def best(batch: Grids, chain: Chain, buffers: Scratch, all_chosen: Grids) -> None:
    """Going back from the end, a tie goes to the earliest state, and to a link before NULL."""
    for pair in range(pair_count(batch)):
        choices, chosen = grid(batch, pair), grid(all_chosen, pair)
        transitions, finals = grid(chain.transitions, pair), grid(chain.finals, pair)[0]
        scratch = _shaped(buffers, len(choices), len(transitions), len(finals))
        _start(transitions, scratch)
        _forward_best(choices, transitions, scratch)
        state = _best_state(scratch.forward[len(choices)], finals)
        for position in range(len(choices) - 1, -1, -1):
            before = scratch.forward[position]
            null = before[state] * transitions[state, 0] * choices[position, 0]
            if state > 0 and scratch.onward[position, state] >= null:
                chosen[position, state] = 1
                state = _best_state(before, scratch.transposed[state])
            else:
                chosen[position, 0] = 1


@helper
def _forward_best(choices: Array, transitions: Array, scratch: Scratch) -> None:
    """The recurrence with max for sum. `onward` keeps the weight of arriving by a link, before scaling."""
    for position in range(len(choices)):
        before, after = scratch.forward[position], scratch.forward[position + 1]
        links = scratch.onward[position]
        for lane in range(0, len(after), LANES):
            arriving = splat(0)
            for state in range(len(transitions)):
                arriving = maximum(arriving, multiply(splat(before[state]), load(transitions[state], lane)))
            store(links, lane, multiply(arriving, load(choices[position], lane)))
        links[0] = 0
        for lane in range(0, len(after), LANES):
            stayed = multiply(load(before, lane), load(scratch.transposed[0], lane))
            store(after, lane, maximum(load(links, lane), multiply(stayed, splat(choices[position, 0]))))
        scale_into(after, 1 / row_sum(after), after)


@helper
def _best_state(weights: Array, factors: Array) -> int:
    winner = 0
    for state in range(len(weights)):
        if weights[state] * factors[state] > weights[winner] * factors[winner]:
            winner = state
    return winner
