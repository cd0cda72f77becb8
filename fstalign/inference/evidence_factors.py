"""Multiplying a trellis's links by the outside evidence of its text."""

import numpy as np

from fstalign.bitext.bitext import Batch
from fstalign.inference.trellis import Trellis
from fstalign.kernels.compiling import kernel
from fstalign.kernels.grids import Grids, column_count, grid, matrix_at, pair_count
from fstalign.support.types import Array


def evidence_by_choice(batch: Batch) -> Grids | None:
    """The factor on each choice, of shape (J, I + 1), or None if the text has no evidence."""
    if (evidence := batch.view.bitext.evidence) is None:
        return None
    factors = batch.empty_choices()
    _spread(evidence.of_pairs(batch.pairs), batch.view.is_reverse, factors)
    return factors


def evidence_by_column(trellis: Trellis) -> Grids | None:
    """The factor on each column of the trellis. A double link takes the evidence of both its words."""
    factors = evidence_by_choice(trellis.batch)
    if factors is None or (trellis.labels is None and trellis.group_sizes is None):
        return factors
    by_column = trellis.choices.zeros_like()
    for pair in range(len(factors.rows)):
        own = factors.matrix(pair)
        doubles = np.array(trellis.doubles_of(pair), np.int64).reshape(-1, 2) + 1
        by_column.matrix(pair)[:] = np.hstack([own, own[:, doubles].prod(axis=2)])[:, trellis.labels_of(pair)]
    return by_column


def with_evidence(trellis: Trellis) -> Trellis:
    """Multiply in place. Listed paths have had their evidence already, since their search depends on it."""
    if trellis.paths is None and (factors := evidence_by_column(trellis)) is not None:
        trellis.choices.values[:] *= factors.values
    return trellis


@kernel
def _spread(evidence: Array, reverse: bool, batch: Grids) -> None:
    start = 0
    for pair in range(pair_count(batch)):
        factors, given = grid(batch, pair), column_count(batch, pair) - 1
        sources, targets = (len(factors), given) if reverse else (given, len(factors))
        matrix = matrix_at(evidence, start, sources, targets)
        for position in range(len(factors)):
            factors[position, 0] = 1
            for word in range(given):
                factors[position, word + 1] = matrix[position, word] if reverse else matrix[word, position]
        start += given * len(factors)
