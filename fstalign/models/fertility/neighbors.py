"""A hill-climbed alignment, the center, and the alignments that differ from it by one move or one swap.

A model that is not finite-state answers every question from these paths alone, and so only approximately.
"""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple, TypeAlias

import numpy as np

from fstalign.compiled.grids import Grids, grid
from fstalign.compiled.kernels import kernel
from fstalign.fst.arcs import Arcs
from fstalign.fst.pair import NULL_LABEL
from fstalign.support.types import Array

_State: TypeAlias = tuple[int, ...]
"""A state of the FST of neighbours: _UNCHANGED, _CHANGED, or a move (position, choice)."""
NO_SWAP = -1
_UNCHANGED: _State = ()
_CHANGED = NO_SWAP, NO_SWAP


class Neighbors(NamedTuple):
    """The paths that a fertility model lists. Pair k owns the neighbours `starts[k] : starts[k + 1]`."""

    centers: Array
    """The center's choice for each generated token of the batch."""
    center_starts: Array
    log_weights: Array
    """The log weight of each pair's center."""
    starts: Array
    changes: Array
    """Shape (neighbours, 3): a position, its new choice, and the later position it swaps with, or NO_SWAP."""
    log_ratios: Array
    """The log of each neighbour's weight over its center's."""
    is_climbed: Array
    """Which pairs were searched. Each of the others keeps its start, and has no neighbours."""

    def center(self, pair: int) -> Array:
        return self.centers[self.center_starts[pair] : self.center_starts[pair + 1]]

    def of_pair(self, pair: int) -> tuple[Array, Array]:
        rows = slice(self.starts[pair], self.starts[pair + 1])
        return self.changes[rows], self.log_ratios[rows]

    def sweep(self, posteriors: Grids, log_totals: Array) -> None:
        _sweep(self, posteriors, log_totals)

    def mark_best(self, chosen: Grids) -> None:
        chosen.values[chosen.row_starts() + self.centers] = 1

    def arcs(self, pair: int, allowed: Array | None) -> Arcs:
        """A deterministic FST with one path for the center, and one for each neighbour of `allowed` choices.

        A path is unchanged so far, changed for good, or after a move that a later word may turn into a swap.
        A neighbour's ratio lies on the arc after which no other shares its path.
        """
        center = self.center(pair).tolist()
        costs: dict[_State, dict[int, float]] = defaultdict(dict)  # by move, then by the swap's position
        moves_at = defaultdict(list)
        changes, log_ratios = self.of_pair(pair)
        for (position, choice, other), ratio in zip(changes.tolist(), log_ratios.tolist(), strict=True):
            if allowed is None or (
                allowed[position, choice] and (other == NO_SWAP or allowed[other, center[position]])
            ):
                if (position, choice) not in costs:
                    moves_at[position].append(choice)
                costs[position, choice][other] = -ratio

        def after(move: _State, position: int, choice: int) -> list[tuple[int, _State, float]]:
            if max(costs[move]) > position:
                return [(choice, move, 0.0)]
            return [(choice, _CHANGED, costs[move][NO_SWAP])] if NO_SWAP in costs[move] else []

        def leaving(state: _State, position: int) -> list[tuple[int, _State, float]]:
            if state == _CHANGED:
                return [(center[position], state, 0.0)]
            if state == _UNCHANGED:
                moves = (after((position, choice), position, choice) for choice in moves_at[position])
                return [(center[position], state, 0.0), *itertools.chain(*moves)]
            swaps = [(center[state[0]], _CHANGED, costs[state][position])] if position in costs[state] else []
            return swaps + after(state, position, center[position])

        rows, layer, states = [], {_UNCHANGED: 0}, 1
        for position in range(len(center)):
            reached: dict[_State, int] = {}
            for state, number in layer.items():
                for choice, destination, cost in leaving(state, position):
                    arrival = reached.setdefault(destination, states + len(reached))
                    rows.append((number, arrival, choice + NULL_LABEL, position + 1, cost))
            layer, states = reached, states + len(reached)
        final_costs = np.append(np.full(states - len(layer), np.inf), [-self.log_weights[pair]] * len(layer))
        return Arcs._make([*map(np.array, zip(*rows, strict=True)), final_costs])

    def arc_bound(self, pair: int, allowed: Array | None) -> int:
        positions, choices, others = self.of_pair(pair)[0].T
        spans = np.maximum(others - positions + 1, 1)
        kept = spans if allowed is None else spans[allowed[positions, choices]]
        return int(kept.sum()) + 2 * len(self.center(pair))


@kernel
def _sweep(neighbors: Neighbors, all_posteriors: Grids, log_totals: Array) -> None:
    for pair in range(len(log_totals)):
        posteriors, center = grid(all_posteriors, pair), neighbors.centers[neighbors.center_starts[pair] :]
        members, total = range(neighbors.starts[pair], neighbors.starts[pair + 1]), 1.0
        for neighbor in members:
            total += math.exp(neighbors.log_ratios[neighbor])
        log_totals[pair] = neighbors.log_weights[pair] + math.log(total)
        for neighbor in members:
            position, choice, other = neighbors.changes[neighbor]
            share = math.exp(neighbors.log_ratios[neighbor]) / total
            posteriors[position, choice] += share
            if other != NO_SWAP:
                posteriors[other, center[position]] += share
        for position in range(len(posteriors)):
            rest = 1.0
            for share in posteriors[position]:
                rest -= share
            posteriors[position, center[position]] = max(rest, 1 / total)
