"""Forward-backward and best paths, by OpenFst."""

from typing import NamedTuple

import numpy as np

from fstalign.lattice.arcs import Arcs, Fst, require_pynini
from fstalign.support.types import Array


def shortest_distances(fst: Fst, *, reverse: bool = False) -> Array:
    """For each state, the cost of all paths from the start, or with `reverse` to a final state."""
    # At its default delta OpenFst drops small terms, even without cycles.
    found = require_pynini().shortestdistance(fst, delta=0, reverse=reverse)
    costs = np.full(fst.num_states(), np.inf)
    costs[: len(found)] = [float(weight) for weight in found]
    return costs


class Posteriors(NamedTuple):
    log_total: float
    arcs: Array
    finals: Array


def forward_backward(fst: Fst, arcs: Arcs) -> Posteriors:
    """The probability that a path uses each arc, and that it ends in each state."""
    forward, backward = shortest_distances(fst), shortest_distances(fst, reverse=True)
    total = backward[0]
    return Posteriors(
        -total,
        np.exp(total - forward[arcs.origins] - arcs.costs - backward[arcs.destinations]),
        np.exp(total - forward - arcs.final_costs),
    )


def shortest_paths(fst: Fst, count: int) -> list[list[tuple[int, int]]]:
    """The (input, output) labels of up to `count` best paths, in no order."""
    pynini = require_pynini()
    return path_labels(pynini.shortestpath(pynini.arcmap(fst, map_type="to_std"), nshortest=count))


def path_labels(tree: Fst) -> list[list[tuple[int, int]]]:
    """The (input, output) labels along each path, without epsilons."""
    paths, found = tree.paths(), []
    while not paths.done():
        found.append([labels for labels in zip(paths.ilabels(), paths.olabels(), strict=True) if any(labels)])
        paths.next()
    return found
