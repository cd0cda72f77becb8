"""What the expectation semirings give (Eisner, 2002; Li and Eisner, 2009), from OpenFst's log semiring.

A function f of a path is the sum of a value f(a) for each of its arcs. Let F(s) be the mean of f over the
ways from state s to the end, and p(a) the posterior of an arc. Then

    F(s) = sum over the arcs a that leave s of p(a | s) (f(a) + F(a's destination)),  and E[f] = F(start)
    Cov[f, g] = sum over arcs of p(a) df(a) dg(a),  where df(a) = f(a) + F(a's destination) - F(a's origin)

The df of a path's arcs add up to f - E[f], and are uncorrelated. So the covariance is never the small
difference of two large products, as it would be in E[fg] - E[f] E[g].
"""

import numpy as np

from fstalign.fst.arcs import Arcs, build_fst, require_pynini
from fstalign.fst.graph import Graph, shortest_distances
from fstalign.support.types import Array

UNMARKED = -1


def expected_counts(arcs: Arcs, marks: Array, size: int, final_marks: Array | None = None) -> Array:
    """For each mark below `size`, how many arcs with that mark a path has on average.

    The weights must be pushed, as in `Graph.normalised`. `final_marks` has a mark for ending in each state.
    Each marked arc gets a copy that leads to its mark's final state. All that can follow an arc sums to 1, so
    the weight of reaching that state is the mark's count.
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


def mean(graph: Graph, values: Array) -> Array:
    """E[f]. `values` holds a number or a vector for each arc."""
    return _means_ahead(graph, values)[0]


def covariance(graph: Graph, f: Array, g: Array) -> Array:
    """Cov[f, g], with the axes of f's vectors before those of g's."""
    weighted = np.einsum("a,a...->a...", graph.posteriors.arcs, _deviations(graph, f))
    return np.tensordot(weighted, _deviations(graph, g), (0, 0))


def _deviations(graph: Graph, values: Array) -> Array:
    ahead = _means_ahead(graph, values)
    return values + ahead[graph.arcs.destinations] - ahead[graph.arcs.origins]


def _means_ahead(graph: Graph, values: Array) -> Array:
    arcs, chances = graph.arcs, np.exp(-graph.normalised.costs)
    # OpenFst reports its sums to nine digits, so a state's chances do not quite add up to 1.
    np.divide(chances, np.bincount(arcs.origins, chances)[arcs.origins], out=chances, where=chances > 0)
    ahead = np.zeros((len(graph.depths), *values.shape[1:]))
    for layer in reversed(graph.layers()):
        onward = values[layer] + ahead[arcs.destinations[layer]]
        np.add.at(ahead, arcs.origins[layer], np.einsum("a,a...->a...", chances[layer], onward))
    return ahead


def relative_entropy(p: Graph, q: Graph, p_labels: Array, q_labels: Array) -> float:
    """KL(p || q). The labels, one for each arc, are equal where two arcs make the same choice.

    The two lattices may have different states, so the mean is taken over their product, weighted as p is.
    """
    ours, theirs = (graph.normalised.where(graph.posteriors.is_live) for graph in (p, q))
    # Each arc of the product reads the number of an arc of p, and writes the number of an arc of q.
    left = ours._replace(inputs=np.arange(len(ours.costs)) + 1, outputs=p_labels[p.posteriors.is_live])
    right = theirs._replace(
        inputs=q_labels[q.posteriors.is_live],
        outputs=np.arange(len(theirs.costs)) + 1,
        costs=np.zeros(len(theirs.costs)),
    )
    product = Graph.of_fst(require_pynini().compose(build_fst(left), build_fst(right).arcsort("ilabel")))
    if product is None:
        return np.inf
    in_p, in_q = product.arcs.inputs - 1, product.arcs.outputs - 1
    # If q lacks a path of p, some state of the product has fewer arcs than the state of p that it stands for.
    kept, whole = np.bincount(product.arcs.origins), np.bincount(ours.origins)
    if (kept[product.arcs.origins] < whole[ours.origins[in_p]]).any():
        return np.inf
    return max(float(mean(product, theirs.costs[in_q] - ours.costs[in_p])), 0.0)
