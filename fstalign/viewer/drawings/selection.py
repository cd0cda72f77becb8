"""From a lattice or a trellis to its pictures: which arcs a drawing shows, and with which words."""

import itertools
import math
import numbers
from collections.abc import Sequence

import numpy as np

from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.files import Gold
from fstalign.fst import compiled_engine
from fstalign.fst.graph import Graph
from fstalign.fst.pair import Pair, source_first
from fstalign.fst.trellis import Trellis
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import Array
from fstalign.viewer.drawings.grid import LinkGrid, grid_picture
from fstalign.viewer.drawings.lattice import lattice_picture
from fstalign.viewer.drawings.layout import DrawnArc, DrawnWord
from fstalign.viewer.drawings.picture import Picture

MOST_UNPRUNED_ARCS = 400
_ARCS_FOR_A_POSITION, _ARCS_FOR_A_SHORT_PAIR = 8, 80
_PREFERENCE_FOR_SHOWN_STATES = 10


def draw_graph(
    graph: Graph,
    pair: Pair,
    outputs: Sequence[str],
    best_path: list[int],
    notes: list[str],
    min_posterior: float,
    words: range | None,
) -> Picture:
    """`outputs` has the word of each output label, from 1."""

    def drawn(arc: int) -> DrawnArc:
        position = int(graph.positions[arc])
        return DrawnArc(
            origin=int(graph.arcs.origins[arc]),
            destination=int(graph.arcs.destinations[arc]),
            given=tuple(DrawnWord(pair.given[word], word) for word in pair.choices[graph.choices[arc]]),
            generated=DrawnWord(outputs[graph.arcs.outputs[arc] - 1], position),
            posterior=float(graph.posteriors.arcs[arc]),
            is_best=bool(arc == best_path[position]),
        )

    shown, omissions = select_arcs(graph, best_path, min_posterior)
    return lattice_picture(list(map(drawn, shown)), pair.is_reverse, omissions + notes, words)


def draw_posteriors(pair: Pair, posteriors: Array, best: Alignment, gold: Gold | None) -> Picture:
    return grid_picture(LinkGrid(pair.source, pair.target, pair.is_reverse, posteriors, best, gold))


def draw_trellis(trellis: Trellis, pair: Pair, gold: Gold | None) -> Picture:
    """From the compiled engine, which needs no pynini and has no limit on arcs."""
    chosen = np.argwhere(compiled_engine.best(trellis).matrix(0)[:, 1:]).tolist()
    best = Alignment(source_first(pair, given, generated) for generated, given in chosen)
    posteriors = compiled_engine.sweep(trellis).posteriors.matrix(0)
    return draw_posteriors(pair, posteriors, best, gold)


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
