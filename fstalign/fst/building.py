"""From a trellis to the Lattice of one of its pairs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fstalign.fst import compiled_engine
from fstalign.fst.arcs import require_pynini
from fstalign.fst.constraints import NoPathError, Restriction, conflict_among, conjuncts, describe, no_path
from fstalign.fst.graph import Graph
from fstalign.fst.intersection import automaton_for, sweep_under
from fstalign.fst.lattice import Lattice, checked_beam
from fstalign.fst.pair import Pair
from fstalign.fst.topology import arc_bound, topology_acceptor, unroll
from fstalign.fst.trellis import Trellis
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, PathLike

MOST_ARCS = 5_000_000
"""An HMM lattice of 170 by 170 words, which takes about 0.6 GB to build and query."""


def build_lattice(
    trellis: Trellis, index: int, pair: Pair, beam: float | None = None, topology: PathLike | None = None
) -> Lattice:
    """`index` is the pair's place in the batch. A beam drops each word's unlikely choices before building."""
    require_pynini()
    pair = replace(pair, doubles=trellis.doubles_of(index))
    if topology is not None and (trellis.labels is not None or trellis.paths is not None):
        # This model's states are its own, so the topology can only rule paths out or add costs.
        return build_lattice(trellis, index, pair, beam).intersect(
            topology_acceptor(topology, len(pair.given))
        )
    if beam is None:
        return _built(trellis, index, pair, None, topology)
    likely = _within(beam, compiled_engine.sweep(trellis).choice_posteriors(index))
    lattice = _built(trellis, index, pair, likely[:, trellis.labels_of(index)], topology)
    lattice._pruned_under = partial(lattice_under, trellis, index, pair, beam, topology)
    return lattice


def lattice_under(
    trellis: Trellis, index: int, pair: Pair, beam: float, topology: PathLike | None, *grammars: Restriction
) -> Lattice:
    """The paths that the grammars accept. The beam judges a choice among those, so it never leaves none."""
    pair = replace(pair, doubles=trellis.doubles_of(index))
    if trellis.paths is not None or not grammars:
        return build_lattice(trellis, index, pair, None if grammars else beam, topology).intersect(*grammars)

    def sweep(some: Sequence[Restriction], best: bool = False) -> Array:
        return sweep_under(trellis, index, automaton_for(some, pair), best)[1]

    if not (best_path := sweep(grammars, best=True) > 0).any():
        raise no_path(describe(conflict_among(conjuncts(grammars), lambda some: bool(sweep(some).any()))))
    lattice = _built(trellis, index, pair, _within(beam, sweep(grammars)) | best_path, topology).intersect(
        *grammars
    )
    lattice._pruned_under = partial(lattice_under, trellis, index, pair, beam, topology, *grammars)
    return lattice


def _within(beam: float, posteriors: Array) -> Array:
    return posteriors >= posteriors.max(axis=1, keepdims=True) * np.float32(math.exp(-checked_beam(beam)))


def _built(
    trellis: Trellis, index: int, pair: Pair, kept: Array | None, topology: PathLike | None
) -> Lattice:
    allowed = (trellis.choices.matrix(index) > 0) & (True if kept is None else kept)
    if (size := arc_bound(trellis, index, allowed)) > MOST_ARCS:
        cure = "Prune it as it is built: beam=8 in Python, or --beam 8" if kept is None else "Narrow the beam"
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
