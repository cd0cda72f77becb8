"""The engines' rule for equal paths, on the arcs of any lattice.

The path is traced back from the last word. A model without jumps takes NULL, and else the earliest given
word. A model with jumps takes the path whose last link is to the earliest given word, and makes that link as
late as it can. A lone link comes before a double, and a nearer second word before a farther one.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from fstalign.lattice.arcs import Arcs
from fstalign.lattice.pair import NULL_LABEL
from fstalign.support.types import Array

_TIE = 2e-9  # This is well over float64's rounding, and well under the gap between two float32 weights.


def earliest_best(
    arcs: Arcs, choices: Sequence[tuple[int, ...]], ranks: Array, *, has_jumps: bool
) -> list[tuple[int, int]]:
    """The (input, output) labels of the path. States must be in topological order, and a low rank wins.

    With jumps, a state's rank is its last linked word.
    """
    origins, destinations, inputs, outputs, costs = (column.tolist() for column in arcs[:-1])
    reaching, entering = {0: 0.0}, defaultdict(list)
    for arc, (origin, destination, cost) in enumerate(zip(origins, destinations, costs, strict=True)):
        arriving = reaching.get(origin, math.inf) + cost
        reaching[destination] = min(reaching.get(destination, math.inf), arriving)
        entering[destination].append((arc, arriving))

    def arc_rank(arc: int) -> tuple[bool, tuple[int, ...], int, int]:
        words = choices[inputs[arc] - NULL_LABEL]
        return has_jumps and not words, words, outputs[arc], ranks[origins[arc]]

    endings = {state: cost + arcs.final_costs[state] for state, cost in reaching.items()}
    least, labels = min(endings.values()), []
    # A grammar may split a state of the model, so all the states of the winning rank are followed.
    states = _lowest([state for state, cost in endings.items() if cost <= least + _TIE], ranks.__getitem__)
    while states != [0]:
        tied = [arc for state in states for arc, cost in entering[state] if cost <= reaching[state] + _TIE]
        winners = _lowest(tied, arc_rank)
        labels.append((inputs[winners[0]], outputs[winners[0]]))
        states = list({origins[arc] for arc in winners})
    return labels[::-1]


def _lowest(items: list[int], rank: Callable[[int], Any]) -> list[int]:
    least = min(map(rank, items))
    return [item for item in items if rank(item) == least]
