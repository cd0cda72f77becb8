"""Forward-backward and best paths, by OpenFst.

The engines' rule for equal paths, on the arcs of any lattice.

The path is traced back from the last word. A model without jumps takes NULL, and else the earliest given
word. A model with jumps takes the path whose last link is to the earliest given word, and makes that link as
late as it can. A lone link comes before a double, and a nearer second word before a farther one.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fstalign.fst.arcs import Arcs, Fst, build_fst, read_arcs, require_pynini
from fstalign.fst.pair import NULL_LABEL
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array


def shortest_distances(fst: Fst, *, reverse: bool = False) -> Array:
    """For each state, the cost of all paths from the start, or with `reverse` to a final state."""
    # At its default delta OpenFst drops small terms, even without cycles.
    found = require_pynini().shortestdistance(fst, delta=0, reverse=reverse)
    costs = np.full(fst.num_states(), np.inf)
    costs[: len(found)] = [float(weight) for weight in found]
    return costs


class Posteriors(NamedTuple):
    log_total: float
    arcs: Array
    finals: Array
    is_live: Array
    """Whether each arc is on a path whose weight is not zero. The arc's posterior may still round to 0."""


def forward_backward(fst: Fst, arcs: Arcs) -> Posteriors:
    """The probability that a path uses each arc, and that it ends in each state."""
    forward, backward = shortest_distances(fst), shortest_distances(fst, reverse=True)
    total = backward[0]
    logs = total - forward[arcs.origins] - arcs.costs - backward[arcs.destinations]
    return Posteriors(-total, np.exp(logs), np.exp(total - forward - arcs.final_costs), np.isfinite(logs))


def shortest_paths(fst: Fst, count: int) -> list[list[tuple[int, int]]]:
    """The (input, output) labels of up to `count` best paths, in no order."""
    pynini = require_pynini()
    return path_labels(pynini.shortestpath(pynini.arcmap(fst, map_type="to_std"), nshortest=count))


def path_labels(tree: Fst) -> list[list[tuple[int, int]]]:
    """The (input, output) labels along each path, without epsilons."""
    paths, found = tree.paths(), []
    while not paths.done():
        found.append([labels for labels in zip(paths.ilabels(), paths.olabels(), strict=True) if any(labels)])
        paths.next()
    return found


NO_WORD, AMBIGUOUS = -1, -2


@dataclass(frozen=True, eq=False)
class Graph:
    """States are in topological order from the start, 0. No two arcs of a state have the same labels."""

    fst: Fst
    arcs: Arcs

    @classmethod
    def of_arcs(cls, arcs: Arcs) -> "Graph":
        return cls(build_fst(arcs), arcs)

    @classmethod
    def of_fst(cls, fst: Fst) -> "Graph | None":
        """Takes over an acyclic `log64` FST. None if it has no path."""
        fst.connect()
        return cls(fst, read_arcs(fst.topsort())) if fst.num_states() else None

    @cached_property
    def posteriors(self) -> Posteriors:
        return forward_backward(self.fst, self.arcs)

    @cached_property
    def first_arcs(self) -> Array:
        """State s owns the arcs `first_arcs[s] : first_arcs[s + 1]`."""
        return starts_from(np.bincount(self.arcs.origins, minlength=len(self.arcs.final_costs)))

    @cached_property
    def depths(self) -> Array:
        """For each state, how many words have been generated on reaching it."""
        parents = np.zeros(len(self.arcs.final_costs), np.int64)
        parents[self.arcs.destinations] = self.arcs.origins
        depths = [0]
        for parent in parents[1:].tolist():
            depths.append(depths[parent] + 1)
        return np.array(depths)

    @cached_property
    def positions(self) -> Array:
        """For each arc, the position of the word that it generates."""
        return self.depths[self.arcs.origins]

    @cached_property
    def choices(self) -> Array:
        """For each arc, its place in `Pair.choices`: 0 for NULL, i + 1 for given word i."""
        return self.arcs.inputs - NULL_LABEL

    @property
    def whole_costs(self) -> Array:
        """For each arc, its cost plus any cost of ending after it. No arc leaves a final state."""
        ending = self.arcs.final_costs[self.arcs.destinations]
        return self.arcs.costs + np.where(np.isfinite(ending), ending, 0)

    def layers(self) -> list[Array]:
        """For each position, the arcs that generate its word."""
        order = np.argsort(self.positions, kind="stable")
        return np.split(order, starts_from(np.bincount(self.positions))[1:-1])

    def last_linked(self, heads: Array) -> Array:
        """For each state, the given word last linked before it; NO_WORD, or AMBIGUOUS if paths differ.

        `heads` holds each choice's first given word.
        """
        words = np.full(len(self.depths), NO_WORD)
        for layer in self.layers():
            choices, destinations = self.choices[layer], self.arcs.destinations[layer]
            arriving = np.where(choices, heads[choices], words[self.arcs.origins[layer]])
            words[destinations] = arriving
            words[destinations[words[destinations] != arriving]] = AMBIGUOUS
        return words

    @cached_property
    def normalised(self) -> Arcs:
        """The arcs with weights pushed to the start, so that each is a probability given its state."""
        ahead, arcs = shortest_distances(self.fst, reverse=True), self.arcs
        here = np.where(np.isfinite(ahead), ahead, 0)
        return arcs._replace(
            costs=arcs.costs + ahead[arcs.destinations] - here[arcs.origins],
            final_costs=arcs.final_costs - here,
        )

    def follow(self, labels: list[tuple[int, int]]) -> list[int]:
        """The arcs of the path with these (input, output) labels."""
        state, path = 0, []
        for given, generated in labels:
            own = slice(self.first_arcs[state], self.first_arcs[state + 1])
            path.append(
                own.start
                + np.argmax((self.arcs.inputs[own] == given) & (self.arcs.outputs[own] == generated))
            )
            state = self.arcs.destinations[path[-1]]
        return path

    def within_beam(self, beam: float) -> Arcs:
        """The arcs and final states on some path that costs at most `beam` more than the best."""
        tropical = require_pynini().arcmap(self.fst, map_type="to_std")
        behind, ahead, arcs = (
            shortest_distances(tropical),
            shortest_distances(tropical, reverse=True),
            self.arcs,
        )
        # Tropical weights are float32, and rounding must not cost the best path its place.
        limit = ahead[0] + beam + 1e-5 * (1 + np.abs(ahead[np.isfinite(ahead)]).max())
        kept = arcs.where(behind[arcs.origins] + arcs.costs + ahead[arcs.destinations] <= limit)
        return kept._replace(
            final_costs=np.where(behind + arcs.final_costs <= limit, arcs.final_costs, np.inf)
        )


_TIE = 2e-9  # This is well over float64's rounding, and well under the gap between two float32 weights.


def earliest_best(
    arcs: Arcs, choices: Sequence[tuple[int, ...]], ranks: Array, *, has_jumps: bool
) -> list[tuple[int, int]]:
    """The (input, output) labels of the path. States must be in topological order, and a low rank wins.

    With jumps, a state's rank is its last linked word.
    """
    origins, destinations, inputs, outputs, costs = (column.tolist() for column in arcs[:-1])
    reaching, entering = {0: 0.0}, defaultdict(list)
    for arc, (origin, destination, cost) in enumerate(zip(origins, destinations, costs, strict=True)):
        arriving = reaching.get(origin, math.inf) + cost
        reaching[destination] = min(reaching.get(destination, math.inf), arriving)
        entering[destination].append((arc, arriving))

    def arc_rank(arc: int) -> tuple[bool, tuple[int, ...], int, int]:
        words = choices[inputs[arc] - NULL_LABEL]
        return has_jumps and not words, words, outputs[arc], ranks[origins[arc]]

    endings = {state: cost + arcs.final_costs[state] for state, cost in reaching.items()}
    least, labels = min(endings.values()), []
    # A grammar may split a state of the model, so all the states of the winning rank are followed.
    states = _lowest([state for state, cost in endings.items() if cost <= least + _TIE], ranks.__getitem__)
    while states != [0]:
        tied = [arc for state in states for arc, cost in entering[state] if cost <= reaching[state] + _TIE]
        winners = _lowest(tied, arc_rank)
        labels.append((inputs[winners[0]], outputs[winners[0]]))
        states = list({origins[arc] for arc in winners})
    return labels[::-1]


def _lowest(items: list[int], rank: Callable[[int], Any]) -> list[int]:
    least = min(map(rank, items))
    return [item for item in items if rank(item) == least]
