"""From a trellis to the Lattice of one of its pairs."""

import math
from dataclasses import replace

import numpy as np

from fstalign.fst import compiled_engine
from fstalign.fst.arcs import require_pynini
from fstalign.fst.graph import Graph
from fstalign.fst.lattice import Lattice, NoPathError, checked_beam
from fstalign.fst.pair import Pair
from fstalign.fst.topology import arc_bound, topology_acceptor, unroll
from fstalign.fst.trellis import Trellis
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

MOST_ARCS = 5_000_000
"""An HMM lattice of 170 by 170 words, which takes about 0.6 GB to build and query."""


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
        posteriors = compiled_engine.sweep(trellis).choice_posteriors(index)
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
