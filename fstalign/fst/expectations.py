"""Expected sums of arc values: the second component of the expectation semiring (Eisner, 2002).

OpenFst has no such semiring. So the lattice is composed with a machine of two states that copies any arc
in either, and crosses from the first to the second once, at the weight of the arc's value. Each path
then appears once for each of its arcs, and the log semiring sums weight times value over them all.

For a vector of values, each component needs a second state of its own, and so a copy of the lattice. Pushing
the weights spares those copies: all that can follow an arc then sums to 1, so one state stands for the copy.
"""

import math

import numpy as np

from fstalign.fst.arcs import Arcs, build_fst, require_pynini
from fstalign.fst.graph import shortest_distances
from fstalign.support.types import Array

UNMARKED = -1


def expected_counts(arcs: Arcs, marks: Array, size: int, final_marks: Array | None = None) -> Array:
    """For each mark below `size`, how many arcs with that mark a path has on average.

    The weights must be pushed, as in `Graph.normalised`. `final_marks` has a mark for ending in each state.
    """
    origins, costs, states = arcs.origins, arcs.costs, len(arcs.final_costs)
    if final_marks is not None:
        origins, costs = np.append(origins, np.arange(states)), np.append(costs, arcs.final_costs)
        marks = np.append(marks, final_marks)
    crossing = np.flatnonzero((marks != UNMARKED) & (costs < np.inf))
    counts = np.zeros(size)
    if len(crossing):
        is_used = np.bincount(marks[crossing], minlength=size) > 0
        ends = states - 1 + np.cumsum(is_used)[marks[crossing]]
        added = (arcs.origins, origins[crossing]), (arcs.destinations, ends), (arcs.costs, costs[crossing])
        order = np.argsort(np.concatenate(added[0]), kind="stable")
        origins, destinations, costs = (np.concatenate(each)[order] for each in added)
        labels, final_costs = np.ones(len(order), np.int32), np.repeat([np.inf, 0], [states, is_used.sum()])
        marked = build_fst(Arcs(origins, destinations, labels, labels, costs, final_costs))
        counts[is_used] = np.exp(-shortest_distances(marked)[states:])
    return counts


def weighted_sum(arcs: Arcs, values: Array) -> float:
    """The sum over paths of the path's weight times the sum of its arcs' values."""
    # A weight cannot be negative, so the values below zero take a pass of their own.
    return _positive_part(arcs, values) - _positive_part(arcs, -values)


def _positive_part(arcs: Arcs, values: Array) -> float:
    crossing = np.flatnonzero(values > 0)
    if not len(crossing):
        return 0.0
    every = np.arange(len(values))
    sizes = len(every), len(crossing), len(every)
    labels = np.concatenate([every, crossing, every]) + 1
    costs = np.concatenate([np.zeros(len(every)), -np.log(values[crossing]), np.zeros(len(every))])
    marker = Arcs(
        np.repeat([0, 0, 1], sizes), np.repeat([0, 1, 1], sizes), labels, labels, costs, np.array([np.inf, 0])
    )
    numbered = build_fst(arcs._replace(outputs=every + 1))
    marked = require_pynini().compose(numbered, build_fst(marker).arcsort("ilabel"))
    if not marked.num_states():
        return 0.0
    return math.exp(-shortest_distances(marked, reverse=True)[marked.start()])
