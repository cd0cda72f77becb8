"""A trellis spelt out arc by arc: a topology from grammars/, unrolled over the generated words."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fstalign.fst.arcs import Arcs, Fst, read_arcs, require_pynini
from fstalign.fst.pair import NULL_LABEL
from fstalign.fst.trellis import Trellis
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.plugins import blaming, find_file, load_function
from fstalign.support.types import Array, PathLike

_NOWHERE = -1


class Topology(NamedTuple):
    next_states: Array
    """Shape (states, choices): where each choice leads."""
    costs: Array
    """Shape (states, choices). A cost is infinite where there is no arc."""
    final_costs: Array


class Unrolled(NamedTuple):
    arcs: Arcs
    states: Array
    """For each FST state, the trellis state."""
    columns: Array
    """For each arc, the trellis column."""


def arc_bound(trellis: Trellis, pair: int, allowed: Array | None = None) -> int:
    """At most how many arcs `unroll` makes with a built-in topology. It is exact for a whole chain."""
    if trellis.paths is not None:
        return trellis.paths.arc_bound(pair, allowed)
    if allowed is None:
        allowed = np.ones(trellis.choices.matrix(pair).shape, bool)
    by_head = np.logical_or.reduceat(allowed, np.unique(trellis.heads_of(pair), return_index=True)[1], axis=1)
    reached = np.logical_or.accumulate(by_head[:-1, 1:]).sum(axis=1) + 1
    return int(allowed.sum(axis=1) @ np.append(1, reached) if trellis.chain else allowed.sum())


def unroll(
    trellis: Trellis, pair: int, topology: PathLike | None = None, allowed: Array | None = None
) -> Unrolled:
    """States are numbered position by position. `allowed`, of shape (J, columns), leaves columns out."""
    if trellis.paths is not None:
        arcs = trellis.paths.arcs(pair, allowed)
        return Unrolled(arcs, np.zeros(len(arcs.final_costs), np.int64), arcs.inputs - NULL_LABEL)
    heads = trellis.heads_of(pair)
    with np.errstate(divide="ignore"):
        choice_costs = -np.log(trellis.choices.matrix(pair), dtype=np.float64)
        shape = _load(topology or ("chain" if trellis.chain else "independent"), int(heads[-1]))
        move_costs, final_costs = shape.costs, shape.final_costs
        if trellis.chain:
            rows = len(final_costs)
            move_costs = move_costs - np.log(trellis.chain.transitions.matrix(pair)[:rows], dtype=np.float64)
            final_costs = final_costs - np.log(trellis.chain.finals.matrix(pair)[0, :rows], dtype=np.float64)
    next_states, move_costs = shape.next_states[:, heads], move_costs[:, heads]
    possible = np.isfinite(choice_costs) if allowed is None else np.isfinite(choice_costs) & allowed
    live, steps, known_steps = np.zeros(1, np.int64), [], dict[bytes, _Step]()
    for row in possible:
        key = row.tobytes() + live.tobytes()  # without pruning, all steps after the first are alike
        if key not in known_steps:
            known_steps[key] = _step(live, np.flatnonzero(row), next_states, move_costs)
        steps.append(known_steps[key])
        live = steps[-1].reached
    layers = [np.zeros(1, np.int64), *(step.reached for step in steps)]
    firsts = starts_from([len(layer) for layer in layers]).tolist()
    columns = np.concatenate([step.choices for step in steps])
    arcs = Arcs(
        origins=np.concatenate([step.origins + firsts[j] for j, step in enumerate(steps)]),
        destinations=np.concatenate([step.destinations + firsts[j + 1] for j, step in enumerate(steps)]),
        inputs=(trellis.labels_of(pair) + NULL_LABEL)[columns],
        outputs=np.repeat(np.arange(1, len(layers), dtype=np.int32), [len(step.costs) for step in steps]),
        costs=np.concatenate([step.costs + choice_costs[j][step.choices] for j, step in enumerate(steps)]),
        final_costs=np.append(np.full(firsts[-2], np.inf), final_costs[live]),
    )
    return Unrolled(arcs, np.concatenate(layers), columns)


class _Step(NamedTuple):
    """The arcs for one word. Origins and destinations count within their layers of states."""

    origins: Array
    destinations: Array
    choices: Array
    costs: Array
    reached: Array


def _step(live: Array, choices: Array, next_states: Array, move_costs: Array) -> _Step:
    costs = move_costs[np.ix_(live, choices)]
    origins, kept = np.nonzero(costs < np.inf)
    arrivals = next_states[live[origins], choices[kept]]
    is_reached = np.bincount(arrivals, minlength=len(next_states)) > 0
    destinations = np.cumsum(is_reached)[arrivals] - 1
    return _Step(origins, destinations, choices[kept], costs[origins, kept], np.flatnonzero(is_reached))


def topology_acceptor(name: PathLike, length: int) -> Fst:
    path = find_file(name, "topologies", "topology")
    with blaming(path):
        return load_function(path, "topology")(length)


def _load(name: PathLike, length: int) -> Topology:
    require_pynini()
    is_built_in = name in ("chain", "independent")
    path = _find_built_in(str(name)) if is_built_in else find_file(name, "topologies", "topology")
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
    size = states, length + 1
    shape = Topology(np.full(size, _NOWHERE), np.full(size, np.inf), arcs.final_costs)
    shape.next_states[arcs.origins, choices] = arcs.destinations
    shape.costs[arcs.origins, choices] = arcs.costs
    return shape
