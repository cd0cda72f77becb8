"""The engine that defines what is right: each pair becomes a real FST, and OpenFst sums its paths."""

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.fst.arcs import Fst, build_fst
from fstalign.fst.graph import Graph, forward_backward, shortest_paths
from fstalign.fst.pair import NULL_LABEL, Pair, label_with_words
from fstalign.fst.topology import Unrolled, arc_bound, unroll
from fstalign.fst.trellis import Expectations, Trellis
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array

NAME = "openfst"

_MOST_ARCS = 30_000_000  # a 300 by 300 HMM lattice, some 4 GB while it is swept


def sweep(trellis: Trellis, *, count_chain: bool = False) -> Expectations:
    log_totals = np.empty(len(trellis.batch.pairs))
    posteriors = trellis.choices.zeros_like()
    chain = trellis.chain.zeros_like() if trellis.chain and count_chain else None
    for pair in range(len(log_totals)):
        fst, (arcs, states, columns) = _compile(trellis, pair)
        found = forward_backward(fst, arcs)
        log_totals[pair] = found.log_total
        _sum_into(posteriors.matrix(pair), arcs.outputs - 1, columns, found.arcs)
        if chain:
            heads = trellis.heads_of(pair)[columns]
            _sum_into(chain.transitions.matrix(pair), states[arcs.origins], heads, found.arcs)
            _sum_into(chain.finals.matrix(pair), np.zeros_like(states), states, found.finals)
    return Expectations(trellis, log_totals, posteriors, chain)


def best(trellis: Trellis) -> Grids:
    """OpenFst finds the best paths, to float32's precision, and the rule for ties picks among them."""
    chosen, centers = trellis.batch.empty_choices(), trellis.batch.empty_choices()
    if trellis.paths is not None:
        trellis.paths.mark_best(centers)
    for pair in range(len(trellis.batch.pairs)):
        choices, (fst, unrolled) = _pair(trellis, pair).choices, _compile(trellis, pair)
        tied = Graph(fst, unrolled.arcs).within_beam(0)
        wanted = _tie_winner(trellis, pair) if trellis.paths is None else centers.matrix(pair).argmax(axis=1)
        picked = Graph.of_fst(build_fst(tied.where(tied.inputs - NULL_LABEL == wanted[tied.outputs - 1])))
        for label, output in shortest_paths(picked.fst if picked else fst, 1)[0]:
            chosen.matrix(pair)[output - 1, [word + 1 for word in choices[label - NULL_LABEL]] or 0] = 1
    return chosen


def _tie_winner(trellis: Trellis, pair: int) -> Array:
    """The choices of the path that the rule for ties prefers.

    The rule compares float32 products, whose rounding can part two equal paths. So the order of the
    operations here is part of the rule, and the other engine has the same order.
    """
    weights, heads, labels = trellis.choices.matrix(pair), trellis.heads_of(pair), trellis.labels_of(pair)
    if trellis.chain is None:
        return labels[weights.argmax(axis=1)]
    moves, by_head = trellis.chain.transitions.matrix(pair), np.unique(heads, return_index=True)[1]
    reaching, steps = np.eye(1, len(moves), dtype=np.float32)[0], []
    for row in np.maximum.reduceat(weights, by_head, axis=1):
        arriving = reaching[:, None] * moves
        by_link, by_null = np.append(np.float32(0), (arriving.max(axis=0) * row)[1:]), arriving[:, 0] * row[0]
        steps.append((by_link >= by_null, arriving.argmax(axis=0)))
        reaching = np.maximum(by_link, by_null)
        reaching *= np.float32(1) / _sum_by_lanes(reaching)
    state, columns = (reaching * trellis.chain.finals.matrix(pair)[0]).argmax(), []
    for row, (is_link, origins) in zip(weights[::-1], steps[::-1], strict=True):
        head, state = (state, origins[state]) if state and is_link[state] else (0, state)
        columns.append((row * (heads == head)).argmax())
    return labels[columns[::-1]]


def _sum_by_lanes(row: Array) -> Array:
    """Eight running sums, which are then added by halves."""
    sums = np.pad(row, (0, -len(row) % 8)).reshape(-1, 8).cumsum(axis=0)[-1]
    return sums.reshape(2, 2, 2).sum(axis=0).sum(axis=0).sum()


def _pair(trellis: Trellis, pair: int) -> Pair:
    view, number = trellis.batch.view, trellis.batch.pairs[pair]
    given, generated = (tuple(side.text.sentence(number)) for side in (view.given, view.generated))
    return Pair(*view.source_first(given, generated), view.is_reverse, trellis.doubles_of(pair))


def _compile(trellis: Trellis, pair: int) -> tuple[Fst, Unrolled]:
    words = _pair(trellis, pair)
    if (size := arc_bound(trellis, pair)) > _MOST_ARCS:
        raise FstalignError(
            f"a pair of {len(words.given)} by {len(words.generated)} words needs {size:,} arcs, and the "
            f"openfst engine builds at most {_MOST_ARCS:,}. Use the compiled engine."
        )
    unrolled = unroll(trellis, pair)
    return label_with_words(build_fst(unrolled.arcs), words), unrolled


def _sum_into(matrix: Array, rows: Array, columns: Array, amounts: Array) -> None:
    matrix[:] = np.bincount(rows * matrix.shape[1] + columns, amounts, matrix.size).reshape(matrix.shape)
