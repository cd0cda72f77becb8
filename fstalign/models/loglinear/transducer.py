"""The gradient as in section 3.2 of Dyer et al. (2011), with real FSTs.

The neighbourhood is a transducer from choices to words, with an arc for every candidate. Composing it with
the observed sentence leaves the observed lattice. Each gives its total, and how often it expects each site,
by shortest distance. lookup.py reaches the same gradient much sooner, by summing candidates beforehand.
"""

import logging
import math
from typing import NamedTuple

import numpy as np

from fstalign.data.bitext import Batch
from fstalign.fst import openfst_engine as openfst
from fstalign.fst.arcs import Arcs, build_fst, require_pynini
from fstalign.fst.expectations import UNMARKED, expected_counts
from fstalign.fst.graph import AMBIGUOUS, NO_WORD, Graph
from fstalign.fst.topology import unroll
from fstalign.fst.trellis import Trellis
from fstalign.models.loglinear.features.index import Gradient
from fstalign.models.loglinear.layout import ITSELF, NO_ENTRY
from fstalign.models.loglinear.lookup import FeatureLookup, Span
from fstalign.support.arrays import ranges, starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array

MOST_ARCS = 5_000_000
"""A neighbourhood of this size takes about 1 GB while its expectations are taken."""


class Neighbourhood(NamedTuple):
    """One pair of a look-up that holds every candidate, and has been weighed."""

    lookup: FeatureLookup
    pair: int
    trellis: Trellis
    """The pair's chain, and the factors of its positions."""
    entries: list[Array]
    """The candidates of each column."""

    @classmethod
    def of(
        cls, lookup: FeatureLookup, pair: int, weights: Array, batch: Batch, beam: float = math.inf
    ) -> "Neighbourhood":
        """`batch` is that pair alone. A beam keeps the candidates within exp(-beam) of their word's best."""
        layout, factors = lookup.layout, lookup.factors
        trellis = lookup.weigh(lookup.span(pair, pair + 1), weights, batch)
        columns, entries = layout.columns_of(pair), []
        choices = layout.column_choices[columns]
        for row, role in zip(layout.rows_of(pair)[choices], layout.column_roles[columns], strict=True):
            members = layout.entries_of(row)
            is_near = ~(
                factors.associations[members] < factors.associations[members].max(initial=0) * math.exp(-beam)
            )
            entries.append(members[is_near & ((members == layout.self_entries[row]) == (role == ITSELF))])
        cells = factors.positions[layout.cells_of(pair)].reshape(trellis.choices.rows[0], -1)
        trellis.choices.matrix(0)[:] = cells[:, choices] * [len(members) > 0 for members in entries]
        return cls(lookup, pair, trellis, entries)

    def arc_bound(self) -> int:
        assert self.trellis.chain
        departures = (self.trellis.chain.transitions.matrix(0) > 0) @ [len(each) for each in self.entries]
        return int(departures[0] + (self.trellis.choices.rows[0] - 1) * departures.sum())

    def arcs(self) -> Arcs:
        """Output label k + 1 is word k of the vocabulary."""
        lookup, sizes = self.lookup, np.array([len(members) for members in self.entries])
        links, state_columns, columns = unroll(self.trellis, 0)
        repeats = sizes[columns]
        entries = np.concatenate(self.entries)[ranges(starts_from(sizes)[columns], repeats)]
        origins, destinations, inputs, steps, costs = (np.repeat(each, repeats) for each in links[:-1])
        factors = lookup.factors.associations[entries].astype(float)
        if lookup.joints:
            joint, choices = lookup.joints[self.pair], np.repeat(self.trellis.labels_of(0)[columns], repeats)
            states = lookup.layout.column_states[lookup.layout.columns_of(self.pair)][state_columns[origins]]
            places = joint.places(*(each[choices > 0] for each in (steps - 1, states, choices, entries)))
            factors[choices > 0] *= joint.factors.ravel()[places]
        with np.errstate(divide="ignore"):
            costs = costs - np.log(factors)
        words = lookup.sites.associations.generated[entries]
        return Arcs(origins, destinations, inputs, words + 1, costs, links.final_costs)


class ComposedGradient:
    """Takes the place of `FeatureLookup.add_gradient` under the openfst engine."""

    def __init__(self) -> None:
        self._has_warned = False

    def add(
        self, lookup: FeatureLookup, span: Span, weights: Array, batch: Batch, gradient: Gradient
    ) -> float:
        """Add the gradient of the pairs' log-likelihood, and return that log-likelihood."""
        likelihood = 0.0
        for pair, number in enumerate(batch.pairs, span.first):
            pair_span, alone = lookup.span(pair, pair + 1), Batch(batch.view, range(number, number + 1))
            neighbourhood = Neighbourhood.of(lookup, pair, weights, alone)
            if is_too_large := (size := neighbourhood.arc_bound()) > MOST_ARCS:
                self._warn_of_size(size)
            # Known links are masks on the summed trellis.
            if is_too_large or batch.view.bitext.masks.select(np.array([number])):
                likelihood += lookup.add_gradient(pair_span, weights, alone, openfst, gradient)
            else:
                likelihood += _add_by_composing(neighbourhood, alone.generated_tokens, gradient)
        return likelihood

    def _warn_of_size(self, size: int) -> None:
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("fstalign").warning(
                "a neighbourhood would have %s arcs, over the limit of %s. For such pairs each word's "
                "candidates are summed before OpenFst sweeps them, which gives the same gradient.",
                *(f"{size:,}", f"{MOST_ARCS:,}"),
            )


def _add_by_composing(neighbourhood: Neighbourhood, sentence: Array, gradient: Gradient) -> float:
    arcs = neighbourhood.arcs()
    if not (len(arcs.costs) and (arcs.costs > -np.inf).all() and (arcs.final_costs > -np.inf).all()):
        return math.nan  # The weights have diverged, and OpenFst would refuse them.
    whole, steps, labels = Graph.of_arcs(arcs), np.arange(len(sentence)), sentence + 1
    finals = np.append(np.full(len(sentence), np.inf), 0)
    acceptor = build_fst(Arcs(steps, steps + 1, labels, labels, np.zeros(len(sentence)), finals))
    observed = Graph.of_fst(require_pynini().compose(whole.fst, acceptor))
    if observed is None or not math.isfinite(observed.posteriors.log_total):
        return -math.inf
    for graph, sign in (observed, 1), (whole, -1):
        add_features(neighbourhood.lookup, neighbourhood.pair, graph, graph.arcs.outputs - 1, sign, gradient)
    return observed.posteriors.log_total - whole.posteriors.log_total


def add_features(
    lookup: FeatureLookup, pair: int, graph: Graph, words: Array, sign: int, gradient: Gradient
) -> None:
    """Add `sign` times the expected features of a lattice of this pair. `words` has each arc's word."""
    layout, arcs, choices, counts = lookup.layout, graph.normalised, graph.choices, lookup.counts
    length = int(lookup.text.given_lengths[pair])
    entries = lookup.entries_for(pair, choices, words)
    itself = layout.self_entries[layout.rows_of(pair)][choices]
    states, is_repeat = _histories(graph, length, np.where(itself == NO_ENTRY, 0, 1 + (entries == itself)))
    before, width = states[arcs.origins], length + 2

    def add(into: Array, marks: Array, final_marks: Array | None = None) -> None:
        into += sign * expected_counts(arcs, marks, len(into), final_marks)

    add(counts.associations, np.where(entries == NO_ENTRY, UNMARKED, entries))
    add(counts.positions[layout.cells_of(pair)], graph.positions * (length + 1) + choices)
    add(counts.moves[layout.moves_of(pair)], before * width + choices, states * width + length + 1)
    add(counts.repeats[layout.tokens_of(pair)], np.where(is_repeat, choices - 1, UNMARKED))
    lookup.flush(lookup.span(pair, pair + 1), gradient)
    if lookup.joints:
        joint, is_link = lookup.joints[pair], (choices > 0) & (entries != NO_ENTRY)
        places = np.where(is_link, joint.places(graph.positions, before, choices, entries), UNMARKED)
        joint.add_gradient(sign * expected_counts(arcs, places, joint.size), gradient)


def _histories(graph: Graph, length: int, bits: Array) -> tuple[Array, Array]:
    """For each state the last position linked, from 1, and for each arc whether it ends a repeat.

    An arc's bit is 2 where a word generates itself, 1 where it could but does not, and otherwise 0.
    """
    last_linked, arcs = graph.last_linked(np.arange(NO_WORD, length)), graph.arcs
    state_bits = np.zeros(len(last_linked), np.int64)
    state_bits[arcs.destinations] = bits
    if (last_linked == AMBIGUOUS).any() or (state_bits[arcs.destinations] != bits).any():
        raise FstalignError(
            "this lattice's states do not tell which features fire. "
            "Take it from this model's lattice() or neighborhood(), and merge no states."
        )
    states = last_linked - NO_WORD
    return states, (states[arcs.origins] == graph.choices) & (state_bits[arcs.origins] * bits == 2)
