"""A lattice's FST together with its arrays, and what is derived from the two."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fstalign.lattice.arcs import Arcs, Fst, build_fst, read_arcs, require_pynini
from fstalign.lattice.distances import Posteriors, forward_backward, shortest_distances
from fstalign.lattice.pair import NULL_LABEL
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array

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
