"""Expected sums of arc values: the second component of the expectation semiring (Eisner, 2002).

OpenFst has no such semiring. So the lattice is composed with a machine of two states that copies any arc
in either, and crosses from the first to the second once, at the weight of the arc's value. Each path
then appears once for each of its arcs, and the log semiring sums weight times value over them all.
"""

import math

import numpy as np

from fstalign.lattice.arcs import Arcs, build_fst, require_pynini
from fstalign.lattice.distances import shortest_distances
from fstalign.support.types import Array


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
