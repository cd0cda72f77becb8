"""The engine that defines what is right: each pair becomes a real FST, and OpenFst sums its paths."""

import numpy as np

from fstalign.inference.topology import arc_count, states_a_position, trellis_arcs
from fstalign.inference.trellis import Expectations, Trellis
from fstalign.lattice.arcs import Arcs, Fst, build_fst, label_with_words
from fstalign.lattice.distances import forward_backward, shortest_paths
from fstalign.support.errors import FstalignError
from fstalign.support.grids import Grids
from fstalign.support.types import Array

_MOST_ARCS = 30_000_000  # a 300 by 300 HMM lattice, some 4 GB while it is swept


def sweep(trellis: Trellis, *, count_chain: bool = False) -> Expectations:
    log_totals = np.empty(len(trellis.batch.pairs))
    posteriors = trellis.choices.zeros_like()
    chain = trellis.chain.zeros_like() if trellis.chain and count_chain else None
    for pair in range(len(log_totals)):
        fst, arcs = _compile(trellis, pair)
        found = forward_backward(fst, arcs)
        log_totals[pair] = found.log_total
        _sum_into(posteriors.matrix(pair), arcs.outputs - 1, arcs.inputs - 1, found.arcs)
        if chain:
            states = states_a_position(trellis, pair)
            state = np.maximum(arcs.origins - 1, 0) % states
            _sum_into(chain.transitions.matrix(pair), state, arcs.inputs - 1, found.arcs)
            chain.finals.matrix(pair)[0] = found.finals[-states:]
    return Expectations(log_totals, posteriors, chain)


def best(trellis: Trellis) -> Grids:
    chosen = trellis.choices.zeros_like()
    for pair in range(len(trellis.batch.pairs)):
        labels = np.array(shortest_paths(_compile(trellis, pair)[0], 1)[0])
        chosen.matrix(pair)[labels[:, 1] - 1, labels[:, 0] - 1] = 1
    return chosen


def _compile(trellis: Trellis, pair: int) -> tuple[Fst, Arcs]:
    view, number = trellis.batch.view, trellis.batch.pairs[pair]
    given, generated = view.given.text.sentence(number), view.generated.text.sentence(number)
    if (size := arc_count(trellis, pair)) > _MOST_ARCS:
        raise FstalignError(
            f"a pair of {len(given)} by {len(generated)} words needs {size:,} arcs, and the openfst engine "
            f"builds at most {_MOST_ARCS:,}. Use the compiled engine."
        )
    arcs = trellis_arcs(trellis, pair)
    return label_with_words(build_fst(arcs), given, generated), arcs


def _sum_into(matrix: Array, rows: Array, columns: Array, amounts: Array) -> None:
    matrix[:] = np.bincount(rows * matrix.shape[1] + columns, amounts, matrix.size).reshape(matrix.shape)
