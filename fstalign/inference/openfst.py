"""The engine that defines what is right: each pair becomes a real FST, and OpenFst sums its paths."""

import numpy as np

from fstalign.inference.topology import Unrolled, arc_bound, unroll
from fstalign.inference.trellis import Expectations, Trellis
from fstalign.lattice.arcs import Fst, build_fst
from fstalign.lattice.distances import forward_backward, shortest_paths
from fstalign.lattice.pair import Pair, label_with_words
from fstalign.support.errors import FstalignError
from fstalign.support.grids import Grids
from fstalign.support.types import Array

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
            _sum_into(chain.transitions.matrix(pair), states[arcs.origins], columns, found.arcs)
            _sum_into(chain.finals.matrix(pair), np.zeros_like(states), states, found.finals)
    return Expectations(trellis, log_totals, posteriors, chain)


def best(trellis: Trellis) -> Grids:
    chosen = trellis.batch.empty_choices()
    for pair in range(len(trellis.batch.pairs)):
        labels = np.array(shortest_paths(_compile(trellis, pair)[0], 1)[0])
        chosen.matrix(pair)[labels[:, 1] - 1, labels[:, 0] - 1] = 1
    return chosen


def _compile(trellis: Trellis, pair: int) -> tuple[Fst, Unrolled]:
    view, number = trellis.batch.view, trellis.batch.pairs[pair]
    given, generated = view.given.text.sentence(number), view.generated.text.sentence(number)
    if (size := arc_bound(trellis, pair)) > _MOST_ARCS:
        raise FstalignError(
            f"a pair of {len(given)} by {len(generated)} words needs {size:,} arcs, and the openfst engine "
            f"builds at most {_MOST_ARCS:,}. Use the compiled engine."
        )
    unrolled, words = unroll(trellis, pair), view.source_first(tuple(given), tuple(generated))
    return label_with_words(build_fst(unrolled.arcs), Pair(*words, view.is_reverse)), unrolled


def _sum_into(matrix: Array, rows: Array, columns: Array, amounts: Array) -> None:
    matrix[:] = np.bincount(rows * matrix.shape[1] + columns, amounts, matrix.size).reshape(matrix.shape)
