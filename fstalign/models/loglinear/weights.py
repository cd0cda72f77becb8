"""From feature weights to trellises, and from the trellises' expectations back to a gradient.

Both lattices of a pair share their chain. They differ in a choice's weight: one candidate's in the observed
lattice, and the sum over all the word's candidates in the neighbourhood.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fstalign.compiled.grids import Chain, Grids, grid, matrix_at
from fstalign.compiled.kernels import helper, inlined, kernel
from fstalign.models.loglinear.features.index import ABSENT, Firings, Gradient
from fstalign.models.loglinear.layout import ITSELF, NO_ENTRY, OTHER, PLAIN, RESTING, ByKind, SiteLayout
from fstalign.support.types import Array


class Span(NamedTuple):
    """Where one batch lies in a layout: its pairs, and the rows that they use."""

    first: int
    stop: int
    rows: Array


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
def weigh_sites(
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
    own = slice(layout.column_starts[pair], layout.column_starts[pair + 1])
    length = layout.token_starts[pair + 1] - layout.token_starts[pair]
    return layout.column_states[own], layout.column_roles[own], layout.column_choices[own], length


@helper
def _row(layout: SiteLayout, pair: int, choice: int) -> int:
    null_row = len(layout.self_entries) - 1
    return layout.token_rows[layout.token_starts[pair] + choice - 1] if choice else null_row


@kernel
def fill_choices(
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
def fill_chain(layout: SiteLayout, span: Span, factors: ByKind, chain: Chain) -> None:
    for pair in range(span.first, span.stop):
        states, roles, choices, length = _columns(layout, pair)
        transitions = grid(chain.transitions, pair - span.first)
        finals = grid(chain.finals, pair - span.first)[0]
        moves = matrix_at(factors.moves, layout.move_starts[pair], length + 1, length + 2)
        for before in range(len(states)):
            state, holds_bit = states[before], roles[before] not in (PLAIN, RESTING)
            for after in range(len(states)):
                weight = moves[state, choices[after]]
                if roles[after] == RESTING and not (holds_bit and states[after] == state):
                    weight = np.float32(0)
                elif _is_repeat(states, roles, before, after):
                    weight *= factors.repeats[layout.token_starts[pair] + state - 1]
                transitions[before, after] = weight
            if holds_bit:
                transitions[before, 0] = 0  # NULL goes by the RESTING column instead
            finals[before] = moves[state, length + 1]


@kernel
def count_choices(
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
def count_chain(
    layout: SiteLayout, span: Span, observed: Chain, neighbourhood: Chain, counts: ByKind
) -> None:
    for pair in range(span.first, span.stop):
        states, roles, choices, length = _columns(layout, pair)
        own = pair - span.first
        seen, possible = grid(observed.transitions, own), grid(neighbourhood.transitions, own)
        moves = matrix_at(counts.moves, layout.move_starts[pair], length + 1, length + 2)
        for before in range(len(states)):
            state = states[before]
            for after in range(len(states)):
                difference = seen[before, after] - possible[before, after]
                moves[state, choices[after]] += difference
                if _is_repeat(states, roles, before, after):
                    counts.repeats[layout.token_starts[pair] + state - 1] += difference
            moves[state, length + 1] += (
                grid(observed.finals, own)[0, before] - grid(neighbourhood.finals, own)[0, before]
            )


@inlined
def _add_to(gradient: Gradient, feature: Any, amount: float) -> None:
    if feature != ABSENT:
        gradient.values[feature] += amount
        gradient.touched[gradient.count_touched[0]] = feature
        gradient.count_touched[0] += not gradient.is_touched[feature]
        gradient.is_touched[feature] = True


@helper
def _spend(firings: Firings, first: int, stop: int, all_counts: Array, gradient: Gradient) -> None:
    counts = all_counts[first:stop]
    for template in range(len(firings.features)):
        features, values = firings.features[template][first:stop], firings.values[template][first:stop]
        # Neighbouring sites mostly fire the same feature, so a run is summed before it is stored.
        feature, total = np.uint32(ABSENT), 0.0
        for site in range(len(counts)):
            if features[site] != feature:
                _add_to(gradient, feature, total)
                feature, total = features[site], 0.0
            total += counts[site] * values[site]
        _add_to(gradient, feature, total)
    for site in range(len(counts)):
        counts[site] = 0


@kernel
def add_firings(firings: Firings, counts: Array, gradient: Gradient) -> None:
    _spend(firings, 0, len(counts), counts, gradient)


@kernel
def add_gradient(layout: SiteLayout, span: Span, firings: ByKind, counts: ByKind, gradient: Gradient) -> None:
    """Turn the sites' counts into the features', and clear them."""
    for row in span.rows:
        first, stop = layout.row_starts[row], layout.row_starts[row + 1]
        _spend(firings.associations, first, stop, counts.associations, gradient)
    first, stop = span.first, span.stop
    _spend(firings.positions, layout.cell_starts[first], layout.cell_starts[stop], counts.positions, gradient)
    _spend(firings.moves, layout.move_starts[first], layout.move_starts[stop], counts.moves, gradient)
    _spend(firings.repeats, layout.token_starts[first], layout.token_starts[stop], counts.repeats, gradient)
