"""A trellis spelt out arc by arc. Each alignment is exactly one path."""

import numpy as np

from fstalign.inference.trellis import Trellis
from fstalign.lattice.arcs import Arcs


def states_a_position(trellis: Trellis, pair: int) -> int:
    return int(trellis.choices.columns[pair]) if trellis.chain else 1


def arc_count(trellis: Trellis, pair: int) -> int:
    positions, choices = trellis.choices.matrix(pair).shape
    return choices * (1 + (positions - 1) * states_a_position(trellis, pair))


def trellis_arcs(trellis: Trellis, pair: int) -> Arcs:
    """FST state 0 is the start; trellis state s after j + 1 words is FST state `1 + j * states + s`.

    An arc reads `choice + 1` and writes `position + 1`, since label 0 is epsilon.
    """
    with np.errstate(divide="ignore"):
        choice_costs = -np.log(trellis.choices.matrix(pair), dtype=np.float64)
        positions, choices = choice_costs.shape
        transition_costs, final_costs = np.zeros((1, choices)), np.zeros(1)
        if trellis.chain:
            transition_costs = -np.log(trellis.chain.transitions.matrix(pair), dtype=np.float64)
            final_costs = -np.log(trellis.chain.finals.matrix(pair)[0], dtype=np.float64)
    states = len(final_costs)
    position = np.append(0, np.repeat(np.arange(1, positions), states))
    state = np.append(0, np.tile(np.arange(states), positions - 1))
    next_state = np.tile(np.arange(choices) % states, (len(state), 1))
    next_state[:, 0] = state
    arcs = Arcs(
        origins=np.repeat(np.arange(len(state)), choices),
        destinations=(next_state + 1 + states * position[:, None]).ravel(),
        inputs=np.tile(np.arange(1, choices + 1), len(state)),
        outputs=np.repeat(position + 1, choices),
        costs=(choice_costs[position] + transition_costs[state]).ravel(),
        final_costs=np.append(np.full(len(state), np.inf), final_costs),
    )
    possible = np.isfinite(arcs.costs)
    return arcs if possible.all() else arcs.where(possible)
