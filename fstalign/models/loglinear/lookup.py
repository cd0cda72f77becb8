"""From feature weights to trellises, and from the trellises' expectations back to a gradient.

The features of several batches are looked up once, so that each batch can be weighed under any weights. A
pair's two lattices share their chain. A choice has the weight of one candidate in the observed lattice, and
the sum over all the given word's candidates in the neighbourhood.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fstalign.compiled.grids import Chain, Grids, grid, matrix_at
from fstalign.compiled.kernels import helper, inlined, kernel
from fstalign.data.bitext import Batch
from fstalign.fst.masking import masked
from fstalign.fst.trellis import Engine, Trellis
from fstalign.models.loglinear.features.built_in import EVIDENCE
from fstalign.models.loglinear.features.index import FeatureIndex, Firings, Gradient, flush_counts
from fstalign.models.loglinear.features.sites import NULL, Associations, Text
from fstalign.models.loglinear.features.template import Template
from fstalign.models.loglinear.joints import joint_pairs
from fstalign.models.loglinear.layout import (
    ITSELF,
    NO_ENTRY,
    NULL_AFTER_LINK,
    OTHER,
    PLAIN,
    ByKind,
    CodedPositions,
    SiteLayout,
    entries_among,
    lay_out,
)
from fstalign.support.types import Array


class Span(NamedTuple):
    """Where one batch lies in a layout: its pairs, and the rows that they use."""

    first: int
    stop: int
    rows: Array


class Lattices(NamedTuple):
    observed: Trellis
    neighbourhood: Trellis
    """Meaningful only if the look-up's associations are all its words' candidates."""


class FeatureLookup:
    """The features of some pairs. It keeps the factors of the latest `weigh`, so is not thread-safe."""

    def __init__(
        self,
        text: Text,
        cells: CodedPositions,
        associations: Associations,
        templates: Sequence[Template],
        index: FeatureIndex,
        *,
        is_whole: bool,
    ) -> None:
        """`is_whole` says that the associations are all the candidates of the text's given words."""
        self.text = text
        self.layout, self.sites = lay_out(text, cells, associations)
        self.firings = ByKind(*(index.firings(templates, sites) for sites in self.sites))
        self.joints = joint_pairs(text, self.layout, associations, templates, index, is_whole)
        if self.joints:
            self.layout = self.layout.split(np.concatenate([each.column_parts for each in self.joints]))
        self.factors = self._numbers_by_site()
        self.row_sums = np.zeros(len(self.layout.self_entries))
        self.counts, self._row_counts = self._numbers_by_site(), np.zeros_like(self.row_sums)
        # Evidence multiplies a position's factor. If a template weighs it, only its zeros are applied here.
        self.learns_evidence = text.evidence is not None and any(each is EVIDENCE for each in templates)
        self._fixed = text.evidence
        if text.evidence is not None and self.learns_evidence:
            self._fixed = text.evidence > 0

    def _numbers_by_site(self) -> ByKind:
        return ByKind(*(np.zeros(len(sites.given), np.float32) for sites in self.sites))

    def __len__(self) -> int:
        return len(self.text.given_lengths)

    def span(self, first: int, stop: int) -> Span:
        layout = self.layout
        rows = np.unique(layout.token_rows[layout.token_starts[first] : layout.token_starts[stop]])
        return Span(first, stop, np.append(rows, len(self.row_sums) - 1))

    def weigh(self, span: Span, weights: Array, batch: Batch) -> Trellis:
        """Compute the sites' factors. Returns a trellis whose chain is filled and whose choices are 0."""
        layout = self.layout
        starts = layout.column_starts[span.first : span.stop + 1]
        columns = starts[1:] - starts[:-1]
        chain = Chain.zeros(columns)
        _weigh_sites(layout, span, self.firings, weights, self.factors, self.row_sums)
        if self._fixed is not None:
            cells = slice(layout.cell_starts[span.first], layout.cell_starts[span.stop])
            self.factors.positions[cells] *= self._fixed[cells]
        _fill_chain(layout, span, self.factors, chain)
        for local, joint in enumerate(self.joints[span.first : span.stop]):
            joint.weigh(weights, chain.transitions.matrix(local))
        choices = Grids.zeros(self.text.generated_lengths[span.first : span.stop], columns)
        return Trellis(batch, choices, chain, layout.column_choices[starts[0] : starts[-1]])

    def lattices(self, span: Span, weights: Array, batch: Batch) -> Lattices:
        trellis, factors = self.weigh(span, weights, batch), self.factors
        observed, neighbourhood = trellis.choices, trellis.choices.zeros_like()
        _fill_choices(self.layout, span, factors, self.row_sums, observed, neighbourhood)
        for local, joint in enumerate(self.joints[span.first : span.stop]):
            cells = factors.positions[self.layout.cells_of(span.first + local)]
            joint.fill(factors.associations, cells, observed.matrix(local), neighbourhood.matrix(local))
        return Lattices(masked(trellis), trellis._replace(choices=neighbourhood))

    def entries_for(self, pair: int, choices: Array, words: Array) -> Array:
        """The entry in which each choice generates that word, or NO_ENTRY."""
        given = np.append(self.text.given_words.marker(NULL), self.text.given[self.layout.tokens_of(pair)])
        return entries_among(self.sites.associations, given[choices] << 32 | words)

    def add_gradient(
        self, span: Span, weights: Array, batch: Batch, engine: Engine, gradient: Gradient
    ) -> float:
        """Add the gradient of the pairs' log-likelihood, and return that log-likelihood."""
        lattices = self.lattices(span, weights, batch)
        seen, possible = (engine.sweep(each, count_chain=True) for each in lattices)
        assert seen.chain and possible.chain
        layout, counts, posteriors = self.layout, self.counts, (seen.by_column, possible.by_column)
        sums, has_joints = self.row_sums, bool(self.joints)
        _count_choices(layout, span, self.factors, sums, *posteriors, counts, self._row_counts, has_joints)
        _count_chain(layout, span, seen.chain, possible.chain, counts)
        for local, joint in enumerate(self.joints[span.first : span.stop]):
            observed, neighbourhood = (each.matrix(local) for each in posteriors)
            by_place = joint.count(self.factors.associations, observed, neighbourhood, counts.associations)
            joint.add_gradient(by_place, gradient)
        self.flush(span, gradient)
        return float(seen.log_totals.sum() - possible.log_totals.sum())

    def flush(self, span: Span, gradient: Gradient) -> None:
        """Add the sites' counts to the gradient of their features, and clear the counts."""
        _flush_span(self.layout, span, self.firings, self.counts, gradient)


@helper
def _exponentiate(firings: Firings, weights: Array, first: int, stop: int, result: Array) -> None:
    scores = result[first:stop]
    for site in range(len(scores)):
        scores[site] = 0
    for template in range(len(firings.features)):
        features, values = firings.features[template][first:stop], firings.values[template][first:stop]
        for site in range(len(scores)):
            scores[site] += weights[features[site]] * values[site]
    for site in range(len(scores)):
        scores[site] = math.exp(scores[site])


@kernel
def _weigh_sites(
    layout: SiteLayout, span: Span, firings: ByKind, weights: Array, factors: ByKind, row_sums: Array
) -> None:
    """A factor is exp(weights . features). A row's sum leaves out the word itself."""
    for row in span.rows:
        first, stop = layout.row_starts[row], layout.row_starts[row + 1]
        _exponentiate(firings.associations, weights, first, stop, factors.associations)
        total = 0.0
        for entry in range(first, stop):
            if entry != layout.self_entries[row]:
                total += factors.associations[entry]
        row_sums[row] = total
    cells, moves, tokens = layout.cell_starts, layout.move_starts, layout.token_starts
    _exponentiate(firings.positions, weights, cells[span.first], cells[span.stop], factors.positions)
    _exponentiate(firings.moves, weights, moves[span.first], moves[span.stop], factors.moves)
    _exponentiate(firings.repeats, weights, tokens[span.first], tokens[span.stop], factors.repeats)


@inlined
def _columns(layout: SiteLayout, pair: int) -> tuple[Array, Array, Array, int]:
    """Each column's state, role and choice, and the number of given words."""
    columns = slice(layout.column_starts[pair], layout.column_starts[pair + 1])
    length = layout.token_starts[pair + 1] - layout.token_starts[pair]
    return layout.column_states[columns], layout.column_roles[columns], layout.column_choices[columns], length


@helper
def _row(layout: SiteLayout, pair: int, choice: int) -> int:
    null_row = len(layout.self_entries) - 1
    return layout.token_rows[layout.token_starts[pair] + choice - 1] if choice else null_row


@kernel
def _fill_choices(
    layout: SiteLayout, span: Span, factors: ByKind, row_sums: Array, observed: Grids, neighbourhood: Grids
) -> None:
    for pair in range(span.first, span.stop):
        _, roles, choices, length = _columns(layout, pair)
        seen, possible = grid(observed, pair - span.first), grid(neighbourhood, pair - span.first)
        entries = matrix_at(layout.cell_entries, layout.cell_starts[pair], len(seen), length + 1)
        places = matrix_at(factors.positions, layout.cell_starts[pair], len(seen), length + 1)
        for column in range(len(roles)):
            choice, is_itself = choices[column], roles[column] == ITSELF
            row = _row(layout, pair, choice)
            itself = layout.self_entries[row]
            total = factors.associations[itself] if is_itself else row_sums[row]
            for j in range(len(seen)):
                entry = entries[j, choice]
                possible[j, column] = places[j, choice] * total
                if entry != NO_ENTRY and (entry == itself) == is_itself:
                    seen[j, column] = places[j, choice] * factors.associations[entry]


@helper
def _is_repeat(states: Array, roles: Array, before: int, after: int) -> bool:
    return states[before] == states[after] and roles[before] * roles[after] == OTHER * ITSELF


@kernel
def _fill_chain(layout: SiteLayout, span: Span, factors: ByKind, chain: Chain) -> None:
    for pair in range(span.first, span.stop):
        states, roles, choices, length = _columns(layout, pair)
        transitions = grid(chain.transitions, pair - span.first)
        finals = grid(chain.finals, pair - span.first)[0]
        moves = matrix_at(factors.moves, layout.move_starts[pair], length + 1, length + 2)
        for before in range(len(states)):
            state, holds_bit = states[before], roles[before] not in (PLAIN, NULL_AFTER_LINK)
            for after in range(len(states)):
                weight = moves[state, choices[after]]
                if roles[after] == NULL_AFTER_LINK and not (holds_bit and states[after] == state):
                    weight = np.float32(0)
                elif _is_repeat(states, roles, before, after):
                    weight *= factors.repeats[layout.token_starts[pair] + state - 1]
                transitions[before, after] = weight
            if holds_bit:
                transitions[before, 0] = 0  # NULL goes by the NULL_AFTER_LINK column instead
            finals[before] = moves[state, length + 1]


@kernel
def _count_choices(
    layout: SiteLayout,
    span: Span,
    factors: ByKind,
    row_sums: Array,
    observed: Grids,
    neighbourhood: Grids,
    counts: ByKind,
    row_counts: Array,
    has_joints: bool,
) -> None:
    """Add to each site's count its expectation in the observed lattice, less that in the neighbourhood.

    With `has_joints`, a link's candidates in the neighbourhood are left to joints.py.
    """
    for pair in range(span.first, span.stop):
        _, roles, choices, length = _columns(layout, pair)
        seen, possible = grid(observed, pair - span.first), grid(neighbourhood, pair - span.first)
        entries = matrix_at(layout.cell_entries, layout.cell_starts[pair], len(seen), length + 1)
        places = matrix_at(counts.positions, layout.cell_starts[pair], len(seen), length + 1)
        for column in range(len(roles)):
            choice, expected = choices[column], 0.0
            for j in range(len(seen)):
                places[j, choice] += seen[j, column] - possible[j, column]
                expected += possible[j, column]
                if entries[j, choice] != NO_ENTRY:
                    counts.associations[entries[j, choice]] += seen[j, column]
            if has_joints and choice:
                continue
            row = _row(layout, pair, choice)
            if roles[column] == ITSELF:
                counts.associations[layout.self_entries[row]] -= expected
            else:
                row_counts[row] += expected
    for row in span.rows:
        share = row_counts[row] / row_sums[row] if row_counts[row] else 0.0
        row_counts[row] = 0
        for entry in range(layout.row_starts[row], layout.row_starts[row + 1]):
            if entry != layout.self_entries[row]:
                counts.associations[entry] -= share * factors.associations[entry]


@kernel
def _count_chain(
    layout: SiteLayout, span: Span, observed: Chain, neighbourhood: Chain, counts: ByKind
) -> None:
    for pair in range(span.first, span.stop):
        states, roles, choices, length = _columns(layout, pair)
        local = pair - span.first
        seen, possible = grid(observed.transitions, local), grid(neighbourhood.transitions, local)
        moves = matrix_at(counts.moves, layout.move_starts[pair], length + 1, length + 2)
        for before in range(len(states)):
            state = states[before]
            for after in range(len(states)):
                difference = seen[before, after] - possible[before, after]
                moves[state, choices[after]] += difference
                if _is_repeat(states, roles, before, after):
                    counts.repeats[layout.token_starts[pair] + state - 1] += difference
            moves[state, length + 1] += (
                grid(observed.finals, local)[0, before] - grid(neighbourhood.finals, local)[0, before]
            )


@kernel
def _flush_span(layout: SiteLayout, span: Span, firings: ByKind, counts: ByKind, gradient: Gradient) -> None:
    """Add the sites' counts to the gradient of their features, and clear the counts."""
    for row in span.rows:
        first, stop = layout.row_starts[row], layout.row_starts[row + 1]
        flush_counts(firings.associations, first, stop, counts.associations, gradient)
    cells, moves, tokens = layout.cell_starts, layout.move_starts, layout.token_starts
    flush_counts(firings.positions, cells[span.first], cells[span.stop], counts.positions, gradient)
    flush_counts(firings.moves, moves[span.first], moves[span.stop], counts.moves, gradient)
    flush_counts(firings.repeats, tokens[span.first], tokens[span.stop], counts.repeats, gradient)
