"""From a model and a pair to its Lattice, or to its link grid."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE
from fstalign.data.screening import LONGEST_SENTENCE
from fstalign.data.tokenization import tokenize_pair
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.files import Gold
from fstalign.fst import compiled_engine as compiled
from fstalign.fst.arcs import require_pynini
from fstalign.fst.graph import Graph
from fstalign.fst.lattice import Lattice, NoPathError, checked_beam
from fstalign.fst.pair import Pair, source_first
from fstalign.fst.topology import arc_bound, topology_acceptor, unroll
from fstalign.fst.trellis import Trellis
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.types import PathLike, Sentence
from fstalign.training.shards import pair_trellises
from fstalign.training.trained import Trained
from fstalign.viewer.drawings.grid import LinkGrid, grid_picture
from fstalign.viewer.drawings.picture import Picture

MOST_ARCS = 5_000_000
"""An HMM lattice of 170 by 170 words, which takes about 0.6 GB to build and query."""


def lattice_direction(trained: Trained, direction: str | None) -> str:
    """`None` is forward, unless the model was trained for reverse alone."""
    direction = direction or (REVERSE if trained.direction == REVERSE else FORWARD)
    if direction not in (FORWARD, REVERSE):
        raise unknown_name("direction for one lattice", direction, (FORWARD, REVERSE))
    return direction


def single_trellis(
    trained: Trained, source: Sentence, target: Sentence, direction: str | None, evidence: Any = None
) -> tuple[Trellis, Pair]:
    direction = lattice_direction(trained, direction)
    source, target = tokenize_pair(source, target, trained.recipe.text.raw)
    pair = Pair(tuple(source), tuple(target), direction == REVERSE)
    if not all(0 < len(side) <= LONGEST_SENTENCE for side in (pair.source, pair.target)):
        raise FstalignError(
            f"this pair has {len(pair.source):,} and {len(pair.target):,} words. Give from 1 to "
            f"{LONGEST_SENTENCE:,} on each side."
        )
    models = {name: model.exhaustive() for name, model in trained.models_for(direction).items()}
    trellis = pair_trellises(trained, models, pair.source, pair.target, evidence)[direction]
    return trellis, replace(pair, doubles=trellis.doubles_of(0))


def draw_grid(trellis: Trellis, pair: Pair, gold: Gold | None) -> Picture:
    """From the compiled engine, which needs no pynini and has no limit on arcs."""
    chosen = np.argwhere(compiled.best(trellis).matrix(0)[:, 1:]).tolist()
    best = Alignment(source_first(pair, given, generated) for generated, given in chosen)
    posteriors = compiled.sweep(trellis).posteriors.matrix(0)
    return grid_picture(LinkGrid(pair.source, pair.target, pair.is_reverse, posteriors, best, gold))


def build_lattice(
    trellis: Trellis, index: int, pair: Pair, beam: float | None = None, topology: PathLike | None = None
) -> Lattice:
    """`index` is the pair's place in the batch. A beam drops each word's unlikely choices before building."""
    require_pynini()
    if topology is not None and (trellis.labels is not None or trellis.paths is not None):
        # This model's states are its own, so the topology can only rule paths out or add costs.
        return build_lattice(trellis, index, pair, beam).intersect(
            topology_acceptor(topology, len(pair.given))
        )
    pair = replace(pair, doubles=trellis.doubles_of(index))
    allowed = trellis.choices.matrix(index) > 0
    if beam is not None:
        posteriors = compiled.sweep(trellis).choice_posteriors(index)
        least = posteriors.max(axis=1, keepdims=True) * np.float32(math.exp(-checked_beam(beam)))
        allowed &= (posteriors >= least)[:, trellis.labels_of(index)]
    if (size := arc_bound(trellis, index, allowed)) > MOST_ARCS:
        cure = "Prune it as it is built: beam=8 in Python, or --beam 8" if beam is None else "Narrow the beam"
        raise FstalignError(
            f"the lattice of this {len(pair.source)} by {len(pair.target)} pair would have {size:,} arcs, "
            f"over the limit of {MOST_ARCS:,}. {cure}."
        )
    graph = Graph.of_arcs(unroll(trellis, index, topology, allowed).arcs)
    if topology is None:
        return Lattice(graph, pair, is_approximate=trellis.paths is not None)
    if trimmed := Graph.of_fst(graph.fst):
        return Lattice(trimmed, pair)
    raise NoPathError(
        f"the topology {topology} leaves no path. Give it arcs and a final state that paths can reach."
    )
