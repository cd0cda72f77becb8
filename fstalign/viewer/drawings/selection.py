"""Which of a lattice's arcs a drawing shows."""

import itertools
import math
import numbers

import numpy as np

from fstalign.fst.graph import Graph
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import Array

MOST_UNPRUNED_ARCS = 400
_ARCS_FOR_A_POSITION, _ARCS_FOR_A_SHORT_PAIR = 8, 80
_PREFERENCE_FOR_SHOWN_STATES = 10


def select_arcs(graph: Graph, best_path: list[int], min_posterior: float) -> tuple[list[int], list[str]]:
    """The best path, the arcs that reach `min_posterior`, and those needed to put each on a whole path.

    With them come sentences that say what was left out.
    """
    if not isinstance(min_posterior, numbers.Real) or not 0 <= min_posterior <= 1:
        raise FstalignError(
            f"the least posterior to draw is {min_posterior!r}, but must be from 0 to 1, such as 0.02."
        )
    total = len(graph.positions)
    if min_posterior == 0:
        if total > MOST_UNPRUNED_ARCS:
            raise FstalignError(
                f"this lattice has {total:,} arcs, and at most {MOST_UNPRUNED_ARCS} can be drawn unpruned. "
                "Prune it: min_posterior=0.001 in Python, or --min-posterior 0.001."
            )
        return list(range(total)), [f"Showing all of {counted(total, 'arc')}."]
    layers = graph.layers()
    cap = max(_ARCS_FOR_A_POSITION, _ARCS_FOR_A_SHORT_PAIR // len(layers))
    shown, capped = np.zeros(total, bool), 0
    for layer, best in zip(layers, best_path, strict=True):
        wanted = list(dict.fromkeys([best, *_likely_arcs(graph, layer, min_posterior)]))
        shown[wanted[:cap]] = True
        capped += len(wanted) > cap
    origins, destinations = graph.arcs.origins, graph.arcs.destinations
    _extend(graph, shown, layers, destinations, origins)
    _extend(graph, shown, layers[::-1], origins, destinations)
    arcs = np.flatnonzero(shown).tolist()
    if len(arcs) == total:
        return arcs, [f"Showing all of {counted(total, 'arc')}."]
    # Rounded down, so that 100% never hides an omission.
    percent = min(math.floor(1000 * graph.posteriors.arcs[shown].sum() / len(layers)), 999) / 10
    omissions = [
        f"Showing {len(arcs):,} of {total:,} arcs, with {percent}% of the posterior mass. "
        f"Arcs under {min_posterior:g} are mostly left out."
    ]
    if capped:
        omissions.append(
            f"At {counted(capped, 'position')} more than {cap} arcs qualified, and the weakest went."
        )
    return arcs, omissions


def _likely_arcs(graph: Graph, layer: Array, min_posterior: float) -> list[int]:
    """The best arc of each likely link first: a link's posterior may be spread thinly over many arcs."""
    layer = layer[np.argsort(-graph.posteriors.arcs[layer], kind="stable")]
    posteriors, outputs = graph.posteriors.arcs[layer], graph.arcs.outputs[layer].astype(np.int64)
    labels = graph.choices[layer] * (outputs.max() + 1) + outputs
    _, heaviest, links = np.unique(labels, return_index=True, return_inverse=True)
    masses = np.bincount(links, posteriors)
    likely = np.argsort(-masses, kind="stable")[: np.count_nonzero(masses >= min_posterior)]
    return [*layer[heaviest[likely]].tolist(), *layer[posteriors >= min_posterior].tolist()]


def _extend(graph: Graph, shown: Array, layers: list[Array], heads: Array, tails: Array) -> None:
    """Give each shown arc a shown arc that follows it, in the order of `layers`."""
    for previous, layer in itertools.pairwise(layers):
        on_show = layer[shown[layer]]
        for state in np.setdiff1d(heads[previous[shown[previous]]], tails[on_show]):
            own = layer[tails[layer] == state]
            # Rejoining what is drawn already adds one arc, where a new state adds a chain of them.
            bonus = np.where(np.isin(heads[own], heads[on_show]), _PREFERENCE_FOR_SHOWN_STATES, 1)
            shown[own[np.argmax(graph.posteriors.arcs[own] * bonus)]] = True
