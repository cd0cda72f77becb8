"""A trellis spelt out arc by arc: a topology from grammars/, unrolled over the generated words."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fstalign.inference.trellis import Trellis
from fstalign.lattice.arcs import Arcs, Fst, read_arcs, require_pynini
from fstalign.lattice.pair import NULL_LABEL
from fstalign.support.errors import FstalignError
from fstalign.support.plugins import blaming, find_file, load_function
from fstalign.support.types import Array, PathLike

_NOWHERE = -1


class Topology(NamedTuple):
    next_states: Array
    """State by choice."""
    costs: Array
    """State by choice; infinite where there is no arc."""
    final_costs: Array


class Unrolled(NamedTuple):
    arcs: Arcs
    states: Array
    """For each FST state, the trellis state."""


def arc_bound(trellis: Trellis, pair: int, allowed: Array | None = None) -> int:
    """How many arcs `unroll` makes with a built-in topology: exact without `allowed`, else at most this."""
    if allowed is None:
        allowed = np.ones(trellis.choices.matrix(pair).shape, bool)
    reached = np.logical_or.accumulate(allowed[:-1, 1:]).sum(axis=1) + 1
    return int(allowed.sum(axis=1) @ np.append(1, reached) if trellis.chain else allowed.sum())


def unroll(
    trellis: Trellis, pair: int, topology: PathLike | None = None, allowed: Array | None = None
) -> Unrolled:
    """States are numbered position by position. `allowed`, position by choice, leaves choices out."""
    with np.errstate(divide="ignore"):
        choice_costs = -np.log(trellis.choices.matrix(pair), dtype=np.float64)
        shape = _load(topology or ("chain" if trellis.chain else "independent"), choice_costs.shape[1] - 1)
        move_costs, final_costs = shape.costs, shape.final_costs
        if trellis.chain:
            rows = len(final_costs)
            move_costs = move_costs - np.log(trellis.chain.transitions.matrix(pair)[:rows], dtype=np.float64)
            final_costs = final_costs - np.log(trellis.chain.finals.matrix(pair)[0, :rows], dtype=np.float64)
    if allowed is not None:
        choice_costs[~allowed] = np.inf
    layers, columns, first = [np.zeros(1, np.int64)], [], 0
    for position, row in enumerate(choice_costs):
        live, choices = layers[-1], np.flatnonzero(row < np.inf)
        costs = move_costs[live][:, choices] + row[choices]
        origins, kept = np.nonzero(costs < np.inf)
        arrivals = shape.next_states[live[origins], choices[kept]]
        is_reached = np.bincount(arrivals, minlength=len(final_costs)) > 0
        destinations = (np.cumsum(is_reached) + (first + len(live) - 1))[arrivals]
        outputs = np.full(len(kept), position + 1, np.int32)
        columns.append(
            (origins + first, destinations, choices[kept] + NULL_LABEL, outputs, costs[origins, kept])
        )
        layers.append(np.flatnonzero(is_reached))
        first += len(live)
    finals = np.append(np.full(first, np.inf), final_costs[layers[-1]])
    arcs = Arcs._make([*map(np.concatenate, zip(*columns, strict=True)), finals])
    return Unrolled(arcs, np.concatenate(layers))


def _load(name: PathLike, length: int) -> Topology:
    require_pynini()
    path = (
        _find_built_in(name)
        if name in ("chain", "independent")
        else find_file(name, "topologies", "topology")
    )
    return _compile(load_function(path, "topology"), path, length)


@functools.cache
def _find_built_in(name: str) -> Path:
    return find_file(name, "topologies", "topology")


@functools.lru_cache(maxsize=128)
def _compile(build: Callable[[int], Fst], path: Path, length: int) -> Topology:
    pynini = require_pynini()
    with blaming(path):
        fst = build(length)
        if not isinstance(fst, pynini.Fst) or fst.start() != 0 or fst.num_states() > length + 1:
            raise FstalignError(
                "a topology must be a pynini.Fst that starts in state 0, with at most length + 1 states."
            )
        arcs = read_arcs(pynini.arcmap(fst, map_type="to_log64"))
        choices, states = arcs.inputs - NULL_LABEL, fst.num_states()
        is_sound = fst.verify() and fst.properties(pynini.I_DETERMINISTIC, True) == pynini.I_DETERMINISTIC
        if not is_sound or ((choices < 0) | (choices > length)).any():
            raise FstalignError(
                "each state of a topology may have one arc for each label from 1 to length + 1."
            )
    shape = Topology(
        np.full((states, length + 1), _NOWHERE), np.full((states, length + 1), np.inf), arcs.final_costs
    )
    shape.next_states[arcs.origins, choices] = arcs.destinations
    shape.costs[arcs.origins, choices] = arcs.costs
    return shape
