"""A trellis under grammars, on the compiled engine. pynini builds the acceptor, and no lattice is built."""

import math
from collections.abc import Sequence

import numpy as np

from fstalign.compiled.product import Automaton, LogWeights, sweep_product
from fstalign.fst.arcs import read_arcs
from fstalign.fst.constraints import Restriction, intersection
from fstalign.fst.pair import NULL_LABEL, Pair
from fstalign.fst.trellis import Trellis
from fstalign.support.types import Array


def log_weights(trellis: Trellis, pair: int) -> LogWeights:
    """One pair's weights, as `sweep_product` reads them. The trellis must not list its paths."""
    with np.errstate(divide="ignore"):
        choices = np.log(trellis.choices.matrix(pair), dtype=np.float64)
        if trellis.chain is None:
            return LogWeights.independent(choices)
        heads = trellis.heads_of(pair)
        transitions = np.log(trellis.chain.transitions.matrix(pair).take(heads, axis=1), dtype=np.float64)
        return LogWeights(
            choices, transitions, np.log(trellis.chain.finals.matrix(pair)[0], dtype=np.float64), heads
        )


def automaton_for(grammars: Sequence[Restriction], pair: Pair) -> Automaton:
    """The intersection of the grammars, with a column for each of `pair.choices`."""
    fst = intersection(grammars, pair)
    arcs = read_arcs(fst if fst.start() >= 0 else fst.set_start(fst.add_state()))
    numbers = np.arange(fst.num_states())
    numbers[[0, fst.start()]] = fst.start(), 0  # The start changes places with state 0.
    arcs = arcs.where((arcs.inputs >= NULL_LABEL) & (arcs.inputs < NULL_LABEL + len(pair.choices)))
    shape, cells = (len(numbers), len(pair.choices)), (numbers[arcs.origins], arcs.inputs - NULL_LABEL)
    automaton = Automaton(np.zeros(shape, np.int32), np.full(shape, -np.inf), -arcs.final_costs[numbers])
    automaton.next_states[cells], automaton.weights[cells] = numbers[arcs.destinations], -arcs.costs
    return automaton


def sweep_under(
    trellis: Trellis, index: int, automaton: Automaton, best: bool = False, memory: float = math.inf
) -> tuple[float, Array]:
    """What `sweep_product` gives for one pair of a batch: the log total, and the posteriors by column."""
    is_plain = trellis.labels is None and trellis.group_sizes is None
    by_column = automaton if is_plain else automaton.over(trellis.labels_of(index))
    return sweep_product(log_weights(trellis, index), by_column, best, memory)
